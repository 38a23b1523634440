# SPDX-License-Identifier: GPL-3.0-or-later
"""Simulated captures at any rate, made without the product's resampler."""
import numpy as np

from gnuradio import pmstsk


class Held:
    """An array as a capture."""

    is_pipe = False

    def __init__(self, samples, rate=None):
        self.samples = np.asarray(samples, np.float32)
        self.channels, self.rate = len(samples), rate

    def chunks(self, peek=False):
        for first in range(0, self.samples.shape[1], 2**16):
            yield self.samples[:, first:first + 2**16]


def sampled(slots, samples_per_slot, delay=0.0):
    """What an ADC that averages over each sample makes of light that is held for each slot."""
    slots = np.asarray(slots, float)
    count = int((slots.shape[1] - delay) * samples_per_slot)
    edges = delay + np.arange(count + 1) / samples_per_slot
    sums = np.cumsum(np.pad(slots, ((0, 0), (1, 0))), axis=1)
    return np.diff([np.interp(edges, np.arange(len(row)), row) for row in sums]) * samples_per_slot


def capture_of(book, payloads, samples_per_slot, channel=None, noise=1e-3, seed=0, **sending):
    """`noise` is the deviation of a slot's mean, in the units of H times the mean power."""
    random = np.random.default_rng(seed)
    light = pmstsk.transmit(book, payloads, 2, **sending)[:, ::2]
    if channel is None:
        channel = np.eye(len(light)) + random.uniform(0, 0.3, (len(light), len(light)))
    samples = sampled(channel @ light, samples_per_slot, random.random())
    return samples + noise * np.sqrt(samples_per_slot) * random.standard_normal(samples.shape)
