# SPDX-License-Identifier: GPL-3.0-or-later
"""The transmit SNR that each scheme needs, with flat photodiodes and with aimed ones."""
from __future__ import annotations

from dataclasses import replace
from typing import Iterator

from gnuradio import pmstsk

from harness import Result, table

SCHEMES = [("mixed32", 1, "PM-STSK"), ("manchester", 1, "all LEDs together"),
           ("ook", 1, "likewise"), ("rc", 4, "4-PAM, likewise"),
           ("sm", 1, "spatial modulation"), ("smp", 1, "a stream on each LED")]


def _flat(scene: pmstsk.Scene) -> pmstsk.Scene:
    return replace(scene, photodiodes=tuple(replace(each, direction=(0, 0, 1))
                                            for each in scene.photodiodes))


def _cell(design: pmstsk.RoomDesign) -> str:
    """Over a floor, the places that count are not those for which the design was made."""
    flat, aimed = design.snr_db_scattered or (design.snr_db_before, design.snr_db)
    return f"{flat:.0f}" if flat - aimed < 1 else f"{flat:.0f} → {aimed:.0f}"


def rows() -> Iterator[Result]:
    office, lines = _flat(pmstsk.read_scene("office")), []
    for name, levels, meaning in SCHEMES:
        book = pmstsk.codebook(name, levels if levels > 1 else None)
        option = name if levels == 1 else f"{name} --levels {levels}"
        lines.append([f"`{option}`, {meaning}", f"{book.bits / book.slots:g}",
                      "yes" if book.is_steady else "no",
                      _cell(pmstsk.design_room("paper", book, here=True)),
                      _cell(pmstsk.design_room(office, book))])
    yield table(["`--codebook`", "Bits per slot", "Flicker-free", "The paper's room, one place",
                 "An office, 90 % of the floor"], lines)
