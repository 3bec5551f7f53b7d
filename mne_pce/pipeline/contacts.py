"""Give intracranial contacts their types, places and regions, and a bipolar reference."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
import pandas as pd

from ..caveats import warn
from ..core.checks import check_option, listing
from ..exceptions import DataWarning, PositionWarning
from ..networks.subject import MNI
from ..recording.channels import CONTACTS, pick_nodes
from ..recording.naming import labelled_type, named_type, on_shaft, without_prefixes
from ..sources.anatomy import contacts_mni
from ..sources.atlas.regions import Regions, nearest_regions
from .reading.electrodes import Electrodes

# Contacts with successive numbers are no neighbours if they lie this many times further apart than
# is usual on their shaft, as at the end of a grid's row.
_NEIGHBOURS = 1.8
# A contact further than this from all grey matter, in mm, has no region in an atlas.
_NEAR_GREY = 10.0
_TYPES = {"depth": "seeg", "grid": "ecog", "strip": "ecog"} | {
    x: x for x in (*CONTACTS, "eeg")
}


def _good_contacts(info: mne.Info) -> list[str]:
    kinds = info.get_channel_types()
    return [
        info.ch_names[n]
        for n in pick_nodes(None, info.ch_names, info)
        if kinds[n] in CONTACTS
    ]


@dataclass(frozen=True)
class Implant:
    """What a file does not say of its contacts: a ``channel_type``, and their ``electrodes``."""

    channel_type: str | None = None
    electrodes: Electrodes | None = None

    def __post_init__(self) -> None:
        check_option("channel_type", self.channel_type, [*CONTACTS, "eeg", None])

    def _rows(self, names: Sequence[str], subject: str | None) -> pd.DataFrame:
        if self.electrodes is None:
            return pd.DataFrame(columns=MNI)
        return self.electrodes.rows(names, subject)

    def describe(self, data: Any, subject: str | None) -> None:
        """Set types and places. Only channels that came as EEG, as all do in EDF, get a type."""
        rows = self._rows(data.ch_names, subject)
        listed = (
            rows.get("type", pd.Series(dtype=object))
            .dropna()
            .map(str.casefold)
            .map(_TYPES)
        )
        types = {}
        for name, kind in zip(data.ch_names, data.get_channel_types()):
            # A name such as ACC1 is an accelerometer's, unless the table has a contact of that
            # name.
            default = (
                self.channel_type
                if name in rows.index or not named_type(name)
                else None
            )
            found = listed.dropna().get(name) or labelled_type(name) or default
            if kind == "eeg" and found not in (None, "eeg"):
                types[name] = found
        data.set_channel_types(types, on_unit_change="ignore")
        if self.electrodes is not None:
            _place(data, rows)

    def nodes(
        self, table: pd.DataFrame, subject: str | None, atlas: Regions | None
    ) -> pd.DataFrame:
        """Add to some contacts' names and places the table's further columns, and their region.

        A bipolar channel gets what its two contacts do not disagree about.
        """
        ends: dict[str, list[str]] = {
            x: x.split("-") if x.count("-") == 1 else [] for x in table["name"]
        }
        rows = self._rows([*ends, *(x for own in ends.values() for x in own)], subject)
        rows = rows[~rows.index.duplicated()].drop(
            columns=[*MNI, "subject"], errors="ignore"
        )
        table = table.copy()
        for column, cells in rows.items():
            found = (
                cells.reindex([x] if x in cells else own).dropna().unique()
                for x, own in ends.items()
            )
            table[column] = [x[0] if len(x) == 1 else None for x in found]
        placed = table[MNI].notna().all(axis=1)
        if atlas is not None and placed.any():
            names, distances = nearest_regions(
                table.loc[placed, MNI].to_numpy(float), atlas, 1
            )
            regions = pd.Series(names[:, 0], table.index[placed])
            table["region"] = regions.where(distances[:, 0] <= _NEAR_GREY)
        return table


def _place(data: Any, rows: pd.DataFrame) -> None:
    contacts = _good_contacts(data.info)
    kinds = dict(zip(data.ch_names, data.get_channel_types()))
    places = rows[MNI].dropna()
    places = places[[kinds[x] in (*CONTACTS, "eeg") for x in places.index]]
    if len(places):
        positions = dict(zip(places.index, places.to_numpy(float) / 1e3))
        montage = mne.channels.make_dig_montage(positions, coord_frame="head")
        data.set_montage(montage, on_missing="ignore")
    if not contacts:
        warn(
            "No channel is typed as a contact, so they are analysed as EEG. If they lie inside "
            "the skull, give channel_type (--channel-type seeg or ecog).",
            DataWarning,
        )
    elif lacking := [x for x in contacts if x not in places.index]:
        warn(
            f"The table of electrodes has no place for {listing(lacking, 20)}. They stay in the "
            "model, but are in no picture and at no distance.",
            PositionWarning,
        )


def places_of(info: mne.Info, names: Sequence[str]) -> pd.DataFrame:
    """Return some contacts' names and MNI coordinates."""
    places = pd.DataFrame(contacts_mni(info), info.ch_names, MNI)
    return places.loc[list(names)].reset_index(names="name")


