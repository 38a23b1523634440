# SPDX-License-Identifier: GPL-3.0-or-later
"""Everything that a simulation's counts depend on, apart from the SNR and when to stop."""

import hashlib
from functools import cached_property, lru_cache
from typing import Any, Iterable, Mapping, Sequence

import numpy as np

from .. import _core, checks
from ..codebooks.book import Codebook, CodebookLike, codebook
from ..codebooks.interference import CODED_BER, LOWEST_BER, isi_penalty, memoryless
from ..codebooks.precision import check_float32, check_scale
from ..modem.detection import MeasuredDetector, detector_needs
from ..modem.frames import DEFAULT_FRAME_BYTES, DEFAULT_SAMPLES_PER_SLOT
from ..modem.impairments import MEMORYLESS, Impairments, simulated_impairments
from ..rooms.arrivals import slot_spaced, strongest_tap
from ..rooms.channel import ChannelLike, as_taps, summed
from .batch import Model
from .interferers import (Interferer, InterferersLike, checked_interferers, describe_interferers,
                          mean_gain)

# Blind channel estimation starts afresh in each batch, so a batch must be long. It must also
# end soon after Ctrl-C, and the largest codebooks take far longer over a block.
_LONG_BATCH, _SHORT_BATCH = 2**16, 2**13
_MOST_BITS_FOR_LONG_BATCH = 9
# With imperfect CSI, a listed codebook is passed through a new H for each block. A batch does that
# for at most this many labels.
_MOST_REBUILT_LABELS = 2**21
# With it, the first batch is split into this many, all of which are always run: a rate
# must not rest on one lucky or unlucky acquisition.
_LEAST_ACQUISITIONS = 4
_BATCH_BITS, _MOST_BATCH_FRAMES = 2**17, 64
# An error event of the Viterbi decoder lasts a few constraint lengths: at most this many bits.
_VITERBI_BURST = 100
# The receiver sums squared samples in float32, and finds no frame near a gain of 1e15.
_MOST_FRAMED_GAIN = 1e12


@lru_cache(maxsize=4)
def book_digest(book: Codebook) -> bytes:
    words = book.words if book.size <= _core.MAX_LISTED_WORDS else ()
    identity = (book.name, book.leds, book.slots, book.levels, list(words))
    # Words tell which cells are lit, and not how brightly.
    light = book.spec.astype("<f8").tobytes() if isinstance(book.spec, np.ndarray) else b""
    return hashlib.sha256(ascii(identity).encode() + light).digest()


def _refuse_without_frames(impairments: Iterable[str]) -> None:
    for name in impairments:
        if name in ("gains", "order"):
            raise ValueError(f"the impairment {name} acts on the receiver's inputs; add "
                             "framed=True, or apply it to the rows of the channel")
        if name not in MEMORYLESS:
            raise ValueError(f"the impairment {name} has memory or depends on time, so it needs "
                             "the whole receiver; add framed=True. Without frames there are only "
                             + ", ".join(MEMORYLESS))


