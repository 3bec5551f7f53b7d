"""What a recording's channels span, and what that leaves a joint fit unable to tell."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from mne.utils import logger

from ...caveats import warn
from ...core.arrays import Array
from ...core.checks import listing
from ...exceptions import RankWarning
from ..marks.unmixed import source_set
from ..naming import sharing_a_contact, with_common_contact
from ..recording import Recording
from .lost import Lost, find_lost, is_singular, lost_in_runs, union, widened
from .references import covariances, has_noisy_reference, opposed_pairs, shares_contacts

# In ``benchmarks.calibration rank`` the direct test holds its level at rank 7, but estimates and
# the other nulls are biased below about this one.
_FEW = 13


@dataclass(frozen=True, eq=False)
class Dimensions:
    """What a recording's channels span. It is worked out only if a joint fit asks."""

    recording: Recording
    setting: str | None  # None, which is mne-connectivity's default, means "auto".
    given: Lost | None = None

    @cached_property
    def _searched(self) -> bool:
        """Sources can be much alike, but no reference or cleaning has tied them together."""
        if self.setting == "full":
            return False
        return not source_set(self.recording.info) or is_singular(self.recording)

    @cached_property
    def lost(self) -> Lost | None:
        """The lost dimensions, if there are any and they are to be handled."""
        return self.given or (self.find() if self._searched else None)

    @cached_property
    def _covariances(self) -> list[Array]:
        return covariances(self.recording) if self._searched else []

    def find(self, seed: int = 0) -> Lost | None:
        """Find what the whole lacks and what its runs lack; a noisy reference is taken out."""
        recording = self.recording
        if has_noisy_reference(recording, self._covariances):
            logger.info(
                "The channels share a reference's noise; joint fits take their average reference."
            )
            mean = recording.data.mean(axis=0, keepdims=True)
            if (
                lost := find_lost(replace(recording, data=recording.data - mean), seed)
            ) is not None:
                mixing = np.c_[lost.mixing, -np.ones(len(lost.mixing))]
                noise = replace(recording, data=np.concatenate([lost.noise.data, mean]))
                return Lost(
                    lost.sums, mixing, noise, lost.n_nearly + 1, referenced=True
                )
        lost = find_lost(recording, seed)
        of_runs = lost_in_runs(recording)
        if not of_runs:
            return lost
        sums = union(recording, of_runs + ([lost.sums] if lost else []))
        return (
            lost
            if lost and sums.shape[1] <= lost.sums.shape[1]
            else widened(lost, sums, recording)
        )

    @property
    def n_refilled(self) -> int:
        """The number of dimensions that are lost, or nearly so."""
        return 0 if self.lost is None else self.lost.sums.shape[1]

    @property
    def rank(self) -> int:
        """The number of dimensions that the data have."""
        n_nearly = 0 if self.lost is None else self.lost.n_nearly
        return len(self.recording.nodes) - self.n_refilled + n_nearly

    @property
    def attrs(self) -> dict[str, int]:
        """What a result records."""
        return {"rank": self.rank, "n_refilled": self.n_refilled}

    @cached_property
    def bipolar(self) -> Array:
        """Which nodes are differences that share a contact, by their names or their data."""
        known = self.setting in ("auto", None) and self.recording.info is not None
        return sharing_a_contact(self.recording.node_names) & known | shares_contacts(
            self._covariances
        )

    @cached_property
    def common_contacts(self) -> Array:
        """Which ``(n, n)`` pairs of nodes share a contact, by their names or their data."""
        return with_common_contact(self.recording.node_names) | opposed_pairs(
            self._covariances
        )

    @cached_property
    def laplacian(self) -> Array:
        """Which nodes are surface Laplacians."""
        info = self.recording.info
        nodes = self.recording.nodes
        if self.setting not in ("auto", None) or info is None:
            return np.zeros(len(nodes), bool)
        return np.array(info.get_channel_types(nodes)) == "csd"

    @property
    def mixed(self) -> Array:
        """Which nodes are differences of neighbours, whose direct edges spread widely."""
        return self.bipolar | self.laplacian

    def check(self) -> None:
        """Warn where single edges cannot be identified."""
        names = np.array(self.recording.node_names)
        history = self.recording.info["proc_history"] if self.recording.info else []
        maxwell = any(step.get("max_info", {}).get("sss_info") for step in history)
        if self.n_refilled > len(names) / (8 if maxwell else 4):
            warn(
                f"The {len(names)} channels have rank {len(names) - self.n_refilled}, as after "
                "Maxwell filtering or heavy cleaning. That is too little to identify direct "
                "edges between single channels, so do not interpret them. Work in source "
                "space (find_sources), or pick well-spread channels, far fewer than the rank.",
                RankWarning,
            )
        elif self.n_refilled and len(names) - self.n_refilled < _FEW:
            logger.warning(
                "The %d channels have rank %d. With so few, some of what was lost stays "
                "in the estimates; prefer data from before referencing or cleaning.",
                len(names),
                len(names) - self.n_refilled,
            )
        if self.laplacian.any():
            logger.warning(
                "The surface Laplacian itself couples nearby channels, without lag. For "
                'claims about the brain, test "pce_imag".'
            )
        if self.bipolar.any():
            warn(
                f"The bipolar or Laplacian channels {listing(names[self.bipolar])} share contacts. "
                "That couples neighbours, and makes estimates spread along each chain; the direct "
                "test therefore also requires their edges to be locked pairwise. Pick channels "
                'that share no contact, use a common reference, or test "pce_imag".',
                RankWarning,
            )


def in_common(first: Dimensions, second: Dimensions) -> tuple[Dimensions, Dimensions]:
    """Treat two conditions alike: what either has lost is undetermined in both."""
    found = [one.lost for one in (first, second) if one.lost is not None]
    if not found:
        return first, second
    sums = union(first.recording, [lost.sums for lost in found])
    first, second = (
        replace(own, given=widened(own.find(seed), sums, own.recording))
        for seed, own in enumerate((first, second))
    )
    return first, second
