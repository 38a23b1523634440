"""The framed link: payloads to light, light to payloads, and what hardware does in between."""
from .._link import FRAME_VERSION, MAX_PAYLOAD
from .arrays import Frame, Reception, frame_slots, receive, transmit
from .blocks import packetizer, receiver, transmitter
from .effects import impairments

__all__ = ["FRAME_VERSION", "MAX_PAYLOAD", "Frame", "Reception", "frame_slots", "impairments",
           "packetizer", "receive", "receiver", "transmit", "transmitter"]
