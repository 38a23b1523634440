# SPDX-License-Identifier: GPL-3.0-or-later
"""What the block descriptions in grc/ need and cannot say in YAML, and what their scripts call."""
from .editor import prepare
from .scripts import beside, designed, fixed, keeping, optional_codebook

__all__ = ["beside", "designed", "fixed", "keeping", "optional_codebook", "prepare"]
