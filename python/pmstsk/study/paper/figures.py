# SPDX-License-Identifier: GPL-3.0-or-later
"""Which curves each BER figure holds."""

from functools import partial
from typing import NamedTuple, Optional

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from ...codes.book import codebook
from ...rooms.geometry import channel_matrix
from ..curves import Curve
from ..drawing import Stroke, draw_curves
from ..plots import BLACK, BLUE, GREEN, GREY, RED, SKY
from ..scenario import Scenario
from ..styles import DETECTOR_STYLES, Style, sample
from ..tables import curve_records

_OFFSETS = (0.0, 0.2, 0.4)
# The links that the paper blocks, as (photodiode, LED) from 0.
_BLOCKED = [(0, 3), (1, 2), (2, 1), (3, 0)]


class Room(NamedTuple):
    name: str
    channel: NDArray[np.float64]


class Trace(NamedTuple):
    curve: Curve
    style: Style
    with_bound: bool


class Panel(NamedTuple):
    title: str
    snr_range: tuple[float, float]
    traces: list[Trace]


class Chart(NamedTuple):
    name: str
    title: str
    rows: list[list[Panel]]
    # Whether each column has a legend, or one serves them all.
    column_legends: bool = False

    @property
    def panels(self) -> list[Panel]:
        return [panel for row in self.rows for panel in row]


def _wide_room(fov: float, offset: float, blocked: bool = False) -> Room:
    name = f"H0.6, {fov:g} degree view{', blocked' if blocked else ''}, offset {offset:g} m"
    links = _BLOCKED if blocked else []
    return Room(name, channel_matrix(tx_spacing=0.6, fov=fov, offset=(offset, 0), blocked=links))


class Charts:
    """The charts, with empty curves that a campaign then fills."""

    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._narrow = Room("H0.2", channel_matrix(tx_spacing=0.2))
        self._blocked = Room("H0.6 blocked", channel_matrix(tx_spacing=0.6))
        self._open = Room("H0.6 unblocked", channel_matrix(tx_spacing=0.6, fov=90))

    def all(self) -> list[Chart]:
        return [
            self._baselines(),
            self._multiweight(),
            self._detectors(),
            self._moving_receiver(),
            self._blockage(),
            self._blind_weight(),
        ]

    def _trace(
        self,
        room: Room,
        preset: str,
        detector: str = "ml",
        *,
        levels: int = 1,
        told: bool = False,
        label: str = "",
        style: Optional[Style] = None,
    ) -> Trace:
        scenario = Scenario(codebook(preset, levels), room.channel, detector, told, self._seed)
        label = label or scenario.label
        style = style or DETECTOR_STYLES[detector]._replace(hollow=told)
        return Trace(Curve(label, scenario, room.name), style, with_bound=detector == "ml")

    def _baseline_row(self, room: Room) -> list[Panel]:
        styles = {"PM": Style(BLACK, "o"), "RC": Style(BLUE, "s"), "SM": Style(RED, "^")}

        def scheme(label: str, preset: str, levels: int, where: Room = room) -> Trace:
            return self._trace(where, preset, levels=levels, label=label, style=styles[label[:2]])

        # Four LEDs give SM two bits a slot at least, so for one bit it gets the two farthest apart.
        pair = Room(f"{room.name}, LEDs 1 and 4", room.channel[:, [0, 3]])
        permutations = scheme("PM: perm:4, M = 1", "perm:4", 1)
        four_bits = [permutations, scheme("RC: M = 16", "rc", 16), scheme("SM: M = 4", "sm", 4)]
        one_bit = [scheme("PM: perm:4, M = 1", "perm:4", 1), scheme("RC: M = 2", "rc", 2)]
        one_bit.append(scheme("SM: LEDs 1 and 4, M = 1", "sm:2", 1, pair))
        two_bits = [scheme("PM: perm:4, M = 16", "perm:4", 16), scheme("RC: M = 4", "rc", 4)]
        two_bits.append(scheme("SM: M = 1", "sm", 1))
        return [
            Panel(f"{room.name}: 4 bits a symbol, as in the paper", (86, 122), four_bits),
            Panel(f"{room.name}: 1 bit a slot", (66, 114), one_bit),
            Panel(f"{room.name}: 2 bits a slot", (74, 130), two_bits),
        ]

    def _baselines(self) -> Chart:
        title = "Permutation modulation against repetition coding and spatial modulation, with ML"
        rows = [self._baseline_row(room) for room in (self._narrow, self._open)]
        return Chart("baselines", title, rows, column_legends=True)

    def _multiweight(self) -> Chart:
        def panel(room: Room, snr_range: tuple[float, float]) -> Panel:
            traces = [self._trace(room, "mixed32")]
            for detector in ("brute-force", "iterative"):
                traces.append(self._trace(room, "mixed32", detector, told=True))
            return Panel(room.name, snr_range, traces)

        row = [panel(self._narrow, (96, 116)), panel(self._open, (92, 112))]
        return Chart("multiweight", "24 words of weight 1 and 8 of weight 2 (mixed32)", [row])

    def _detectors(self) -> Chart:
        def panel(preset: str, weight: int) -> Panel:
            traces = [self._trace(self._narrow, preset, name) for name in ("ml", "brute-force")]
            ranked = Style(GREEN, "D", hollow=True)
            traces.append(self._trace(self._narrow, preset, "iterative", style=ranked))
            if weight == 1:
                traces.append(self._trace(self._narrow, preset, "branch-and-bound"))
            return Panel(f"{preset} (w = {weight})", (96, 118), traces)

        row = [panel("cb1", 1), panel("cb2", 1), panel("double8", 2)]
        return Chart("detectors", "The paper's detectors on eight words, in H0.2", [row])

    def _receivers(self, room: Room) -> list[Trace]:
        return [
            self._trace(room, "mixed32"),
            self._trace(room, "mixed32", "adaptive"),
            self._trace(room, "mixed32", "brute-force", told=True),
            self._trace(room, "mixed32", "iterative", told=True),
        ]

    def _moving_receiver(self) -> Chart:
        rows = [
            [
                Panel(
                    f"View {fov} degrees, receiver moved {offset:g} m",
                    (84, 120),
                    self._receivers(_wide_room(fov, offset)),
                )
                for offset in _OFFSETS
            ]
            for fov in (90, 15)
        ]
        return Chart("moving-receiver", "A moving receiver: mixed32, LEDs 0.6 m apart", rows)

    def _blockage(self) -> Chart:
        def panel(offset: float) -> Panel:
            label, style = "ml, no link blocked", Style(GREY, "o", hollow=True)
            unblocked = self._trace(_wide_room(90, offset), "mixed32", label=label, style=style)
            traces = self._receivers(_wide_room(90, offset, blocked=True))
            traces.append(unblocked._replace(with_bound=False))
            return Panel(f"Receiver moved {offset:g} m", (84, 120), traces)

        title = "The paper's four links blocked: mixed32, LEDs 0.6 m apart, view 90 degrees"
        return Chart("blockage", title, [[panel(offset) for offset in _OFFSETS]])

    def _blind_weight(self) -> Chart:
        def panel(room: Room, levels: int) -> Panel:
            label, style = "brute-force, blind", Style(SKY, "o")
            trace = partial(self._trace, room, "mixed32", "brute-force", levels=levels)
            traces = [trace(told=True), trace(label=label, style=style)]
            return Panel(f"{room.name}, M = {levels}", (92, 120), traces)

        rooms = (self._narrow, self._blocked, self._open)
        rows = [[panel(room, levels) for room in rooms] for levels in (1, 2)]
        title = "The cost of finding the weight from the signal: mixed32"
        return Chart("blind-weight", title, rows)


