# SPDX-License-Identifier: GPL-3.0-or-later
"""Drawings of the framed link."""
from __future__ import annotations

import math

from gnuradio import pmstsk
from gnuradio.pmstsk import _core
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import ConnectionPatch, Rectangle

from light import INK, arrow, blank, waveforms

_KNOWN, _CONTROL, _DATA, _IDLE = "#fbe9c6", "#d5ecd4", "#cfe3f5", "#f0f0f0"
_CRC_BYTES = 4


def _part(axes: Axes, place: tuple[float, float], size: tuple[float, float], colour: str,
          title: str, text: str = "") -> None:
    axes.add_patch(Rectangle(place, *size, facecolor=colour, edgecolor="0.4", clip_on=False))
    x, y = place[0] + size[0] / 2, place[1] + size[1] / 2
    lift = 7 + 5 * text.count("\n") if text else 0
    axes.annotate(title, (x, y), (0, lift), textcoords="offset points", ha="center", va="center",
                  weight="bold")
    axes.annotate(text, (x, y), (0, lift - 9), textcoords="offset points", ha="center", va="top",
                  size=9, color=INK)


def frame() -> Figure:
    book, payload, shown = pmstsk.codebook("mixed32"), bytes(100), 20
    light = pmstsk.transmit(book, [payload], 2, lead_slots=0)[:, ::2]
    sync, end = _core.sync_slots(book), pmstsk.frame_slots(book, len(payload))
    body = book.slots * math.ceil(8 * (len(payload) + _CRC_BYTES) / book.bits)
    edges = [0, sync, 3 * sync, end - body, end, end + sync // 2]
    figure = Figure(figsize=(9, 3.5))
    parts = blank(figure, (0.07, 0.7, 0.92, 0.19), xlim=(0, edges[-1]), ylim=(0, 1))
    parts.set_title(f"A frame of {len(payload)} bytes in {book.name}", size=11)
    for start, stop, name, colour in zip(
            edges, edges[1:], ["Sync word", "Training", "Header", "Payload and CRC", "Idle"],
            [_KNOWN, _KNOWN, _CONTROL, _DATA, _IDLE]):
        _part(parts, (start, 0), (stop - start, 1), colour, name,
              f"{stop - start} slots" if start < end else "")
    axes = blank(figure, (0.07, 0.1, 0.92, 0.45), xlim=(0, 2 * shown), ylim=(-book.leds - 0.1, 0))
    waveforms(axes, light[:, sync - shown:sync + shown])
    axes.axvline(shown, color=INK, linewidth=0.8)
    for side, text in (-1, "all the LEDs together"), (1, "known words"):
        figure.add_artist(ConnectionPatch((sync + side * shown, 0), (shown + side * shown, 0),
                                          parts.transData, axes.transData, color="0.6"))
        axes.text(shown + side * shown / 2, -book.leds - 0.6, text, ha="center", color=INK)
    return figure


def receiver() -> Figure:
    figure = Figure(figsize=(9, 4))
    axes = blank(figure, (0, 0, 1, 1), xlim=(-1.05, 9.95), ylim=(-0.2, 4.7))
    size, step = (1.85, 0.95), 2.25
    for column, row, colour, title, text in [
        (0, 2, _KNOWN, "Search", "for the sync word,\nall the time"),
        (1, 2, _KNOWN, "Confirm", "the training, and\nthe clock's rate"),
        (2, 2, _KNOWN, "Measure", "the response, echoes\nand noise"),
        (3, 2, _KNOWN, "Design", "an MMSE filter,\nonce a frame"),
        (0, 1, _DATA, "Equalise", "at the sender's\nslot times"),
        (1, 1, _DATA, "Cancel", "echoes and\nambient light"),
        (2, 1, _DATA, "Detect", "by ML, to\nlabels or LLRs"),
        (3, 1, _DATA, "Decode", "the header, then\neach packet's CRC"),
        (1, 0, _CONTROL, "Track", "the clock and\nthe channel"),
    ]:
        x, y = column * step, [0, 1.5, 3.5][row]
        _part(axes, (x, y), size, colour, title, text)
        if column and row:
            arrow(axes, (x - step + size[0], y + size[1] / 2), (x, y + size[1] / 2))
    columns = [column * step + size[0] / 2 for column in range(4)]
    for *path, end in [
        [(-0.95, 1.97), (0, 1.97)], [(-0.25, 1.97), (-0.25, 3.97), (0, 3.97)],
        [(columns[3], 3.5), (columns[3], 2.97), (columns[0], 2.97), (columns[0], 2.45)],
        [(columns[2], 1.5), (columns[2], 0.47), (step + size[0], 0.47)],
        [(step, 0.47), (columns[0], 0.47), (columns[0], 1.5)],
        [(columns[2], 1.22), (columns[1], 1.22), (columns[1], 1.5)],
        [(3 * step + size[0], 1.97), (9.7, 1.97)],
    ]:
        axes.plot(*zip(*path), color=INK, linewidth=1)
        arrow(axes, path[-1], end)
    for x, y, text in [(-0.55, 1.7, "samples"), (9.2, 1.7, "packets"), (4.3, 3.05, "the filter"),
                       (columns[2] + 0.45, 0.8, "decisions")]:
        axes.text(x, y, text, ha="center", size=9, color=INK)
    return figure
