"""Choose the scalp sensors of a recording, and put their types on one footing."""

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np
from mne.io.constants import FIFF

from ..caveats import warn
from ..core.arrays import Array
from ..core.checks import listing
from ..exceptions import PositionWarning, SourceError
from ..recording.channels import pick_nodes
from ..recording.inputs import pending_projectors, read_recording
from ..recording.marks.unmixed import source_set
from ..recording.naming import not_brain
from ..recording.recording import Recording
from .head import compensation_grade, sensor_positions

SCALP = ("eeg", "mag", "grad")
_INTRACRANIAL = ("seeg", "ecog", "dbs")
# Two dipoles have 12 parameters, and fewer sensors cannot place them.
FEWEST_SENSORS = 12


def check_instance(inst: Any) -> None:
    """Refuse what has no sensors of its own."""
    if not isinstance(inst, mne.io.BaseRaw | mne.BaseEpochs):
        raise TypeError(
            f"Sources need Raw or Epochs, which know their sensors; got {type(inst).__name__}. "
            "Wrap an array in mne.io.RawArray or mne.EpochsArray, and call set_montage."
        )


def scalp_channels(
    info: mne.Info, picks: Any, placed: bool = True
) -> tuple[list[str], list[str]]:
    """Name the usable EEG and MEG sensors, and those that only lack a position.

    Unless they must be ``placed``, none lacks one.
    """
    if source_set(info):
        raise SourceError(
            "These channels are sources already; pass the sensors' recording."
        )
    nodes = pick_nodes(picks, info.ch_names, info)
    types = np.array(info.get_channel_types())
    nodes = nodes[
        ~np.isin(np.array(info.ch_names)[nodes], [*not_brain(info), *info["bads"]])
    ]
    inner = [info.ch_names[n] for n in nodes if types[n] in _INTRACRANIAL]
    nodes = nodes[np.isin(types[nodes], SCALP)]
    if inner and (picks is not None or not len(nodes)):
        raise SourceError(
            f"{listing(inner)} are intracranial. They lie inside the head, where a model of the "
            "scalp's fields does not hold, and each is near its own source; test them as they are."
        )
    if not len(nodes) or any(
        info["chs"][n]["coil_type"] == FIFF.FIFFV_COIL_EEG_BIPOLAR for n in nodes
    ):
        raise SourceError(
            "Sources need MEG, or EEG with one common reference; pass the recording as it was "
            "before any surface Laplacian or bipolar montage, and check the channels' types."
        )
    located = np.isfinite(sensor_positions(info)[:, 0]) | (not placed)
    usable, lacking = (
        [info.ch_names[n] for n in nodes if located[n] == x] for x in (True, False)
    )
    electrodes = [x for x in usable if types[info.ch_names.index(x)] == "eeg"]
    if (
        placed
        and picks is None
        and len(electrodes) < FEWEST_SENSORS <= len(usable) - len(electrodes)
    ):
        usable = [
            x for x in usable if x not in electrodes
        ]  # A few beside the MEG give no head.
    if len(lacking) > len(usable):
        raise SourceError(
            f"The channels {listing(lacking)} have no positions; set them with set_montage, as in "
            'inst.set_montage("biosemi64"), or give --montage on the command line.'
        )
    return usable, lacking


def read_sensors(
    inst: Any, picks: Any, placed: bool, times: tuple[float | None, float | None]
) -> Recording:
    """Return the screened scalp sensors, with their projectors applied."""
    check_instance(inst)
    usable, lacking = scalp_channels(inst.info, picks, placed)
    if lacking:
        warn(
            f"{listing(lacking)} have no position, and are left out of the sources.",
            PositionWarning,
        )
    if len(usable) < FEWEST_SENSORS:
        raise SourceError(
            f"{len(usable)} sensors are too few to tell sources apart; use at least "
            f"{FEWEST_SENSORS} and better 32, or test the sensors themselves with pce_imag."
        )
    return read_recording(with_projectors(inst), picks=usable, times=times)


def with_projectors(inst: Any) -> Any:
    """Return the data or, if projectors are pending, a copy in which they are applied."""
    pending = pending_projectors(inst.info, range(len(inst.ch_names)))
    return inst.copy().load_data().apply_proj() if pending else inst


def with_grade(inst: Any, grade: int) -> Any:
    """Return the data or, if CTF's compensation differs, a copy that has some grade."""
    if (own := compensation_grade(inst.info)) == grade or not {"mag", "grad"} & set(
        inst.get_channel_types()
    ):
        return inst
    if not (isinstance(inst, mne.io.BaseRaw) and inst.info["comps"]):
        raise SourceError(
            f"These data have compensation grade {own}, but the sources have {grade}; call "
            f"apply_gradient_compensation({grade}) on the continuous recording."
        )
    return inst.copy().apply_gradient_compensation(grade, verbose="error")


def type_scales(types: Sequence[str], power: Array) -> Array:
    """Return the factors that give each type of sensor a mean power of one."""
    kinds = np.array(types)
    return np.array([power[kinds == kind].mean() ** -0.5 for kind in kinds])


def average_reference(types: Sequence[str]) -> Array:
    """Return the matrix that takes the mean out of the EEG channels, whatever their reference."""
    is_eeg = np.array(types) == "eeg"
    return np.eye(len(types)) - np.outer(is_eeg, is_eeg) / max(is_eeg.sum(), 1)
