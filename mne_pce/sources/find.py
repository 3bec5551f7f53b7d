"""Find the sources of a rhythm under the scalp."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import nullcontext
from typing import Any, Literal

import mne
import numpy as np
import xarray as xr

from ..caveats import about, issues_caveats, warn
from ..core.arrays import Array, ratio
from ..core.checks import check_count, check_option
from ..core.unmixing.subspace import leading_directions
from ..exceptions import SourceError, SourceWarning
from ..files import PathLike
from ..jobs import run_jobs
from ..phases.kernels import Band, check_band
from ..recording.loudness import far_louder, loud_in_words
from .anatomy import head_to_mri, own_mni
from .geometry import middle_position
from .head import HeadModel, compensation_grade
from .lobes import place_names
from .pooling import common_sensors, in_common_position, on_sensors, pooled
from .result import FORMAT, FORMAT_VERSION, VOLTS, Sources
from .sensors import average_reference, check_instance, read_sensors, type_scales
from .spectra import CrossSpectra
from .template import template_head
from .unmixing import Subspace, Unmixed, stability

# More sources than this make too many edges for some minutes of data.
_MOST_SOURCES = 32
# From more sources than this, EEG is unmixed in fsaverage's head, which is slower than a sphere.
_CROWD = 20
# With fewer recordings, a source that only one has may well be one condition's.
_FEWEST_FOR_TYPICAL = 5
# Sources that are left out are worth a warning once they hold this share of the rhythm.
_LEFT_OUT = 0.1


def check_n_sources(n_sources: Any, name: str = "n_sources") -> None:
    """Refuse anything but ``"auto"`` and a count of at least two."""
    if isinstance(n_sources, str):
        check_option(f"{name}, if not a number,", n_sources, ["auto"])
    else:
        check_count(name, n_sources, 2)


def _choose_count(whole: Subspace, found: int, n_sources: Any, band: Band) -> int:
    """Return the number of sources, saying so if the rhythm or the sensors do not allow it."""
    words = "{:g} to {:g} Hz".format(*band)
    room = max(min(whole.rank, 2 * whole.basis.shape[1]) // 2, 1)
    if found < 2:
        fault = (
            f"{'Only one source' if found else 'No rhythm'} stands out in {words} against the "
            "frequencies beside it"
        )
        remedy = "Choose a band around a peak of the spectrum, or use more data"
        if n_sources == "auto":
            raise SourceError(
                f"{fault}, so there is no network to find. {remedy}; n_sources forces a number of "
                "them all the same."
            )
        warn(f"{fault}, so the sources are mostly background. {remedy}.", SourceWarning)
    if (n_sources != "auto" and n_sources >= whole.basis.shape[1]) or room < 2:
        raise SourceError(
            f"The data have only {whole.basis.shape[1]} usable dimensions, too few for "
            f"{max(found, 2) if n_sources == 'auto' else n_sources} sources; ask for fewer, or "
            "use more sensors, more data or less cleaning."
        )
    count = min(found, room, _MOST_SOURCES) if n_sources == "auto" else int(n_sources)
    if count > room or (found > room and whole.left_out(count) > _LEFT_OUT):
        warn(
            f"There are too few sensors for the sources: {whole.rank} dimensions can tell about "
            f"{room} apart, not {max(count, found)}. Some sources are then blends, and their edges "
            "may be false; use more sensors or a narrower band.",
            SourceWarning,
        )
    return count


def _scaled_fields(head: HeadModel, types: list[str], scales: Array) -> Array:
    """Return the fields as the data are referenced and scaled, with EEG and MEG alike."""
    fields = np.tensordot(scales[:, None] * average_reference(types), head.fields, 1)
    is_eeg = np.array(types) == "eeg"
    for own in (is_eeg, ~is_eeg):
        if own.any():
            fields[own] /= np.sqrt(np.mean(fields[own] ** 2))
    return fields


def _typical(filters: Array, excesses: list[Array]) -> Array:
    """Return each source's rhythm in the median recording, as a share of that in the mean one."""
    if len(excesses) < _FEWEST_FOR_TYPICAL:
        return np.ones(len(filters))
    powers = np.array(
        [np.einsum("kc,kc->k", filters @ x, filters) for x in excesses]
    ).clip(0)
    return ratio(np.median(powers, axis=0), powers.mean(axis=0))


def _warn_if_doubtful(sources: Sources, loud: list[str]) -> None:
    doubts = Counter(filter(None, sources.doubts))
    if doubts.total() > len(sources.names) / 2:
        reasons = ", ".join(f"{count} {doubt}" for doubt, count in doubts.most_common())
        cause = (
            "More data, cleaning, or a band around a clear peak gives better sources."
        )
        warn(
            f"{doubts.total()} of the {len(sources.names)} sources are doubtful ({reasons}), and "
            "so are their edges. See the column doubt of to_data_frame(). Drop with pick only "
            "those of eyes or muscle, since another may relay between the rest. "
            + (loud_in_words(loud) if loud else cause),
            SourceWarning,
        )


