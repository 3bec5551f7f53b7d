"""The work on one recording, done on whichever worker reads its files."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from hashlib import sha256
from operator import itemgetter
from pathlib import Path
from statistics import median_low
from threading import Lock
from typing import Any

import mne
import numpy as np

from ..connectivity.epochs import pce_connectivity_epochs
from ..connectivity.pac import pac_connectivity
from ..core.arrays import spread
from ..core.checks import listing, warn
from ..core.inference.influence import MIN_UNITS
from ..core.model.fitting import Model
from ..engine.grid import Analysis
from ..phases.kernels import Band
from ..pipeline.bands import ARROWS, SHOWN, BandResults, plan_band
from ..pipeline.epoching import Epoching, Prepared
from ..pipeline.events import MissingEventError
from ..pipeline.margins import narrowed
from ..pipeline.pac import PAC, PacResults
from ..pipeline.pages.text import recorded_warnings
from ..pipeline.source_level import sensors_for_sources
from ..power.matching import with_noise
from ..power.spectra import PowerSpectra
from ..recording.channels import are_intracranial, pick_nodes
from ..recording.inputs import join_runs, read_recording
from ..results.containers.classes import Container
from ..results.stats_result import significant_where_tested
from ..sources.head import SourceError
from ..sources.spectra import CrossSpectra
from .entries import Entry, Run
from .folder import fingerprint
from .reading.delimited import is_nothing
from .reading.sidecars import read_run

# A worker holds one recording at a time, however many threads it has. Python's record of
# warnings, too, is one for the whole process.
ONE_AT_A_TIME = Lock()


# An estimate as it was tested: on all epochs, and with the value of the part of the band that shows
# an edge. It is kept only where it differs from the estimate that is compared.
AS_TESTED = "_as_tested"


@dataclass(frozen=True)
class Portion:
    """The part of a recording that is fitted: some epochs, channels and times."""

    n_epochs: int
    channels: tuple[str, ...]
    n_times: int


@dataclass(frozen=True)
class Task:
    """A function of a recording's epochs, to be applied to each set of ``settings``.

    If a set has ``sources``, the function gets their signals instead of the sensors'. Without a
    ``portion``, it gets all the epochs, and how they came about. If a set has a ``margin``, the
    epochs are widened by that many samples.
    """

    work: Callable[..., Any]
    entry: Entry
    epoching: Epoching
    portion: Portion | None = None
    settings: tuple[dict[str, Any], ...] = ({},)


@dataclass(frozen=True)
class Outcome:
    """The value and the warnings for each set of settings, or the error that ended the task."""

    values: list[tuple[Any, list[str]]]
    error: str | None = None


def perform(_: None, task: Task) -> Outcome:
    """Read a recording and work on it; no failure of its own goes further."""
    values = []
    with ONE_AT_A_TIME, mne.use_log_level("warning"):
        try:
            widest = max(x.get("margin", 0) for x in task.settings)
            with recorded_warnings() as messages:
                epochs, history = _load(task.entry, task.epoching, widest)
                of_loading = messages()
            if task.portion is None:
                return Outcome([(task.work(epochs, history), of_loading)])
            epochs = _restricted(epochs, task.portion, widest)
            for settings in task.settings:
                with recorded_warnings() as messages:
                    own = dict(settings)
                    data = narrowed(epochs, widest - own.get("margin", 0))
                    if "sources" in own:
                        data = own.pop("sources").transform(data)
                    values.append((task.work(data, **own), messages()))
        except Exception as error:  # A damaged file can raise anything.
            return Outcome([], " ".join(str(error).split()) or type(error).__name__)
    return Outcome(values)


def _prepare(run: Run, epoching: Epoching) -> tuple[Prepared, list[str]]:
    """Return a run's epochs, and the files that its reader names."""
    own = replace(epoching, events=run.events or epoching.events)
    data = read_run(run, own.names)
    own = replace(
        own, exclude=[name for name in epoching.exclude if name in data.ch_names]
    )
    files = [str(x) for x in getattr(data, "filenames", []) if x]
    try:
        return own.prepare(data, some_events=True), files
    except MissingEventError:
        if not (run.events and all(map(is_nothing, run.events))):
            raise
        return replace(own, events=epoching.events).prepare(
            data, some_events=True
        ), files


def _load(
    entry: Entry, epoching: Epoching, margin: int = 0
) -> tuple[mne.BaseEpochs, dict[str, Any]]:
    """Return the epochs of all a recording's runs, and how they came about."""
    prepared = list[Prepared]()
    files = list[str]()
    missing = {}
    wanted = set[str]()
    for run in entry.runs:
        wanted.update(
            x
            for x in run.events or epoching.names
            if x in epoching.names or not is_nothing(x)
        )
        try:
            one, own = _prepare(run, epoching)
            prepared = [*prepared, one]
            files = files + own
        except MissingEventError as error:
            missing[run.path.name] = error
    if not prepared:
        raise next(iter(missing.values()))
    if missing:
        warn(f"The runs {listing(missing)} have none of the events, and are not used.")
    if absent := sorted(wanted.difference(*(x.found for x in prepared))):
        warn(f"No run has the event {listing(absent)}; the others are used.")
    history = {
        "read": fingerprint(map(Path, files)),
        "dropped": dict(sum((Counter(x.dropped) for x in prepared), Counter())),
        "around_events": any(x.around_events for x in prepared),
        "tiled": any(x.tiled for x in prepared),
        "seconds": sum(x.seconds for x in prepared),
        "surrounded": all(x.surroundings for x in prepared),
    }
    return _joined([x.widened(margin) for x in prepared]), history


