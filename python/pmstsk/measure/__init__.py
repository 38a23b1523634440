# SPDX-License-Identifier: GPL-3.0-or-later
"""The lab bench: what a capture holds, found from the signal alone."""
from .finding import find_settings
from .settings import Settings, Stage, SyncWord

__all__ = ["Settings", "Stage", "SyncWord", "find_settings"]
