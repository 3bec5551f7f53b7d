"""Tell signals that are mixtures of the same sources from signals that stand apart."""

import numpy as np

from ...core.arrays import spread
from ..recording import Recording
from .unmixed import source_set

# Neighbouring electrodes correlate above this even in the 10-20 system, without any lag. It would
# take a strong coupling at zero lag, in most of this many channels, to do the same.
_MIXED = 0.7
_FEWEST = 8


def are_mixed(recording: Recording) -> bool:
    """Tell whether most signals are much like another one at zero lag."""
    if len(recording.nodes) < _FEWEST or recording.spectra:
        return False
    start, stop = max(recording.spans, key=np.ptp)
    data = recording.data[
        :, spread(recording.n_epochs, 20), start : min(stop, start + 20_000)
    ]
    data = data - data.mean(axis=-1, keepdims=True)
    likeness = np.abs(np.corrcoef(data.reshape(len(data), -1))) - np.eye(len(data))
    return bool(np.median(likeness.max(axis=1)) > _MIXED)


def are_scalp_sensors(recording: Recording) -> bool:
    """Tell whether the channels are MEG sensors, or EEG channels that mix as electrodes do."""
    if recording.info is None or source_set(recording.info):
        return False
    types = set(recording.info.get_channel_types(recording.nodes))
    return bool(types & {"mag", "grad", "csd"}) or (
        "eeg" in types and are_mixed(recording)
    )