def _joined(runs: list[mne.BaseEpochs]) -> mne.BaseEpochs:
    if len(runs) == 1:
        return runs[0]
    tmin = max(run.tmin for run in runs)
    tmax = min(run.tmax for run in runs)
    # Each kind of event keeps a code of its own, for its evoked response.
    codes = {
        x: n for n, x in enumerate(sorted({x for run in runs for x in run.event_id}), 1)
    }
    for run in runs:
        names = {code: name for name, code in run.event_id.items()}
        run.events[:, 2] = [codes[names[code]] for code in run.events[:, 2]]
        run.event_id = dict(codes)
        run.metadata = None
    return join_runs(
        mne.equalize_channels([run.crop(tmin, tmax) for run in runs], copy=False)
    )


def _restricted(
    epochs: mne.BaseEpochs, portion: Portion, margin: int
) -> mne.BaseEpochs:
    """Keep epochs from all through the recording, and mark the other channels as bad."""
    if portion.n_epochs < len(epochs):
        epochs = epochs[spread(len(epochs), portion.n_epochs)]
    epochs.info["bads"] = [
        name for name in epochs.ch_names if name not in portion.channels
    ]
    last = epochs.times[portion.n_times + 2 * margin - 1]
    return epochs.crop(tmax=last) if last < epochs.tmax else epochs


def survey(
    epochs: mne.BaseEpochs, history: dict[str, Any]
) -> tuple[dict[str, Any], mne.Info]:
    """Return what the study must know before any fit, and the channels' positions."""
    if len(epochs) < MIN_UNITS:
        raise ValueError(
            f"Only {len(epochs)} epochs are left, where {MIN_UNITS} are needed; that would also "
            "limit every recording that it is compared with."
        )
    nodes = pick_nodes(None, epochs.ch_names, epochs.info)
    digest = sha256()
    for epoch in epochs.get_data(copy=False):
        digest.update(epoch[nodes].data)
    digest.update(np.array([x["loc"] for x in epochs.info["chs"]]).data)
    digest.update(np.ascontiguousarray(epochs.events[:, [0, 2]]).data)
    filters = [epochs.info["highpass"], epochs.info["lowpass"]]
    digest.update(
        repr(
            [epochs.ch_names, epochs.get_channel_types(), epochs.tmin, filters]
        ).encode()
    )
    facts = {
        "digest": digest.hexdigest(),
        "sfreq": epochs.info["sfreq"],
        "n_times": len(epochs.times),
        "tmin": epochs.tmin,
        "n_epochs": len(epochs),
        "channels": [epochs.ch_names[node] for node in nodes],
        "names": epochs.ch_names,
        "intracranial": are_intracranial(epochs.info),
    }
    return facts | history, epochs.info


def cross_spectra(
    epochs: mne.BaseEpochs, band: Band, shown: Band, n_sources: Any
) -> CrossSpectra | str:
    """Return what a common set of sources needs of this recording, or why it cannot have it."""
    try:
        return CrossSpectra.of(
            read_recording(epochs, picks=sensors_for_sources(epochs.info, n_sources)),
            band,
            shown,
        )
    except SourceError as error:
        return str(error)


def spectra(epochs: mne.BaseEpochs, edges: Band) -> PowerSpectra:
    """Return the spectra around a band."""
    with recorded_warnings():  # The fit has the same warnings of the data.
        return PowerSpectra.of(read_recording(epochs), edges)


def _at_rate(epochs: mne.BaseEpochs, sfreq: float | None) -> mne.BaseEpochs:
    return (
        epochs
        if sfreq in (None, epochs.info["sfreq"])
        else epochs.copy().resample(sfreq)
    )


def fit_over_time(epochs: mne.BaseEpochs, **settings: Any) -> Container:
    """Return the lagged coupling at each time and frequency."""
    return pce_connectivity_epochs(
        _at_rate(epochs, settings["sfreq"]), method="pce_imag", **settings
    )


def tune(epochs: mne.BaseEpochs, **settings: Any) -> dict[str, float]:
    """Return the penalty and the weight of amplitude that this recording would choose."""
    settings.pop("margin", None)
    if "phase_band" in settings:  # One target tunes the model for all.
        first = int(pick_nodes(None, epochs.ch_names, epochs.info)[0])
        attrs = pac_connectivity(epochs, indices=([first], [first]), **settings).attrs
    else:
        attrs = pce_connectivity_epochs(
            _at_rate(epochs, settings.get("sfreq")), **settings
        ).attrs
    return {key: median_low(attrs[key]) for key in ("reg", "amplitude")}


