"""The EEGLAB tutorial recording."""

import os
from pathlib import Path

import mne
import pooch

_URL = (
    "https://raw.githubusercontent.com/sccn/eeglab/"
    "94b8557aa27484c4e2cb4775315802d420b93f32/sample_data/"
)
_SHA256 = {
    "eeglab_data.set": "27594dc378685d25d5f5f762f4f8332e7a3d988b6d5d41832bb2252d93988718",
    "eeglab_data.fdt": "3ec388b9a080c723c00cd380403d64cc754929d828375bbd53bd83b468136759",
}


def eeglab_path(*, download: bool = True) -> Path:
    """Return the file of the EEGLAB tutorial recording, fetching it once if need be.

    The recording (4 MB) is from the Swartz Center for Computational Neuroscience, and
    comes from github.com/sccn/eeglab; see there for its terms of use. It has 32 channels at
    128 Hz for 238 s, with 80 ``square`` stimuli and 74 ``rt`` button presses.

    If the environment variable ``MNE_PCE_DATA`` is set, it names a folder that already
    holds the two files, and nothing is fetched. Otherwise they go to the user's cache.

    Parameters
    ----------
    download : bool
        Fetch files that are missing from the cache.

    Returns
    -------
    path : pathlib.Path
        ``eeglab_data.set``, with ``eeglab_data.fdt`` beside it. Both have been checked
        against their hashes.
    """
    given = os.environ.get("MNE_PCE_DATA")
    folder = Path(given or pooch.os_cache("mne-pce")).expanduser()
    remedy = f"put {' and '.join(_SHA256)} from {_URL} in a folder, and set MNE_PCE_DATA to it"
    for name, digest in _SHA256.items():
        path = folder / name
        if path.is_file():
            if pooch.file_hash(str(path)) != digest:
                raise ValueError(
                    f"{path} is not the published file; remove it, or {remedy}."
                )
        elif given or not download:
            raise FileNotFoundError(f"{path} does not exist; {remedy}.")
        else:
            try:
                pooch.retrieve(_URL + name, digest, name, folder)
            except OSError as error:
                raise OSError(f"Fetching {name} failed ({error}); {remedy}.") from error
    return folder / "eeglab_data.set"


def read_eeglab(*, download: bool = True) -> mne.io.BaseRaw:
    """Load the EEGLAB tutorial recording, with its two eye channels typed as EOG.

    Parameters
    ----------
    download : bool
        Fetch files that are missing from the cache. :func:`eeglab_path` says where they come from.

    Returns
    -------
    raw : mne.io.Raw
        The recording, with positions and annotations.
    """
    path = eeglab_path(download=download)
    return mne.io.read_raw_eeglab(
        path, eog=["EOG1", "EOG2"], preload=True, verbose="error"
    )
