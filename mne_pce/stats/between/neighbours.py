"""Which channels lie beside each other."""

from typing import Any

import mne
import numpy as np
from mne.utils import logger
from scipy.sparse import issparse
from scipy.spatial import QhullError

from ...core.arrays import Array
from ...core.checks import check_option
from ...recording.recording import Recording


def _of_type(info: mne.Info, kind: str) -> list[tuple[str, str]]:
    """Return the neighbours by name, since MNE's templates list all of a system's sensors."""
    own = mne.pick_info(
        info, np.flatnonzero(np.array(info.get_channel_types()) == kind)
    )
    try:
        matrix, names = mne.channels.find_ch_adjacency(own, kind)
    except (ValueError, RuntimeError, QhullError):
        return []
    return [(names[row], names[column]) for row, column in zip(*matrix.nonzero())]


def _from_positions(recording: Recording) -> Array:
    names = [name.replace(" ", "") for name in recording.node_names]
    places = {x: n for n, x in enumerate(names)}
    matrix = np.zeros((len(names),) * 2, bool)
    if recording.info is not None:
        info = mne.pick_info(recording.info, recording.nodes)
        for kind in {"eeg", "mag", "grad"}.intersection(info.get_channel_types()):
            for pair in _of_type(info, kind):
                row, column = (places.get(name.replace(" ", "")) for name in pair)
                if row is not None and column is not None:
                    matrix[row, column] = True
    if len(names) > 1 and not matrix.any():
        logger.info(
            "No channels are known to be neighbours, so each cluster stays within one; use "
            "set_montage, or give adjacency."
        )
    return matrix


def neighbouring_pairs(adjacency: Any, recording: Recording) -> Array:
    """Return the ``(2, n_pairs)`` neighbours among a recording's nodes."""
    nodes = recording.nodes
    if adjacency is None or adjacency is False:
        return np.zeros((2, 0), int)
    if isinstance(adjacency, str):
        check_option("adjacency, if not a matrix,", adjacency, ["auto"])
        adjacency = _from_positions(recording)
    matrix = np.asarray(adjacency.toarray() if issparse(adjacency) else adjacency) != 0
    if matrix.shape == (len(recording.names),) * 2:
        matrix = matrix[np.ix_(nodes, nodes)]
    if matrix.shape != (len(nodes),) * 2:
        raise ValueError(
            f"adjacency has shape {matrix.shape}; give a square matrix for the {len(nodes)} "
            f"channels that are tested, or for all of the data's. Times and frequencies are joined "
            f"anyway."
        )
    return np.array(np.nonzero(np.triu(matrix | matrix.T, 1)))
