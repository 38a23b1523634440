# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio's blocks. Most classes only check Python's arguments for a C++ base."""
from .channel import vlc_channel
from .decoder import soft_decoder
from .framing import ReceiverStatus, packetizer, receiver, transmitter
from .impairment import impairments
from .modulation import intensity_modulator, mapper
from .monitor import link_monitor
from .synchronisation import SynchroniserStatus, synchroniser

__all__ = ["ReceiverStatus", "SynchroniserStatus", "impairments", "intensity_modulator",
           "link_monitor", "mapper", "packetizer", "receiver", "soft_decoder", "synchroniser",
           "transmitter", "vlc_channel"]
