"""Each channel's power in a band."""

from typing import Any

import mne
import pandas as pd

from ..caveats import issues_caveats, warn
from ..exceptions import BandWarning
from ..phases.kernels import check_band
from ..recording.inputs import read_recording
from .spectra import PowerSpectra


@issues_caveats
@mne.verbose
def band_power(
    data: Any,
    *,
    fmin: float,
    fmax: float,
    picks: Any = None,
    tmin: float | None = None,
    tmax: float | None = None,
    verbose: bool | str | int | None = None,
) -> pd.DataFrame:
    """Measure each channel's power in a band, and how far it stands above the background.

    A power law is fitted to the frequencies beside the band, such as 3 to 7 and 15 to 30 Hz for 8
    to 13 Hz. It foretells the background inside the band, and the rest of the power is the rhythm.

    Parameters
    ----------
    data : Raw | Epochs
        Sensors, sources or contacts, not filtered to the band.
    fmin, fmax : float
        The band, in Hz.
    picks : str | list | slice | None
        The channels to use, by type, name or number. By default, the good data channels.
    tmin, tmax : float | None
        Use only these times.
    verbose : bool | str | int | None
        MNE's logging level, which also governs any progress bar.

    Returns
    -------
    table : pandas.DataFrame
        A row for each ``channel``. ``power`` is its variance within the band, in its unit squared,
        and ``background`` is the part that the power law foretells. ``snr`` is the rhythm over the
        background in dB, or minus infinity if nothing exceeds the background. ``peak`` is the
        frequency of the highest peak in the band, or NaN if there is none.

    See Also
    --------
    match_noise : Give several recordings the same signal-to-noise ratio.

    Examples
    --------
    >>> from mne_pce import band_power, simulation
    >>> epochs, _ = simulation.simulate_scalp(sensors="biosemi32", rng=0)
    >>> table = band_power(epochs, fmin=8, fmax=13)
    >>> bool(table["peak"].between(9, 12).all())
    True
    """
    recording = read_recording(data, picks=picks, min_nodes=1, times=(tmin, tmax))
    spectra = PowerSpectra.of(
        recording, check_band((fmin, fmax), recording.sfreq, "The band")
    )
    if not spectra.has_flanks:
        warn(f"Only the power is given. {spectra.no_flanks}", BandWarning)
    return spectra.table()
