# SPDX-License-Identifier: GPL-3.0-or-later
"""A lamp's measured intensities, from an IES LM-63 or a EULUMDAT file."""
from __future__ import annotations

import math
import re
from dataclasses import dataclass
from typing import Iterator

import numpy as np
from numpy.typing import NDArray

from .output import PathLike
from .source import Unreadable, blamed_on, excerpt, read_text

MAX_ANGLES = 3601
# As a fraction of the highest intensity.
_NOISE = 0.01
_Array = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Photometry:
    """Type C angles in degrees, with any symmetry written out."""

    vertical: _Array
    horizontal: _Array  # from 0 to 360
    candela: _Array  # (horizontal, vertical)


class _Fields:
    """A file's fields in order, each with the number of its line."""

    def __init__(self, fields: Iterator[tuple[int, str]]) -> None:
        self._fields = fields
        self._line = 0

    def fault(self, cause: str) -> Unreadable:
        return Unreadable(cause, f"line {self._line}")

    def text(self, what: str) -> str:
        try:
            self._line, field = next(self._fields)
        except StopIteration:
            raise Unreadable(f"it is cut short: it ends without {what}") from None
        return field.strip()

    def skip(self, count: int, what: str) -> None:
        for _ in range(count):
            self.text(what)

    def number(self, what: str, least: float = -1e12, most: float = 1e12) -> float:
        return self._value(self.text(what), what, least, most)

    def _value(self, field: str, what: str, least: float, most: float) -> float:
        try:
            value = float(field.replace(",", "."))
        except ValueError:
            raise self.fault(f"{excerpt(field)} is no number, but stands for {what}") from None
        if not least <= value <= most:
            raise self.fault(f"{what} must be from {least:g} to {most:g}, not {excerpt(field)}")
        return value

    def lumens(self) -> float:
        """People type this field, and may mark its thousands."""
        what = "the lamps' lumens"
        if re.fullmatch(r"[1-9]\d?[.,]\d{3}", field := self.text(what)):
            raise self.fault(f"the mark in {excerpt(field)} may mark decimals or thousands; write "
                             f"{what} with no mark")
        return self._value(field, what, 1e-12, 1e12)

    def whole(self, what: str, least: int, most: int) -> int:
        value = self.number(what, least, most)
        if not value.is_integer():
            raise self.fault(f"{what} must be a whole number, not {value:g}")
        return int(value)

    def angles(self, count: int, kind: str, least: float, most: float) -> _Array:
        values = np.array([self.number(f"a {kind} angle", least, most) for _ in range(count)])
        if (np.diff(values) <= 0).any():
            raise self.fault(f"the {kind} angles must rise")
        return values

    def intensities(self, planes: int, count: int) -> _Array:
        values = np.array([self.number("an intensity") for _ in range(planes * count)])
        # A goniophotometer's noise may dip below 0 where the lamp is dark.
        if values.min() < -_NOISE * values.max():
            raise Unreadable(f"an intensity must be 0 or more, not {values.min():g}")
        return np.maximum(values, 0).reshape(planes, count)

    def end(self) -> None:
        """More numbers would mean that the counts are wrong, and so the whole table."""
        for self._line, field in self._fields:
            if re.match(r"\s*[-+.]?\d", field):
                raise self.fault("there are more intensities than its angles call for")
            if field.strip():
                return


def _all_round(vertical: _Array, angles: _Array, candela: _Array,
               mirrors: tuple[int, ...]) -> Photometry:
    """Mirrors the C planes about each angle in `mirrors`, to cover 0 to 360 degrees."""
    for mirror in mirrors:
        angles = np.concatenate([angles, 2 * mirror - angles])
        candela = np.concatenate([candela, candela])
    angles, first = np.unique(np.round(angles % 360, 6) % 360, return_index=True)
    horizontal = np.union1d(angles, [0, 360])
    columns = [np.interp(horizontal, angles, column, period=360) for column in candela[first].T]
    if not candela.any():
        raise Unreadable("all its intensities are 0")
    return Photometry(vertical, horizontal, np.column_stack(columns))


def _ies_fields(text: str, first_line: int) -> Iterator[tuple[int, str]]:
    # The standard lets commas separate numbers. They mark decimals only if blanks separate them.
    has_decimal_commas = "." not in text and not re.search(r",\d*,|,\s|\s,", text)
    pattern = re.compile(r"\S+" if has_decimal_commas else r"[^\s,]+")
    for number, line in enumerate(text.split("\n"), first_line):
        for field in pattern.finditer(line):
            yield number, field[0]


