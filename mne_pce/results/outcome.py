"""What every test returns."""

from dataclasses import KW_ONLY, dataclass, fields

import numpy as np
import pandas as pd

from .export import to_data_frame
from .layout import Container


@dataclass(frozen=True, eq=False)
class StatsResult:
    """The outcome of a test, as connectivity containers of one shape.

    An entry that was not tested has a p-value of NaN, and is not significant.

    Attributes
    ----------
    estimate : Connectivity
        The quantity under test.
    statistic : Connectivity
        The test statistic.
    pvalue : Connectivity
        Uncorrected p-values.
    pvalue_corrected : Connectivity
        P-values corrected over all edges, frequencies and times.
    significant : Connectivity
        1 where the corrected p-value is at most ``alpha``, else 0.
    unpenalized : Connectivity | None
        From the direct and conditional tests: the estimate without a penalty, on which it rests.
    standard_error : Connectivity | None
        From the direct and conditional tests: the standard error of ``unpenalized``.
    count, count_b : Connectivity | None
        From :func:`group_test`: the number of subjects in whom an edge is significant.
    pvalue_conditional : Connectivity | None
        From the direct test: the uncorrected p-values without any allowance for a leak.
    leak_needed : Connectivity | None
        From the direct test: the least ``leak`` that lifts the uncorrected p-value above
        ``alpha``. It is 0 for an edge that is not significant anyway, below 1 for one that a
        noisy relay could explain, and infinite for one that no relay could.
    """

    estimate: Container
    statistic: Container
    pvalue: Container
    pvalue_corrected: Container
    significant: Container
    unpenalized: Container = None
    standard_error: Container = None
    count: Container = None
    count_b: Container = None
    _: KW_ONLY
    pvalue_conditional: Container = None
    leak_needed: Container = None

    def __repr__(self) -> str:
        attrs = self.pvalue.attrs
        return (
            f"<StatsResult | {attrs['tested']}, {attrs['test']}: "
            f"{self.significant.get_data('raveled').sum():.0f} of "
            f"{np.isfinite(self.pvalue.get_data('raveled')).sum()} significant at "
            f"{attrs['alpha']:g}, correction {attrs['correction']}>"
        )

    def to_data_frame(self) -> pd.DataFrame:
        """Return a tidy table, with one row per edge, frequency and time.

        Returns
        -------
        table : pandas.DataFrame
            The labels of :func:`~mne_pce.to_data_frame`, and a column for each field.
        """
        table = to_data_frame(self.estimate).drop(columns="value")
        for name in (f.name for f in fields(self)):
            if (con := getattr(self, name)) is not None:
                table[name] = to_data_frame(con)["value"]
        return table.astype({"significant": bool})
