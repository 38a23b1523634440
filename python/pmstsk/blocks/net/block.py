# SPDX-License-Identifier: GPL-3.0-or-later
"""One end of the network, as a block."""
from __future__ import annotations

import math
import re
import sys

from gnuradio import gr

from ... import _blocks, checks
from ..framing import receiver, transmitter
from ..ports import stream_signature
from .ladder import LadderLike, make_ladder
from .station import NetworkStatus, read_status

LIGHT_CHOICES = ("both", "send", "receive")
# The station chooses each frame this far ahead of the transmitter. A device needs a longer lead,
# because it takes its samples in large buffers.
_PACED_LEAD_SECONDS, _DEVICE_LEAD_SECONDS, _DEVICE_LEAD_SAMPLES = 0.003, 0.02, 8192


def check_interface(name: object) -> str:
    """Refuses a name that Linux would not take, and any other system."""
    if sys.platform != "linux":
        raise ValueError("the network needs a TUN interface of Linux, which this system lacks; run "
                         "it on Linux, or carry files and streams with 'pmstsk send' and 'receive'")
    text = checks.text("interface", name)
    if not re.fullmatch(r"[!-~]{1,15}", text) or re.search("[/:%,]", text) or text in (".", ".."):
        raise checks.refuse("interface", name, "a name such as vlc0: up to 15 characters, with no "
                                               "space or any of / : % ,")
    return text


def _host_and_port(address: str) -> tuple[str, int]:
    found = re.fullmatch(r"(?:\[(.+)\]|([^:\[\]]+)):([0-9]{1,5})", address)
    if not found or not address.isprintable() or not 1 <= int(found[3]) <= 65535:
        raise checks.refuse("feedback", address, "HOST:PORT, such as 192.168.1.5:5600 or "
                                                 "[fd00::5]:5600, with a port from 1 to 65535")
    return found[1] or found[2], int(found[3])


class network(gr.hier_block2):
    """Carries the IP packets of the TUN `interface`, which it makes if there is none.

    `light` is "both", for an output for each LED and an input for each photodiode. With "send" or
    "receive" it has only the one or the other, and reports go by UDP to `feedback`, the HOST:PORT
    of the end that sends. `ladder` lists the modulation and coding schemes to choose from, as in
    "manchester@ldpc-1/2,mixed32"; None takes the usual ones for `leds` LEDs. A `paced` block keeps
    to `sample_rate` by the clock, for a flowgraph with no device. With `vector`, each side is one
    port of float vectors. It sends and receives in `cell`, which both ends must share.

    `status_port` adds the receiver's "status" port, for a `link_monitor`. GNU Radio never frees a
    hierarchical block with a message port, so the interface is then kept until `close()`.
    """

    def __init__(self, interface: str, sample_rate: float, light: str = "both", feedback: str = "",
                 ladder: LadderLike = None, leds: int = 4, photodiodes: int | None = None,
                 samples_per_slot: int = 4, paced: bool = False,
                 full_scale: float = math.inf, vector: bool = False, cell: int = 0,
                 status_port: bool = False) -> None:
        self.interface = check_interface(interface)
        light = checks.choice("light", light, LIGHT_CHOICES)
        sends, receives = light != "receive", light != "send"
        if bool(checks.text("feedback", feedback)) == (light == "both"):
            raise checks.refuse("feedback", feedback, "empty with light both ways, and else the "
                                                      "HOST:PORT of the end that sends")
        sample_rate = checks.in_range("sample_rate", sample_rate, 1e3, 1e9, "samples per second")
        self.ladder = make_ladder(ladder, leds)
        base, bodies = self.ladder[0].book, list(dict.fromkeys(mcs.book for mcs in self.ladder))
        slot_rate = sample_rate / checks.oversampling(samples_per_slot)
        paced = checks.flag("paced", paced)
        #: The blocks inside, or None: for the drive's setters and the receiver's counts.
        self.transmitter = transmitter(
            base, samples_per_slot, full_scale=full_scale, bodies=bodies,
            sample_rate=sample_rate if paced else None, vector=vector,
            cell=cell) if sends else None
        self.receiver = receiver(base, samples_per_slot, photodiodes, bodies=bodies, vector=vector,
                                 cell=cell) if receives else None
        lead = (_PACED_LEAD_SECONDS * slot_rate if paced
                else _DEVICE_LEAD_SECONDS * slot_rate + _DEVICE_LEAD_SAMPLES / samples_per_slot)
        inputs = self.receiver.photodiodes() if self.receiver else 0
        host, port = _host_and_port(feedback) if feedback else ("", 0)
        self._station = _blocks.station(interface, list(self.ladder), slot_rate, self.transmitter,
                                        math.ceil(lead), inputs, host, port)

        outputs = base.leds if sends else 0
        super().__init__("pmstsk_network", stream_signature(inputs, vector),
                         stream_signature(outputs, vector))
        for port in range(self.output_signature().max_streams()):
            self.connect((self.transmitter, port), (self, port))
        for port in range(self.input_signature().max_streams()):
            self.connect((self, port), (self.receiver, port))
        if checks.flag("status_port", status_port) and self.receiver:
            self.message_port_register_hier_out("status")
            self.msg_connect(self.receiver, "status", self, "status")
        if self.receiver:
            for output in "pdus", "losses":
                self.msg_connect(self.receiver, output, self._station, "packets")
        else:
            self.msg_connect(self._station, "anchor", self.transmitter, "pdus")

    def status(self) -> NetworkStatus:
        """The state of both directions. Any thread may call this."""
        fields = self._station.status()
        return read_status(fields, str(self.ladder[fields["mcs"]]) if self.transmitter else None,
                           self._station.received_mcs() if self.receiver else None)

    def status_line(self) -> str:
        try:
            self.check()
        except (OSError, ValueError, RuntimeError) as failure:
            return str(failure)
        return str(self.status())

    def check(self) -> None:
        """Raises whatever has stopped this end, such as the loss of its interface."""
        self._station.check()

    def has_stopped(self) -> bool:
        """Whether sending or receiving has ended. The rest of the flowgraph may still run."""
        return self._station.has_stopped()

    def lose_frames(self, share: float, seed: int = 0) -> None:
        """For experiments: ignores this share of the frames that arrive, chosen at random."""
        self._station.lose_frames(checks.in_range("share", share, 0, 1, "of the frames"),
                                  checks.seed(seed))

    def close(self) -> None:
        """Closes the interface and the socket. The block cannot be used afterwards."""
        self._station.close()
