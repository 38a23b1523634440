# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads back the CSV files of curves, as written or as a spreadsheet has saved them."""

import math
import re

from .lines import Line, Row, split, to_float
from .output import PathLike
from .source import Unreadable, blamed_on, excerpt, read_text

Cell = str | int | float | None
Record = dict[str, Cell]

FORMAT_VERSION = 1
_CURVES = ("ber", "information")
_FORMAT = re.compile(r"pmstsk-([a-z]+)\s+(\d+)", re.IGNORECASE)
# A row with another separator is one cell, and a spreadsheet's error starts with #.
_DATA = re.compile(rf"^#|\d[,;\t|]-?\d|{_FORMAT.pattern}", re.IGNORECASE)
_RATES = ("ber", "ber_low", "ber_high", "fer", "fer_low", "fer_high")
_NUMBERS = re.compile(r".*_db|.*watts|bound|bits_per_slot|information|csi_error|varied_value|"
                      + "|".join(_RATES))
_MAX_DB = 1e4
_WHOLE = ("levels", "known_weight", "seed", "rare", "framed", "frame_bytes", "samples_per_slot",
          "errors", "bits", "block_errors", "erasures", "overruns", "frame_errors", "lost_frames",
          "frames")
_NOT_CURVES = ("it has no header row with snr_db and ber; it must be a CSV file of curves from "
               "pmstsk ber or reproduce")


def _names(row: Row) -> list[str]:
    return ["_".join(cell.lower().split()) for cell in row.cells]


def _header(lines: list[Line]) -> tuple[int, str, list[str]]:
    """Its index, its separator and its names. Titles may stand above it."""
    for index, line in enumerate(lines):
        for separator in ",;\t|" if re.search(r"_|watts|snr db", line.text, re.I) else "":
            names = _names(split(line, separator))
            if {"ber", "information", "format"} & set(names) and len(names) > 1:
                return index, separator, names
    raise Unreadable(_NOT_CURVES)


def _number(cell: str, name: str, line: Line) -> float:
    text = cell.removesuffix("%").strip()
    value = float(text) if re.fullmatch(r"[+-]?inf", text, re.IGNORECASE) else to_float(text)
    if math.isnan(value):
        raise line.fault(f"{excerpt(cell)} under {name} is not a number")
    value /= 100 if cell.endswith("%") else 1
    if (name in _RATES and not 0 <= value <= 1 or name == "watts" and not 0 < value < math.inf
            or name.endswith("_db") and _MAX_DB < abs(value) < math.inf):
        raise line.fault(f"{excerpt(cell)} is impossible under {name}; a spreadsheet may have "
                         "taken its decimal point for a thousands mark")
    return value


def _whole(cell: str, decimal_mark: str) -> str:
    """Without the decimals and the thousands marks that a spreadsheet may have added."""
    digits = re.sub(rf"[{decimal_mark}]0*$", "", cell)
    is_grouped = re.fullmatch(r"[1-9]\d{0,2}(?:[., '’]\d{3})+", digits)
    return re.sub(r"\D" if is_grouped else r"[.,]0*$", "", digits)


def _cell(cell: str, name: str, line: Line, decimal_mark: str) -> Cell:
    if not cell or _NUMBERS.fullmatch(name) and cell.lower() in ("na", "n/a", "nan"):
        return None
    if _NUMBERS.fullmatch(name):
        return _number(cell, name, line)
    if name in _WHOLE:
        return {"true": "1", "false": "0"}.get(cell.lower()) or _whole(cell, decimal_mark)
    return cell.replace(";'", ";").replace("’s ", "'s ")


def _check_format(record: Record, line: Line) -> None:
    if not (found := _FORMAT.fullmatch(str(record.get("format", "pmstsk-ber 1")))):
        raise line.fault("its format is not like 'pmstsk-ber 1'; it is cut short, or is no row "
                         "of results; mend or delete it")
    if "x_m" in record:
        raise Unreadable("it holds a map of positions, not curves; pmstsk map --plot draws those")
    if found[1].lower() not in _CURVES:
        raise Unreadable(f"it holds a table of another kind ({found[1]}), not curves")
    if int(found[2]) > FORMAT_VERSION:
        raise Unreadable(f"it has version {found[2]}, and this release reads version "
                         f"{FORMAT_VERSION}; use a newer gr-pmstsk")


def _check_digits(record: Record, line: Line) -> None:
    """A spreadsheet saves what it shows, which may be 0.00."""
    for name in "ber", "fer":
        rate, low, high = (record.get(name + end) for end in ("", "_low", "_high"))
        if high == 0 or rate == 0 and low == 0 and record.get("errors") not in (None, "0"):
            raise line.fault(f"its {name} is rounded to 0; save it with the cells in scientific "
                             "format")


def _record(names: list[str], row: Row) -> Record:
    if any(row.cells[len(names):]):
        raise Unreadable(f"it has {len(row.cells)} cells, but the header has {len(names)}",
                         row.line.place)
    cells = dict(zip(names, row.cells + [""] * len(names)))
    _check_format(dict(cells), row.line)
    has_commas = any("," in cell for name, cell in cells.items() if _NUMBERS.fullmatch(name))
    record = {name: _cell(cell, name, row.line, "," if has_commas else ".")
              for name, cell in cells.items()}
    _check_digits(record, row.line)
    return record


def _is_note(cells: list[str]) -> bool:
    """Whether a row is empty, a comment, or only text, such as units or a date."""
    if len(cells) == 1 and re.match(r"[#`]|[^\W\d]", cells[0]):
        return True
    return all(math.isnan(to_float(cell)) and not _DATA.search(cell) for cell in cells)


def read_results(path: PathLike) -> list[Record]:
    """Only the columns that can be drawn become numbers. An empty cell is None."""
    with blamed_on("results", path):
        text = read_text(path, "a CSV file; a spreadsheet can save one")
        lines = [Line(*each) for each in enumerate(text.split("\n"), 1)]
        index, separator, names = _header(lines)
        if twice := [name for name in names if name and names.count(name) > 1]:
            raise Unreadable(f"two columns are named {excerpt(twice[0])}", lines[index].place)
        records = []
        for row in (split(line, separator) for line in lines[index + 1:]):
            filled = [cell for cell in row.cells if cell]
            # Files may be joined end to end. A codebook or a channel may be named "format" too.
            if "format" in map(str.lower, filled) and not any(map(_FORMAT.fullmatch, filled)):
                names = _names(row)
            elif not _is_note(filled):
                records.append(_record(names, row))
        if not records:
            raise Unreadable("it has no rows below its header")
        return records
