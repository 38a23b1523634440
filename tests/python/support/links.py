# SPDX-License-Identifier: GPL-3.0-or-later
"""Framed links in hard conditions, and how they are scored. `bench/run link` measures them at
length, and test_link_rooms.py quickly."""
import dataclasses
import functools
import math

import numpy as np
from gnuradio import pmstsk
from scipy.optimize import brentq
from scipy.spatial.distance import pdist
from scipy.special import erfc

import model
import spoil

BER = 1e-4
H02, BLOCKED = model.ROOMS["H0.2"], model.ROOMS["blocked H0.6"]
MOST_SAMPLES = 1 << 23  # of all photodiodes, in one recording


@dataclasses.dataclass
class Score:
    sent: int
    bits: int
    arrived: int = 0
    errors: int = 0  # a frame that was not heard at all counts as half wrong

    @property
    def ber(self):
        return self.errors / self.bits


class Link:
    """Frames of `length` bytes through `spoil`, by default with a fractional delay and 100 ppm."""

    def __init__(self, spec="mixed32", levels=None, room=BLOCKED, samples_per_slot=4, code="none",
                 length=1500, base=None, **effects):
        self.book, self.room = pmstsk.codebook(spec, levels), np.asarray(room)
        self.samples_per_slot, self.code, self.length = samples_per_slot, code, length
        self.base = base or self.book
        self.effects = {"delay": 77.3, "clock_ppm": 100, **effects}

    @functools.cached_property
    def worst_place(self):
        """H, or for a receiver that moves, that of the end which needs more SNR."""
        if self.room.ndim == 2:
            return self.room
        return max(self.room[:, 0], self.room[:, -1],
                   key=lambda place: Link(self.book, room=place).bound_snr(BER))

    def seen(self, light):
        """Each block's light as ideal ML sees it.

        It knows H, the timing and the echo. It is also told every other block, so an echo does it
        no harm beyond its own block, and it uses the echo's light: no receiver can do better.
        """
        if "echo" not in self.effects:
            return self.worst_place @ light
        late = round(self.effects["echo_delay"])
        return (self.held(self.room @ light, 0, late)
                + self.held(self.effects["echo"] @ light, late, 0))

    def held(self, light, before, after):
        """As samples of the same energy, with darkness around."""
        samples = np.repeat(light, self.samples_per_slot, axis=2) / math.sqrt(self.samples_per_slot)
        return np.pad(samples, [(0, 0), (0, 0), (before, after)])

    @functools.cached_property
    def pairs(self):
        """The distance and the differing bits of each pair of labels."""
        labels = np.arange(2**self.book.bits)
        seen = self.seen(pmstsk.modulate(self.book, labels).astype(float))
        bits = labels[:, None] >> np.arange(self.book.bits) & 1
        return pdist(seen.reshape(len(labels), -1)), pdist(bits, "cityblock")

    @functools.cached_property
    def slack_db(self):
        """By how much ML, simulated in the plain room, beats its union bound at a BER of 1e-4."""
        plain = Link(self.book, room=self.worst_place)
        snr_db = plain.bound_snr(BER)
        result = pmstsk.simulate(self.book, plain.room, snr_db, min_errors=1500, threads=1)
        return plain.bound_snr(result.ber) - snr_db

    def ideal_snr(self, ber=BER):
        """Where ideal ML has a BER of `ber`, which is near 1e-4."""
        return self.bound_snr(ber) - self.slack_db

    def bound_snr(self, ber):
        distances, differing = self.pairs
        scale = ber * self.book.bits * 2**self.book.bits
        return brentq(lambda snr_db: differing @ erfc(distances / model.sigma(snr_db) / 8**0.5)
                      - scale, -60, 200, xtol=0.005)

    def record(self, payloads, snr_db, seed):
        light = pmstsk.transmit(self.base, payloads, self.samples_per_slot, self.code,
                                body=self.book)
        return spoil.spoil(light, self.room, snr_db, self.samples_per_slot, seed=seed,
                           **self.effects)

    def run(self, snr_db, frames, at_once=None):
        """Fails if a payload is delivered that was not sent. `at_once` frames share a recording."""
        samples = (pmstsk.frame_slots(self.book, self.length, self.code) * self.samples_per_slot
                   * len(self.room))
        at_once = at_once or max(MOST_SAMPLES // samples, 1)
        score = Score(frames, 8 * self.length * frames, errors=4 * self.length * frames)
        for first in range(0, frames, at_once):
            random = np.random.default_rng([1, first])
            payloads = [random.bytes(self.length) for _ in range(min(at_once, frames - first))]
            heard = pmstsk.receive(self.base, self.record(payloads, snr_db, first),
                                   self.samples_per_slot, keep_bad=True)
            for frame in filter(self.is_ours, heard.frames):
                sent = payloads[frame.sequence]
                if frame.intact and frame.payload != sent:
                    raise AssertionError(f"frame {first + frame.sequence} was delivered wrong")
                score.arrived += frame.intact
                score.errors -= 4 * self.length
                score.errors += model.bit_errors(np.frombuffer(sent, np.uint8),
                                                 np.frombuffer(frame.payload, np.uint8))
        return score

    def is_ours(self, frame):
        return frame.intact or len(frame.payload) == self.length

    def loss_db(self, frames, guess=1.0):
        """The extra SNR that a BER of 1e-4 takes; infinite if 12 dB is not enough.

        A BER within a factor of 2 of that is carried the rest of the way along the bound's curve.
        """
        for _ in range(6):
            snr_db = self.ideal_snr() + guess
            ber = max(self.run(snr_db, frames).ber, BER / 100)
            loss = snr_db - self.ideal_snr(min(ber, 100 * BER))
            if 0.5 < ber / BER < 2:
                return loss
            if loss > 12:
                break
            guess = loss
        return math.inf


def echo(share, slots, room=BLOCKED, turned=False, **options):
    """A second path, `slots` late. If `turned`, it reaches the photodiodes in reverse order."""
    return Link(room=room, echo=share * room[::-1 if turned else 1], echo_delay=4 * slots,
                **options)


class SlowLeds(Link):
    """Its ideal is the matched-filter bound: ML that is told every other block."""

    def seen(self, light):
        return spoil.low_pass(self.held(self.room @ light, 0, 64 * self.samples_per_slot),
                              self.effects["bandwidth"] / self.samples_per_slot)


def tone(room, **options):
    """A sine at 0.17 of the slot rate, whose amplitude is our mean light."""
    return Link(room=room, ambient=1, flicker=1, flicker_frequency=0.17 * 250e3, **options)


def array_of(photodiodes):
    """Photodiodes 2 cm apart under the LEDs of H0.6."""
    return pmstsk.channel_matrix(0.6, 0.02, fov=90, photodiodes=photodiodes)


def walk(tx_spacing, **options):
    """M = 4, and 10 cm along x in each recording."""
    path = [pmstsk.channel_matrix(tx_spacing, offset=(x, 0), fov=90)
            for x in np.linspace(0, 0.1, 11)]
    return Link(levels=4, room=np.stack(path, axis=1), **options)


class Neighbour(Link):
    """H0.2, with `share` as much light from a second transmitter, which is `busy` or idle."""

    def __init__(self, offset, busy, share=0.05):
        super().__init__(room=H02)
        gains = pmstsk.channel_matrix(0.6, fov=90, offset=offset)
        self.gains, self.busy, self.theirs = share * gains * H02.mean() / gains.mean(), busy, []

    def record(self, payloads, snr_db, seed):
        random = np.random.default_rng([2, seed])
        self.theirs = [random.bytes(700) for _ in range(3 * len(payloads) * self.busy)]
        slots = pmstsk.transmit(self.book, payloads, 2).shape[1] // 2
        light = pmstsk.transmit(self.book, self.theirs, lead_slots=3000, tail_slots=slots)
        self.effects["stray"] = self.gains @ light[:, 5:5 + 4 * slots]
        return super().record(payloads, snr_db, seed)

    def is_ours(self, frame):
        return super().is_ours(frame) and frame.payload not in self.theirs


def strongest_line(light, sample_rate, below=3000):
    """The largest amplitude in the spectrum of any LED, as a share of that LED's mean."""
    worst = 0.0
    for led in np.asarray(light, float):
        window = np.hanning(len(led))
        spectrum = np.abs(np.fft.rfft((led / led.mean() - 1) * window, 4 * len(led)))
        bins = int(below / sample_rate * 4 * len(led))
        worst = max(worst, 2 * spectrum[:bins].max() / window.sum())
    return worst


# Bytes in a frame, frames in a burst, and idle slots after it.
TRAFFIC = [(0, 0, 250_000), (1500, 25, 0), (0, 300, 0), (600, 70, 0), (100, 1, 1500),
           (1500, 2, 30_000)]


def second_of_light(book, length, burst, idle_slots, slots=250_000):
    """Bursts of equal frames with idle light between, at one sample a slot."""
    bursts, total = [], 0
    while total < slots:
        bursts.append(pmstsk.transmit(book, [bytes(length)] * burst, 2, lead_slots=0,
                                      tail_slots=idle_slots)[:, ::2])
        total += bursts[-1].shape[1]
    return np.hstack(bursts)[:, :slots]
