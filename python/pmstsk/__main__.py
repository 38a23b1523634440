# SPDX-License-Identifier: GPL-3.0-or-later
"""python3 -m gnuradio.pmstsk runs the command."""
import sys

from .cli import main

sys.exit(main())
