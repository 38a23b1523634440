# SPDX-License-Identifier: GPL-3.0-or-later
"""A grid of places for a scene's receiver, at its own height."""
from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..rooms.scene import Scene

_Array = NDArray[np.float64]
MAX_POINTS = 201


class Floor(NamedTuple):
    x: _Array
    y: _Array
    is_open: NDArray[np.bool_]  # (y, x): no photodiode is inside a box or beyond a wall
    places: _Array  # (open places, 3), with x running fastest

    def spread(self, values: _Array) -> _Array:
        """A value for each of `places` on the grid, with NaN between."""
        grid = np.full(self.is_open.shape, math.nan)
        grid[self.is_open] = values
        return grid


def floor_of(scene: Scene, points: int, margin: float | None = None) -> Floor:
    """The grid starts `margin` from the walls, or else half a step."""
    points = checks.integer("points", points, 2, MAX_POINTS)
    size, height = scene.room.size, scene.receiver.position[2]
    if margin is not None:
        margin = checks.in_range("margin", margin, 0, min(size[:2]) / 2, "metres in this room")
    edges = [side / (2 * points) if margin is None else margin for side in size[:2]]
    x, y = (np.linspace(edge, side - edge, points) for edge, side in zip(edges, size))
    grid = np.stack(np.broadcast_arrays(x, y[:, None], height), axis=-1)
    parts = grid[:, :, None] + np.array([each.offset for each in scene.photodiodes])
    is_open = ((parts >= 0) & (parts <= size)).all(axis=(2, 3))
    for box in scene.boxes:
        # The top of a desk is a place; its side is not.
        inside = (parts >= box.low) & (parts <= box.high)
        is_open &= ~(inside.all(axis=3) & (parts[..., 2] < box.high[2] - 1e-9)).any(axis=2)
    if not is_open.any():
        raise ValueError(f"at the receiver's height of {height:g} m, every place has a photodiode "
                         "inside a box or beyond a wall; raise the receiver, or change the margin")
    return Floor(x, y, is_open, grid[is_open])


def snr_serving(snrs: _Array, coverage: float) -> float:
    """The least SNR that is enough for that share of the places."""
    return float(np.sort(snrs)[max(math.ceil(coverage * len(snrs) - 1e-9), 1) - 1])
