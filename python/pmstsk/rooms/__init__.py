# SPDX-License-Identifier: GPL-3.0-or-later
"""Rooms: H from geometry, scenes, SNRs, and the channel on arrays."""
from .channel import apply_channel, noise_variance, read_taps, received_snr, transmit_snr
from .geometry import channel_matrix, channel_trajectory
from .scene import Scene
from .scene_file import read_scene
from .trajectory import Trajectory
from .walking import scene_link

__all__ = ["Scene", "Trajectory", "apply_channel", "channel_matrix", "channel_trajectory",
           "noise_variance", "read_scene", "read_taps", "received_snr", "scene_link",
           "transmit_snr"]
