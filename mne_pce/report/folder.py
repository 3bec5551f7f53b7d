"""Analyse the bands of one recording, and write their folder."""

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Literal

import mne

from ..caveats import issue, issues_caveats, once_each
from ..core.checks import short_of_memory
from ..core.model.fitting import Model
from ..files import Files, PathLike, as_path, check_free, staged
from ..pipeline.bands import SHOWN
from ..pipeline.cleaning import Cleaning
from ..pipeline.contacts import Implant
from ..pipeline.epoching import Epoching
from ..pipeline.libraries import gathered_with_libraries
from ..pipeline.margins import LESS_MEMORY
from ..pipeline.pages.figures import circles, usable_info
from ..pipeline.pages.page import Page, render
from ..pipeline.reading.electrodes import Electrodes, read_places, read_regions
from ..pipeline.reading.sidecars import read_run, run_of
from ..pipeline.settings import Settings
from ..pipeline.source_level import check_sources
from ..questions.common.given import OneRecording
from ..questions.contrast.events import check_contrast
from ..questions.loop import Answers, check_questions
from ..questions.presence.recording import direct_edges
from ..stats.common.inference import Inference
from .analysis import analyse, outline_of
from .description import channel_names
from .page import build_page

# Tables that not every report has, and that an earlier one may have left.
_OPTIONAL = [
    f"{x}_edges.csv"
    for x in (
        "source",
        "pac",
        "change",
        "change_source",
        "contrast",
        "contrast_source",
        "region",
    )
]
_INFERENCE = Inference.of_contrast("max", 0.05, 1000, 0, None)


@issues_caveats
@mne.verbose
def make_report(
    data: Any,
    out: PathLike,
    *,
    bands: Any = "alpha",
    events: str | Sequence[str] | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    duration: float = 2.0,
    montage: Any = None,
    exclude: Sequence[str] = (),
    reg: float | Literal["auto"] = "auto",
    amplitude: float | Literal["auto"] = 0.0,
    sources: int | bool | Literal["auto"] = "auto",
    evoked: str = "auto",
    reference: str | Sequence[str] | None = None,
    reject: Any = None,
    picks: Any = None,
    baseline: tuple[float | None, float | None] | None = None,
    pac: Any = None,
    change_from: tuple[float | None, float | None] | None = None,
    contrast: Sequence[str] | None = None,
    atlas: Any = None,
    channel_type: str | None = None,
    electrodes: Any = None,
    regions: Any = None,
    min_distance: float = 0,
    notch: float | None = None,
    filter_first: bool = True,
    title: str | None = None,
    overwrite: bool = False,
    n_jobs: int | None = 1,
    verbose: bool | str | int | None = None,
) -> mne.Report:
    """Estimate and test PLV, PCE and lagged PCE, and write a folder of results.

    The folder holds ``report.html``, which is self-contained; ``edges.csv`` and
    ``significant_edges.csv``; and for each band a circle plot and one ``.nc`` file per
    measure. These are of the sensors: the edges between sources are in ``source_edges.csv``,
    and their files in ``sources``. ``figures`` has each picture as SVG and PNG.
    Nothing appears in it until all is computed.

    Parameters
    ----------
    data : Raw | Epochs | path-like
        The recording, or a file of either kind that MNE reads.
    out : path-like
        The folder to write.
    bands : str | tuple | list
        One or more bands, each ``(low, high)`` in Hz or a name: delta (1 to 4 Hz), theta (4 to 8),
        alpha (8 to 13), beta (13 to 30) or gamma (30 to 45).
    events : str | list of str | None
        The annotation, stim code or event name to analyse; several are pooled, and ``"auditory"``
        takes ``"auditory/left"``. Events that last 3 s or more are tiled with epochs, unless
        ``tmin`` or ``tmax`` is given. Without events, Raw is cut into epochs of fixed length.
    tmin, tmax : float | None
        The times around each event, by default -0.5 and 1.5 s. For Epochs, or for Raw without
        events, they crop.
    duration : float
        The length of fixed-length epochs and of tiles, in seconds.
    montage : str | mne.channels.DigMontage | None
        Positions for a recording that has none. Names such as ``EEG Fp1``, ``Fc5.`` and ``T3-Ref``
        are matched. By default, standard names get standard positions.
    exclude : list of str
        Channels to leave out, besides the bad ones.
    reg, amplitude : float | "auto"
        The penalty, and the weight of amplitude; see :func:`~mne_pce.pce_connectivity_epochs`.
    sources : "auto" | int | False
        Also analyse each band's sources (:func:`~mne_pce.find_sources`), if there are 19 or more
        EEG or MEG sensors with positions; or this many sources; or none. Where none can be found,
        the page says why, and goes on with the sensors.
    evoked : "auto" | "keep" | "remove"
        Channels that each respond to an event are locked to each other, with a lag if their
        latencies differ. ``"remove"`` first subtracts the mean over epochs, for each kind of event.

        ``"auto"`` does so if ``events`` are named or the epochs start before time 0.
    reference : "average" | "bipolar" | str | list of str | None
        Re-reference to the average, or to the mean of these channels, which then leave the model.
        ``"bipolar"`` sets each contact against the next on its shaft, as ``A1-A2``.
    reject : "auto" | float | dict | None
        Drop epochs that exceed this size from peak to peak, in volts or teslas; a dict has one
        limit for each type of channel. ``"auto"`` drops those that are outliers among the
        recording's own.
    picks : str | list | None
        The channels to use, by type, name or number. By default, the good data channels.
    baseline : tuple of float | None
        Subtract each epoch's mean between these times, as :meth:`mne.Epochs.apply_baseline` does.
    pac : pair of bands | None
        Also test how the first band's phase modulates the second's amplitude, between all channels.
    change_from : tuple of float | None
        Also test how the lagged coupling changes from this window of the epochs. Times whose
        wavelets reach past the event are left out of it. The test is between each band's sources
        or, if it has none, the channels.

        See :func:`~mne_pce.stats.baseline_test`.
    contrast : pair of str | None
        Also compare these two kinds of event, which take the place of ``events``; see
        :func:`~mne_pce.stats.condition_test`. Between sources or contacts, the finding says whether
        it holds with matched noise.
    atlas : path-like | list of mne.Label | None
        Name the regions of the sources or contacts; see :meth:`mne_pce.Sources.label`.
    channel_type : "seeg" | "ecog" | "dbs" | None
        What the channels are that a file calls EEG, as EDF calls all. Labels such as ``SEEG A1``,
        and the table of electrodes, say so by themselves.
    electrodes : path-like | pandas.DataFrame | None
        A table of the contacts, with the columns ``name``, ``x``, ``y`` and ``z`` in mm or in
        metres, and perhaps ``subject``, ``type`` and any others. For regions across people, and for
        the glass brain, the coordinates must be in MNI space.
    regions : str | path-like | dict | None
        Also test the coupling between regions. Name a column of the table of electrodes, or
        ``"name"`` if everyone has the same sites, or give named MNI points as a dict or as a table
        like that one. By default, contacts take the ``atlas``, or a column ``region``.
    min_distance : float
        Leave out the pairs of contacts that lie nearer than so many mm. Bipolar channels that
        share a contact are always left out.

        This holds between regions; the tables of single edges keep every pair.
    notch : float | None
        The frequency of the mains, which is filtered out with its harmonics.
    filter_first : bool
        Let a band's filter see the good data around each epoch of a continuous recording, so that
        all of the epoch is used. If False, each epoch is filtered alone, and loses the filter's
        edge at both ends.
    title : str | None
        The report's title; by default the file's name.
    overwrite : bool
        Write into a folder that is not empty, replacing files of the same names.
    n_jobs : int | None
        The number of workers; -1 uses all cores. It does not change the result.
    verbose : bool | str | int | None
        MNE's logging level, which also governs any progress bar.

        The report lists the warnings at any level.

    Returns
    -------
    report : mne.Report
        The report that was saved.
    """
    out = as_path(out)
    if contrast is not None:
        events = contrast = check_contrast(contrast, events)
    cleaning = Cleaning(reference, picks, baseline, reject, notch)
    implant = Implant(
        channel_type,
        None if electrodes is None else Electrodes(read_places(electrodes)),
    )
    settings = Settings(
        epoching=Epoching(
            events,
            tmin,
            tmax,
            duration,
            montage,
            exclude,
            cleaning,
            filter_first,
            implant,
        ),
        model=Model(reg, amplitude=amplitude),
        bands=bands,
        n_sources=check_sources(sources),
        evoked=evoked,
        atlas=atlas,
        pac=pac,
        change_from=change_from,
        contrast=contrast,
        regions=read_regions(regions),
        min_distance=min_distance,
        inference=_INFERENCE,
    )
    if out.is_file():
        raise NotADirectoryError(f"{out} is a file; name a folder for the results.")
    check_free(out, overwrite)
    with gathered_with_libraries() as caveats, short_of_memory(LESS_MEMORY):
        file = ""
        if isinstance(data, str | os.PathLike):
            file = Path(data).name
            data = read_run(run_of(as_path(data)), settings.epoching.names)
        settings = _of_one_person(settings, data, file)
        page, files = _report(data, settings, title or file or "Phase coupling", n_jobs)
        page.warnings(said := once_each(caveats))
        with staged(out, overwrite) as draft:
            for name, write in (files | page.files()).items():
                (draft / name).parent.mkdir(parents=True, exist_ok=True)
                write(draft / name)
        for name in set(_OPTIONAL) - set(files):
            (out / name).unlink(missing_ok=True)
    page.report.fname = str((out / "report.html").resolve())
    issue(said)
    return page.report


