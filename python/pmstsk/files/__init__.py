# SPDX-License-Identifier: GPL-3.0-or-later
"""Channel matrices and codebooks, read from files as people save them; and safe output."""

from .channels import read_channel
from .codebooks import read_codebook

__all__ = ["read_channel", "read_codebook"]
