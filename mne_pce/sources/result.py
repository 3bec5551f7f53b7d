"""The sources of a rhythm: their filters, their file, and their signals."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import mne
import numpy as np
import pandas as pd
import xarray as xr

from ..core.arrays import Array
from ..core.checks import listing
from ..core.unmixing.subspace import leading_directions, unit_gain_filters
from ..files import PathLike, read_dataset, staged
from ..recording.inputs import read_recording
from .channels import as_sources
from .head import SourceError
from .sensors import average_reference, check_instance, scalp_channels, with_projectors

FORMAT = "mne-pce sources"
FORMAT_VERSION = 1
# Sources are scaled like EEG, so that MNE's plots show them at a usual size.
VOLTS = 1e-5


class Sources:
    """The sources of one rhythm, and the spatial filters that give their signals.

    Made by :func:`~mne_pce.find_sources` or :func:`~mne_pce.read_sources`.

    Parameters
    ----------
    dataset : xarray.Dataset
        The values, with the settings as its attributes.
    info : mne.Info
        The sensors.

    Attributes
    ----------
    dataset : xarray.Dataset
        All the values.
    info : mne.Info
        The sensors, in the order of the columns of :attr:`patterns` and :attr:`filters`.
    """

    def __init__(self, dataset: xr.Dataset, info: mne.Info) -> None:
        self.dataset = dataset
        self.info = info

    def __repr__(self) -> str:
        return "<Sources | {} sources of {:g} to {:g} Hz, from {} sensors>".format(
            len(self.names), *self.band, len(self.ch_names)
        )

    @property
    def names(self) -> list[str]:
        """Each source's side and lobe, with a number if several share them."""
        return [str(name) for name in self.dataset["source"].values]

    @property
    def ch_names(self) -> list[str]:
        """The names of the sensors."""
        return list(self.info.ch_names)

    @property
    def band(self) -> tuple[float, float]:
        """The band in which the sources were found, in Hz."""
        low, high = self.dataset.attrs["band"]
        return float(low), float(high)

    @property
    def patterns(self) -> Array:
        """The ``(n_sources, n_sensors)`` scalp maps; EEG has an average reference."""
        return self.dataset["patterns"].values

    @property
    def filters(self) -> Array:
        """The ``(n_sources, n_sensors)`` weights that give the signals, in any EEG reference."""
        return self.dataset["filters"].values

    @property
    def positions(self) -> Array:
        """The ``(n_sources, 3)`` places of the dipoles, in head coordinates and metres."""
        return self.dataset["positions"].values

    @property
    def gof(self) -> Array:
        """The share of each pattern's variance that its dipole explains, from 0 to 1."""
        return self.dataset["gof"].values

    @property
    def stability(self) -> Array:
        """How alike a source comes out of the two halves of the data, from 0 to 1.

        It is the correlation, in the band, of the two signals that the halves' own filters give.
        Below about 0.8 the source is a blend, and its edges should not be named after it.
        """
        return self.dataset["stability"].values

    def _filters_for(self, names: list[str]) -> Array:
        """Return the filters that pass the same patterns through only some of the sensors."""
        data = self.dataset
        columns = [self.ch_names.index(name) for name in names]
        if len(names) == len(self.ch_names):
            return self.filters[:, columns]
        reference = average_reference(self.info.get_channel_types(columns))
        band, total = (
            reference @ data[key].values[np.ix_(columns, columns)] @ reference
            for key in ("band", "total")
        )
        basis, _ = leading_directions(total, data.attrs["n_directions"])
        self._check_enough(names, basis.shape[1])
        scales = data["scales"].values[columns]
        patterns = reference @ (self.patterns[:, columns] * scales).T
        return unit_gain_filters(band, patterns, basis) @ reference * scales

    def _check_enough(self, names: list[str], rank: int) -> None:
        if 2 * len(names) < len(self.ch_names) or rank <= len(self.names):
            absent = [name for name in self.ch_names if name not in names]
            raise SourceError(
                f"Only {len(names)} of the sources' {len(self.ch_names)} sensors are usable here, "
                f"since {listing(absent)} are absent, bad or flat. Give the sensors the same "
                "names, or find the sources in these data."
            )

    def transform(self, inst: Any) -> Any:
        """Return a recording's source signals, ready for every estimator, test and plot.

        Sensors are matched by name. If some are absent or bad, the filters are worked out again
        for the rest. Pending projectors are applied first.

        Parameters
        ----------
        inst : Raw | Epochs
            The sensors' recording, in any reference and with any filter. It is not changed.

        Returns
        -------
        sources : Raw | Epochs
            One channel for each source, typed as EEG, in arbitrary units and with an arbitrary
            sign. Events, metadata and annotations are kept, and so are Raw's stim channels.
        """
        check_instance(inst)
        names = [
            x
            for x in self.ch_names
            if x in inst.ch_names and x not in inst.info["bads"]
        ]
        self._check_enough(names, len(names))
        names = scalp_channels(inst.info, names, placed=False)[0]
        recording = read_recording(inst := with_projectors(inst), picks=names)
        filters = self._filters_for(recording.node_names)
        with mne.use_log_level("warning"):
            return as_sources(
                inst, recording, filters, self.names, self.positions, self.patterns
            )

    def to_data_frame(self) -> pd.DataFrame:
        """Return a table with one row for each source.

        Returns
        -------
        table : pandas.DataFrame
            ``name``; ``x``, ``y`` and ``z`` in metres (right, front and up); ``gof``;
            ``stability``; and ``ratio``, the band's power over what its flanks foretell.
        """
        columns = {
            key: self.dataset[key].values for key in ("gof", "stability", "ratio")
        }
        return pd.DataFrame(
            {"name": self.names, **dict(zip("xyz", self.positions.T)), **columns}
        )

    def plot(self, *, ch_type: str | None = None, show: bool = True) -> Any:
        """Show each source's scalp map beside its spectrum.

        Parameters
        ----------
        ch_type : "eeg" | "mag" | "grad" | None
            The sensors to map. By default the first of these that there are.
        show : bool
            Show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        from ..viz.sources import plot_maps_and_spectra

        return plot_maps_and_spectra(self, ch_type, show)

    def save(self, fname: PathLike, *, overwrite: bool = False) -> None:
        """Save to a netCDF file, for :func:`~mne_pce.read_sources`.

        Parameters
        ----------
        fname : path-like
            The file, by convention ending in ``.nc``.
        overwrite : bool
            Replace the file if it exists.
        """
        with staged(Path(fname), overwrite) as draft:
            mne.io.write_info(fif := draft.with_name("sensors-info.fif"), self.info)
            sensors = ("byte", np.frombuffer(fif.read_bytes(), np.uint8))
            checked = {
                name: {"fletcher32": True} for name in [*self.dataset.data_vars, "info"]
            }
            self.dataset.assign(info=sensors).to_netcdf(
                draft, engine="h5netcdf", encoding=checked
            )


def read_sources(fname: PathLike) -> Sources:
    """Read sources that were saved with :meth:`Sources.save`.

    Parameters
    ----------
    fname : path-like
        The file.

    Returns
    -------
    sources : Sources
        The sources, wholly in memory.
    """
    dataset = read_dataset(Path(fname), FORMAT, FORMAT_VERSION)
    with TemporaryDirectory() as folder:
        (fif := Path(folder, "sensors-info.fif")).write_bytes(
            dataset["info"].values.tobytes()
        )
        return Sources(
            dataset.drop_vars("info"), mne.io.read_info(fif, verbose="error")
        )
