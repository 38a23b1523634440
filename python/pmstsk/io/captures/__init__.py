# SPDX-License-Identifier: GPL-3.0-or-later
"""Captures: the files of recorders, oscilloscopes and generators, a piece at a time."""

from .capture import Capture
from .opening import open_capture

__all__ = ["Capture", "open_capture"]
