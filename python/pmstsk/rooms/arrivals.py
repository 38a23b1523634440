# SPDX-License-Identifier: GPL-3.0-or-later
"""Impulse responses, as the taps of a channel at some rate."""
from __future__ import annotations

from dataclasses import dataclass
from typing import Sequence

import numpy as np
from numpy.typing import NDArray

from .. import _core

_Array = NDArray[np.float64]
# Fractions of a link's gain: the tail that is merged into the last tap, and the most allowed there.
_FAINT_SHARE, _LATE_SHARE = 1e-6, 1e-4
_TIME_CONSTANTS = 40  # after which an LED's tail is lost in rounding
_TIMING_STEPS, _TIMING_ROUNDS = 8, 11
# One H stands for a channel only if at most this share of the light arrives outside its slot.
_MOST_OUTSIDE_SLOT = 0.05


class TooLong(ValueError):
    """A response needs more taps than a channel may have."""


def strongest_tap(taps: _Array) -> int:
    """The tap to which a detector with no equaliser is synchronised."""
    return int(np.abs(taps).sum(axis=(0, 1)).argmax())


def late_share(taps: _Array) -> float:
    """The fraction of the light that the strongest tap does not hold."""
    return float(1 - taps[..., strongest_tap(taps)].sum() / taps.sum()) if taps.any() else 0.0


def require_little_isi(arrivals: Arrivals, slot_rate: float, remedy: str) -> None:
    """Refuses to let one H stand for a channel that spreads the light over several slots."""
    if (late := late_share(arrivals.slot_taps(slot_rate))) > _MOST_OUTSIDE_SLOT:
        raise ValueError(f"at {slot_rate:g} slots per second, {100 * late:.0f} % of the light "
                         "arrives outside its slot, and one H cannot hold that intersymbol "
                         f"interference; {remedy}, or lower slot_rate")


def slot_spaced(taps: _Array, samples_per_slot: int) -> _Array:
    """The taps between whole slots, for a receiver that averages each slot at the best phase."""
    hold = np.ones(samples_per_slot)
    pulses = np.apply_along_axis(np.convolve, 2, taps, np.convolve(hold, hold) / samples_per_slot)
    return pulses[..., strongest_tap(pulses) % samples_per_slot::samples_per_slot]


def is_too_long(taps: _Array) -> bool:
    return bool((taps[..., -1] > _LATE_SHARE * taps.sum(axis=-1)).any())


def _trimmed(taps: _Array) -> _Array:
    later = np.cumsum(taps[..., ::-1], axis=-1)[..., ::-1]
    last = np.flatnonzero((later > _FAINT_SHARE * later[..., :1]).any(axis=(0, 1))).max(initial=0)
    return np.concatenate([taps[..., :last], later[..., last:last + 1]], axis=-1)


@dataclass(frozen=True)
class Arrivals:
    delays: _Array  # seconds; it broadcasts to the gains
    gains: _Array  # (photodiodes, LEDs, arrivals)
    bandwidths: _Array | float = np.inf  # of each LED, in hertz

    def of_leds(self, leds: Sequence[int]) -> Arrivals:
        """The light of only these LEDs."""
        _, count, paths = self.gains.shape
        delays = np.broadcast_to(self.delays, (*self.delays.shape[:-2], count, paths))
        return Arrivals(delays[..., leds, :], self.gains[:, leds],
                        np.broadcast_to(self.bandwidths, count)[list(leds)])

    def _sampled(self, rate: float, shift: float, length: int) -> _Array:
        delays = np.broadcast_to(self.delays * rate + shift, self.gains.shape)
        cycles = np.broadcast_to(self.bandwidths / rate, self.gains.shape[1])
        return np.array([[_core.sample_arrivals(*link, length) for link in zip(*row, cycles)]
                         for row in zip(delays, self.gains)])

    def _taps(self, rate: float, shift: float) -> _Array:
        decay = _TIME_CONSTANTS / (2 * np.pi * np.min(self.bandwidths))
        end = (np.max(self.delays, initial=0) + decay) * rate + shift + 4
        taps = self._sampled(rate, shift, int(end) if 0 < end < _core.MAX_TAPS else _core.MAX_TAPS)
        if is_too_long(taps):
            raise TooLong(f"at {rate:g} samples per second the response is longer than the "
                          f"limit of {_core.MAX_TAPS} taps; lower the rate")
        return _trimmed(taps)

    def taps(self, sample_rate: float) -> _Array:
        """For LEDs that hold each sample, and photodiodes that average over each."""
        return self._taps(sample_rate, 0)

    def _best_shift(self, slot_rate: float) -> float:
        length = self.taps(slot_rate).shape[-1] + 2
        # If all photodiodes have the same delays, the search needs only their sum.
        whole = self if self.delays.ndim > 2 else Arrivals(
            self.delays, self.gains.sum(axis=0, keepdims=True), self.bandwidths)

        shape = whole.gains.shape
        count, paths = shape[0] * shape[1], shape[2]
        links = list(zip(np.broadcast_to(whole.delays * slot_rate, shape).reshape(count, paths),
                         whole.gains.reshape(count, paths),
                         np.broadcast_to(whole.bandwidths / slot_rate, shape[:2]).ravel().tolist()))

        def strongest(shift: float) -> float:
            return float(np.max(sum(_core.sample_arrivals(delays + shift, gains, cycles, length)
                                    for delays, gains, cycles in links)))

        # The first grid finds the peak. Each finer one is climbed from the best point so far.
        step = 1 / _TIMING_STEPS
        best = max((np.arange(_TIMING_STEPS) * step + 0.5) % 1, key=strongest)
        height = strongest(best)
        for _ in range(_TIMING_ROUNDS - 1):
            step *= 2 / _TIMING_STEPS
            start = best
            for sign in -1, 1:
                while (higher := strongest(trial := (best + sign * step) % 1)) > height:
                    best, height = trial, higher
                if best != start:
                    break
        return float(best)

    def slot_taps(self, slot_rate: float, timed_by: Sequence[int] | None = None) -> _Array:
        """Slot-spaced taps, at the sampling phase that maximises the strongest tap.

        With `timed_by`, only the light of those LEDs sets the phase.
        """
        timing = self if timed_by is None else self.of_leds(timed_by)
        taps = self._taps(slot_rate, timing._best_shift(slot_rate))
        return taps[..., taps.any(axis=(0, 1)).argmax():]

    def link_taps(self, slot_rate: float, samples_per_slot: int) -> _Array:
        """With one sample per slot, the phase is chosen here: no receiver could correct it."""
        if samples_per_slot == 1:
            return self.slot_taps(slot_rate)
        return self.taps(slot_rate * samples_per_slot)
