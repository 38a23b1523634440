# SPDX-License-Identifier: GPL-3.0-or-later
"""The curves of each BER figure, as plain data: nothing here simulates or draws.

`PAPER_FIGURES` goes by the numbers in Kolade and Cheng's paper, and `EXTRA_FIGURES` holds what
the paper does not show. A curve's link is `codebook(curve.codebook, curve.levels)` through
`channel_matrix(**curve.room.geometry)`.
"""

from typing import Any, Mapping, NamedTuple

from ...codebooks.book import codebook

# mixed32 with one of the words that we chose replaced. That word, 2413+3241, gives the blind
# detectors an error floor, so this set is drawn beside mixed32 wherever `iterative` is.
SECOND_SET = ",".join(codebook("mixed32").words).replace("2413+3241", "3421+4213")
SECOND_SET_NAME = "second set"

_OFFSETS = (0.0, 0.2, 0.4)
# The links that the paper blocks, as (photodiode, LED) from 0.
_BLOCKED_LINKS = ((0, 3), (1, 2), (2, 1), (3, 0))


class Room(NamedTuple):
    name: str
    geometry: Mapping[str, Any]  # keyword arguments of `channel_matrix`


class CurveSpec(NamedTuple):
    label: str
    codebook: str  # a preset's name, or words separated by commas
    levels: int
    detector: str
    known_weight: bool
    room: Room


class Panel(NamedTuple):
    title: str
    snr_range: tuple[float, float]  # transmit SNR, in dB
    curves: list[CurveSpec]


class BerFigure(NamedTuple):
    title: str
    rows: list[list[Panel]]

    @property
    def panels(self) -> list[Panel]:
        return [panel for row in self.rows for panel in row]

    @property
    def curves(self) -> list[CurveSpec]:
        return [curve for panel in self.panels for curve in panel.curves]


def _room(name: str, tx_spacing: float, fov: float, offset: float = 0.0,
          blocked: bool = False) -> Room:
    return Room(name, {"tx_spacing": tx_spacing, "fov": fov, "offset": (offset, 0.0),
                       "blocked": _BLOCKED_LINKS if blocked else ()})


_H02 = _room("H0.2", 0.2, 15)
_H06 = _room("H0.6 unblocked", 0.6, 90)
_H06_BLOCKED = _room("H0.6 blocked", 0.6, 15)


def _scheme(label: str, preset: str, levels: int, room: Room) -> CurveSpec:
    return CurveSpec(f"{label}, M = {levels}", preset, levels, "ml", False, room)


def _four_bits(room: Room) -> Panel:
    return Panel(room.name, (86, 122), [
        _scheme("PM: perm:4", "perm:4", 1, room),
        _scheme("RC: 4 LEDs", "rc", 16, room),
        _scheme("SM: 4 LEDs", "sm", 4, room),
    ])


def _equal_rates(room: Room) -> list[Panel]:
    # Four LEDs give SM at least two bits per slot, so for one bit it gets the two farthest apart.
    half = room.geometry["tx_spacing"] / 2
    pair = Room(f"{room.name}, LEDs 1 and 4",
                {**room.geometry, "leds": ((-half, -half), (half, half)), "photodiodes": 4})
    return [
        Panel(f"{room.name}: 1 bit per slot", (66, 114), [
            _scheme("PM: perm:4", "perm:4", 1, room),
            _scheme("RC: 4 LEDs", "rc", 2, room),
            _scheme("SM: LEDs 1 and 4", "sm:2", 1, pair),
        ]),
        Panel(f"{room.name}: 2 bits per slot", (74, 130), [
            _scheme("PM: perm:4", "perm:4", 16, room),
            _scheme("RC: 4 LEDs", "rc", 4, room),
            _scheme("SM: 4 LEDs", "sm", 1, room),
        ]),
    ]


def _detectors(preset: str, room: Room, *names: str) -> list[CurveSpec]:
    return [CurveSpec(name, preset, 1, name, False, room) for name in names]


