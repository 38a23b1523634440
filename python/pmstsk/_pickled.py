# SPDX-License-Identifier: GPL-3.0-or-later
"""Release 1's names for the modules of the classes that users may have pickled."""
import sys

from . import modem
from .codes import book
from .modem import detection, frames


def register_old_modules() -> None:
    old = {"book": book, "detection": detection, "link": modem, "link.arrays": frames}
    sys.modules.update({f"{__package__}.{name}": module for name, module in old.items()})