def _ies_mirrors(angles: _Array) -> tuple[int, ...]:
    span = (angles[0], angles[-1])
    if len(angles) == 1 or span[0] == 0 and span[1] > 180:
        return ()
    symmetries: dict[tuple[float, float], tuple[int, ...]] = {
        (0, 90): (90, 0), (0, 180): (0,), (90, 270): (90,), (-90, 90): (90,)}
    if span not in symmetries:
        raise Unreadable(f"its horizontal angles run from {span[0]:g} to {span[1]:g}; they must "
                         "run from 0 to 90, 180 or 360, or from 90 to 270")
    return symmetries[span]


def _read_ies(text: str, tilt: re.Match[str]) -> Photometry:
    fields = _Fields(_ies_fields(text[tilt.end():], text.count("\n", 0, tilt.end()) + 1))
    if tilt[1].strip().upper() == "INCLUDE":
        fields.skip(1, "the tilt table")
        fields.skip(2 * fields.whole("the number of tilt angles", 0, MAX_ANGLES), "the tilt table")
    fields.number("the number of lamps")
    fields.number("the lumens of a lamp")
    scale = fields.number("the multiplier", 1e-12)
    verticals = fields.whole("the number of vertical angles", 2, MAX_ANGLES)
    horizontals = fields.whole("the number of horizontal angles", 1, MAX_ANGLES)
    if (kind := fields.whole("the photometric type", 1, 3)) != 1:
        raise fields.fault(f"its photometry is of type {'CBA'[kind - 1]}; export it as type C")
    fields.skip(4, "the luminaire's size")
    scale *= fields.number("the ballast factor", 0) or 1
    # A second factor until 1995. Since 2019, a code for how the file was made.
    second = fields.number("the field after the ballast factor", 0)
    if not re.search(r"LM-63-(1995|2\d\d\d)", text[:tilt.start()]):
        scale *= second or 1
    fields.number("the input watts")
    vertical = fields.angles(verticals, "vertical", 0, 180)
    horizontal = fields.angles(horizontals, "horizontal", -90, 360)
    candela = scale * fields.intensities(horizontals, verticals)
    fields.end()
    return _all_round(vertical, horizontal, candela, _ies_mirrors(horizontal))


def _eulumdat_planes(angles: _Array, symmetry: int) -> tuple[_Array, tuple[int, ...]]:
    """The planes that the file has intensities for, in its order; and their mirrors."""
    if symmetry == 1:
        return np.zeros(1), ()
    if symmetry == 3:
        return np.append(angles[(angles >= 270) & (angles < 360)], angles[angles <= 90]), (90,)
    last, mirrors = {0: (360, ()), 2: (180, (0,)), 4: (90, (90, 0))}[symmetry]
    return angles[angles <= last], mirrors


def _read_eulumdat(text: str) -> Photometry:
    fields = _Fields(enumerate(text.rstrip().split("\n"), 1))
    try:
        fields.skip(1, "a header")
        fields.whole("the type", 0, 4)
    except Unreadable:
        raise Unreadable("it is neither IES LM-63, which has a line TILT=, nor EULUMDAT, whose "
                         "second line is the type") from None
    symmetry = fields.whole("the symmetry", 0, 4)
    horizontals = fields.whole("the number of C planes", 1, MAX_ANGLES)
    fields.skip(1, "the header")
    verticals = fields.whole("the number of vertical angles", 2, MAX_ANGLES)
    fields.skip(17, "the header")
    factor = fields.number("the conversion factor", 0) or 1
    fields.skip(1, "the header")
    lumens = math.nan
    for index in range(fields.whole("the number of sets of lamps", 1, 20)):
        fields.skip(2, "the lamps")
        if index == 0:  # the others are alternatives
            lumens = fields.lumens()
        fields.skip(4 if index else 3, "the lamps")
    fields.skip(10, "the direct ratios")
    planes, mirrors = _eulumdat_planes(fields.angles(horizontals, "horizontal", 0, 360), symmetry)
    if len(planes) == 0:
        raise fields.fault("none of its C planes is in the part that its symmetry stores")
    vertical = fields.angles(verticals, "vertical", 0, 180)
    candela = factor * lumens / 1000 * fields.intensities(len(planes), verticals)
    fields.end()
    return _all_round(vertical, planes, candela, mirrors)


def read_photometry(path: PathLike) -> Photometry:
    """The format is detected from the content."""
    with blamed_on("photometry", path):
        text = read_text(path, "an IES LM-63 or EULUMDAT file, unpacked")
        tilt = re.search(r"^[ \t]*TILT[ \t]*=(.*)", text, re.MULTILINE | re.IGNORECASE)
        return _read_ies(text, tilt) if tilt else _read_eulumdat(text)
