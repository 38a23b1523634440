# SPDX-License-Identifier: GPL-3.0-or-later
"""The link on NumPy arrays, without a flowgraph: detection, and frames both ways."""
from .detection import DETECTORS, Detector, Status, detect, llr
from .frames import FEC_CODES, Frame, Reception, StreamReceiver, frame_slots, receive, transmit
from .synchronisation import synchronise

__all__ = ["DETECTORS", "Detector", "FEC_CODES", "Frame", "Reception", "Status", "StreamReceiver",
           "detect", "frame_slots", "llr", "receive", "synchronise", "transmit"]
