"""Name sources by the side and the lobe in which they lie."""

from collections import Counter

import numpy as np

from ..core.arrays import Array

# Sites of the 10-10 system, by the lobe that lies under each: their degrees from the vertex,
# and from the nose on either side.
_SITES = {
    "frontal": [(92, 0), (92, 18), (92, 54), (46, 0), (60, 39), (23, 0), (50, 62)],
    "central": [(0, 0), (23, 90), (46, 90), (69, 90)],
    "parietal": [(23, 180), (46, 180), (50, 118), (60, 141), (72, 111)],
    "temporal": [(92, 72), (92, 90), (92, 108), (92, 126), (115, 90)],
    "occipital": [(69, 180), (92, 180), (92, 162), (92, 144), (115, 180)],
}
# Within this many head radii (8 mm) of the midline, a side would be a guess.
_MIDLINE = 0.085


def place_names(places: Array) -> list[str]:
    """Name positions, given in radii from the head's centre; repeated names get numbers."""
    lobes = [lobe for lobe, sites in _SITES.items() for _ in sites]
    down, around = np.radians(np.concatenate(list(_SITES.values()))).T
    sites = np.c_[
        np.sin(down) * np.sin(around), np.sin(down) * np.cos(around), np.cos(down)
    ]
    nearest = (np.c_[np.abs(places[:, 0]), places[:, 1:]] @ sites.T).argmax(axis=1)
    names = []
    seen = Counter[str]()
    for across, site in zip(places[:, 0], nearest):
        side = (
            "midline" if abs(across) < _MIDLINE else "left" if across < 0 else "right"
        )
        seen[name := f"{side} {lobes[site]}"] += 1
        names.append(name if seen[name] == 1 else f"{name} {seen[name]}")
    return names
