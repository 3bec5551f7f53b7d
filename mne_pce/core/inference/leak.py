"""How far an estimate lies from all that its relays could leave behind.

The direct null is ``K[m, n] = sum_k t_k path[m, n, k]``, with each ``t_k`` from ``-leak / 4``
to ``leak``. That set is a polygon in the complex plane. All is computed after whitening,
where the Wald statistic is a squared distance.

A noisy hub can leave more than its whole path behind. Raising every ``t_k`` would hide the
true edges of dense networks, where many paths add up, so only a dominant path is lengthened.
"""

import numpy as np

from ..arrays import Array, chunks, ratio, unit
from .influence import Influences

# The rates are of two-step edges flagged in ``benchmarks.thresholds leak``: at most 0.01 as set.
# Filtering sharpens phases, which can leave a path behind with the opposite sign (0.36 at 0).
_OPPOSITE = 0.25
# The paths of an edge together reach at least this many times the longest (0.38 at 1).
_LEAST_REACH = 2.0
# The longest path's angle is an estimate too, so its halves fan out by this much (0.03 at 0).
_FAN = 0.1
_STEPS = (
    50  # Only a guard: Newton's steps end by themselves, at a relative change of 1e-6.
)


def _widened(paths: Array) -> Array:
    lengths = np.abs(paths)
    edges = np.arange(len(paths))
    longest = lengths.argmax(axis=1)
    reach = ratio(lengths.sum(axis=1), lengths[edges, longest])
    half = paths[edges, longest] * (1 + np.maximum(_LEAST_REACH - reach, 0)) / 2
    paths = np.c_[paths, half * np.exp(1j * _FAN)]
    paths[edges, longest] = half * np.exp(-1j * _FAN)
    return paths


def _dot(left: Array, right: Array) -> Array:
    return left.real * right.real + left.imag * right.imag


class _Polygons:
    """The null sets of some edges at ``leak=1``, from whitened ``(n_edges, n_relays)`` paths."""

    def __init__(self, paths: Array) -> None:
        centre = (1 - _OPPOSITE) / 2 * paths.sum(axis=1, keepdims=True)
        sides = (1 + _OPPOSITE) * np.where(np.signbit(paths.imag), -paths, paths)
        order = np.argsort(np.where(sides == 0, np.inf, np.angle(sides)), axis=1)
        n_sides = max(1, np.count_nonzero(sides, axis=1).max())
        sides = np.take_along_axis(sides, order[:, :n_sides], axis=1)
        self.sides = np.concatenate([sides, -sides], axis=1)
        start = centre - sides.sum(axis=1, keepdims=True) / 2
        self.corners = start + np.cumsum(self.sides, axis=1) - self.sides

    def face(self, points: Array, leak: Array, which: Array) -> tuple[Array, Array]:
        """Return each point's direction from the nearest boundary, and the reach that way.

        A point's distance from its set is ``dot(point, direction) - leak * reach``, if that
        is positive.
        """
        corners = self.corners[which]
        sides = self.sides[which]
        leak = leak[:, np.newaxis]
        gaps = points[:, np.newaxis] - leak * corners
        gaps -= sides * np.clip(ratio(_dot(gaps, sides), _dot(sides, sides)), 0, leak)
        nearest = _dot(gaps, gaps).argmin(axis=1)
        direction = unit(gaps[np.arange(len(gaps)), nearest])
        reach = _dot(corners, direction[:, np.newaxis]).max(axis=1)
        return direction, np.maximum(reach, 0)

    def distance(self, points: Array, leak: float) -> Array:
        """Return each point's distance from its set."""
        everyone = np.arange(len(points))
        direction, reach = self.face(points, np.full(len(points), leak), everyone)
        return np.maximum(_dot(points, direction) - leak * reach, 0)

    def leak_within(self, points: Array, radius: Array) -> Array:
        """Return the least leak that brings each set within ``radius`` of its point.

        The distance is convex in the leak, so Newton's steps approach it from below.
        """
        leak = np.zeros(len(points))
        active = np.flatnonzero(np.abs(points) > radius)
        for _ in range(_STEPS):
            if not len(active):
                break
            direction, reach = self.face(points[active], leak[active], active)
            excess = _dot(points[active], direction) - radius[active]
            better = np.where(reach > 1e-9 * excess, ratio(excess, reach), np.inf)
            moving = np.isfinite(better) & (better > leak[active] * (1 + 1e-6))
            leak[active] = np.maximum(better, leak[active])
            active = active[moving]
        return leak


def beyond_leak(
    found: Influences, factors: Array, leak: float, critical: float | Array = np.inf
) -> tuple[Array, Array]:
    """Return the share of each whitened estimate that no leak explains, and the leak needed.

    ``factors`` whiten. The Wald statistic times the squared share is that of the direct
    null, and the leak needed is the least that brings it down to ``critical``.
    """
    tested = np.flatnonzero(np.isfinite(found.coupling * factors.sum(axis=0)))
    share, needed = np.full((2, len(found.coupling)), np.nan)
    radius = np.broadcast_to(np.sqrt(critical), share.shape)
    n_relays = found.paths[:1].shape[1]
    for part in chunks(len(tested), n_relays, 2**15):
        edges = tested[part]
        values = np.c_[found.coupling[edges], _widened(found.paths[edges])]
        real, imag = factors[:, edges, np.newaxis]
        values = real * values.real + imag * values.imag
        points = values[:, 0]
        polygons = _Polygons(values[:, 1:])
        left = ratio(polygons.distance(points, leak), np.abs(points)) if leak else 1
        share[edges] = np.minimum(left, 1)
        needed[edges] = polygons.leak_within(points, radius[edges])
    return share, needed
