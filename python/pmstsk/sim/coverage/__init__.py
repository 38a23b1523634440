# SPDX-License-Identifier: GPL-3.0-or-later
"""A scene's floor: where the link works, how fast, and which way the photodiodes should face."""
from .designer import RoomDesign, design_room

__all__ = ["RoomDesign", "design_room"]