def with_distances(edges: pd.DataFrame, contacts: pd.DataFrame) -> pd.DataFrame:
    """Add to a table of edges the mm between their ends, if these are contacts."""
    if "source" not in edges:
        return edges
    places = contacts.set_index("name")[MNI].astype(float)
    first, second = (
        places.reindex(edges[end]).to_numpy() for end in ("source", "target")
    )
    return edges.assign(distance=np.linalg.norm(first - second, axis=1).round(1))


def _chains(info: mne.Info) -> list[tuple[str, str]]:
    """Pair each good contact with the next on its shaft."""
    contacts = _good_contacts(info)
    numbered = {on_shaft(x): x for x in contacts}
    places = dict(zip(info.ch_names, contacts_mni(info)))
    rows = [
        (shaft, name, other, np.linalg.norm(places[name] - places[other]))
        for (shaft, number), name in numbered.items()
        if number is not None and (other := numbered.get((shaft, number + 1)))
    ]
    pairs = pd.DataFrame(rows, columns=["shaft", "anode", "cathode", "gap"])
    apart = pairs["gap"] > _NEIGHBOURS * pairs.groupby("shaft")["gap"].transform(
        "median"
    )
    return list(zip(pairs["anode"][~apart], pairs["cathode"][~apart]))


def make_bipolar(data: Any) -> None:
    """Replace loaded contacts by the differences of neighbours, each placed between its two."""
    contacts = _good_contacts(data.info)
    if any(
        x.count("-") == 1 and on_shaft(x.split("-")[1])[1] is not None for x in contacts
    ):
        raise ValueError(
            "These contacts are bipolar already, by their names; leave reference out."
        )
    if not (pairs := _chains(data.info)):
        raise ValueError(
            'reference="bipolar" needs contacts with successive numbers, such as A1 and A2, and '
            "there are none. If the file calls them EEG, give channel_type (--channel-type)."
        )
    if alone := [x for x in contacts if not any(x in pair for pair in pairs)]:
        warn(
            f"{listing(alone, 20)} have no neighbour for a bipolar pair, and are left out.",
            DataWarning,
        )
        data.info["bads"] += alone
    short = dict(
        zip(contacts, (x.removesuffix("-Ref") for x in without_prefixes(contacts)))
    )
    names = [f"{short[anode]}-{short[cathode]}" for anode, cathode in pairs]
    places = {x["ch_name"]: x["loc"].copy() for x in data.info["chs"]}
    anodes, cathodes = map(list, zip(*pairs))
    middles = [
        {"loc": (places[anode] + places[cathode]) / 2} for anode, cathode in pairs
    ]
    mne.set_bipolar_reference(
        data, anodes, cathodes, names, middles, copy=False, verbose="error"
    )
