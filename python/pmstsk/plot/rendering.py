# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns figures into files. No figure uses pyplot, so none needs a display."""

import io
import re
from typing import Sequence

from matplotlib import rc_context, rcParams
from matplotlib.figure import Figure

from ..sim.tables import printable

# Okabe and Ito's colours, which readers with any colour vision can tell apart.
BLACK, BLUE, RED, GREEN = "#000000", "#0072B2", "#D55E00", "#009E73"
PURPLE, ORANGE, SKY, GREY = "#CC79A7", "#E69F00", "#56B4E9", "#808080"

_DOTS_AN_INCH = 110
# Matplotlib's default is Type 3, which publishers reject.
_TRUETYPE = {"pdf.fonttype": 42, "ps.fonttype": 42}


def plain(text: str) -> str:
    """A user's text, safe from being read as a formula."""
    special = r"[$%#&_{}]" if rcParams["text.usetex"] else r"\$"
    return re.sub(special, r"\\\g<0>", printable(text))


def render(figure: Figure, kind: str = "png") -> bytes:
    stream = io.BytesIO()
    dpi = _DOTS_AN_INCH if rcParams["savefig.dpi"] == "figure" else None
    with rc_context(_TRUETYPE):
        figure.savefig(stream, format=kind, dpi=dpi)
    return stream.getvalue()


def heading(lines: Sequence[str], width: int = 78) -> str:
    cut = (line if len(line) <= width else line[:width - 1] + "…" for line in lines)
    return "\n".join(map(plain, cut))
