# SPDX-License-Identifier: GPL-3.0-or-later
"""A scene's illuminance, channel gains, delay spreads and bandwidths."""
from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from ...rooms.scene import Scene
from .floor import fits, floor_of

_Array = NDArray[np.float64]
_POINTS, _FREQUENCIES = 41, 65


def _link_bandwidths(scene: Scene, bounces: int | None, of_room: _Array) -> _Array:
    """The first frequency at which each link, with its LED's low-pass filter, is 3 dB down."""
    (taps, rate), found = scene.fine_response(bounces), np.minimum(of_room, scene.led_bandwidths)
    for row, led in np.argwhere(np.isfinite(found) & np.isfinite(scene.led_bandwidths)):
        link = taps[row, led]
        hertz, lit = np.linspace(0, found[row, led], _FREQUENCIES), np.flatnonzero(link)
        gains = abs(np.exp(-2j * np.pi / rate * np.outer(hertz, lit)) @ link[lit])
        gains /= link.sum() * np.hypot(1, hertz / scene.led_bandwidths[led])
        if below := (gains < 0.5**0.5).argmax():
            found[row, led] = np.interp(0.5**0.5, gains[[below, below - 1]],
                                        hertz[[below, below - 1]])
    return np.asarray(found)


def _peak_lux(scene: Scene, brightest: _Array, bounces: int | None) -> float:
    """From a finer grid round the brightest place, since a narrow beam's peak may lie between."""
    steps = np.linspace(-1, 1, _POINTS) / _POINTS
    x, y = np.meshgrid(steps * scene.room.size[0], steps * scene.room.size[1])
    places = brightest + np.column_stack([x.ravel(), y.ravel(), np.zeros(x.size)])
    return float(scene.illuminance(places[fits(scene, places[:, None])], bounces).max())


class Overview:
    def __init__(self, scene: Scene, bounces: int | None) -> None:
        self.scene, self.bounces = scene, bounces
        self.floor = floor_of(scene, _POINTS, is_point=True)
        self.lux = scene.illuminance(self.floor.places, bounces)
        self.peak_lux = _peak_lux(scene, self.floor.places[self.lux.argmax()], bounces)
        self.receiver_lux = float(scene.illuminance(scene.receiver.position, bounces))
        self.channel = scene.channel(bounces)
        power = math.floor(math.log10(self.channel.max() or 1))
        bandwidths = scene.bandwidth(bounces)
        # Each is (photodiodes, LEDs), under its title.
        self.tables = {f"H, optical gain (× 1e{power})": self.channel / 10**power,
                       "RMS delay spread (ns)": scene.delay_spread(bounces) * 1e9,
                       "Bandwidth of the room (MHz)": bandwidths / 1e6}
        if np.isfinite(scene.led_bandwidths).any():
            self.tables["Bandwidth with the LEDs (MHz)"] = (
                _link_bandwidths(scene, bounces, bandwidths) / 1e6)
