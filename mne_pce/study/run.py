"""Take a study from its files to a group result."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Literal

import mne
import numpy as np
import pandas as pd

from ..core.checks import check_count, warn
from ..core.model.fitting import Model
from ..files import PathLike
from ..pipeline.bands import named_bands
from ..pipeline.cleaning import Cleaning
from ..pipeline.epoching import Epoching, evoked_setting
from ..pipeline.pac import PacBands
from ..pipeline.pages.text import read_csv, recorded_warnings, versions
from ..pipeline.source_level import check_sources
from ..results.stats_result import StatsResult, read_stats
from ..sources.anatomy import read_atlas
from ..sources.result import Sources
from ..stats.common.inference import Inference
from ..stats.common.validity import TooFewDataError
from .answers.hypotheses import hypotheses
from .answers.quality import quality_table
from .design import StudyDesign
from .entries import Entry, Problems, named_warnings
from .folder import StudyFolder, digest
from .preview import Preview, preview
from .reading.arrangement import Request, read_design
from .stages.changes import ChangeMap, fit_changes, plan_maps
from .stages.fitting import FittedStudy, fit
from .stages.matching import Matching, match
from .stages.peaks import centre_on_peaks
from .stages.plan import Plan, equal_portions, sensor_analyses
from .stages.runner import Runner
from .stages.sources import add_sources
from .stages.survey import Cohort, check_cohort, survey
from .stages.tuning import tune
from .workers import connected

# Enough for every way to flip the signs of up to 12 subjects.
_N_PERMUTATIONS = 5000


class RecordingFailedWarning(RuntimeWarning):
    """A recording could not be analysed, and the study went on without it."""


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


def _previewed(
    out: Path,
    cohort: Cohort,
    found: Preview,
    failed: dict[Entry, str],
    earlier: list[str],
    problems: list[str],
) -> StudyResult:
    """Give a dry run's warnings, and its result."""
    for message in earlier + named_warnings(
        {x: own.warnings for x, own in cohort.surveys.items()}
    ):
        warn(message)
    problems = problems + found.problems
    for message in problems:
        warn(message, RecordingFailedWarning)
    return StudyResult(
        out,
        found.questions,
        pd.DataFrame(),
        {},
        found.recordings,
        _by_names(failed),
        problems=problems,
    )


def _check_formula(design: StudyDesign, inference: Inference) -> None:
    """Refuse a confounded model before any fit; with too few subjects, the fits still serve."""
    for hypothesis in hypotheses(design):
        if hypothesis.kind == "model":
            with recorded_warnings(), suppress(TooFewDataError):
                hypothesis.check(inference)


def _summary(
    study: FittedStudy,
    matchings: dict[str, Matching],
    maps: list[ChangeMap],
    model: Model,
    options: dict[str, Any],
    title: str,
    earlier: list[str],
) -> tuple[dict[str, Any], dict[str, StatsResult]]:
    """Write the group results unless they stand, and return their note and their tests."""
    done = [
        [study.plan.cohort.surveys[entry].key, *(fit.key for fit in own.values())]
        for entry, own in study.fits.items()
    ]
    key = "group-" + digest(
        done,
        repr(study.design),
        list(study.failed.items()),
        model,
        options,
        title,
        earlier,
        study.plan.no_sources,
        matchings,
        [(x.baseline, x.keys) for x in maps],
        [x.peaks for x in study.plan.analyses],
        [
            x.common.sources.to_data_frame().to_csv()
            for x in study.plan.analyses
            if x.common
        ],
        versions(),
    )
    study.folder.keep_only("group", [key])
    if (note := study.folder.recall(key)) is not None:
        saved = [study.folder.path / x for x in note["files"] if x.endswith(".nc")]
        return note, {path.stem: read_stats(path) for path in saved}
    from .answers.summary import summarise  # A rerun is spared loading Matplotlib.

    return summarise(study, matchings, maps, model, options, title, earlier, key)


