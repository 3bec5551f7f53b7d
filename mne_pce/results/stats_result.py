"""What every test returns."""

from dataclasses import KW_ONLY, dataclass, fields, replace

import numpy as np
import pandas as pd

from ..caveats import issue
from ..files import PathLike, as_path
from .containers.classes import Container
from .fields.storage import read_containers, write_containers
from .fields.tested import FIELDS, Tested
from .reading import read_values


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
    cluster : Connectivity | None
        From the cluster correction: each entry's number in :attr:`clusters`, or 0.
    direct : Connectivity | None
        From :func:`direction_test`: 1, in both directions, where the edge is direct. If neither
        direction is ``significant``, it has no clear leader.
    delay, delay_low, delay_high : Connectivity | None
        From :func:`direction_test`: the seconds by which the source leads a direct edge's target,
        and the ends of their interval, whose coverage is ``1 - alpha``.
    margin : Connectivity | None
        From the comparisons: half the ``1 - alpha`` interval of ``estimate``. It holds for each
        edge by itself, allows each subject or condition their own variance, and makes no allowance
        for relays.
    effect_size, effect_size_low, effect_size_high : Connectivity | None
        From the comparisons: the partial eta squared, or the share that the effect explains of the
        variance that other terms leave. From :func:`model_test` also the ends of its ``1 - alpha``
        interval, which assumes equal variances.
    df : Connectivity | None
        From :func:`model_test`: the degrees of freedom of each edge's error.
    possibly_hidden : Connectivity | None
        From :func:`beyond_power`: 1 where only the test with matched noise is significant.
    in_parts : Connectivity | None
        From tests of a pooled band: 1 where an edge is significant only in a part of it.
    part_estimate, part_freq : Connectivity | None
        Where a part shows an edge more clearly than the pooled band: its estimate there, and the
        part's centre in Hz. The statistic and the other fields are then those of the part too.
    borderline : Connectivity | None
        From :func:`beyond_power`: 1 where the draws of the noise disagree about an effect.
    undecided : Connectivity | None
        From :func:`beyond_power`: 1 where matched noise reverses an effect. The change in power is
        then too large to rule it out, or in.
    cohens_d : Connectivity | None
        From tests of two conditions or groups, or of a mean: the effect in standard deviations of
        the subjects or epochs. For paired ones it is that of their differences, or dz.
    between_sites : Connectivity | None
        From :func:`pac_test`: 1 where significant coupling between two channels also passes the
        antisymmetric test, so that it is not one source that both see.
    """

    estimate: Container
    statistic: Container
    pvalue: Container
    pvalue_corrected: Container
    significant: Container
    unpenalized: Container | None = None
    standard_error: Container | None = None
    count: Container | None = None
    count_b: Container | None = None
    _: KW_ONLY
    pvalue_conditional: Container | None = None
    leak_needed: Container | None = None
    cluster: Container | None = None
    direct: Container | None = None
    delay: Container | None = None
    delay_low: Container | None = None
    delay_high: Container | None = None
    margin: Container | None = None
    effect_size: Container | None = None
    effect_size_low: Container | None = None
    effect_size_high: Container | None = None
    df: Container | None = None
    possibly_hidden: Container | None = None
    in_parts: Container | None = None
    part_estimate: Container | None = None
    part_freq: Container | None = None
    borderline: Container | None = None
    undecided: Container | None = None
    cohens_d: Container | None = None
    between_sites: Container | None = None

    def __repr__(self) -> str:
        attrs = self.pvalue.attrs
        local = " (local)" if attrs.get("conditioning") == "local" else ""
        return (
            f"<StatsResult | {attrs['tested']}, {attrs['test']}{local}: "
            f"{self.significant.get_data('raveled').sum():.0f} of "
            f"{np.isfinite(self.pvalue.get_data('raveled')).sum()} significant at "
            f"{attrs['alpha']:g}, correction {attrs['correction']}>"
        )

    def to_data_frame(self) -> pd.DataFrame:
        """Return a tidy table, with one row per edge, frequency and time.

        Returns
        -------
        table : pandas.DataFrame
            The labels of :func:`~mne_pce.to_data_frame`, and a column for each field. With
            ``margin`` come the interval's ends, ``ci_low`` and ``ci_high``.
        """
        return read_tested(self).table()

    def containers(self) -> dict[str, Container]:
        """Return the fields that this test has.

        Returns
        -------
        containers : dict
            Each field that is not None, by its name.
        """
        found = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: con for name, con in found.items() if con is not None}

    @property
    def best_estimate(self) -> Container:
        """``estimate``, but ``part_estimate`` where significant edges have one, as in plots."""
        tested = read_tested(self)
        best = tested.best_estimate
        return self.estimate if best is tested.estimate else best.container()

    @property
    def clusters(self) -> pd.DataFrame | None:
        """The table of clusters, largest first; None under another correction.

        Its index is the cluster's number. ``size`` counts the entries, ``mass`` sums their
        statistic, and ``pvalue`` is corrected. ``members`` lists each entry's source and
        target, and then its frequency and time where the result has them.
        """
        return read_tested(self).clusters()

    def save(self, fname: PathLike, *, overwrite: bool = False) -> None:
        """Save all the fields to one netCDF file, for :func:`~mne_pce.stats.read_stats`.

        Parameters
        ----------
        fname : path-like
            The file, by convention ending in ``.nc``.
        overwrite : bool
            Replace the file if it exists.
        """
        write_containers(self.containers(), as_path(fname), overwrite)


def read_tested(result: StatsResult) -> Tested:
    """Return what the layers pass on, from a result that a user gave."""
    return Tested(
        {
            name: replace(read_values(con), fill=FIELDS[name].fill)
            for name, con in result.containers().items()
        }
    )


def as_result(tested: Tested) -> StatsResult:
    """Build the containers of a test."""
    return StatsResult(**{name: x.container() for name, x in tested.fields.items()})


def published(tested: Tested) -> StatsResult:
    """Issue a test's caveats, and return its result."""
    issue(tested.caveats)
    return as_result(tested)


def read_stats(fname: PathLike) -> StatsResult:
    """Read the result of a test that was saved with :meth:`StatsResult.save`.

    Parameters
    ----------
    fname : path-like
        The file.

    Returns
    -------
    result : StatsResult
        The result, wholly in memory.
    """
    return StatsResult(**read_containers(as_path(fname)))
