# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads channels, codebooks and captures from files as people save them, and writes safely."""

from .channels import read_channel
from .codebooks import read_codebook

__all__ = ["read_channel", "read_codebook"]
