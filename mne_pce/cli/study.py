"""``mne-pce study``: from many recordings to a group result."""

import sys
from pathlib import Path
from typing import Any

from ..caveats import once_each
from ..exceptions import RecordingFailedWarning
from ..pipeline.libraries import gathered_with_libraries
from ..study.run import StudyResult, run_study
from .messages import say


def _print_plan(result: StudyResult) -> None:
    table = result.quality.drop(columns=["warnings", "error"]).astype(object).fillna("")
    table.columns = table.columns.str.replace("_", " ")
    print(
        table.to_string(index=False) if len(table) else "There are no recordings.",
        "\nQuestions:",
        *(f"- {x}" for x in result.findings),
        sep="\n",
    )
    print(
        f"\nProblems: {len(result.problems) or 'none'}. Nothing was fitted or written."
    )


def command(source: Path, out: Path, bands: Any, **options: Any) -> bool:
    """Run the study, print its findings, and tell whether every recording could be used."""
    with gathered_with_libraries() as caveats:
        try:
            result = run_study(source, out, bands=bands or "alpha", **options)
        except Exception as error:  # A table's problems each keep their line.
            print(f"mne-pce: error: {error}", file=sys.stderr)
            return False
    for caveat in once_each(caveats):
        say("error" if caveat.category is RecordingFailedWarning else "warning", caveat)
    if options["dry_run"]:
        _print_plan(result)
    else:
        print(*result.findings, f"Wrote {out / 'report.html'}", sep="\n\n")
    return not (result.failed or result.problems)
