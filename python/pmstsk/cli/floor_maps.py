# SPDX-License-Identifier: GPL-3.0-or-later
"""What `map` works out over a scene's floor."""
from __future__ import annotations

import argparse
import collections
import math
from typing import NamedTuple, Sequence

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

from ..codebooks.book import Codebook
from ..codebooks.bound import TARGET_BER
from ..codebooks.interference import isi_penalty
from ..modem.frames import DEFAULT_FRAME_BYTES
from ..rooms.arrivals import Arrivals
from ..rooms.channel import received_snr
from ..rooms.delay_profiles import DelayProfiles
from ..rooms.scene import Scene, check_cell_sizes, check_one_cell, dc_link
from ..sim import tables
from ..sim.coverage.cells import downlink_at
from ..sim.coverage.floor import floor_of, scattered_places
from ..sim.coverage.rates import FACTOR_NAMES, FRAMES, LEAST_RATE, highest_rates
from . import experiment, options
from .parsing import flag_of

_Array = NDArray[np.float64]
_LEAST_SCATTERED = 100
_SNR = ("snr", "received_snr", "slot_rate")
_BOOK = ("codebook", "levels")
_SIMULATION = ("detector", "known_weight", "min_errors", "max_bits", "threads", "scheduler",
               "fresh", "seed")
# What can be shown, and the options that bear on it.
SHOWN = {"ber": _SNR + _BOOK + _SIMULATION, "snr": _SNR, "margin": _SNR + _BOOK + ("target_ber",),
         "rate": _BOOK + ("threads", "seed"), "lux": ()}


class _Values(NamedTuple):
    name: str
    unit: str
    column: str
    values: _Array
    notes: list[str]
    limits: Sequence[str] = ()
    advice: str = ""
    cells: Sequence[int] = ()  # the serving cell of each place, if there are several
    off_grid: Sequence[float] = ()  # the values at scattered places, for the floor's percentiles


def _refuse_unused(args: argparse.Namespace) -> None:
    options.refuse_geometry("--scene", options.geometry_from(args))
    if "extent" in args.given:
        raise ValueError("a scene's map covers its whole floor, so it cannot go with --extent")
    given = args.given | {flag for flag in ("known_weight", "fresh") if getattr(args, flag)}
    for name in sorted(given & set().union(*SHOWN.values()) - set(SHOWN[args.show])):
        raise ValueError(f"{flag_of(name)} has no effect on --show {args.show}; "
                         "leave it out")