def _of_one_person(settings: Settings, data: Any, file: str) -> Settings:
    """Keep only this recording's rows of a table of electrodes."""
    implant = settings.epoching.implant
    if implant.electrodes is None:
        return settings
    own = implant.electrodes.of_one_person(getattr(data, "ch_names", []), file)
    return replace(
        settings,
        epoching=replace(settings.epoching, implant=replace(implant, electrodes=own)),
    )


def _report(
    data: Any, settings: Settings, title: str, n_jobs: int | None
) -> tuple[Page, Files]:
    """Return the page, and a writer for each other file."""
    prepared = settings.epoching.prepare(data)
    outline = outline_of(
        prepared, settings, settings.epoching.remedy(data, prepared.tiled)
    )
    check_questions(outline)
    recording, no_sources = analyse(prepared, outline, n_jobs)
    info = usable_info(prepared.epochs.info, channel_names(recording))
    answers = Answers.of_recording(recording)
    issue(answers.caveats())
    tables = answers.tables()
    tables["significant_edges.csv"] = direct_edges(tables["edges.csv"])
    files = answers.files(tables, answers.tests()) | _circles(recording, info)
    return build_page(title, recording, answers, no_sources, info), files


def _circles(recording: OneRecording, info: mne.Info | None) -> Files:
    """Draw each band's strongest edges, significant or not, which the page leaves out."""
    files: Files = {}
    for level, fit in recording.fits.items():
        if level.sources or level.is_pac:
            continue
        draw = partial(
            circles, {method: fit.estimates[method] for method in SHOWN}, info
        )
        if png := render("Strongest edges", draw, svg=False).get("png"):
            files[f"{level.band}_circle.png"] = partial(Path.write_bytes, data=png)
    return files
