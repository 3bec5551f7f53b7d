"""Take a study from its files to a group result."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Literal

import mne
import pandas as pd

from ..caveats import Caveat, gathered, issue, issues_caveats, warn
from ..core.checks import check_count
from ..core.model.fitting import Model
from ..exceptions import RecordingFailedWarning
from ..files import PathLike, as_path
from ..pipeline.cleaning import Cleaning
from ..pipeline.contacts import Implant
from ..pipeline.epoching import Epoching
from ..pipeline.libraries import gathered_with_libraries
from ..pipeline.pages.text import versions
from ..pipeline.reading.electrodes import Electrodes, read_places, read_regions
from ..pipeline.settings import Settings
from ..pipeline.source_level import check_sources
from ..questions.common.design import Entry, StudyDesign
from ..questions.common.given import Outline
from ..questions.loop import check_questions
from ..results.stats_result import StatsResult, read_stats
from ..sources.result import Sources
from ..stats.common.inference import Inference
from .answers.quality import quality_table
from .entries import Problems
from .folder import StudyFolder, digest
from .preview import preview
from .reading.arrangement import Request, read_design
from .result import Summary
from .stages.fitting import FittedStudy
from .stages.peaks import centre_on_peaks
from .stages.plan import Plan, equal_portions, outline_of_study
from .stages.runner import Runner
from .stages.sources import with_common_sources
from .stages.survey import check_cohort, survey
from .stages.tuning import tune
from .workers import Workers, connected

# Enough for every way to flip the signs of up to 12 subjects.
_N_PERMUTATIONS = 5000
# The kinds of work that do not belong to a question.
_STAGES = ("survey", "peak", "spectra", "sources", "tune", "fit", "group")


@dataclass(frozen=True, eq=False)
class StudyResult:
    """What :func:`run_study` wrote.

    Attributes
    ----------
    folder : pathlib.Path
        The folder of results.
    findings : list of str
        What was found, for each question and band. After a dry run, the questions.
    edges : pandas.DataFrame
        The table in ``group_edges.csv``.
    tests : dict of StatsResult
        The group tests by the names of their files, such as ``"alpha_pce_contrast"``.
    quality : pandas.DataFrame
        One row for each recording and band.
    failed : dict
        The cause of each failure, by the recording's subject and condition.
    source_edges : pandas.DataFrame | None
        The table in ``group_source_edges.csv``. The names of its tests start with ``source_``.
    sources : dict of Sources
        The common sources of each band that has any.
    power : pandas.DataFrame | None
        The table in ``power.csv``: each channel's and source's power in each recording.
    problems : list of str
        After a dry run, all that would stop the study, a recording or a question.
    """

    folder: Path
    findings: list[str]
    edges: pd.DataFrame
    tests: dict[str, StatsResult]
    quality: pd.DataFrame
    failed: dict[tuple[str, str], str]
    _: KW_ONLY
    source_edges: pd.DataFrame | None = None
    sources: dict[str, Sources] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)
    power: pd.DataFrame | None = None

    def __repr__(self) -> str:
        return f"<StudyResult | {len(self.tests)} tests, {len(self.failed)} recordings failed>"


def _by_names(failed: dict[Entry, str]) -> dict[tuple[str, str], str]:
    return {(x.subject, x.condition): error for x, error in failed.items()}


def _dry_run(
    design: StudyDesign,
    out: Path,
    settings: Settings,
    workers: Workers,
    problems: list[str],
) -> StudyResult:
    """Read the recordings, and say what would be asked and what would go wrong."""
    with TemporaryDirectory() as scratch:
        runner = Runner(StudyFolder(Path(scratch)), settings.epoching, workers)
        found = preview(runner, survey(runner, design), out, settings)
    problems = problems + found.problems
    for message in problems:
        warn(message, RecordingFailedWarning)
    failed = _by_names(runner.failed)
    return StudyResult(
        out,
        found.questions,
        pd.DataFrame(),
        {},
        found.recordings,
        failed,
        problems=problems,
    )


def _fitted(
    runner: Runner, design: StudyDesign, settings: Settings, own_peak: bool
) -> FittedStudy:
    """Take the recordings through all the stages."""
    cohort = survey(runner, design)
    check_cohort(runner, cohort)
    portions = equal_portions(cohort)
    outline = outline_of_study(cohort, settings)
    check_questions(outline)
    plan = Plan(cohort, portions, list(outline.levels))
    if own_peak:
        plan = centre_on_peaks(runner, plan)
    else:
        runner.folder.keep_only("peak", ())
    plan = with_common_sources(runner, plan, settings.n_sources, settings.atlas)
    study = FittedStudy(runner, outline, tune(runner, plan, settings.model))
    study.fit()
    return study


def _summary(study: FittedStudy, title: str, earlier: list[Caveat]) -> Summary:
    """Ask the questions and write their answers, unless these stand."""
    folder = study.folder
    done = [
        [study.plan.cohort.surveys[entry].key, *(fit.key for fit in own.values())]
        for entry, own in study.fits.items()
    ]
    key = "group-" + digest(
        done,
        repr(study.design),
        list(study.failed.items()),
        study.outline.settings.asked(),
        title,
        earlier,
        study.plan.no_sources,
        [x.peaks for x in study.levels],
        [x.sources.to_data_frame().to_csv() for x in study.levels if x.sources],
        versions(),
    )
    folder.keep_only("group", [key])
    note = folder.recall(key)
    if note is not None and all(folder.recall(x) for x in note["work"]):
        return Summary.of(
            note, {x: read_stats(folder.path / f"tests/{x}.nc") for x in note["tests"]}
        )
    folder.keep_only("group", ())
    from .answers.summary import summarise  # A rerun is spared loading Matplotlib.

    summary, files = summarise(study, title, earlier)
    for kind in folder.kinds() - {
        *_STAGES,
        *study.keys,
    }:  # Of questions that are asked no more.
        folder.keep_only(kind, ())
    work = [x for own in study.keys.values() for x in own]
    with mne.use_log_level("warning"):
        note = folder.remember(key, summary.note() | {"work": work}, files)
    return Summary.of(note, summary.tests)


def _result(study: FittedStudy, summary: Summary) -> StudyResult:
    return StudyResult(
        study.folder.path,
        summary.findings,
        summary.tables["group_edges.csv"],
        summary.tests,
        quality_table(study),
        _by_names(study.failed),
        source_edges=summary.tables.get("group_source_edges.csv"),
        sources={x.band: x.sources for x in study.levels if x.sources},
        power=summary.tables["power.csv"],
    )


@issues_caveats
@mne.verbose
def run_study(
    source: PathLike,
    out: PathLike,
    *,
    contrast: Sequence[str] | None = None,
    covariate: str | None = None,
    formula: str | None = None,
    term: str | Sequence[str] | None = None,
    subjects: Any = None,
    task: Any = None,
    session: Any = None,
    acquisition: Any = None,
    run: Any = None,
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
    atlas: Any = None,
    own_peak: bool = False,
    channel_type: str | None = None,
    electrodes: Any = None,
    regions: Any = None,
    min_distance: float = 0,
    notch: float | None = None,
    filter_first: bool = True,
    change_from: tuple[float | None, float | None] | None = None,
    correction: str | None = "cluster",
    threshold: float = 0.05,
    n_permutations: int = _N_PERMUTATIONS,
    rng: int = 0,
    title: str | None = None,
    overwrite: bool = False,
    dry_run: bool = False,
    scheduler: str | None = None,
    n_jobs: int | None = 1,
    verbose: bool | str | int | None = None,
) -> StudyResult:
    """Estimate PLV, PCE and lagged PCE in every recording of a study, and test the group.

    All recordings get one penalty, one weight of amplitude and one set of filters, and
    those that are compared get equally many epochs. Run again, it reuses what is done. A
    recording that fails is named, and does not stop the rest. A contrast between sources or
    intracranial contacts is repeated with matched noise (see :func:`~mne_pce.match_noise`), and its
    finding says whether power could explain it. Each run is prepared as
    :func:`~mne_pce.report.make_report` prepares a recording.

    Parameters
    ----------
    source : path-like
        A BIDS root, that of a derivative with files such as ``*_proc-clean_epo.fif``, or a table as
        text or ``.xlsx``. A table has the columns ``subject``, ``condition`` and ``file`` (Raw or
        Epochs, relative to the table), and optionally ``events`` and any others. Rows of one
        subject and condition are runs, and are joined.
    out : path-like
        The folder to write: a new or empty one, or that of an earlier run.
    contrast : list of str | None
        Test the first minus the second, or whether three or more differ. They are values of one
        column: of the table or, in BIDS, tasks, sessions, events or a column of
        ``participants.tsv``. Write ``"column=A"`` to say which, and ``"A+B"`` to pool two. The test
        is paired if subjects have both.
    covariate : str | None
        A column of the table, or of ``participants.tsv``. Its relation to the coupling is tested,
        or with a paired contrast its relation to the difference. A contrast of groups is adjusted
        for it.
    formula, term : str | None
        A model of the same columns, and the term or terms to test (by default all); see
        :func:`~mne_pce.stats.model_test`. A contrast then only says which levels to take.
    subjects, task, session, acquisition, run : str | int | list | None
        Use only the recordings that have one of these values.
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
    reg, amplitude : float | "auto"
        The penalty, and the weight of amplitude; see :func:`~mne_pce.pce_connectivity_epochs`.

        ``"auto"`` chooses one for the whole study, without regard to condition.
    sources : "auto" | int | False
        Also analyse each band's sources (:func:`~mne_pce.find_sources`), if there are 19 or more
        EEG or MEG sensors with positions; or this many sources; or none. Where none can be found,
        the page says why, and goes on with the sensors.
    atlas : path-like | list of mne.Label | None
        Name the regions of the sources or contacts; see :meth:`mne_pce.Sources.label`.
    own_peak : bool
        Centre each band on every subject's own peak, which is found in all their conditions
        together. A subject without a peak keeps the band as it is given, and is named.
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

        Which edges a recording has is then asked only of the epochs that are compared.
    change_from : tuple of float | None
        Also test how the lagged coupling changes from this window of the epochs. Times whose
        wavelets reach past the event are left out of it. The test is between each band's sources
        or, if it has none, the channels.

        It is made across subjects, in each side of a contrast.
    correction : "cluster" | "max" | "fdr" | "bonferroni" | None
        How to allow for the many edges, frequencies and times: by Benjamini and Hochberg's false
        discovery rate, by the distribution of the largest statistic, or by Bonferroni's rule. The
        last two control the chance of any false finding.

        A cluster joins neighbouring entries, and finds weak and widespread effects. The claim is
        then about each of ``result.clusters`` as a whole, never about one edge or time in it. With
        several bands, each corrected p-value is also multiplied by their number.
    threshold : float
        For clusters, the uncorrected p-value at which an entry joins one.
    n_permutations : int
        The number of random draws that make the null distribution.
    rng : int
        The source of randomness; give a seed to repeat a result exactly.

        It seeds the permutations and the matched noise.
    title : str | None
        The report's title; by default the source's name.
    overwrite : bool
        Compute everything again. A folder that no study wrote is refused all the same.
    dry_run : bool
        Only read the recordings; fit and write nothing. The result lists them in ``quality``, the
        questions in ``findings``, and all ``problems``.
    scheduler : str | None
        The address of a Dask scheduler, whose workers can read the files.
    n_jobs : int | None
        The number of workers; -1 uses all cores. It does not change the result.

        Without a scheduler, so many recordings are worked on at once.
    verbose : bool | str | int | None
        MNE's logging level, which also governs any progress bar.

    Returns
    -------
    result : StudyResult
        The findings, tables and tests, and the recordings that failed.
    """
    check_count("rng", rng, 0)
    exclude = [exclude] if isinstance(exclude, str) else list(exclude)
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
        inference=Inference.of_contrast(
            correction, 0.05, n_permutations, rng, threshold
        ),
        seed=rng,
    )
    selection = {
        "subject": subjects,
        "task": task,
        "session": session,
        "acquisition": acquisition,
        "run": run,
    }
    request = Request(contrast, covariate, formula, term, selection)
    problems = Problems(as_path(source))
    with gathered_with_libraries() as earlier:
        try:
            design = read_design(as_path(source), request, problems)
        except ValueError as error:
            if not (dry_run and as_path(source).exists()):
                raise
            problems.add(str(error))
            design = StudyDesign({}, None, {}, None, [], {})
    if dry_run:
        issue(earlier)
        with connected(scheduler, n_jobs) as workers:
            return _dry_run(design, as_path(out), settings, workers, problems.lines)
    problems.check()
    folder = StudyFolder(as_path(out))
    check_questions(Outline(settings, design))
    with connected(scheduler, n_jobs) as workers, folder.locked():
        folder.claim(settings.band_names(), afresh=overwrite)
        with gathered() as of_stages:
            study = _fitted(
                Runner(folder, settings.epoching, workers), design, settings, own_peak
            )
        summary = _summary(
            study, title or as_path(source).resolve().name, earlier + of_stages
        )
    issue(summary.caveats)
    for entry, cause in study.failed.items():
        warn(f"{entry.label} failed, and is left out: {cause}", RecordingFailedWarning)
    return _result(study, summary)
