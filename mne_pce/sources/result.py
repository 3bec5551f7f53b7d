"""The sources of a rhythm: their filters, their file, and their signals."""

from collections.abc import Callable, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import mne
import numpy as np
import pandas as pd
import xarray as xr

from ..core.arrays import Array
from ..core.checks import check_count, listing
from ..core.unmixing.subspace import leading_directions, unit_gain_filters
from ..exceptions import SourceError
from ..files import PathLike, as_path, read_dataset, write_dataset
from ..recording.channels import channel_numbers
from ..recording.fif import read_info, write_info
from ..recording.inputs import read_recording
from ..recording.marks.unmixed import set_number
from .anatomy import digitised_sphere, template_mni
from .atlas.regions import nearest_regions, read_atlas
from .channels import as_sources
from .doubts import doubts, peaks
from .geometry import to_common_position
from .head import compensation_grade
from .sensors import (
    average_reference,
    check_instance,
    scalp_channels,
    with_grade,
    with_projectors,
)

FORMAT = "mne-pce sources"
FORMAT_VERSION = 2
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

    @property
    def mni(self) -> Array:
        """The ``(n_sources, 3)`` places in MNI coordinates and mm, often 10 to 20 mm off."""
        if "mni" in self.dataset:
            return self.dataset["mni"].values
        attrs = self.dataset.attrs
        sphere = digitised_sphere(self.info) or (attrs["centre"], attrs["radius"])
        return template_mni(self.positions, *sphere)

    @property
    def doubts(self) -> list[str]:
        """Why not to trust each source, or an empty text; see :meth:`to_data_frame`."""
        return doubts(self.dataset)

    @property
    def set_number(self) -> int:
        """The number that tells this set of sources from others; picking keeps it."""
        return int(self.dataset.attrs.get("set_number", set_number(self.patterns)))

    def _all_patterns(self) -> Array:
        """Return the patterns, followed by those of the sources that were dropped."""
        if "dropped_patterns" not in self.dataset:
            return self.patterns
        return np.vstack([self.patterns, self.dataset["dropped_patterns"].values])

    def _changed(self, dataset: xr.Dataset) -> "Sources":
        return Sources(
            dataset.copy(deep=True).assign_attrs(
                set_number=self.set_number, format_version=FORMAT_VERSION
            ),
            self.info.copy(),
        )

    def pick(self, names: Any) -> "Sources":
        """Keep some of the sources.

        Their signals do not change: a dropped source stays out of the others. But it leaves the
        model, so a link that it relays will then look direct. Drop artefacts, not brain sources.

        Parameters
        ----------
        names : str | list of str | list of int
            The sources to keep, by name or number, in the order wanted.

        Returns
        -------
        sources : Sources
            New sources.
        """
        kept = channel_numbers(
            list(names) if np.ndim(names) else names, self.names, "pick"
        )
        if not len(kept) or len(set(kept)) < len(kept):
            raise ValueError(
                f"pick takes one or more sources, each once; got {names!r}."
            )
        dropped = np.delete(self._all_patterns(), kept, axis=0)
        dataset = self.dataset.drop_vars("dropped_patterns", errors="ignore").isel(
            source=kept
        )
        if len(dropped):
            dataset["dropped_patterns"] = ("dropped", "channel"), dropped
        return self._changed(dataset)

    def rename(self, mapping: Mapping[str, str] | Callable[[str], str]) -> "Sources":
        """Give some of the sources other names.

        Parameters
        ----------
        mapping : dict | callable
            Each new name by the old one, or a function from the old name to the new.

        Returns
        -------
        sources : Sources
            New sources.
        """
        if callable(mapping):
            names = [mapping(name) for name in self.names]
        else:
            channel_numbers(list(mapping), self.names, "rename")
            names = [mapping.get(name, name) for name in self.names]
        if not all(isinstance(x, str) and x for x in names) or len(set(names)) < len(
            names
        ):
            raise ValueError(
                "Each source needs a name of its own; they would be "
                f"{listing(map(repr, names), 30)}."
            )
        return self._changed(self.dataset.assign_coords(source=names))

    def label(self, atlas: Any, names: Any = None, *, n_regions: int = 3) -> "Sources":
        """Name the regions of an atlas that lie nearest each source.

        A source is placed only to one or two centimetres, so report a region with its neighbours.
        White matter and ventricles are passed over. No atlas comes with this package.

        Parameters
        ----------
        atlas : list of mne.Label | path-like | Nifti1Image | dict
            Labels of fsaverage, or of the ``subject`` that :func:`~mne_pce.find_sources` was given;
            a FreeSurfer ``.annot`` file; a volume in MNI space, or its file; that subject's own
            ``mri/aparc+aseg.mgz``; or an atlas as nilearn fetches it.
            Files need the extra ``brain``.
        names : dict | list | path-like | None
            For a volume, its regions' names by number: a dict, a list, or a file with a number and
            a name on each line. By default, such a file beside the volume, or FreeSurfer's names
            for ``.mgz``.
        n_regions : int
            How many regions to name for each source.

        Returns
        -------
        sources : Sources
            New sources, whose table has the columns ``region``, ``region_distance`` and ``nearby``.
        """
        check_count("n_regions", n_regions)
        regions, subject = read_atlas(atlas, names)
        if subject is not None and subject != self.dataset.attrs.get("subject"):
            raise ValueError(
                f"These labels lie in the MRI of {subject!r}; give find_sources "
                f"subject={subject!r} with trans, or take the labels of fsaverage."
            )
        places = self.mni if subject is None else self.dataset["mri"].values
        nearest, distances = nearest_regions(places, regions, n_regions)
        dataset = self.dataset.drop_vars(["regions", "distances"], errors="ignore")
        dims = ("source", "nearness")
        return self._changed(
            dataset.assign(
                regions=(dims, nearest.astype(str)), distances=(dims, distances)
            )
        )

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
        patterns = reference @ (self._all_patterns()[:, columns] * scales).T
        return (
            unit_gain_filters(band, patterns, basis)[: len(self.names)]
            @ reference
            * scales
        )

    def _check_enough(self, names: list[str], rank: int) -> None:
        if 2 * len(names) < len(self.ch_names) or rank <= len(self._all_patterns()):
            absent = [name for name in self.ch_names if name not in names]
            raise SourceError(
                f"Only {len(names)} of the sources' {len(self.ch_names)} sensors are usable here, "
                f"since {listing(absent)} are absent, bad or flat. Give the sensors the same "
                "names, or find the sources in these data."
            )

    def transform(self, inst: Any) -> Any:
        """Return a recording's source signals, ready for every estimator, test and plot.

        Sensors are matched by name. If some are absent or bad, the filters are worked out again
        for the rest. Pending projectors are applied first, and MEG is moved to the sources'
        position of the head.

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
        inst = with_projectors(with_grade(inst, compensation_grade(self.info)))
        recording = read_recording(inst, picks=names)
        filters = self._filters_for(recording.node_names)
        if (
            mapping := to_common_position(inst.info, self.info, recording.node_names)
        ) is not None:
            filters = filters @ mapping
        with mne.use_log_level("warning"):
            return as_sources(
                inst,
                recording,
                filters,
                self.names,
                self.positions,
                self.set_number,
                self.doubts,
            )

    def to_data_frame(self) -> pd.DataFrame:
        """Return a table with one row for each source.

        Returns
        -------
        table : pandas.DataFrame
            ``name``; ``x``, ``y`` and ``z`` in metres (right, front and up); ``gof``;
            ``stability``; ``ratio``, the band's power over what its flanks foretell; ``mni_x``,
            ``mni_y`` and ``mni_z`` in mm; the ``peak`` frequency; and ``doubt``. That is empty, or
            the first that applies of: ``one subject`` (few of the recordings have it),
            ``one channel``, ``muscle`` (a broad spectrum that rises), ``eyes`` (it lies between
            them), ``no peak`` in the band, ``not dipolar`` (``gof`` below 0.6) and ``unstable``.
            :meth:`label` adds the nearest ``region``, its ``region_distance`` in mm, and the
            ``nearby`` ones.
        """
        table = pd.DataFrame({"name": self.names, **dict(zip("xyz", self.positions.T))})
        for key in ("gof", "stability", "ratio"):
            table[key] = self.dataset[key].values
        table[["mni_x", "mni_y", "mni_z"]] = self.mni
        table["peak"] = peaks(self.dataset)
        table["doubt"] = self.doubts
        if "regions" in self.dataset:
            regions, distances = (
                self.dataset[key].values for key in ("regions", "distances")
            )
            table["region"] = list(map(str, regions[:, 0]))
            table["region_distance"] = distances[:, 0]
            table["nearby"] = [
                ", ".join(f"{name} ({mm:.0f} mm)" for name, mm in zip(*own))
                for own in zip(regions[:, 1:], distances[:, 1:])
            ]
        return table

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
        write_dataset(as_dataset(self), as_path(fname), overwrite)


def as_dataset(sources: Sources) -> xr.Dataset:
    """Return all that makes some sources, with the sensors as the bytes of a FIF file."""
    with TemporaryDirectory() as folder:
        write_info(fif := Path(folder, "sensors-info.fif"), sources.info)
        return sources.dataset.assign(
            info=("byte", np.frombuffer(fif.read_bytes(), np.uint8))
        )


def from_dataset(dataset: xr.Dataset) -> Sources:
    """Undo :func:`as_dataset`."""
    with TemporaryDirectory() as folder:
        (fif := Path(folder, "sensors-info.fif")).write_bytes(
            dataset["info"].values.tobytes()
        )
        info = read_info(fif, dataset["channel"].values)
    return Sources(dataset.drop_vars("info"), info)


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
    return from_dataset(read_dataset(as_path(fname), FORMAT, FORMAT_VERSION))
