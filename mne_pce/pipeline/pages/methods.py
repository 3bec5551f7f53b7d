"""The methods paragraph of a report or a study, and the works that it cites."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

from ...phases.settings import passband
from ..epoching import REMOVED
from .text import html_list, versions

_WORKS = {
    "Bastos and Schoffelen, 2016": (
        "Bastos AM, Schoffelen JM (2016). A tutorial review of functional connectivity analysis "
        "methods and their interpretational pitfalls. Frontiers in Systems Neuroscience 9:175."
    ),
    "Benjamini and Hochberg, 1995": (
        "Benjamini Y, Hochberg Y (1995). Controlling the false discovery rate: a practical and "
        "powerful approach to multiple testing. Journal of the Royal Statistical Society B "
        "57:289-300."
    ),
    "Cadieu and Koepsell, 2010": (
        "Cadieu CF, Koepsell K (2010). Phase coupling estimation from multivariate phase "
        "statistics. Neural Computation 22:3107-3126."
    ),
    "Canolty et al., 2012a": (
        "Canolty RT, Cadieu CF, Koepsell K, Ganguly K, Knight RT, Carmena JM (2012a). Detecting "
        "event-related changes of multivariate phase coupling in dynamic brain networks. Journal "
        "of Neurophysiology 107:2020-2031."
    ),
    "Canolty et al., 2012b": (
        "Canolty RT, Cadieu CF, Koepsell K, Knight RT, Carmena JM (2012b). Multivariate "
        "phase-amplitude cross-frequency coupling in neurophysiological signals. IEEE "
        "Transactions on Biomedical Engineering 59:8-11."
    ),
    "Gramfort et al., 2013": (
        "Gramfort A et al. (2013). MEG and EEG data analysis with MNE-Python. Frontiers in "
        "Neuroscience 7:267."
    ),
    "Hyvärinen, 2005": (
        "Hyvärinen A (2005). Estimation of non-normalized statistical models by score matching. "
        "Journal of Machine Learning Research 6:695-709."
    ),
    "Lachaux et al., 1999": (
        "Lachaux JP, Rodriguez E, Martinerie J, Varela FJ (1999). Measuring phase synchrony in "
        "brain signals. Human Brain Mapping 8:194-208."
    ),
    "Maris and Oostenveld, 2007": (
        "Maris E, Oostenveld R (2007). Nonparametric statistical testing of EEG- and MEG-data. "
        "Journal of Neuroscience Methods 164:177-190."
    ),
    "Mosher and Leahy, 1999": (
        "Mosher JC, Leahy RM (1999). Source localization using recursively applied and projected "
        "(RAP) MUSIC. IEEE Transactions on Signal Processing 47:332-340."
    ),
    "Nikulin et al., 2011": (
        "Nikulin VV, Nolte G, Curio G (2011). A novel method for reliable and fast extraction of "
        "neuronal EEG/MEG oscillations on the basis of spatio-spectral decomposition. NeuroImage "
        "55:1528-1535."
    ),
    "Nolte et al., 2008": (
        "Nolte G et al. (2008). Robustly estimating the flow direction of information in complex "
        "physical systems. Physical Review Letters 100:234101."
    ),
    "Wang et al., 2018": (
        "Wang SH, Lobier M, Siebenhühner F, Puoliväli T, Palva S, Palva JM (2018). Hyperedge "
        "bundling: a practical solution to spurious interactions in MEG/EEG source connectivity "
        "analyses. NeuroImage 173:610-622."
    ),
    "Winkler et al., 2014": (
        "Winkler AM, Ridgway GR, Webster MA, Smith SM, Nichols TE (2014). Permutation inference "
        "for the general linear model. NeuroImage 92:381-397."
    ),
    "Zalesky et al., 2010": (
        "Zalesky A, Fornito A, Bullmore ET (2010). Network-based statistic: identifying "
        "differences in brain networks. NeuroImage 53:1197-1207."
    ),
}
_ESTIMATES = (
    "We estimated the phase-locking value (PLV; Lachaux et al., 1999), and direct coupling by "
    "phase coupling estimation (PCE; Cadieu and Koepsell, 2010; Canolty et al., 2012a), fitted by "
    "score matching (Hyvärinen, 2005), as its strength and as its lagged part."
)
_WIDE = (
    "over each epoch and the good data around it; in the tests, up to three neighbouring epochs "
    "counted as one"
)
_REFILLED = (
    "Dimensions lost to referencing or cleaning were filled with noise, and their effect on the "
    "coupling was regressed out (mne-pce's own method)."
)


@dataclass(frozen=True)
class BandProcedure:
    """How one band was fitted, between sensors or else between ``n_sources`` sources."""

    title: str
    settings: dict[str, Any]
    n_sources: int | None = None
    wide: bool = False

    def in_words(self, common_sources: bool) -> str:
        """Say how its signals were found, or how its phases were taken, and the model."""
        settings = self.settings
        model = f"The ridge penalty was {settings['reg']:.2g}"
        if settings["amplitude"]:
            model += f", and the weight of amplitude {settings['amplitude']:g}"
        if self.n_sources is not None:
            whose = ", as one set for all recordings," if common_sources else ""
            return (
                f"For {self.title}, {self.n_sources} sources were found{whose} by spatio-spectral "
                "decomposition (Nikulin et al., 2011) and a dipole scan in a template head "
                f"(Mosher and Leahy, 1999), and analysed like the sensors. {model}."
            )
        if "phase_band" in settings:
            return (
                f"Direct coupling of {self.title} was estimated between all channels (Canolty et "
                f"al., 2012b){f', filtering {_WIDE}' if self.wide else ''}. {model}."
            )
        how = f"three Slepian tapers, over {passband(settings)}"
        if settings["mode"] == "hilbert":
            how = (
                "a zero-phase FIR filter with half gain at the band's edges and transitions of "
                f"{settings['transition']:.2g} Hz, and the Hilbert transform, "
            ) + (
                _WIDE
                if self.wide
                else f"leaving out {settings['padding']:.2g} s at each end of an epoch"
            )
        return f"For {self.title}, phases came from {how}. {model}."


@dataclass(frozen=True, kw_only=True)
class Procedure:
    """What was done, from which a report and a study both write their methods.

    ``data``, ``tuning`` and ``tests`` are the sentences that differ between the two.
    """

    data: Sequence[str]
    evoked_removed: bool
    refilled: bool
    bands: Sequence[BandProcedure]
    common_sources: bool = False
    tuning: Sequence[str]
    tests: Sequence[str]

    def sentences(self) -> Iterator[str]:
        """Yield the sentences on the data, the estimates and the tests."""
        yield from self.data
        if self.evoked_removed:
            yield REMOVED
        yield _ESTIMATES
        if self.refilled:
            yield _REFILLED
        for band in self.bands:
            yield band.in_words(self.common_sources)
        yield from self.tuning
        yield from self.tests
        yield f"The software was {versions()} (Gramfort et al., 2013)."

    def html(self) -> str:
        """Return the paragraph, followed by just the works that it cites."""
        text = " ".join(self.sentences())
        return f"<p>{escape(text)}</p>" + html_list(
            x for key, x in _WORKS.items() if key in text
        )
