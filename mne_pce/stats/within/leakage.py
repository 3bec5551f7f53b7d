"""Check whether signals of unknown origin are mixed, as regions from an inverse are."""

import numpy as np
from scipy.fft import rfftfreq

from ...caveats import Caveat
from ...core.arrays import Array, adjoint, spread, unit
from ...engine.grid import Analysis
from ...exceptions import MixingWarning
from ...phases.flanks import (
    flank_bins,
    project_segments,
    recorded_passband,
    segment_length,
)
from ...results.fields.tested import Tested

# From this locking at zero lag, the typical signal is so like another that an edge is spread over
# many pairs. From the lower one, it holds enough of another to have ghosts of that one's edges.
_HEAVY = 0.3
_SOME = 0.1
# A ghost is weaker than this share of the strongest edge.
_GHOST = 0.35
_REMEDY = (
    "From the sensors, find_sources(forward=...) gives signals that are far less mixed, and its "
    "label method names their regions."
)


def typical_mixing(analysis: Analysis) -> float:
    """Return the median over the signals of their strongest locking at zero lag, beside the band.

    Mixing is alike at all frequencies, and has no lag. Coupling seldom is both.
    """
    recording = analysis.recording
    if recording.spectra or analysis.span[0] <= 0 or len(recording.nodes) < 4:
        return 0.0
    length = segment_length(recording, analysis.span)
    sides = flank_bins(
        rfftfreq(length, 1 / recording.sfreq),
        analysis.span,
        recorded_passband(recording),
    )
    locking: list[Array] = []
    for bins in filter(len, map(np.flatnonzero, sides)):
        values = project_segments(
            recording, np.hanning(length), bins[spread(len(bins), 16)], 100
        )
        phasors = unit(values).reshape(len(values), -1)
        own = phasors @ adjoint(phasors) / phasors.shape[1]
        locking.append(
            np.abs(own.real) - np.abs(own.imag) - 2 / np.sqrt(2 * phasors.shape[1])
        )
    if not locking:
        return 0.0
    least = np.min(locking, axis=0)
    np.fill_diagonal(least, 0)
    return float(np.median(least.max(axis=1)))


def check_leakage(analysis: Analysis, tested: Tested) -> list[Caveat]:
    """Check whether a lagged test of arrays or source estimates may miss edges, or find ghosts."""
    if analysis.recording.info is not None:
        return []
    sizes = np.abs(tested.best_estimate.values[tested.significant])
    if not len(sizes) and typical_mixing(analysis) > _HEAVY:
        message = (
            "These signals are mixtures of each other, as sensors and the regions of an "
            "inverse solution are. That spreads an edge too thinly to be found, so finding "
            "none says little."
        )
    elif (
        len(sizes)
        and sizes.min() < _GHOST * sizes.max()
        and typical_mixing(analysis) > _SOME
    ):
        message = (
            "These signals leak into each other, as the regions of an inverse solution do, so the "
            "weaker edges may be ghosts of the strong ones. The test allows for no leakage here "
            "unless you give mixing, such as 0.2."
        )
    else:
        return []
    return [Caveat(f"{message} {_REMEDY}", MixingWarning)]
