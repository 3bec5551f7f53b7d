"""Say in three sentences what a recording's tests found."""

from collections.abc import Sequence

import numpy as np

from ..results.layout import Container
from .bands import BandStudy


def count(marks: Container) -> int:
    """Return the number of marked edges."""
    return int(np.nansum(marks.get_data("raveled")))


def _found(studies: Sequence[BandStudy], method: str) -> tuple[str, bool]:
    """Say how many edges are significant in each band, and tell whether any is."""
    counts = [count(study.tests[method].significant) for study in studies]
    if not any(counts):
        return f"no significant edge in {' or '.join(x.name for x in studies)}", False
    words = (
        f"{n or 'no'} significant edge{'s' * (n > 1)} in {study.name}"
        for n, study in zip(counts, studies)
    )
    return ", ".join(words), True


def findings(studies: Sequence[BandStudy]) -> list[str]:
    """Return a sentence each on lagged, direct and total coupling."""
    tested = [study for study in studies if study.tests]
    untested = " and ".join(study.name for study in studies if not study.tests)
    if not tested:
        return [
            f"No edge was tested in {untested}, because the data are too few.",
            "The pictures show estimates without a threshold, which noise alone also gives.",
            "The warnings say what would make a test possible.",
        ]
    lagged, any_lagged = _found(tested, "pce_imag")
    (direct, any_direct), (total, _) = _found(tested, "pce"), _found(tested, "plv")
    n_doubtful = sum(count(study.doubtful("pce")) for study in tested)
    n_nodes = len(tested[0].results["pce"].attrs["picks"])
    return [
        f"At a false discovery rate of 0.05, lagged PCE finds {lagged}"
        + (
            ", so this recording shows no coupling beyond what volume conduction can make"
            * (not any_lagged)
        )
        + ".",
        f"PCE finds {direct}"
        + ", which volume conduction can also make" * any_direct
        + f"; a noisy relay could explain {n_doubtful} that it leaves out"
        * bool(n_doubtful)
        + ".",
        f"Of the {n_nodes * (n_nodes - 1) // 2} pairs of channels, the PLV, which also counts "
        f"relayed coupling, finds {total}"
        + f"; the data are too few to test {untested}" * bool(untested)
        + ".",
    ]
