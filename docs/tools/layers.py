# SPDX-License-Identifier: GPL-3.0-or-later
"""The layers of the source, from the tables of docs/internals/architecture.md."""
import re

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from pages import ROOT

ROW = 7


def parts_of(folder: str) -> list[str]:
    page = (ROOT / "docs/internals/architecture.md").read_text()
    table = page.split(f"| In `{folder}` |")[1].split("\n\n")[0]
    return re.findall(r"^\| `(\w+/|[a-z]+\.(?:py|c))`", table, re.MULTILINE)


def draw_layer(axes: Axes, top: float, title: str, parts: list[str], colour: str) -> float:
    """Returns the height that it took."""
    height = 0.85 + 0.7 * -(-len(parts) // ROW)
    axes.add_patch(Rectangle((0, top), 2 * ROW + 0.3, height, color=colour, linewidth=0))
    axes.text(0.25, top + 0.4, title, weight="bold", va="center")
    for index, part in enumerate(parts):
        x, y = 0.25 + 2 * (index % ROW), top + 0.75 + 0.7 * (index // ROW)
        axes.add_patch(Rectangle((x, y), 1.8, 0.55, facecolor="white", edgecolor="0.4"))
        axes.text(x + 0.9, y + 0.28, part, ha="center", va="center", family="monospace", size=8.5)
    return height


def layers() -> Figure:
    figure = Figure(figsize=(9, 6), dpi=100)
    axes = figure.add_axes((0.01, 0.01, 0.98, 0.98))
    top = 0.0
    for title, parts, colour in [
        ("Core, C11: lib/core/", parts_of("lib/core/"), "#cfe3f5"),
        ("Blocks, C++17", ["lib/blocks/"], "#d5ecd4"),
        ("Python: python/pmstsk/", ["_core", "_blocks", *parts_of("python/pmstsk/")], "#fbe9c6"),
        ("GNU Radio Companion", ["grc/", "examples/"], "#ecd9ee"),
    ]:
        if top:
            axes.annotate("", (ROW, top - 0.5), (ROW, top), arrowprops={"arrowstyle": "-|>"})
            axes.text(ROW + 0.2, top - 0.25, "uses", va="center", size=9)
        top += draw_layer(axes, top, title, parts, colour) + 0.5
    axes.set(xlim=(0, 2 * ROW + 0.3), ylim=(top - 0.5, 0))
    axes.set_axis_off()
    return figure