def _ranked(values: Sequence[float] | _Array, *names: str) -> str:
    ordered, count = np.sort(values), len(values)
    ranks = {"min": 0, "10th percentile": count // 10, "median": (count - 1) // 2, "max": -1}
    return ", ".join(f"{name} {ordered[ranks[name]]:.4g}" for name in names or ranks)


class FloorMap:
    def __init__(self, args: argparse.Namespace, scene: Scene) -> None:
        _refuse_unused(args)
        self._args, self.scene = args, scene
        if args.show not in ("margin", "lux"):
            check_one_cell(scene, None, f"scene '{args.scene}'")
        self.floor = floor_of(self.scene, args.points, is_point=args.show == "lux")
        height = self.scene.receiver.position[2]
        self.where = f"{options.describe_scene(args)}; at a height of {height:g} m"

    def book(self) -> Codebook:
        book = options.book_from(self._args)
        check_cell_sizes(self.scene, book.leds, f"scene '{self._args.scene}'")
        return book

    def _lamps(self) -> str:
        if not self.scene.watts.any():
            raise ValueError(f"in scene '{self._args.scene}', every LED's power is 0; raise it")
        return f"the scene's {self.scene.watts.sum():.4g} W and its noise"

    def links(self) -> tuple[_Array, _Array, str]:
        """Each place's H and transmit SNR, and where that SNR comes from."""
        args, scene, rate = self._args, self.scene, options.slot_rate_from(self._args)
        gains = scene.channel(args.bounces, positions=self.floor.places)
        channels, snrs = dc_link(scene, rate, gains)
        if args.snr is None and args.received_snr is None:
            return channels, snrs, f"{self._lamps()} at {rate / 1e6:g} Mslot/s"
        if len(scene.cells) > 1 and not (args.snr is not None and math.isfinite(args.snr)):
            raise ValueError("with several cells, give a finite --snr, or leave the SNR to the "
                             "scene's lamps and noise")
        at_receiver, _ = dc_link(scene, rate, scene.channel(args.bounces))
        snr_db = options.snr_from(args, at_receiver, math.nan)
        return (channels, np.full(len(snrs), snr_db),
                f"transmit SNR {snr_db:.1f} dB at {rate / 1e6:g} Mslot/s")

    def taps(self, book: Codebook) -> list[_Array]:
        """Each place's slot-spaced taps, which sum to the H of `links`."""
        light = DelayProfiles(self.scene, self.floor.places, self._args.bounces)
        rate = options.slot_rate_from(self._args)

        def measure(arrivals: Arrivals, _: float) -> tuple[_Array, list[float]]:
            taps = arrivals.slot_taps(rate)
            return taps, [isi_penalty(book, taps, TARGET_BER)]

        return [light.evaluate(light.sight(index), rate, measure)
                for index in range(len(self.floor.places))]

    def _target(self, book: Codebook) -> str:
        return f"{experiment.describe_book(book)}; for {options.describe_target(self._args, book)}"

    def _lux(self) -> _Values:
        lux = self.scene.illuminance(self.floor.places, self._args.bounces)
        return _Values("Illuminance", "lx", "lux", lux, [f"{self.scene.lumens.sum():.0f} lm"])

    def _snr(self) -> _Values:
        channels, snrs, origin = self.links()
        values = [received_snr(channel, snr_db) if channel.any() else -math.inf
                  for channel, snr_db in zip(channels, snrs)]
        return _Values("Received SNR", "dB", "received_snr_db", np.array(values), [origin])

    def _margin(self) -> _Values:
        args, book, (_, snrs, origin) = self._args, self.book(), self.links()
        on_grid, rate = len(self.floor.places), options.slot_rate_from(args)
        places = self.floor.places
        # A grid lies along the room's lines of symmetry, where parallel photodiodes do worst.
        if len({tuple(each.direction) for each in self.scene.photodiodes}) == 1:
            scattered = scattered_places(self.scene, max(args.points**2, _LEAST_SCATTERED), 0)
            places = np.vstack([places, scattered])
        light = DelayProfiles(self.scene, places, args.bounces)
        snr_db = None if args.snr is None and args.received_snr is None else snrs[0]
        served = [
            downlink_at(light, light.sight(index), rate, [book], args.target_ber, snr_db)[1][0]
            for index in tqdm(range(len(places)), unit="place", leave=False,
                              disable=args.quiet or None)]
        margins = np.array([each.margin_db for each in served])
        notes, count = [self._target(book), f"{origin}; no equaliser"], len(self.scene.cells)
        shown = _Values("SNR margin", "dB", "margin_db", margins[:on_grid], notes,
                        off_grid=margins[on_grid:].tolist())
        if count == 1:
            return shown
        return shown._replace(name="SINR margin", notes=[*notes, f"{count} cells, all sending"],
                              cells=[each.cell for each in served[:on_grid]])

    def _rate(self) -> _Values:
        args, book, lamps = self._args, self.book(), self._lamps()
        # The first place is always traced.
        places = np.vstack([self.scene.receiver.position, self.floor.places])
        light = DelayProfiles(self.scene, places, args.bounces)
        with tqdm(total=len(places), unit="place", leave=False, disable=args.quiet or None) as bar:
            rates, limits = highest_rates(light, book, args.seed, args.threads, bar.update)
        mbits = rates * book.bits / book.slots / 1e6
        there = (f"At the scene's receiver: {mbits[0]:.4g} Mbit/s, or {rates[0] / 1e6:.4g}e6 "
                 "slots per second.")
        test = f"{FRAMES - 1} of {FRAMES} uncoded frames of {DEFAULT_FRAME_BYTES} bytes arrive"
        return _Values("Highest rate, before framing", "Mbit/s", "mbit_s", mbits[1:],
                       [f"{experiment.describe_book(book)}; {test}", lamps], limits[1:], there)

    def _summary(self, shown: _Values) -> list[str]:
        values = shown.values
        lines = [f"{shown.name} at {len(values)} positions, in {shown.unit}: {_ranked(values)}."]
        if self._args.show == "margin":
            lines.append(f"The margin is 0 dB or more at {(values >= 0).sum()} of them.")
            if hopeless := np.isneginf(values).sum():
                lines.append(f"At {hopeless}, no SNR is enough, because of ISI or because the "
                             "photodiodes cannot tell the LEDs apart.")
        if shown.off_grid:
            lines.append(f"Over the whole floor, from {len(shown.off_grid)} scattered positions: "
                         f"{_ranked(shown.off_grid, '10th percentile', 'median')}.")
        if shown.cells:
            cells = np.array(shown.cells)
            lines += [f"Cell {cell} serves {(cells == cell).sum()} positions, and covers "
                      f"{(shown.values[cells == cell] >= 0).sum()} of them."
                      for cell in self.scene.cells]
        if shown.limits:
            lines.append("Positions by limiting factor: " + ", ".join(
                f"{FACTOR_NAMES[limit]} {times}" for limit, times in
                collections.Counter(shown.limits).most_common()) + ".")
            lines.append(shown.advice)
            if not values.min():
                lines.append(f"No link means less than {LEAST_RATE:g} slots per second.")
        return lines

    def report(self) -> experiment.Results:
        """The text to print and the files, for any map but that of the BER."""
        args = self._args
        shown = {"lux": self._lux, "snr": self._snr, "margin": self._margin,
                 "rate": self._rate}[args.show]()
        title = [self.where, *shown.notes]
        files: experiment.Files = {}
        if args.csv is not None:
            files[args.csv] = tables.to_csv(f"map-{args.show}", (
                {"x_m": x, "y_m": y, shown.column: float(shown.values[index]),
                 **({"limit": shown.limits[index]} if shown.limits else {}),
                 **({"cell": shown.cells[index]} if shown.cells else {})}
                for index, (x, y, _) in enumerate(self.floor.places.tolist())))
        if args.plot is not None:
            from ..plot.floor_maps import values_figure
            from ..plot.rendering import render

            figure = values_figure(title, self.scene, self.floor, args.show,
                                   f"{shown.name} ({shown.unit})", shown.values, shown.limits,
                                   shown.cells)
            files[args.plot] = render(figure, experiment.plot_kind(args.plot))
        return "\n".join([tables.printable("; ".join(title)), *self._summary(shown)]), files
