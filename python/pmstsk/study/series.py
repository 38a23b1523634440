# SPDX-License-Identifier: GPL-3.0-or-later
"""Sorts records into curves, and names each by what sets it apart."""

from typing import Iterable, NamedTuple, Sequence

from .tables import Record, printable

_PLAIN_ROOM = "room with "


class Names(NamedTuple):
    scheme: str
    code: str
    detector: str
    room: str
    seed: str
    source: str


class Series(NamedTuple):
    names: Names
    records: list[Record]


def names_of(record: Record, source: str = "") -> Names:
    """`curve` and `panel`, which `reproduce` writes, stand for the settings."""
    def text(column: str) -> str:
        value = record.get(column)
        return "" if value is None else printable(str(value))

    levels = "" if text("levels") in ("", "1") or text("codebook").startswith("ook") else (
        f", M = {text('levels')}")
    code = "uncoded" if text("code") in ("", "none") else text("code")
    code += ", framed" if text("framed") == "1" else ""
    told = ", told the weight" if text("known_weight") == "1" else ""
    detector = f"by {text('by')}" if text("by") else text("detector") + told
    return Names(text("curve") or text("codebook") + levels, code,
                 "" if text("curve") else detector,
                 text("panel") or text("channel"), f"seed {text('seed')}", source)


def series_of(records: Iterable[Record], source: str = "") -> list[Series]:
    grouped: dict[Names, list[Record]] = {}
    for record in records:
        grouped.setdefault(names_of(record, source), []).append(record)
    return [Series(*each) for each in grouped.items()]


def _short_rooms(rooms: list[str]) -> list[str]:
    """Leaves out the options that all the rooms share, if each still has a name."""
    parts = [room.removeprefix(_PLAIN_ROOM).split(", ") for room in rooms]
    short = [", ".join(part for part in own if not all(part in other for other in parts))
             for own in parts]
    return short if all(short) else [", ".join(own) for own in parts]


def differences(names: Sequence[Names]) -> dict[str, list[str]]:
    """Each curve's value of each field that differs. Seed and file count only as a last resort."""
    found: dict[str, list[str]] = {}
    for field, values in zip(Names._fields, zip(*names)):
        apart = len(set(zip(*found.values()))) or 1
        if len(set(values)) > 1 and (field not in ("seed", "source")
                                     or len(set(zip(*found.values(), values))) > apart):
            found[field] = _short_rooms(list(values)) if field == "room" else list(values)
    return found


def joined(columns: Iterable[Sequence[str]]) -> list[str]:
    return ["; ".join(filter(None, parts)) for parts in zip(*columns)]


def labels(names: Sequence[Names]) -> list[str]:
    return joined(differences(names).values()) or [each.detector or each.scheme for each in names]


def shared(names: Sequence[Names]) -> list[str]:
    """What all have in common, for a title."""
    fields = [field for field in ("scheme", "code", "detector", "room")
              if field not in differences(names)]
    return [value for field in fields if (value := getattr(names[0], field))
            and value != "uncoded"]
