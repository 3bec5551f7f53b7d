"""Places on a circle that keep the head's left-right symmetry, and curves between them."""

from dataclasses import dataclass

import numpy as np
from matplotlib.path import Path
from scipy.spatial.distance import cdist

from ...core.arrays import Array

# In head radii, how far a sensor may lie from its partner's mirror image.
_MISMATCH = 0.2


def _partners(places: Array) -> Array:
    """Return each sensor's mirror partner: itself on the midline, and -1 if it has none."""
    distance = np.nan_to_num(cdist(places, places * [-1, 1]), nan=np.inf)
    distance = distance.round(6) - 1e-6 * np.eye(len(places))
    partners = np.full(len(places), -1)
    near = np.argwhere(np.triu(distance < _MISMATCH))
    for first, second in near[np.argsort(distance[tuple(near.T)], kind="stable")]:
        if partners[first] < 0 and partners[second] < 0:
            partners[[first, second]] = second, first
    return partners


@dataclass(frozen=True, eq=False)
class Ring:
    """Nodes as complex ``points`` on the unit circle; ``step`` is the angle between neighbours."""

    points: Array
    step: float

    @classmethod
    def in_order(cls, order: Array) -> "Ring":
        """Run anticlockwise from the top."""
        step = 2 * np.pi / len(order)
        points = 1j * np.exp(1j * step * (np.argsort(order) + 0.5))
        return cls(points, step)

    @classmethod
    def mirrored(cls, places: Array) -> "Ring":
        """Put partners opposite each other from front to back, and the midline at the two ends."""
        partners = _partners(places)
        numbers = np.arange(len(places))
        x, y = np.nan_to_num(places, nan=-9.0).T
        middle = partners == numbers
        paired = (partners >= 0) & (partners != numbers)
        if paired.sum() <= (partners < 0).sum():
            return cls.in_order(np.lexsort([np.where(x < 0, -y, y).round(3), x >= 0]))
        left = np.where(paired, x < x[partners], x < 0)
        leaders = numbers[~middle & (left | ~paired)]
        leaders = leaders[np.lexsort([x[leaders], -y[leaders].round(3)])]
        # The midline's front half lies across the top, and its back half across the bottom.
        axis = numbers[middle][np.argsort(-y[middle].round(3), kind="stable")]
        front, back = axis[y[axis] >= -0.01], axis[y[axis] < -0.01]
        step = np.pi / (len(leaders) + len(axis) / 2)
        turns = np.zeros(len(places))
        turns[leaders] = step * (np.arange(len(leaders)) + (1 + len(front)) / 2)
        turns = np.where(paired & ~left, turns[partners], turns)
        turns = np.where(left, turns, -turns)
        turns[front] = -step * (np.arange(len(front)) - (len(front) - 1) / 2)
        turns[back] = np.pi + step * (np.arange(len(back)) - (len(back) - 1) / 2)
        return cls(1j * np.exp(1j * turns), step)

    def curve(self, source: int, target: int) -> Array:
        """Return the control points of an edge's cubic curve."""
        start, end = self.points[[source, target]]
        if source == target:
            return np.r_[start, start - start * 0.22 * np.exp([0.6j, -0.6j]), end]
        pull = 1 - 0.3 * min(abs(end - start) + 0.3, 2)
        return np.array([start, pull * start, pull * end, end])


def polar_path(curve: Array) -> Path:
    """Return a cubic curve as a path, in the coordinates of polar axes."""
    return Path(
        np.c_[np.angle(curve) % (2 * np.pi), np.abs(curve)],
        [Path.MOVETO, *[Path.CURVE4] * 3],
    )