def _dataset(
    space: Subspace,
    found: list[Unmixed],
    head: HeadModel,
    scales: Array,
    excesses: list[Array],
) -> xr.Dataset:
    """Describe the sources in the sensors' own units, strongest first."""
    spectra = space.spectra
    whole, *halves = found
    band = spectra.band.sum(axis=0)
    flanks = spectra.flanks.sum(axis=0)
    filters = whole.filters
    patterns = np.linalg.solve(filters @ band @ filters.T, filters @ band)
    signs = np.sign(
        np.take_along_axis(patterns, np.abs(patterns).argmax(axis=1)[:, None], 1)
    )
    kept = leading_directions(spectra.total, len(band))[0]
    first = patterns @ kept
    second = whole.fields.T @ kept
    gof = (first * second).sum(axis=1) ** 2 / (
        (first**2).sum(axis=1) * (second**2).sum(axis=1)
    )
    inside, beside, *coarse = np.einsum(
        "fkc,kc->fk", filters @ np.array([band, flanks, *spectra.coarse]), filters
    )
    in_hertz = np.array(coarse).T
    dataset = xr.Dataset(
        {
            "patterns": (("source", "channel"), signs * patterns / scales / VOLTS),
            "filters": (("source", "channel"), signs * filters * scales * VOLTS),
            "positions": (("source", "axis"), head.points[whole.points]),
            "gof": ("source", gof),
            "stability": ("source", stability(whole, halves, band)),
            "ratio": ("source", inside / beside),
            "typical": ("source", _typical(filters, excesses)),
            "spectra": (("source", "freq"), np.where(in_hertz > 0, in_hertz, np.nan)),
            "scales": ("channel", scales),
            "band": (("channel", "other"), band),
            "total": (("channel", "other"), spectra.total),
        },
        coords={"channel": spectra.names, "freq": spectra.freqs},
    ).isel(source=np.argsort(-(patterns**2).sum(axis=1), kind="stable"))
    return dataset.assign_coords(
        source=place_names((dataset["positions"].values - head.centre) / head.radius)
    )


def _unmix(shared: tuple[Subspace, Array, int], half: int | None) -> Unmixed:
    space, fields, count = shared
    return space.unmix(fields, count, half)


def sources_of(
    spectra: Iterable[CrossSpectra],
    infos: Sequence[mne.Info],
    band: Band,
    n_sources: Any,
    forward: Any = None,
    n_jobs: int | None = 1,
) -> Sources:
    """Find one set of sources from some recordings' cross-spectra, which are read three times."""
    info = common_sensors([one.names for one in spectra], infos)
    types = info.get_channel_types()
    if len({compensation_grade(x) for x in infos}) > 1:
        raise SourceError(
            "The recordings differ in their compensation; give all one grade with "
            "apply_gradient_compensation."
        )
    in_sphere = isinstance(forward, str)
    if in_sphere:
        check_option("forward, if not a forward solution,", forward, ["sphere"])
        forward = None
    if forward is None:
        whole = next((x for x in infos if set(info.ch_names) <= set(x.ch_names)), None)
        head = HeadModel.of_sensors(info, whole)
    else:
        head = HeadModel.of_forward(forward, info)
        if forward["info"].get("dev_head_t") is not None and middle_position(infos):
            info["dev_head_t"] = forward["info"]["dev_head_t"]

    def common() -> Iterator[CrossSpectra]:
        for one, own in zip(spectra, infos):
            yield on_sensors(in_common_position(one, own, info), info, head.fields)

    powers = [
        np.einsum("hcc->c", on_sensors(x, info, head.fields).flanks) for x in spectra
    ]
    scales = type_scales(types, np.mean(powers, axis=0))
    counts = []
    excesses = []

    def scaled(one: CrossSpectra) -> CrossSpectra:
        one = one.mapped(np.diag(scales))
        counts.append(Subspace.of(one).n_rhythmic)
        excesses.append(
            (
                (one.band - one.flanks).sum(axis=0) / np.trace(one.band.sum(axis=0))
            ).astype(np.float32)
        )
        return one

    space = Subspace.of(pooled(map(scaled, common())))
    # Unlike heads smear a source over several directions, which no one recording has.
    count = _choose_count(space, min(space.n_rhythmic, max(counts)), n_sources, band)
    kind = "sphere" if forward is None else "forward"
    if kind == "sphere" and not in_sphere and count > _CROWD and set(types) == {"eeg"}:
        kind = "fsaverage"
        head = template_head(info)
    if count > len(head.points):
        raise SourceError(
            f"forward has {len(head.points)} points for {count} sources; use a whole brain."
        )
    shared = (space, _scaled_fields(head, types, scales), count)
    found = list(run_jobs(_unmix, shared, [None, 0, 1], n_jobs, "Finding sources"))
    dataset = _dataset(space, found, head, scales, excesses).assign_attrs(
        format=FORMAT,
        format_version=FORMAT_VERSION,
        band=np.array(band),
        head=kind,
        centre=head.centre,
        radius=head.radius,
        rank=space.rank,
        n_directions=space.basis.shape[1],
        n_rhythmic=space.n_rhythmic,
        n_recordings=len(infos),
    )
    sources = Sources(dataset, info)
    loud = np.any([far_louder(np.sqrt(x), types) for x in powers], axis=0)
    _warn_if_doubtful(sources, np.array(info.ch_names)[loud].tolist())
    return sources


