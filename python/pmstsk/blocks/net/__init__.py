# SPDX-License-Identifier: GPL-3.0-or-later
"""IP over light. The protocol is in the core; `network` joins it to a flowgraph."""
from .block import network
from .ladder import make_ladder
from .station import NetworkStatus

__all__ = ["NetworkStatus", "make_ladder", "network"]