class Scenario(Model):
    """A link that the core simulates. The arguments are those of `simulate`.

    With a code or `framed`, its blocks are frames, and its bits are those of their payloads.
    """

    code: str | None = None
    frame_bytes: int | None = None
    samples_per_slot: int | None = None
    rate = 1.0  # payload bits over the bits sent, which include parity and any preamble
    is_drawn = False  # whether each block has an H of its own
    interferers: Sequence[Interferer] = ()

    def __init__(self, book: CodebookLike, channel: ChannelLike, detector: str = "ml",
                 known_weight: bool = False, seed: int = 0, *, rare: bool = False,
                 code: str | None = None, framed: bool = False, frame_bytes: int | None = None,
                 samples_per_slot: int | None = None,
                 impairments: Mapping[str, Any] | None = None, csi_error: float = 0.0,
                 interferers: InterferersLike | None = None) -> None:
        self.impairments = dict(simulated_impairments(impairments))
        self.rare, self.framed = checks.flag("rare", rare), checks.flag("framed", framed)
        self.book = codebook(book)
        self.taps = as_taps(channel, self.book.leds).copy()
        self.has_isi = self.taps.shape[2] > 1
        self.channel = summed(self.taps)
        # The H that carries a slot's data. An equaliser can gather the light of every tap.
        self.detected = self.channel if self.framed else self.taps[..., strongest_tap(self.taps)]
        self.detector = checks.detector(detector)
        if known_weight not in (False, True):
            raise checks.refuse("known_weight", known_weight, "True or False")
        self.known_weight = bool(known_weight)
        self.seed = checks.seed(seed)
        csi_error = checks.in_range("csi_error", csi_error, 0, _core.MAX_CSI_ERROR,
                                    "(a fraction of H's mean entry)")
        self.csi_error = abs(csi_error) if detector_needs(self.detector, "channel") else 0.0
        if self.csi_error and (self.rare or self.framed or code is not None):
            raise ValueError("csi_error is for plain simulation of uncoded blocks; leave it out, "
                             "or rare, the code and framed. With framed (--framed), the receiver "
                             "makes its own errors as it estimates H")
        self.interferers = checked_interferers(interferers, len(self.taps))
        if self.interferers and self.rare:
            raise ValueError("rare finds its error regions for thermal noise alone, and cannot "
                             "count interferers; leave out rare")
        if self.impairments and self.rare:
            raise ValueError("rare finds its error regions for linear LEDs and thermal noise "
                             "alone; leave out rare, or the impairments")
        if not self.framed:
            if samples_per_slot is not None:
                raise ValueError("samples_per_slot acts on the whole receiver; add framed=True")
            _refuse_without_frames(self.impairments)
        if self.framed or code is not None:
            self._send_frames(code, frame_bytes, samples_per_slot)
        elif frame_bytes is not None:
            raise ValueError("frame_bytes needs frames; add a code, which may be 'none'")
        else:
            self._send_blocks()

    def _send_blocks(self) -> None:
        self.bits = self.book.bits
        is_short = self.rare or self.bits > _MOST_BITS_FOR_LONG_BATCH
        self.batch_blocks = _SHORT_BATCH if is_short else _LONG_BATCH
        if detector_needs(self.detector, "differential"):
            self.burst_bits = 2 * self.bits  # each received block takes part in two decisions
        if self.csi_error or self.is_drawn:
            listed = 2**self.bits if self.book.size <= _core.MAX_LISTED_WORDS else 1
            self.batch_blocks = max(1, min(_SHORT_BATCH, _MOST_REBUILT_LABELS // listed))
        self.learns = self._detector_learns()
        self.least_batches = _LEAST_ACQUISITIONS if self.learns else 1
        if self.rare:
            memoryless(self.book, self.taps, LOWEST_BER, "rare", "leave out rare")
            self.simulator()  # refuses a link that importance sampling does not support

    def _detector_learns(self) -> bool:
        if self.known_weight and self.book.levels == 1:
            return False
        detector = MeasuredDetector(self.book, self.detector, self.channel, noise_variance=1.0)
        return detector.status().state is not None

    def _send_frames(self, code: str | None, frame_bytes: int | None,
                     samples_per_slot: int | None) -> None:
        if self.rare:
            raise ValueError("rare needs each block decided by itself, but a frame's blocks are "
                             "decoded together; leave out rare, or the code and framed")
        if self.detector != "ml" or self.known_weight:
            raise ValueError("frames are always detected by ml, which takes no known weight; leave "
                             "out the detector and known_weight. With framed (--framed), H is "
                             "estimated from each preamble")
        self.code = checks.code(code)
        length = DEFAULT_FRAME_BYTES if frame_bytes is None else frame_bytes
        self.frame_bytes = checks.integer("frame_bytes", length, 1, _core.MAX_PAYLOAD)
        self.bits = 8 * self.frame_bytes
        self.batch_blocks = max(1, min(_BATCH_BITS // self.bits, _MOST_BATCH_FRAMES))
        if self.framed:
            gain = max(np.abs(taps).max() for _, taps in [(self.book, self.taps),
                                                          *self.interferers])
            if gain > _MOST_FRAMED_GAIN:
                raise ValueError(f"channel has a gain of {gain:.1g}, and the receiver takes up to "
                                 f"{_MOST_FRAMED_GAIN:g}; divide H by a constant, and add 20 dB "
                                 "to the SNR for each factor of 10")
            self.samples_per_slot = checks.oversampling(
                DEFAULT_SAMPLES_PER_SLOT if samples_per_slot is None else samples_per_slot)
        elif self.impairments:
            raise ValueError("a code with impairments needs the receiver, which measures the gain, "
                             "offset and noise that the decoder's LLRs depend on; add framed "
                             "(--framed), or leave out the code")
        else:
            memoryless(self.book, self.taps, CODED_BER, "a code without the receiver's equaliser",
                       "add framed (--framed)")
            self.samples_per_slot = 1
            # An LDPC code's words share their blocks and help each other, so they fail together.
            bursts = {"none": 2 * self.book.bits, "conv-1/2": _VITERBI_BURST}
            self.burst_bits = min(bursts.get(self.code, self.bits), self.bits)
        self.rate = self.bits * self.book.slots / (self.simulator().slots * self.book.bits)

    def simulator(self) -> _core.Simulator:
        if self.code and self.frame_bytes and self.samples_per_slot:
            if self.framed:
                return _core.Simulator.framed(self.book, self.taps, self.code, self.frame_bytes,
                                              self.samples_per_slot,
                                              Impairments(**self.impairments), self.interferers)
            return _core.Simulator.coded(self.book, self.detected, self.code, self.frame_bytes,
                                         self.interferers)
        if self.rare:
            return _core.Simulator.rare(self.book, self.detected, self.detector, self.known_weight)
        return self.block_simulator(self.detector)

    def block_simulator(self, detector: str | None) -> _core.Simulator:
        """For plain blocks. With no detector, it hands over what was received."""
        return _core.Simulator(self.book, self.taps, detector, self.known_weight,
                               csi_error=self.csi_error, interferers=self.interferers,
                               **self.impairments)

    @cached_property
    def isi_penalty_db(self) -> float:
        """What ISI would cost with no equaliser, at the BERs that matter to this link."""
        taps = slot_spaced(self.taps, self.samples_per_slot or 1)
        return isi_penalty(self.book, taps, CODED_BER if self.code else LOWEST_BER)

    def check(self, snr_db: float) -> None:
        if self.impairments:
            self.simulator()  # refuses impairments that are out of range
        ambient = self.impairments.get("ambient", 0.0)
        others = sum(mean_gain(taps) for _, taps in self.interferers)
        light = ambient + others + float(np.abs(self.channel).mean())
        variance = _core.noise_variance(snr_db, 1) + self.impairments.get("shot_noise", 0) * light
        check_scale(np.abs(self.taps).max(), variance**0.5)
        is_in_samples = self.framed or not detector_needs(self.detector, "channel")
        check_float32(self.book, self.channel, variance, ambient * is_in_samples + others,
                      self.rare)

    @cached_property
    def revision(self) -> int:  # type: ignore[override]
        """Since 1.1.0, blind channel estimation and the framed link's receiver have changed.

        So have the LDPC decoder, and the rounding of channels with more than 64 taps, which may now
        use FFTs. With more than 64 words, the blind acquisition may now try fewer starts.
        The trellis, the slicer of smp, and the search with an H for each block round differently.
        """
        changes = 2 if self.framed else self.learns * (1 + (self.book.size > 64))
        if self.book.has_permutations and 128 < self.book.size <= _core.MAX_LISTED_WORDS:
            changes += bool(self.code) or self.book.name.startswith("multi")
        changes += bool(self.csi_error) or self.is_drawn
        changes += self.book.name.startswith("smp") and self.detector in ("zf", "mmse")
        return 1 + changes + (self.taps.shape[2] > 64) + str(self.code).startswith("ldpc")

    @property
    def detector_name(self) -> str:
        return self.detector

    @property
    def interference(self) -> str:
        """The interferers in words, or "" if there are none."""
        return describe_interferers(self.interferers, self.taps)

    @property
    def label(self) -> str:
        if self.code:
            return ("uncoded" if self.code == "none" else self.code) + ", framed" * self.framed
        return (self.detector_name + ", known weight" * self.known_weight
                + f", CSI error {self.csi_error:.7g}" * bool(self.csi_error))

    @cached_property
    def key(self) -> str:
        """Equal for scenarios that give the same counts. Checkpoints store it."""
        rest = repr((self.detector, self.known_weight, self.seed, self.batch_blocks))
        rest += repr(self.taps.shape) if self.has_isi else ""
        rest += "rare" if self.rare else ""
        rest += repr(self.impairments) if self.impairments and not self.framed else ""
        rest += f"csi_error={self.csi_error!r}" if self.csi_error else ""
        for book, taps in self.interferers:
            theirs = book_digest(book) + taps.astype("<f8").tobytes()
            rest += f"interferer={taps.shape}{hashlib.sha256(theirs).hexdigest()}"
        parts = book_digest(self.book), self.taps.astype("<f8").tobytes(), rest.encode()
        key = hashlib.sha256(b"".join(parts)).hexdigest()[:24]
        if not self.code:
            return key
        framing = key, self.code, self.frame_bytes, self.samples_per_slot, self.impairments
        return hashlib.sha256(repr(framing).encode()).hexdigest()[:24]