@issues_caveats
@mne.verbose
def find_sources(
    data: Any,
    *,
    fmin: float,
    fmax: float,
    n_sources: int | Literal["auto"] = "auto",
    forward: Any = None,
    subject: str | None = None,
    subjects_dir: PathLike | None = None,
    trans: Any = None,
    picks: Any = None,
    tmin: float | None = None,
    tmax: float | None = None,
    n_jobs: int | None = 1,
    verbose: bool | str | int | None = None,
) -> Sources:
    """Find the sources of a rhythm from EEG or MEG sensors, without an MRI.

    Each sensor records a mixture of all sources, which hides their network. This finds the
    directions in which the band stands out from the frequencies beside it, and turns them until
    each looks like one dipole. It does not look at phase lags, so the same data may then be tested
    with ``method="pce_imag"``.

    Parameters
    ----------
    data : Raw | Epochs | list
        A recording with positions, in any reference, that is not filtered to the band. A list of
        conditions, runs or subjects gives one set for all, to which each counts equally. MEG
        is first moved to the mean position of the head.
    fmin, fmax : float
        The band, in Hz.
    n_sources : int | "auto"
        ``"auto"`` takes those that stand out by more than chance, up to 32 and up to half the
        rank. Too few are worse than too many: one that is left out links those that it drives.
    forward : mne.Forward | "sphere" | None
        The head. By default a sphere is fitted to the sensors, which is enough to separate
        sources, but places them only roughly. For more than 20 sources of EEG the default is
        fsaverage's head, which takes some seconds; ``"sphere"`` keeps the sphere.
    subject, subjects_dir : str | None
        The subject's FreeSurfer reconstruction, which gives the sources their MNI coordinates.
        Without it, these come from scaling the head's sphere to that of fsaverage.
    trans : mne.Transform | path-like | None
        With ``subject``, the coregistration of head and MRI; by default that of ``forward``.
    picks : str | list | slice | None
        The channels to use, by type, name or number. By default, the good data channels.

        Only EEG and MEG sensors that have a position can give sources.
    tmin, tmax : float | None
        Use only these times.
    n_jobs : int | None
        The number of workers; -1 uses all cores. It does not change the result.
    verbose : bool | str | int | None
        MNE's logging level, which also governs any progress bar.

    Returns
    -------
    sources : Sources
        The sources, strongest first. Their :meth:`~Sources.transform` gives their signals.

    Raises
    ------
    ValueError
        If no rhythm stands out in the band, or the sensors are too few, have no positions or lie
        inside the head.

    References
    ----------
    Nikulin, Nolte and Curio (2011). NeuroImage 55:1528.

    Mosher and Leahy (1999). IEEE Transactions on Signal Processing 47:332.

    Examples
    --------
    >>> from mne_pce import find_sources, simulation, stats
    >>> epochs, _ = simulation.simulate_scalp([(0, 1, 0.02)], 60, n_sources=3, rng=0)
    >>> sources = find_sources(epochs, fmin=8, fmax=13, verbose=False)
    >>> stats.edge_test(
    ...     sources.transform(epochs), method="pce_imag", fmin=8, fmax=13, faverage=True,
    ...     verbose=False)
    <StatsResult | pce_imag, direct: 1 of 3 significant at 0.05, correction fdr>
    """
    check_n_sources(n_sources)
    spectra = []
    infos = []
    several = isinstance(data, list | tuple) and bool(data)
    for number, inst in enumerate(data if several else [data]):
        check_instance(inst)
        band = check_band((fmin, fmax), inst.info["sfreq"], "The band")
        with about(f"recording {number}") if several else nullcontext():
            recording = read_sensors(
                inst, picks, not isinstance(forward, mne.Forward), (tmin, tmax)
            )
            spectra.append(CrossSpectra.of(recording, band))
        infos.append(inst.info)
    if subject is None and (trans is not None or subjects_dir is not None):
        raise ValueError(
            "trans and subjects_dir describe a subject's anatomy; give subject too."
        )
    sources = sources_of(spectra, infos, band, n_sources, forward, n_jobs)
    if isinstance(forward, mne.Forward):
        trans = forward["mri_head_t"] if trans is None else trans
        if subject is None and forward["src"][0].get("subject_his_id") == "fsaverage":
            subject = "fsaverage"
    if subject is not None:
        to_mri = head_to_mri(trans)
        sources.dataset["mri"] = (
            ("source", "axis"),
            1e3 * mne.transforms.apply_trans(to_mri, sources.positions),
        )
        sources.dataset["mni"] = (
            ("source", "axis"),
            own_mni(sources.positions, subject, to_mri, subjects_dir),
        )
        sources.dataset.attrs["subject"] = subject
    return sources
