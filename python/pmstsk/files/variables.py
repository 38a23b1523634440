# SPDX-License-Identifier: GPL-3.0-or-later
"""Named arrays in .npy, MATLAB and Octave files, and the choice of one among them."""

from dataclasses import dataclass
from typing import Any, Callable, Sequence

from numpy.typing import NDArray

from .source import Unreadable, excerpt

MAX_VARIABLES = 1000


@dataclass(frozen=True)
class Variable:
    """An array that is loaded only if chosen: the rest of a saved workspace costs nothing."""

    name: str
    is_scalar: bool
    load: Callable[[], NDArray[Any]]

    @property
    def place(self) -> str:
        return f"variable {excerpt(self.name)}" if self.name else ""


def check_count(variables: Sequence[Variable]) -> None:
    if len(variables) > MAX_VARIABLES:
        raise Unreadable(f"it holds more than the limit of {MAX_VARIABLES} variables")


def choose(variables: Sequence[Variable], names: Sequence[str]) -> Variable:
    """The array with one of the customary `names`, or else the only array."""
    arrays = [variable for variable in variables if not variable.is_scalar]
    named = [variable for variable in arrays if variable.name in names]
    candidates = named or arrays
    if len(candidates) == 1:
        return candidates[0]
    if not candidates:
        raise Unreadable("it holds no array")
    listed = ", ".join(excerpt(variable.name) for variable in candidates[:8])
    raise Unreadable(
        f"it holds several arrays ({listed}); save one alone, or name just one "
        + " or ".join(names)
    )
