# SPDX-License-Identifier: GPL-3.0-or-later
"""Rooms: H from geometry, SNRs, and the channel on arrays."""
from .channel import apply_channel, noise_variance, received_snr, transmit_snr
from .geometry import channel_matrix

__all__ = ["apply_channel", "channel_matrix", "noise_variance", "received_snr", "transmit_snr"]
