"""One person's network: its nodes, its fits in each condition, and its file."""

import json
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..caveats import warn
from ..core.arrays import Array, ratio
from ..core.checks import listing
from ..exceptions import ComparabilityWarning, TooFewDataError
from ..files import PathLike, as_path, read_dataset, write_dataset
from ..results.alignment import SAME_RHYTHM
from ..results.containers.classes import Container
from ..results.layout import EdgeValues, Layout
from ..sources import result as saved_sources
from ..sources.result import Sources
from .halves import cosine, products, signed_root, strength

FORMAT = "mne-pce network"
FORMAT_VERSION = 1
METHODS = ("pce_imag", "pce")
MNI = ["mni_x", "mni_y", "mni_z"]
# For contacts this covers the error of matching itself, which was up to a tenth of what it removes.
_OF_CONTACTS = 0.1
# The variables that hold complex coupling, which netCDF keeps as two real numbers.
_COMPLEX = ("whole", "pooled", "halves", "matched", "ladder", "ends")


class SubjectNetwork:
    """One person's network in each condition, from :func:`~mne_pce.subject_network`.

    It holds no recording. ``network[condition]`` is a container of mne-connectivity.

    Parameters
    ----------
    dataset : xarray.Dataset
        The fits, as :func:`~mne_pce.subject_network` makes them.
    nodes : pandas.DataFrame
        A row for each source or contact.
    sources : Sources | None
        The person's own sources.

    Attributes
    ----------
    nodes : pandas.DataFrame
        Each node's ``name``, its place as ``mni_x``, ``mni_y`` and ``mni_z`` in mm and, if known,
        its ``region``. Columns that you add are saved too, and :func:`~mne_pce.shared_edges` can
        take them as regions.
    sources : Sources | None
        The person's own sources, or None if the channels were taken as they are.
    """

    def __init__(
        self, dataset: xr.Dataset, nodes: pd.DataFrame, sources: Sources | None
    ) -> None:
        self.dataset = dataset
        self.nodes = nodes
        self.sources = sources

    def __repr__(self) -> str:
        nodes = f"{self.dataset.sizes['node']} {self.dataset.attrs['kind']}"
        low, high = self.band
        return (
            f"<SubjectNetwork | {self.method} of {nodes}, {low:g} to {high:g} Hz, in "
            f"{listing(self.conditions)}>"
        )

    @property
    def conditions(self) -> list[str]:
        """The names of the conditions."""
        return [str(x) for x in self.dataset["condition"].values]

    @property
    def method(self) -> str:
        """The measure: ``"pce_imag"`` or ``"pce"``."""
        return str(self.dataset.attrs["method"])

    @property
    def band(self) -> tuple[float, float]:
        """The band, in Hz."""
        low, high = self.dataset.attrs["band"]
        return float(low), float(high)

    def __getitem__(self, condition: Any) -> Container:
        return estimate_of(self, condition).container()

    def to_data_frame(self) -> pd.DataFrame:
        """Return a row for each condition.

        Returns
        -------
        table : pandas.DataFrame
            ``strength`` is the root mean square of the edges, and ``reliability`` the cosine
            between the edges of the first and the second half of the data. Both lie around zero
            without coupling, and so can be negative. ``seconds`` is the amount of data, and ``snr``
            how far the rhythm at the ends of the edges stands above its background, in dB.
        """
        halves = coupling(self, "halves")
        return pd.DataFrame(
            {
                "condition": self.conditions,
                "strength": strength(halves),
                "reliability": cosine(halves[:, 0], halves[:, 1]),
                "seconds": self.dataset.attrs["seconds"],
                "snr": network_snr(self),
                "n_nodes": self.dataset.sizes["node"],
            }
        )

    def node_strength(self) -> pd.DataFrame:
        """Return a row for each node and condition.

        Returns
        -------
        table : pandas.DataFrame
            The columns of :attr:`nodes`, with the ``condition`` and the ``strength``: the root mean
            square of the node's own edges, which lies around zero if it has none.
        """
        nodes = checked_nodes(self)
        touches = (
            np.array(edges_of(self))[..., np.newaxis] == np.arange(len(nodes))
        ).any(axis=0)
        values = signed_root(
            products(coupling(self, "halves")) @ touches / (len(nodes) - 1)
        )
        tables = (
            nodes.assign(condition=x, strength=y)
            for x, y in zip(self.conditions, values)
        )
        return pd.concat(tables, ignore_index=True)

    def save(self, fname: PathLike, *, overwrite: bool = False) -> None:
        """Save to a netCDF file, for :func:`~mne_pce.read_network`.

        Parameters
        ----------
        fname : path-like
            The file, by convention ending in ``.nc``.
        overwrite : bool
            Replace the file if it exists.
        """
        dataset = self.dataset.copy()
        for name in _COMPLEX:
            own = dataset[name]
            dataset[name] = (*own.dims, "part"), np.stack([own.real, own.imag], axis=-1)
        columns = {str(name): x.tolist() for name, x in checked_nodes(self).items()}
        dataset = dataset.assign_attrs(
            format=FORMAT,
            format_version=FORMAT_VERSION,
            nodes=json.dumps(columns, default=lambda x: None if pd.isna(x) else str(x)),
            has_sources=int(self.sources is not None),
        )
        groups = (
            {"sources": saved_sources.as_dataset(self.sources)} if self.sources else {}
        )
        write_dataset(dataset, as_path(fname), overwrite, groups)