def draw(chart: Chart, lowest_ber: float) -> Figure:
    """The margins are fixed, in inches: Matplotlib's own layout would treble the drawing time."""
    rows, columns = len(chart.rows), len(chart.rows[0])
    width, height = max(4.1 * columns, 9.5), 3.9 * rows + 0.8
    figure = Figure(figsize=(width, height))
    figure.suptitle(chart.title, y=1 - 0.1 / height)
    margins = {"left": 0.75 / width, "right": 1 - 0.2 / width, "wspace": 0.17}
    margins |= {"bottom": 1.05 / height, "top": 1 - 1.15 / height, "hspace": 0.5}
    grid = figure.subplots(rows, columns, squeeze=False, gridspec_kw=margins)
    legends: list[dict[str, Line2D]] = [{} for _ in range(columns if chart.column_legends else 1)]
    for index, (panel, axes) in enumerate(zip(chart.panels, grid.flat)):
        strokes = [Stroke(curve_records(t.curve), t.style, t.with_bound) for t in panel.traces]
        entries = [sample(trace.curve.label, trace.style) for trace in panel.traces]
        entries += draw_curves(axes, strokes, "snr", "ber")
        axes.set(xlim=panel.snr_range, ylim=(lowest_ber, 1))
        axes.set_title(panel.title, fontsize="medium", y=1, pad=36 if axes.child_axes else 6)
        axes.grid(color="0.87")
        axes.set_yticks([], minor=True)
        if index % columns:
            axes.set_ylabel("")
        legends[index % len(legends)].update({entry.get_label(): entry for entry in entries})
    for index, legend in enumerate(legends):
        figure.legend(
            handles=legend.values(),
            loc="center",
            bbox_to_anchor=(0.02 + (index + 0.5) / len(legends), 0.3 / height),
            ncol=2 if chart.column_legends else len(legend),
            frameon=False,
            fontsize="small",
        )
    return figure
