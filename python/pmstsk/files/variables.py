# SPDX-License-Identifier: GPL-3.0-or-later
"""Named arrays in .npy, MATLAB and Octave files, and the choice of one among them."""

from dataclasses import dataclass
from typing import Any, Callable, Sequence, Sized

from numpy.typing import NDArray

from .source import Unreadable, excerpt

MAX_VARIABLES = 1000
_MOST_LISTED = 20


@dataclass(frozen=True)
class Variable:
    """An array that is loaded only if chosen: the rest of a saved workspace costs nothing."""

    name: str
    is_scalar: bool
    load: Callable[[], NDArray[Any]]

    @property
    def place(self) -> str:
        return f"variable {excerpt(self.name)}" if self.name else ""


def check_count(variables: Sized) -> None:
    if len(variables) > MAX_VARIABLES:
        raise Unreadable(f"it holds more than the limit of {MAX_VARIABLES} variables")


def _listed(variables: Sequence[Variable]) -> str:
    names = [excerpt(variable.name) for variable in variables[:_MOST_LISTED]]
    return ", ".join(names + ["..."] * (len(variables) > _MOST_LISTED))


def choose(variables: Sequence[Variable], names: Sequence[str], wanted: str) -> Variable:
    """The variable `wanted`; without one, the array of a customary name, or the only array."""
    arrays = [variable for variable in variables if not variable.is_scalar]
    if not arrays:
        raise Unreadable("it holds no array")
    if wanted:
        for variable in arrays:
            if variable.name == wanted:
                return variable
        raise Unreadable(f"it holds no array {excerpt(wanted)}, only {_listed(arrays)}")
    candidates = [variable for variable in arrays if variable.name in names] or arrays
    if len(candidates) > 1:
        raise Unreadable(f"it holds several arrays ({_listed(candidates)}); pick one as FILE:NAME")
    return candidates[0]