def read_network(fname: PathLike) -> SubjectNetwork:
    """Read a network that was saved with :meth:`SubjectNetwork.save`.

    Parameters
    ----------
    fname : path-like
        The file.

    Returns
    -------
    network : SubjectNetwork
        The network, wholly in memory.
    """
    dataset = read_dataset(as_path(fname), FORMAT, FORMAT_VERSION)
    for name in _COMPLEX:
        own = dataset[name]
        dataset[name] = own.dims[:-1], own.values[..., 0] + 1j * own.values[..., 1]
    sources = None
    if dataset.attrs.pop("has_sources"):
        kind = saved_sources.FORMAT, saved_sources.FORMAT_VERSION
        sources = saved_sources.from_dataset(
            read_dataset(as_path(fname), *kind, "sources")
        )
    return SubjectNetwork(
        dataset, pd.DataFrame(json.loads(dataset.attrs.pop("nodes"))), sources
    )


def checked_nodes(network: SubjectNetwork) -> pd.DataFrame:
    """Return the table of nodes in the order of the fits, whatever the user did to it."""
    names = [str(x) for x in network.dataset["node"].values]
    nodes = network.nodes
    if "name" not in nodes or sorted(nodes["name"]) != sorted(names):
        raise ValueError(
            "A network's nodes must keep one row for each node, under its name; add columns to "
            "the table, but leave its rows and names as they are."
        )
    return nodes.set_index("name").loc[names].reset_index()


def edges_of(network: SubjectNetwork) -> tuple[Array, Array]:
    """Return the two nodes of each edge."""
    rows, columns = np.tril_indices(network.dataset.sizes["node"], -1)
    return rows, columns


def coupling(network: SubjectNetwork, name: str) -> Array:
    """Return some of the fits as the method sees them: their lagged part, or complex."""
    values = network.dataset[name].values.astype(complex)
    if network.method == "pce":
        return values
    return np.where(np.isnan(values), np.nan, values.imag)


def with_method(network: SubjectNetwork, method: str) -> SubjectNetwork:
    """Return the same fits under another measure."""
    return SubjectNetwork(
        network.dataset.assign_attrs(method=method), network.nodes, network.sources
    )


def edge_pvalues(network: SubjectNetwork) -> Array:
    """Return the direct test's p-values in all conditions together; 1 where there is none."""
    return np.nan_to_num(
        network.dataset["pvalue"].sel(measure=network.method).values, nan=1
    )


def edge_snr(network: SubjectNetwork) -> Array:
    """Return the ``(n_conditions, n_edges)`` mean of the two ends' signal-to-noise ratios in dB."""
    return network.dataset["snr"].values[:, np.array(edges_of(network))].mean(axis=1)


def network_snr(network: SubjectNetwork) -> Array:
    """Return each condition's mean of that, in which the edges count as they do in its strength."""
    weights = np.abs(coupling(network, "pooled")) ** 2
    return edge_snr(network) @ ratio(weights, weights.sum())


def crosstalk_share(network: SubjectNetwork) -> float:
    """Return how much other rhythms hide of a node's change in power, as a share of a source's."""
    return 1.0 if network.dataset.attrs["kind"] == "sources" else _OF_CONTACTS


def condition_number(network: SubjectNetwork, condition: Any) -> int:
    """Return the place of a condition."""
    if str(condition) not in network.conditions:
        raise KeyError(
            f"There is no condition {condition!r}; choose from {listing(network.conditions)}."
        )
    return network.conditions.index(str(condition))


def estimate_of(network: SubjectNetwork, condition: Any) -> EdgeValues:
    """Return one condition's edges, with the attributes that the estimator gave them."""
    number = condition_number(network, condition)
    attrs = json.loads(network.dataset.attrs["fits"])[number]
    names = [str(x) for x in network.dataset["node"].values]
    layout = Layout(
        names, np.arange(len(names)), None, False, np.array(attrs.pop("freqs"))
    )
    values = coupling(network, "whole")[number]
    values = np.abs(values) if network.method == "pce" else values
    return replace(layout, attrs=attrs).holding(values, network.method)


def checked_networks(networks: Any) -> list[SubjectNetwork]:
    """Return a list of networks that can be laid together."""
    single = isinstance(networks, SubjectNetwork) or not np.iterable(networks)
    found = [networks] if single else list(networks)
    if odd := [type(x).__name__ for x in found if not isinstance(x, SubjectNetwork)]:
        raise TypeError(
            f"networks must be a list of results of subject_network; got {odd[0]}."
        )
    if len(found) < 2:
        raise TooFewDataError(
            f"networks needs one network for each of several people; got {len(found)}."
        )
    if len(methods := {x.method for x in found}) > 1:
        raise ValueError(
            f"The networks are of {listing(sorted(methods))}; give all one method."
        )
    lows, highs = np.array([x.band for x in found]).T
    # Each person's band may lie around their own peak.
    if (lows + highs).max() > SAME_RHYTHM * (lows + highs).min():
        raise ValueError(
            f"The networks are of different bands, from {lows.min():g} to {highs.max():g} Hz; "
            "analyse one band at a time."
        )
    for name in ("reg", "amplitude"):
        if len({x.dataset.attrs[name] for x in found}) > 1:
            warn(
                f"The networks differ in {name}, which changes their values whatever the coupling "
                "is; compute them all with one number.",
                ComparabilityWarning,
            )
    return found
