"""Argument checks, worded once for every entry point."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from ..caveats import warn
from ..exceptions import ArgumentWarning, MemoryLimitError
from .arrays import Array, adjoint

# For Linux's control groups of version 2 and 1: the controller, and the files and the entry that
# hold the limit, the use, and the part of that which is files that were only read.
_CONTROL_GROUPS = (
    ("", "memory.max", "memory.current", "inactive_file"),
    ("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
)


def listing(items: Iterable[Any], most: int = 8) -> str:
    """Join items for a message, cutting a long list short."""
    words = [str(item) for item in items]
    rest = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest


def check_option(name: str, value: Any, options: Collection[Any]) -> None:
    """Refuse a value that is not one of the options."""
    if not (value is None or isinstance(value, str)) or value not in options:
        choices = ", ".join(map(repr, options))
        raise ValueError(f"{name} must be one of {choices}; got {value!r}.")


def check_flag(name: str, value: Any) -> None:
    """Refuse a value that is neither true nor false."""
    if not (
        value is None or (isinstance(value, Integral | np.bool_) and value in (0, 1))
    ):
        raise ValueError(f"{name} must be True or False; got {value!r}.")


def check_count(name: str, value: Any, minimum: int = 1) -> None:
    """Refuse a value that is not an integer of at least ``minimum``."""
    if isinstance(value, bool) or not isinstance(value, Integral) or value < minimum:
        raise ValueError(f"{name} must be an integer >= {minimum}; got {value!r}.")


def check_number(name: str, value: Any, *, zero: bool = False) -> None:
    """Refuse a value that is not a finite positive number (or zero, if allowed)."""
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not (is_number and 0 <= float(value) < np.inf and (zero or value != 0)):
        bound = ">= 0" if zero else "> 0"
        raise ValueError(f"{name} must be a finite number {bound}; got {value!r}.")


def _own_groups(controller: str) -> list[Path]:
    """Return the folders of this process's control group, and of all that hold it."""
    own = Path()
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if controller in controllers.split(","):
                own = Path(name.lstrip("/"))
    return [Path("/sys/fs/cgroup", controller, x) for x in (own, *own.parents)]


def _room_in_container() -> float:
    """Return what the tightest control group, of a container or a cluster's job, still allows."""
    rooms = [np.inf]
    for controller, limit, used, cached in _CONTROL_GROUPS:
        for group in _own_groups(controller):
            # There may be no such group, or it may have no limit.
            with suppress(OSError, ValueError):
                room = int((group / limit).read_text()) - int(
                    (group / used).read_text()
                )
                lines = (group / "memory.stat").read_text().splitlines()
                rooms.append(room + int(dict(map(str.split, lines)).get(cached, 0)))
    return min(rooms)


def available_memory() -> float:
    """Return the bytes that are left, under any limit of the process or of its container."""
    room = min(psutil.virtual_memory().available, _room_in_container())
    if hasattr(psutil, "RLIMIT_AS"):
        process = psutil.Process()
        if (limit := process.rlimit(psutil.RLIMIT_AS)[0]) != psutil.RLIM_INFINITY:
            room = min(room, limit - process.memory_info().vms)
    return max(room, 0)


def check_memory(n_bytes: float, what: str, remedies: str) -> None:
    """Refuse an allocation that the machine cannot hold."""
    if n_bytes > (available := available_memory()):
        raise MemoryLimitError(
            f"{what} would need {n_bytes / 1e9:.1f} GB of memory but "
            f"{available / 1e9:.1f} GB is available; {remedies}."
        )


def with_remedy(error: MemoryError, remedies: str) -> MemoryLimitError:
    """Word a failed allocation as a refusal, unless it is one."""
    if isinstance(error, MemoryLimitError):
        return error
    return MemoryLimitError(f"The memory ran out ({error}); {remedies}.")


@contextmanager
def short_of_memory(remedies: str) -> Iterator[None]:
    """Give a remedy for an allocation that fails although no check foresaw it."""
    try:
        yield
    except MemoryError as error:
        raise with_remedy(error, remedies) from None


def check_phases(phases: Any) -> Array:
    """Return real or complex phases as an array, refusing those that have no angle."""
    phases = np.asarray(phases)
    if phases.ndim < 2 or phases.shape[-2] < 2 or 0 in phases.shape:
        raise ValueError(
            "phases must have shape (..., n_signals, n_samples) with at least two "
            f"signals and one sample; got shape {phases.shape}."
        )
    complex_valued = np.iscomplexobj(phases)
    with np.errstate(all="ignore"):  # One pass settles the usual case.
        suspect = not np.isfinite(phases.sum()) or (complex_valued and not phases.all())
    if (
        suspect
        and (undefined := ~np.isfinite(phases) | (complex_valued & (phases == 0))).any()
    ):
        *_, signal, sample = where = np.argwhere(undefined)[0]
        raise ValueError(
            f"phases holds {phases[tuple(where)]}, which has no angle, at signal "
            f"{signal}, sample {sample}; drop that sample or signal."
        )
    if not complex_valued:
        _warn_if_degrees(phases)
    return phases


def _warn_if_degrees(angles: Array) -> None:
    """Warn of angles that fill a circle of 360, and jump as unwrapped radians do not."""
    low, high = float(angles.min()), float(angles.max())
    for start in (-180, 0):
        fills = start <= low < start + 90 and start + 270 < high <= start + 360
        if fills and np.abs(np.diff(angles.astype(float))).max(initial=0) > 180:
            warn(
                f"The phases run from {low:.0f} to {high:.0f}, so they seem to be in degrees, "
                "but they are read as radians; convert them with np.deg2rad.",
                ArgumentWarning,
            )


def check_coupling(coupling: Any) -> Array:
    """Return Hermitian, zero-diagonal coupling matrices as a complex array."""
    coupling = np.asarray(coupling, dtype=complex)
    if coupling.ndim < 2 or coupling.shape[-1] != coupling.shape[-2]:
        raise ValueError(f"K must be a square matrix; got shape {coupling.shape}.")
    if not np.isfinite(coupling).all():
        raise ValueError("K holds NaN or infinite values; set absent edges to 0.")
    if not np.allclose(coupling, adjoint(coupling), atol=1e-6):
        raise ValueError(
            "K must be Hermitian, K[m, n] == conj(K[n, m]); complete a triangular "
            "matrix with K + K.conj().T, or use to_matrix on a result."
        )
    if not np.allclose(np.einsum("...ii->...i", coupling), 0):
        raise ValueError("K must have a zero diagonal; use np.fill_diagonal(K, 0).")
    return coupling