def _result(
    study: FittedStudy, note: dict[str, Any], tests: dict[str, StatsResult]
) -> StudyResult:
    path = study.folder.path
    sources = {x.band: x.common.sources for x in study.plan.analyses if x.common}
    source_edges = None
    if sources:
        source_edges = read_csv(path / "group_source_edges.csv")
    return StudyResult(
        path,
        note["findings"],
        read_csv(path / "group_edges.csv"),
        tests,
        quality_table(study),
        _by_names(study.failed),
        source_edges=source_edges,
        sources=sources,
        power=read_csv(path / "power.csv"),
    )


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
        One or more bands, each ``(low, high)`` in Hz or a name such as ``"alpha"``.
    events : str | list of str | None
        The events around which to cut epochs. Without any, Raw is cut into epochs of fixed length.
    tmin, tmax : float | None
        The times around each event, by default -0.5 and 1.5 s. Without events, they crop.
    duration : float
        The length of fixed-length epochs, in seconds.
    montage : str | mne.channels.DigMontage | None
        Positions for recordings that have none.
    exclude : list of str
        Channels to leave out, besides the bad ones.
    evoked : "auto" | "keep" | "remove"
        ``"auto"`` removes evoked responses if ``events`` are named or the epochs start before
        time 0.
    reference : "average" | str | list of str | None
        Re-reference each run to the average, or to the mean of these channels.
    reject : "auto" | float | dict | None
        Drop epochs that exceed this size from peak to peak, or each run's own outliers.
    picks : str | list | None
        Use only these types of channel, or these channels.
    baseline : tuple of float | None
        Subtract each epoch's mean between these times.
    pac : pair of bands | None
        Also test how the first band's phase modulates the second's amplitude.
    reg, amplitude : float | "auto"
        The penalty, and the weight of amplitude. ``"auto"`` chooses one for the whole
        study, without regard to condition.
    sources : "auto" | int | False
        Also analyse one set of sources for all recordings, if there are 19 or more EEG or MEG
        sensors with positions; or this many sources; or none.
    atlas : path-like | list of mne.Label | None
        Name the sources' regions; see :meth:`mne_pce.Sources.label`.
    own_peak : bool
        Centre each band on every subject's own peak, which is found in all their conditions
        together. A subject without a peak keeps the band as it is given, and is named.
    filter_first : bool
        Let a band's filter see the good data around each epoch of a continuous recording, and ask
        which edges a recording has of all its epochs. If False, each epoch is filtered alone, and
        that is asked only of those that are compared.
    change_from : tuple of float | None
        Also test, across subjects and in each side of a contrast, how the lagged coupling changes
        from this window of the epochs; see :func:`~mne_pce.apply_baseline`.
    correction : "cluster" | "max" | "fdr" | "bonferroni" | None
        The correction of each comparison over its edges. With several bands, each corrected
        p-value is also multiplied by their number.
    threshold : float
        For clusters, the uncorrected p-value at which an edge joins one.
    n_permutations : int
        The number of permutations of each comparison.
    rng : int
        The seed of the permutations, and of the matched noise.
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
        Without a scheduler, the number of recordings that are worked on at once.
    verbose : bool | str | int | None
        MNE's logging level, which also governs the progress bar.

    Returns
    -------
    result : StudyResult
        The findings, tables and tests, and the recordings that failed.
    """
    model = Model(reg, amplitude=amplitude)
    n_sources = check_sources(sources)
    check_count("rng", rng, 0)
    inference = Inference.of(correction, 0.05, n_permutations, rng, threshold)
    options = {
        "correction": correction,
        "threshold": threshold,
        "n_permutations": n_permutations,
        "rng": rng,
    }
    names = list(named_bands(bands, np.inf))
    if pac is not None:
        names.append(PacBands.of(pac, np.inf).name)
    evoked_setting(evoked, False)
    if atlas is not None:
        read_atlas(atlas)  # Before anything is computed in vain.
    exclude = [exclude] if isinstance(exclude, str) else list(exclude)
    epoching = Epoching(
        events,
        tmin,
        tmax,
        duration,
        montage,
        exclude,
        Cleaning(reference, picks, baseline, reject),
        filter_first,
    )
    selection = {
        "subject": subjects,
        "task": task,
        "session": session,
        "acquisition": acquisition,
        "run": run,
    }
    request = Request(contrast, covariate, formula, term, selection)
    problems = Problems(Path(source))
    with recorded_warnings() as messages:
        try:
            design = read_design(Path(source), request, problems)
        except ValueError as error:
            if not (dry_run and Path(source).exists()):
                raise
            problems.add(str(error))
            design = StudyDesign({}, None, {}, None, [], {})
        earlier = messages()
    if not dry_run:
        problems.check()

    if dry_run:
        with connected(scheduler, n_jobs) as workers, TemporaryDirectory() as scratch:
            runner = Runner(StudyFolder(Path(scratch)), epoching, workers)
            cohort = survey(runner, design)
        found = preview(runner, cohort, Path(out), inference, bands, pac, evoked)
        return _previewed(
            Path(out), cohort, found, runner.failed, earlier, problems.lines
        )
    folder = StudyFolder(Path(out))
    _check_formula(design, inference)
    with connected(scheduler, n_jobs) as workers, folder.locked():
        runner = Runner(folder, epoching, workers)
        folder.claim(names, afresh=overwrite)
        cohort = survey(runner, design)
        check_cohort(runner, cohort)
        with recorded_warnings() as messages:
            plan = Plan(
                cohort,
                equal_portions(cohort),
                sensor_analyses(cohort, bands, pac, evoked),
            )
            earlier += messages()
        if change_from is not None:
            plan_maps(plan, change_from)  # Before anything is computed in vain.
        if own_peak:
            plan = centre_on_peaks(runner, plan)
        else:
            folder.keep_only("peak", ())
        plan, of_sources = add_sources(runner, plan, n_sources, atlas)
        study = fit(runner, tune(runner, plan, model))
        matchings = match(runner, study, rng)
        maps = fit_changes(runner, study, model, change_from)
        title = title or Path(source).resolve().name
        note, tests = _summary(
            study, matchings, maps, model, options, title, earlier + of_sources
        )
        result = _result(study, note, tests)
    for message in note["warnings"]:
        warn(message)
    for entry, cause in study.failed.items():
        warn(f"{entry.label} failed, and is left out: {cause}", RecordingFailedWarning)
    return result
