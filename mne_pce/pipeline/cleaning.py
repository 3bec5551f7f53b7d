"""Re-reference, pick, baseline-correct and reject epochs, and say what was done."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import mne
import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d
from scipy.stats import median_abs_deviation

from ..core.arrays import Array
from ..core.checks import check_number, listing
from ..recording.channels import channel_numbers, mark_as_picked, pick_nodes
from ..recording.naming import electrode_names
from .contacts import make_bipolar

_UNITS = {"mag": (1e15, "fT"), "grad": (1e13, "fT/cm")}
# An epoch is an artefact at this many robust deviations of the logarithm of its peak-to-peak size,
# and at no less than this many times the usual size.
_DEVIATIONS = 4.0
_TIMES = 1.5
# No electrode swings by this many volts, so such a limit was meant in microvolts.
_MOST_VOLTS = 0.1


def _as_list(value: Any) -> list[Any]:
    return list(value) if np.iterable(value) and not isinstance(value, str) else [value]


def _as_spelled(names: list[Any], known: list[str]) -> list[Any]:
    """Return channels as the recording spells them: ``Cz`` may be ``EEG Cz`` or ``Cz..``."""
    spellings = dict(zip(electrode_names(known), known))
    return [
        x
        if x in known or not isinstance(x, str)
        else spellings.get(electrode_names([x])[0], x)
        for x in names
    ]


def _automatic_limit(epochs: mne.BaseEpochs, kind: str) -> float:
    channels = pick_nodes(kind, epochs.ch_names, epochs.info)
    sizes = np.log(np.ptp(epochs.get_data(copy=False), axis=2)[:, channels].max(axis=1))
    margin = max(
        _DEVIATIONS * median_abs_deviation(sizes, scale="normal"), np.log(_TIMES)
    )
    return float(np.exp(np.median(sizes) + margin))


def _without_mains(data: Any, mains: float) -> None:
    sfreq = data.info["sfreq"]
    lines = np.arange(mains, sfreq / 2 - 2, mains)
    if not len(lines):
        raise ValueError(
            f"notch={mains:g} Hz lies beyond data that are sampled at {sfreq:g} Hz; leave it out."
        )

    def notched(signal: Array) -> Array:
        filtered = mne.filter.notch_filter(
            np.nan_to_num(signal), sfreq, lines, verbose="error"
        )
        # Flat and empty stretches must stay what they are, to be found and left out.
        still = (
            uniform_filter1d(np.diff(signal, append=np.nan) != 0, 9, output=float)
            < 0.01
        )
        return np.where(
            maximum_filter1d(still, 11) | ~np.isfinite(signal), signal, filtered
        )

    data.apply_function(notched, pick_nodes(None, data.ch_names, data.info))


def _in_words(limits: dict[str, float]) -> str:
    words = []
    for kind, limit in limits.items():
        scale, unit = _UNITS.get(kind, (1e6, "\N{MICRO SIGN}V"))
        words.append(f"{limit * scale:.4g} {unit}")
    return " or ".join(words)


@dataclass(frozen=True)
class Cleaning:
    """The arguments that prepare epochs; None leaves a step out."""

    reference: Any = None
    picks: Any = None
    baseline: Any = None
    reject: Any = None
    notch: float | None = None

    def __post_init__(self) -> None:
        if self.notch is not None:
            check_number("notch", self.notch)
        if self.baseline is not None and np.shape(self.baseline) != (2,):
            raise ValueError(
                f"baseline needs a start and an end in seconds; got {self.baseline!r}."
            )
        if self.reject is None or self.reject == "auto":
            return
        for limit in (
            self.reject.values() if isinstance(self.reject, Mapping) else [self.reject]
        ):
            check_number('reject, if not "auto",', limit)
            if limit > _MOST_VOLTS:
                raise ValueError(
                    f"reject is in volts or teslas, so {limit:g} would drop nothing; for {limit:g} "
                    f"microvolts, give {limit:g}e-6."
                )

    @property
    def bipolar(self) -> bool:
        """Whether contacts are referenced to their neighbours."""
        return _as_list(self.reference) == ["bipolar"]

    @property
    def steps(self) -> list[str]:
        """A sentence for each step, for the methods."""
        steps = []
        if self.notch is not None:
            steps.append(
                f"The mains at {self.notch:g} Hz and its harmonics were filtered out."
            )
        if self.bipolar:
            steps.append("Each contact was referenced to the next on its shaft.")
        elif self.reference is not None:
            names = _as_list(self.reference)
            new = (
                "the average" if names == ["average"] else " and ".join(map(str, names))
            )
            steps.append(f"The data were re-referenced to {new}.")
        if self.picks is not None:
            steps.append(
                f"Only these channels were used: {listing(_as_list(self.picks), 20)}."
            )
        if self.baseline is not None:
            ends = (
                own if x is None else f"{x:g} s"
                for x, own in zip(self.baseline, ["the start", "the end"])
            )
            steps.append(
                "Each epoch's mean from {} to {} was subtracted.".format(*ends)
            )
        if self.reject == "auto":
            steps.append(
                f"Epochs were rejected if their peak-to-peak size lay more than {_DEVIATIONS:g} "
                f"robust standard deviations above the recording's median, on a logarithmic scale."
            )
        elif self.reject is not None:
            steps.append("Epochs were rejected by a fixed peak-to-peak limit.")
        return steps

    def apply_before_cutting(self, data: Any) -> None:
        """Take the steps that change the recording as a whole, in place."""
        if self.notch is not None:
            _without_mains(data.load_data(), self.notch)
        if self.bipolar:
            make_bipolar(data.load_data())

    def apply(self, epochs: mne.BaseEpochs) -> str:
        """Change loaded epochs in place, and return the limits by which any were rejected."""
        if self.reference is not None and not self.bipolar:
            self._rereference(epochs)
        if self.picks is not None:
            self._pick(epochs)
        if self.baseline is not None:
            epochs.apply_baseline(tuple(self.baseline))
        if self.reject is None:
            return ""
        limits = self._limits(epochs)
        # MNE refuses a limit above one that the epochs have already passed.
        earlier = epochs.reject or {}
        stricter = {kind: min(x, earlier.get(kind, x)) for kind, x in limits.items()}
        with mne.use_log_level("error"):
            epochs.drop_bad(reject=earlier | stricter)
        if not len(epochs):
            raise ValueError(
                f"Every epoch exceeds {_in_words(limits)} from peak to peak; raise the limit, "
                f"exclude the noisy channels, or high-pass filter the data."
            )
        return _in_words(limits)

    def _rereference(self, epochs: mne.BaseEpochs) -> None:
        kinds = [
            x for x in ("eeg", "ecog", "seeg", "dbs") if x in epochs.get_channel_types()
        ]
        if not kinds:
            raise ValueError(
                "reference is for electrodes, and the data have none; leave it out."
            )
        if (names := _as_list(self.reference)) == ["average"]:
            for kind in kinds:  # MNE by itself takes only the first type that there is.
                epochs.set_eeg_reference("average", ch_type=kind)
            return
        numbers = channel_numbers(
            _as_spelled(names, epochs.ch_names), epochs.ch_names, "reference"
        )
        names = [epochs.ch_names[n] for n in numbers]
        epochs.set_eeg_reference(names, ch_type=kinds)
        # What is left of them is zero, or the mirror image of each other.
        epochs.info["bads"] = sorted({*epochs.info["bads"], *names})

    def _pick(self, epochs: mne.BaseEpochs) -> None:
        wanted = _as_spelled(_as_list(self.picks), epochs.ch_names)
        picked = pick_nodes(wanted, epochs.ch_names, epochs.info)
        named = [n for n in picked if epochs.ch_names[n] in wanted]
        mark_as_picked(epochs.info, named)
        if (
            len(np.intersect1d(picked, pick_nodes(None, epochs.ch_names, epochs.info)))
            < 2
        ):
            raise ValueError(
                f"picks={self.picks!r} leaves fewer than two good channels of EEG or MEG."
            )
        epochs.pick(picked)

    def _limits(self, epochs: mne.BaseEpochs) -> dict[str, float]:
        nodes = pick_nodes(None, epochs.ch_names, epochs.info)
        kinds = epochs.get_channel_types(nodes, unique=True)
        if self.reject == "auto":
            return {kind: _automatic_limit(epochs, kind) for kind in kinds}
        if isinstance(self.reject, Real) and len(kinds) > 1:
            raise ValueError(
                f"One limit cannot suit {listing(kinds)}; give one for each, such as "
                'mag=4e-12,grad=4e-10 (a dict in Python), or "auto".'
            )
        return (
            dict(self.reject)
            if isinstance(self.reject, Mapping)
            else {kinds[0]: self.reject}
        )
