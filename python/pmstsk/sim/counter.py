# SPDX-License-Identifier: GPL-3.0-or-later
"""The error counter block, which reports a flowgraph's run as a simulation's point."""
from __future__ import annotations

import inspect
import re
from typing import Any, Mapping

import numpy as np

from .. import _blocks, checks
from ..blocks.decoder import soft_decoder
from ..codebooks.book import Codebook, CodebookLike, codebook
from ..modem.detection import detectors_offering
from ..rooms.channel import ChannelLike, starting_channel
from ..rooms.geometry import channel_matrix
from ..rooms.trajectory import Trajectory
from .batch import Tally
from .curves import Curve
from .result import SimulationResult
from .scenario import Scenario, book_digest
from .series import room_name
from .tables import curve_records, to_csv

# The decoder runs ahead of the counter, so its own counts are not those of the blocks compared.
_OF_THE_DECODER = ("erasures", "overruns")
_OF_A_FIXED_CHANNEL = ("received_snr_db", "ebn0_db", "bound")


def _named_apart(book: Codebook) -> Codebook:
    """Adds a digest to a name such as '8 words', so that two lists give two curves."""
    if not re.fullmatch(r"\d+ (words|matrices)", book.name):
        return book
    return Codebook(book.spec, book.levels, f"{book.name} #{book_digest(book).hex()[:6]}")


def _name_of(room: Mapping[str, Any], scenario: Scenario) -> str:
    """Names the settings that differ from the paper's room, once it is sure that they give H."""
    defaults = {name: each.default
                for name, each in inspect.signature(channel_matrix).parameters.items()}
    given = {name: value for name, value in room.items() if name in defaults}
    given.setdefault("leds", scenario.book.leds)
    gains = channel_matrix(**given)
    if gains.shape != scenario.channel.shape or not np.allclose(gains, scenario.channel, atol=0):
        raise ValueError(f"room is {dict(room)}, which does not give this channel; list every "
                         "setting that you changed in the Room, or give the room a name as text")
    return room_name({name: value for name, value in room.items()
                      if name not in defaults or not np.array_equal(value, defaults[name])})


class error_counter(_blocks.error_counter):
    """Two inputs of packed bytes, those sent and those received; it counts bit and block errors.

    It ends the flowgraph with the first batch of 8,192 blocks that brings the bit errors to
    `min_errors`, or at `max_bits`, however the buffers are cut. With `min_errors` of None, only
    `max_bits` ends it. Each run counts from zero.
    """

    def __init__(self, book: CodebookLike, min_errors: int | None = 200,
                 max_bits: int = 10**8) -> None:
        self._book = codebook(book)
        errors = 0 if min_errors is None else checks.count("min_errors", min_errors, 1, 2**63)
        bits = checks.count("max_bits", max_bits, self._book.bits, 2**63)
        super().__init__(self._book, errors, bits)

    def _result(self, snr_db: float, learns: bool = False, moves: bool = False,
                burst_bits: int | None = None) -> SimulationResult:
        snr_db, tally = checks.number("snr_db", snr_db), Tally(*self._tally()[0])
        if not tally.bits:
            raise ValueError("no bit was compared; run the flowgraph first, and check that both "
                             "inputs of the error counter get data")
        if moves and not learns:
            # The batches differ because H does. That is the same in every run, and is no variance.
            tally = tally._replace(scatter=tally.errors**2 / tally.bits)
        return SimulationResult(snr_db, tally, self._book.bits, learns, acquisitions=1,
                                burst_bits=burst_bits)

    def result(self, snr_db: float) -> SimulationResult:
        """The counts so far, labelled with this SNR. Bytes show no erasures or overruns."""
        return self._result(snr_db)

    def csv(self, decoder: soft_decoder, detector: str, channel: ChannelLike | Trajectory,
            snr_db: float, seed: int, room: str | Mapping[str, Any]) -> bytes:
        """The header and the row that `pmstsk ber --csv` would write for the finished run.

        `detector`, `channel`, `snr_db` and `seed` are what the link's blocks were given. `room`
        names the channel. It is text, or the arguments of `channel_matrix` and any other settings
        that set this curve apart. Raises ValueError if the decoder failed, or the run was cut
        short.
        """
        if not isinstance(decoder, soft_decoder):
            raise checks.wrong_type("decoder", decoder, "the flowgraph's soft_decoder")
        if not isinstance(room, (str, Mapping)):
            raise checks.wrong_type("room", room, "a name, or a dict of the room's settings")
        if error := decoder.status().error:
            raise ValueError(f"the decoder stopped: {error}")
        has_labels = decoder._has_labels
        takes_weight = checks.detector(detector) in detectors_offering("known-weight")
        scenario = Scenario(_named_apart(self._book), starting_channel(channel), detector,
                            has_labels and takes_weight, seed)
        moves = isinstance(channel, Trajectory) and len(channel.channels) > 1
        result = self._result(snr_db, scenario.learns, moves, scenario.burst_bits)
        if not self._tally()[1]:
            raise ValueError(f"the run ended after {result.bits} bits and {result.errors} errors, "
                             "short of both min_errors and max_bits; let it finish, or lower "
                             "max_bits to what the source sends")
        name = room if isinstance(room, str) else _name_of(room, scenario)
        (record,) = curve_records(Curve(scenario.label, scenario, name, [result]))
        unknown = _OF_THE_DECODER + (_OF_A_FIXED_CHANNEL if moves else ())
        return to_csv("ber", [record | dict.fromkeys(unknown)])
