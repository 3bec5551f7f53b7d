"""What a channel's name tells that its type does not."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import mne
import numpy as np

from ..caveats import warn
from ..core.arrays import Array
from ..core.checks import listing
from ..exceptions import DataWarning

_PREFIX = re.compile(r"^(EEG|SEEG|ECOG|POL)[ _:]+", re.IGNORECASE)
# Many formats type every electrode as EEG, and only the name tells these apart.
_NOT_BRAIN = re.compile(r"[HVLR]?[ _-]?(?:(EOG)|(ECG|EKG)|(EMG))", re.IGNORECASE)
_AUXILIARY = re.compile(
    r"(resp|gsr|eda|temp|pulse|pleth|spo2|photic|trig|status|marker|acc|exg)[a-z]*[ _-]?[\dxyz]*",
    re.IGNORECASE,
)
_EARS = {"a1", "a2", "m1", "m2"}
_RENAMED = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}


def _bare(name: str) -> str:
    return _PREFIX.sub("", name.strip())


def without_prefixes(names: Sequence[str]) -> list[str]:
    """Drop a prefix such as ``EEG``, unless only numbers or like names would be left."""
    bare = list(map(_bare, names))
    telling = len(set(bare)) == len(set(names)) and not any(x.isdigit() for x in bare)
    return bare if telling else list(names)


def named_type(name: str) -> str | None:
    """Return ``"eog"``, ``"ecg"``, ``"emg"`` or ``"misc"`` if a channel's name says so."""
    if _AUXILIARY.fullmatch(_bare(name)):
        return "misc"
    match = _NOT_BRAIN.match(_bare(name))
    return match and ("eog", "ecg", "emg")[(match.lastindex or 1) - 1]


def not_brain(info: mne.Info) -> dict[str, str]:
    """Return the true types of the channels that are typed as EEG and named otherwise."""
    # On the scalp, A2-A1 is between the ears; in a depth electrode it is a pair of contacts.
    scalp = not {"cz", "fz", "pz", "o1", "fp1"}.isdisjoint(
        electrode_names(info.ch_names)
    )
    ears = {
        x for x in info.ch_names if scalp and _EARS.issuperset(_contacts(x) or [""])
    }
    return {
        name: kind
        for name in info.ch_names
        if (kind := "misc" if name in ears else named_type(name))
        and info.get_channel_types([name]) == ["eeg"]
    }


def warn_if_not_brain(info: mne.Info, nodes: Array, picks: Any) -> None:
    """Warn of such channels in the model, unless the caller asked for them by name."""
    asked = (
        set(np.ravel(picks))
        if isinstance(picks, str | list | tuple | np.ndarray)
        else set()
    )
    odd = [
        x for x in not_brain(info) if info.ch_names.index(x) in nodes and x not in asked
    ]
    if odd:
        warn(
            f"By their names, {listing(odd)} are not EEG, but they are typed so and are in "
            "the model. Give their types with set_channel_types, or name them in picks.",
            DataWarning,
        )


def _contacts(name: str) -> tuple[str, str] | None:
    """Split ``A1-A2``, or its short form ``A1-2``."""
    parts = [_bare(part).casefold() for part in name.split("-")]
    if len(parts) != 2 or not all(parts):
        return None
    first, second = parts
    return first, first.rstrip("0123456789") + second if second.isdigit() else second


def sharing_a_contact(names: Sequence[str]) -> Array:
    """Mark the bipolar channels of a chain, in which one's cathode is another's anode."""
    pairs = [_contacts(name) or ("", "") for name in names]
    anodes, cathodes = (Counter(side) for side in zip(*pairs))
    # A contact that many channels have is a common reference, not a link.
    links = {x for x in anodes if x and 0 < cathodes[x] <= 3 and anodes[x] <= 3}
    return np.array([not links.isdisjoint(pair) for pair in pairs])


def labelled_type(name: str) -> str | None:
    """Return the type of contact that a label such as ``SEEG A1`` gives."""
    match = re.match(r"(seeg|ecog|dbs)[ _:]", name.strip().casefold())
    return match and match[1]


def contact_key(name: str) -> str:
    """Return what the spellings of one contact have in common: ``SEEG A01-Ref`` is ``a1``."""
    bare = re.sub(r"-ref$", "", _bare(name).casefold()).replace(" ", "")
    return re.sub(r"(?<!\d)0+(?=\d+$)", "", bare)


def on_shaft(name: str) -> tuple[str, int | None]:
    """Split a contact's name into its shaft and its number; of a bipolar channel, the first's."""
    match = re.match(r"(.*?)[ _-]?(\d+)(?:-.*)?$", _bare(name))
    return (match[1], int(match[2])) if match else (_bare(name), None)


def with_common_contact(names: Sequence[str]) -> Array:
    """Mark the ``(n, n)`` pairs of bipolar channels with one contact, other than a reference."""
    pairs = [_contacts(name) or () for name in names]
    counts = Counter(x for pair in pairs for x in pair)
    contacts = [
        x for x, count in counts.items() if 1 < count <= 4 and x not in ("ref", "avg")
    ]
    holds = np.array([[x in pair for x in contacts] for pair in pairs], int).reshape(
        len(names), -1
    )
    return holds @ holds.T > 0


def electrode_names(names: Sequence[str]) -> list[str]:
    """Strip names such as ``EEG Fp1``, ``Fc5.`` and ``T3-Ref`` to a montage's, in lower case."""
    parts = [_bare(name).casefold().partition("-") for name in names]
    counts = Counter(reference for *_, reference in parts)
    shared = {"", "ref", *(x for x in counts if counts[x] > 3)}
    bare = [
        (x if rest in shared else x + dash + rest).strip(". ")
        for x, dash, rest in parts
    ]
    return [_RENAMED.get(name, name) for name in bare]