def _eight_words(preset: str, weight: int) -> Panel:
    names = ["ml", "brute-force", "iterative"] + (["branch-and-bound"] if weight == 1 else [])
    return Panel(f"{preset} (w = {weight})", (96, 118), _detectors(preset, _H02, *names))


def _mixed_weights(room: Room) -> list[CurveSpec]:
    """The paper's receivers, of which the blind ones know each block's weight."""
    return [
        CurveSpec(f"{name}: {detector}" + (", known weight" if known else ""),
                  words, 1, detector, known, room)
        for name, words in (("mixed32", "mixed32"), (SECOND_SET_NAME, SECOND_SET))
        for detector, known in (("ml", False), ("brute-force", True), ("iterative", True))
    ]


def _positions(fov: float, blocked: bool = False) -> list[Room]:
    name = f"H0.6, FOV {fov:g} degrees{', blocked' if blocked else ''}"
    return [_room(f"{name}, offset {offset:g} m", 0.6, fov, offset, blocked) for offset in _OFFSETS]


def _offset_panel(room: Room, curves: list[CurveSpec], prefix: str = "Receiver") -> Panel:
    return Panel(f"{prefix} offset {room.geometry['offset'][0]:g} m", (84, 120), curves)


def _weight_estimation(room: Room, levels: int) -> Panel:
    return Panel(f"{room.name}, M = {levels}", (92, 120), [
        CurveSpec(f"brute-force, {how} weight", "mixed32", levels, "brute-force", known, room)
        for how, known in (("known", True), ("estimated", False))
    ])


PAPER_DIAGRAMS = {
    1: "the system model",
    2: "the branch-and-bound tree",
    6: "the positions of the transmitter and the receiver",
}

PAPER_FIGURES = {
    3: BerFigure(
        "PM, repetition coding and spatial modulation at 4 bits per symbol, with ML detection",
        [[_four_bits(_H02), _four_bits(_H06)]]),
    4: BerFigure(
        "24 words of weight 1 and 8 of weight 2",
        [[Panel(_H02.name, (96, 116), _mixed_weights(_H02)),
          Panel(_H06.name, (92, 112), _mixed_weights(_H06))]]),
    5: BerFigure(
        "Blind and ML detection of eight words, in H0.2",
        [[_eight_words("cb1", 1), _eight_words("cb2", 1), _eight_words("double8", 2)]]),
    7: BerFigure(
        "Three receiver positions in H0.6, with a 90° field of view",
        [[_offset_panel(room, _mixed_weights(room)) for room in _positions(90)]]),
    8: BerFigure(
        "Three receiver positions in H0.6 with four links blocked, and a 90° field of view",
        [[_offset_panel(room, _mixed_weights(room)) for room in _positions(90, blocked=True)]]),
}

EXTRA_FIGURES = {
    "equal-rate": BerFigure(
        "PM, repetition coding and spatial modulation at equal spectral efficiency, with ML "
        "detection",
        [_equal_rates(_H02), _equal_rates(_H06)]),
    "narrow-fov": BerFigure(
        "Three receiver positions in H0.6, with the paper's 15° field of view",
        [[_offset_panel(room, _mixed_weights(room) + [
            CurveSpec("mixed32: adaptive", "mixed32", 1, "adaptive", False, room)])
          for room in _positions(15)]]),
    "adaptive": BerFigure(
        "Blind channel estimation against perfect CSI: mixed32 in H0.6, with a 90° field of view",
        [[_offset_panel(room, _detectors("mixed32", room, "ml", "adaptive"), prefix)
          for room in _positions(90, blocked)]
         for prefix, blocked in (("Unblocked,", False), ("Blocked,", True))]),
    "blind-weight": BerFigure(
        "The cost of estimating each block's weight: mixed32",
        [[_weight_estimation(room, levels) for room in (_H02, _H06_BLOCKED, _H06)]
         for levels in (1, 2)]),
}
