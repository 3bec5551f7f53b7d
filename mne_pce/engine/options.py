"""The arguments that the families of analysis share.

A field has the name and the default of the estimator's argument. Estimators and tests
build the same options, and these plan the analysis.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import MISSING, dataclass, fields
from difflib import get_close_matches
from typing import Any, ClassVar, Literal, TypeVar

import numpy as np

from ..core.checks import check_flag, check_option, listing
from ..core.model.fitting import Model
from ..phases.kernels import Transition, check_transition
from ..phases.timing import Timing, Window, Windows
from ..recording.channels import contact_places
from ..recording.evoked import without_evoked
from ..recording.inputs import read_recording
from ..recording.marks.matched import is_matched
from ..recording.marks.unmixed import OF_INVERSE, doubts_of, source_set
from ..recording.recording import Recording
from .grid import Analysis

Self = TypeVar("Self", bound="Options")


@dataclass(frozen=True, kw_only=True, eq=False)
class SignalOptions:
    """Which channels and times of the input are used."""

    MIN_NODES: ClassVar[int] = 1
    ACROSS_EPOCHS: ClassVar[bool] = False
    # Cross-frequency families filter the signals themselves, and crop only after that.
    FILTERS_FIRST: ClassVar[bool] = False

    names: Sequence[str] | None = None
    sfreq: float | None = None
    picks: Any = None
    tmin: float | None = None
    tmax: float | None = None

    def read(self, data: Any) -> Recording:
        """Validate the input, and copy the picked channels out of it."""
        if hasattr(data, "freqs") and self.FILTERS_FIRST:
            raise ValueError(
                "Cross-frequency measures filter the signals themselves; pass Epochs, "
                "Raw or an array instead of their coefficients."
            )
        return read_recording(
            data,
            self.names,
            self.sfreq,
            self.picks,
            self.MIN_NODES,
            times=(None, None) if self.FILTERS_FIRST else (self.tmin, self.tmax),
            runs_allowed=not self.ACROSS_EPOCHS,
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class Options(SignalOptions, ABC):
    """The arguments of a family of PCE fits."""

    ESTIMATOR: ClassVar[str]
    # The arguments that only mne-connectivity's own measures use, and so no test.
    OF_UPSTREAM: ClassVar[tuple[str, ...]] = ()

    indices: Any = None
    window: Window = None
    decim: int = 1
    padding: float = 0.0
    reg: float | Literal["auto", "shared"] = "auto"
    penalty: str = "ridge"
    amplitude: float | Literal["auto"] = 0.0
    rank: str | None = "auto"
    transition: Transition = "auto"
    evoked: str = "keep"

    def __post_init__(self) -> None:
        check_option("rank", self.rank, ["auto", "full", None])
        check_option("evoked", self.evoked, ["keep", "remove"])
        check_transition(self.transition)
        for field in fields(self):
            if field.type is bool:
                check_flag(field.name, getattr(self, field.name))

    @classmethod
    def from_keywords(cls: type[Self], given: Mapping[str, Any]) -> Self:
        """Build the options from the estimator's arguments that a test was given."""
        known = [field.name for field in fields(cls)]
        required = [field.name for field in fields(cls) if field.default is MISSING]
        if unknown := [name for name in given if name not in known]:
            close = get_close_matches(unknown[0], known, 1)
            fault = f"Unexpected argument {unknown[0]!r}"
            fault += f" (did you mean {close[0]!r}?)" if close else ""
        elif missing := [name for name in required if name not in given]:
            fault = f"Missing the required argument {listing(map(repr, missing))}"
        else:
            return cls(**given)
        raise TypeError(
            f"{fault}. For these data the test takes the arguments of {cls.ESTIMATOR}: "
            f"{listing(known, 50)}."
        )

    @abstractmethod
    def plan(self, recording: Recording) -> Analysis:
        """Lay out the grid of fits."""

    def induced(self, recording: Recording) -> Recording:
        """Take out the evoked responses, if that is asked for."""
        return without_evoked(recording) if self.evoked == "remove" else recording

    @property
    def timing(self) -> Timing:
        """How time points are chosen and pooled."""
        return Timing(self.window, self.decim, self.padding)

    @property
    def model(self) -> Model:
        """How each fit is made."""
        if isinstance(self.reg, str):
            check_option("reg, if not a number,", self.reg, ["auto", "shared"])
            return Model(
                "auto",
                self.penalty,
                amplitude=self.amplitude,
                shared=self.reg == "shared",
            )
        return Model(self.reg, self.penalty, amplitude=self.amplitude)

    def attrs(self, recording: Recording, windows: Windows) -> dict[str, Any]:
        """Return the settings that every result records, and how much data a fit has."""
        attrs = {
            "n_epochs_used": recording.n_epochs,
            "sfreq": recording.sfreq,
            "window": self.window,
            "decim": self.decim,
            "padding": self.padding,
            "evoked": self.evoked,
            **given_as_lists(tmin=self.tmin, tmax=self.tmax),
        }
        if recording.times is not None and not recording.continuous:
            points = windows.points[0]
            whole = windows.times is None and len(points) == 1  # Tapers span the epoch.
            attrs["duration"] = (
                recording.n_times if whole else int(np.ptp(points)) + 1
            ) / recording.sfreq
        if is_matched(recording.info):
            # Only same-frequency fits can say more; no noise matches two rhythms at once.
            attrs |= {"noise_matched": True, "matched_freqs": [0]}
        if (places := contact_places(recording.info, recording.nodes)) is not None:
            attrs["contacts"] = places.ravel().tolist()
        if doubts := doubts_of(recording.info, recording.nodes):
            attrs["doubts"] = [x or "none" for x in doubts]
        if origin := source_set(recording.info):
            attrs["sources"] = origin
        elif recording.of_inverse:
            attrs["sources"] = OF_INVERSE
        return attrs


def given_as_lists(**settings: Any) -> dict[str, list[Any]]:
    """Return the settings that are not None, in the form in which results hold them."""
    return {k: np.ravel(v).tolist() for k, v in settings.items() if v is not None}
