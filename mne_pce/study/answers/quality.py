"""Say what became of each recording of a study."""

from typing import Any

import numpy as np
import pandas as pd

from ...caveats import Caveat, once_each, warn
from ...exceptions import ComparabilityWarning, DroppedEpochsWarning
from ...pipeline.epoching import SCREENED, dropped_in_words
from ...pipeline.pages.wording import counted
from ...questions.common.design import Entry, Side
from ...questions.common.levels import OF_SOURCES
from ...questions.loop import Answers
from ...stats.common.checks.power import decibels
from ..entries import about_recordings
from ..stages.fitting import FittedStudy

# If more recordings than these lose up to this share of their epochs, they are only counted.
_FEW_RECORDINGS = 3
_SMALL_LOSS = 0.05


def _rows(study: FittedStudy, entry: Entry) -> list[dict[str, Any]]:
    """Return a recording's row for each band."""
    survey = study.plan.cohort.surveys[entry]
    portion = study.plan.portions[entry]
    fits = study.fits[entry]
    rows = []
    for level in (x for x in study.plan.levels if x.sources is None):
        band = level.band
        tested, compared = study.seconds(level, entry)
        row = {
            "band": band,
            "epochs_kept": survey.n_epochs,
            "epochs_used": portion.n_epochs,
            "epochs_dropped": dropped_in_words(survey.dropped),
            "channels_left_out": ", ".join(
                x for x in survey.names if x not in portion.channels
            ),
            **fits[band].quality,
            "seconds": round(survey.seconds, 1),
            "seconds_tested": round(tested, 1),
            "seconds_compared": round(compared, 1),
            "warnings": survey.caveats + fits[band].caveats,
        }
        if of_sources := fits.get(OF_SOURCES + band):
            row["split_half_source_pce_imag"] = of_sources.quality[
                "split_half_pce_imag"
            ]
            row["warnings"] += of_sources.caveats
        rows.append(
            row
            | {"warnings": [str(x) for x in once_each(row["warnings"])], "error": ""}
        )
    return rows


def quality_table(study: FittedStudy) -> pd.DataFrame:
    """Return one row for each recording and band, or for each recording that failed."""
    rows: list[dict[str, Any]] = []
    for entry in study.design.entries:
        names: dict[str, Any] = {"subject": entry.subject, "condition": entry.condition}
        if entry in study.failed:
            rows.append(names | {"warnings": [], "error": study.failed[entry]})
        else:
            rows += [names | row for row in _rows(study, entry)]
    counts = ("epochs_kept", "epochs_used", "rank", "n_refilled")
    return pd.DataFrame(rows).astype(dict.fromkeys(counts, "Int64"))


def _mean_lost(study: FittedStudy, side: Side) -> float:
    """Return the mean number of dimensions that one side's sensors have lost."""
    bands = [x.name for x in study.plan.levels if x.sources is None]
    fits = [
        study.fits[entry][x] for own in side.values() for entry in own for x in bands
    ]
    return float(np.mean([fit.quality["n_refilled"] for fit in fits]))


def warn_unlike_cleaning(study: FittedStudy, answers: Answers) -> None:
    """Warn if the two sides of a contrast have lost unlike numbers of dimensions."""
    sides = study.usable.sides
    if len(sides) == 2 and all(sides.values()):
        first, second = (_mean_lost(study, side) for side in sides.values())
        allowed = ""
        if study.design.paired and any(x.OWN for x in answers):
            allowed = " Each person's own network leaves these dimensions out of both."
        if abs(first - second) >= 0.5:
            warn(
                "{} and {} have lost {:.1f} and {:.1f} dimensions on average, so they were "
                "cleaned differently. That alone can change the coupling; if you can, clean a "
                "subject's recordings together.".format(*sides, first, second)
                + allowed,
                ComparabilityWarning,
            )


def caveats_of_recordings(study: FittedStudy) -> list[Caveat]:
    """Return what reading and fitting the recordings warned of. Many small losses are one."""
    surveys = study.plan.cohort.surveys
    caveats = {
        entry: [
            *surveys[entry].caveats,
            *(x for fit in own.values() for x in fit.caveats),
        ]
        for entry, own in study.fits.items()
    }
    losses = {
        entry: count
        for entry in caveats
        if 0
        < (count := surveys[entry].dropped.get(SCREENED, 0))
        <= max(1, _SMALL_LOSS * surveys[entry].n_epochs)
    }
    if len(losses) <= _FEW_RECORDINGS:
        return about_recordings(caveats)
    for entry in losses:
        caveats[entry] = [
            x for x in caveats[entry] if x.category is not DroppedEpochsWarning
        ]
    message = (
        f"{len(losses)} of {len(caveats)} recordings each lost at most "
        f"{counted(max(losses.values()), 'epoch')} ({SCREENED}); quality.csv says which."
    )
    return [*about_recordings(caveats), Caveat(message, DroppedEpochsWarning)]


def power_table(study: FittedStudy, answers: Answers) -> pd.DataFrame:
    """Return a row for each recording, band and channel or source."""
    added = {x.level.name: x.noise_added for x in answers if x.noise_added}
    tables = []
    for level in study.levels:
        for entry, own in study.spectra(level).items():
            labels = {
                "subject": entry.subject,
                "condition": entry.condition,
                "band": level.band,
                "level": level.nodes,
                "fmin": float(own.band[0]),
                "fmax": float(own.band[1]),
            }
            table = pd.DataFrame(labels | dict(own.table()))
            factors = added.get(level.name, {}).get(entry, {})
            table["noise_added"] = decibels(
                np.array([factors.get(x, np.nan) for x in own.names])
            )
            tables.append(table)
    return pd.concat(tables, ignore_index=True)