def _fit_pac(
    epochs: mne.BaseEpochs, compared: mne.BaseEpochs, margin: int, **settings: Any
) -> tuple[dict[str, Any], dict[str, Container]]:
    pac = PacResults.run(epochs, margin=margin, **settings)
    cons = {PAC: pac.estimate}
    if compared is not epochs:
        with recorded_warnings():  # They would repeat those of the whole.
            cons = {
                PAC: pac_connectivity(compared, **settings),
                PAC + AS_TESTED: pac.estimate,
            }
    quality = {key: pac.estimate.attrs[key] for key in ("rank", "n_refilled")}
    if pac.test is None:
        return quality | {"conditioning": "untested"}, cons
    cons[f"{PAC}_significant"] = significant_where_tested(pac.test)
    return quality | {"conditioning": pac.test.pvalue.attrs["conditioning"]}, cons


def _split_half(analysis: Analysis) -> dict[str, float]:
    """Correlate the edges of the first and the second half."""
    (block,) = analysis.blocks()
    samples = analysis.samples(block, ["pce"])
    half = analysis.n_epochs // 2
    first, second = (
        samples.map(itemgetter(np.s_[:, :, part]))
        .coupling(analysis.model, analysis.layout.edges)[0]
        .ravel()
        for part in (slice(half), slice(half, None))
    )
    with recorded_warnings():  # A single edge has no correlation.
        return {
            "split_half_pce": float(np.corrcoef(np.abs(first), np.abs(second))[0, 1]),
            "split_half_pce_imag": float(np.corrcoef(first.imag, second.imag)[0, 1]),
        }


def _fit_band(
    epochs: mne.BaseEpochs,
    compared: mne.BaseEpochs,
    band: str,
    edges: Band,
    margin: int,
    reg: float,
    amplitude: float,
    **settings: Any,
) -> tuple[dict[str, Any], dict[str, Container]]:
    analysis = plan_band(
        epochs, edges, settings, Model(reg, amplitude=amplitude), margin
    )
    found = BandResults.of(analysis, band, edges, settings, 1, margin)
    cons = {method: found.results[method] for method in SHOWN}
    if compared is not epochs:
        with recorded_warnings():  # They would repeat those of the whole.
            fewer = pce_connectivity_epochs(
                compared, method=list(SHOWN), **found.settings
            )
        for method, con in zip(SHOWN, fewer):
            con.attrs["band"] = list(edges)
            cons |= {method: con, method + AS_TESTED: found.results[method]}
    for method, test in found.tests.items():
        cons[f"{method}_significant"] = significant_where_tested(test)
        if test.best_estimate is not test.estimate:
            cons[method + AS_TESTED] = test.best_estimate
    if found.arrows is not None:
        cons[ARROWS] = found.arrows.estimate
        cons[f"{ARROWS}_significant"] = significant_where_tested(found.arrows)
    quality = {key: cons["pce"].attrs[key] for key in ("rank", "n_refilled")}
    quality |= _split_half(analysis)
    quality["conditioning"] = "untested"
    if found.tests:
        quality["conditioning"] = found.tests["pce"].pvalue.attrs["conditioning"]
    return quality, cons


def fit(
    epochs: mne.BaseEpochs,
    band: str,
    edges: Band,
    n_compared: int,
    n_tested: int,
    margin: int = 0,
    **settings: Any,
) -> tuple[dict[str, Any], dict[str, Container], PowerSpectra]:
    """Return a band's quality figures, its estimates and significant edges by name, and spectra.

    Edges are tested on all ``n_tested`` epochs; what is compared across recordings comes from some.
    """
    compared = epochs
    if n_compared < n_tested:
        compared = epochs[spread(n_tested, n_compared)]
    if "phase_band" in settings:
        quality, cons = _fit_pac(epochs, compared, margin, **settings)
    else:
        quality, cons = _fit_band(epochs, compared, band, edges, margin, **settings)
    return quality, cons, spectra(narrowed(compared, margin), edges)


def fit_matched(
    epochs: mne.BaseEpochs,
    edges: Band,
    methods: list[str],
    factors: dict[str, float],
    seed: list[int],
    margin: int = 0,
    **settings: Any,
) -> dict[str, Container]:
    """Return some estimates, after raising each channel's background by a factor."""
    own = spectra(narrowed(epochs, margin), edges)
    raised = np.array([factors[name] for name in own.names])
    noisier = with_noise(epochs, own, raised, np.random.default_rng(seed))
    with recorded_warnings():  # They would repeat those of the plain fit.
        cons = pce_connectivity_epochs(noisier, method=methods, **settings)
    return dict(zip(methods, cons if isinstance(cons, list) else [cons]))
