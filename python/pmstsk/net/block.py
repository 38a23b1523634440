# SPDX-License-Identifier: GPL-3.0-or-later
"""One end of the network, as a block."""
from __future__ import annotations

import contextlib
import math
import random

from gnuradio import gr

from .. import checks
from ..blocks import receiver, transmitter
from .feedback import ReportListener, ReportSender
from .ladder import LadderLike, make_ladder
from .pump import Pump
from .station import NetworkStatus, Station
from .tun import Tun

LIGHT_CHOICES = ("both", "send", "receive")
# How long before the transmitter needs a frame it is chosen. Devices take samples in large pieces.
_PACED_LEAD_SECONDS, _DEVICE_LEAD_SECONDS, _DEVICE_LEAD_SAMPLES = 0.003, 0.02, 8192


class network(gr.hier_block2):
    """Carries the IP packets of the TUN `interface`, which it makes if there is none.

    `light` is "both", for an output for each LED and an input for each photodiode. With "send" or
    "receive" it has only the one or the other, and reports go by UDP to `feedback`, the HOST:PORT
    of the end that sends. `ladder` lists the rungs, as in "manchester@ldpc-1/2,mixed32"; None
    takes the usual ones for `leds` LEDs. A `paced` block keeps to `sample_rate` by the clock, for
    a flowgraph with no device. A device's sink needs a `full_scale` of 1.
    """

    def __init__(self, interface: str, sample_rate: float, light: str = "both", feedback: str = "",
                 ladder: LadderLike = None, leds: int = 4, photodiodes: int | None = None,
                 samples_per_slot: int = 4, paced: bool = False,
                 full_scale: float = math.inf) -> None:
        light = checks.choice("light", light, LIGHT_CHOICES)
        sends, receives = light != "receive", light != "send"
        if bool(checks.text("feedback", feedback)) == (light == "both"):
            raise checks.refuse("feedback", feedback, "empty with light both ways, and else the "
                                                      "HOST:PORT of the end that sends")
        sample_rate = checks.in_range("sample_rate", sample_rate, 1e3, 1e9, "samples a second")
        self.ladder = make_ladder(ladder, leds)
        base, bodies = self.ladder[0].book, list(dict.fromkeys(rung.book for rung in self.ladder))
        slot_rate = sample_rate / checks.oversampling(samples_per_slot)
        paced = checks.flag("paced", paced)
        #: The blocks inside, or None: for the drive's setters and the receiver's counts.
        self.transmitter = transmitter(
            base, samples_per_slot, full_scale=full_scale, bodies=bodies,
            sample_rate=sample_rate if paced else None) if sends else None
        self.receiver = (receiver(base, samples_per_slot, photodiodes, bodies=bodies)
                         if receives else None)
        lead = (_PACED_LEAD_SECONDS * slot_rate if paced
                else _DEVICE_LEAD_SECONDS * slot_rate + _DEVICE_LEAD_SAMPLES / samples_per_slot)

        with contextlib.ExitStack() as undo:
            socket: ReportListener | ReportSender | None = None
            if light == "send":
                socket = undo.enter_context(contextlib.closing(ReportListener(feedback)))
            elif light == "receive":
                socket = ReportSender(feedback)
            self._pump = Pump(Station(self.ladder, slot_rate, sends, receives), Tun(interface),
                              self.transmitter, math.ceil(lead), socket)
            undo.pop_all()
        self.interface = interface
        self._wire(self.receiver.photodiodes() if self.receiver else 0, base.leds * sends)

    def _wire(self, inputs: int, outputs: int) -> None:
        super().__init__("pmstsk_network", gr.io_signature(inputs, inputs, gr.sizeof_float),
                         gr.io_signature(outputs, outputs, gr.sizeof_float))
        for led in range(outputs):
            self.connect((self.transmitter, led), (self, led))
        for photodiode in range(inputs):
            self.connect((self, photodiode), (self.receiver, photodiode))
        if self.receiver:
            for port in "pdus", "losses":
                self.msg_connect(self.receiver, port, self._pump, "packets")
        else:
            self.msg_connect(self._pump, "anchor", self.transmitter, "pdus")

    def status(self) -> NetworkStatus:
        """Any thread may ask."""
        return self._pump.status()

    def status_line(self) -> str:
        return str(self._pump.failure or self.status())

    def check(self) -> None:
        """Raises whatever has stopped this end, such as the loss of its interface."""
        if self._pump.failure:
            raise self._pump.failure

    def has_stopped(self) -> bool:
        """Whether the light has ended either way. The rest of the flowgraph may still run."""
        return self._pump.has_stopped()

    def lose_frames(self, share: float, seed: int = 0) -> None:
        """For experiments: ignores this share of the frames that arrive, chosen at random."""
        self._pump.loss = checks.in_range("share", share, 0, 1, "of the frames")
        self._pump.loss_draws = random.Random(checks.seed(seed))

    def close(self) -> None:
        """Gives up the interface and the socket, for good."""
        self._pump.close()
