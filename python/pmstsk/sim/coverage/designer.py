# SPDX-License-Identifier: GPL-3.0-or-later
"""Angle diversity: the photodiodes' directions that cover a floor or a place at the least SNR."""
from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ... import _core, checks
from ...codebooks.book import Codebook, CodebookLike, codebook
from ...codebooks.bound import TARGET_BER, required_snr, spectrum_of
from ...codebooks.interference import NEGLIGIBLE_DB, required_snr_with_isi
from ...io.output import PathLike
from ...rooms.budget import DEFAULT_SLOT_RATE
from ...rooms.delay_profiles import DelayProfiles
from ...rooms.scene import Scene, check_one_cell, dc_link
from ...rooms.scene_file import read_scene
from .floor import MAX_POINTS, floor_of, scattered_places, snr_serving
from .search import compass_search, initial_layouts, tilted, unit
from .views import ExactGains, FittedGains

_Array = NDArray[np.float64]
COVERAGE, MARGIN, POINTS = 0.9, 0.5, 21
SCATTERED = 2000
ERRORS_DEGREES = (1, 3, 5)
_AZIMUTHS, TRIALS = 6, 33
_ERROR_AZIMUTHS = np.random.RandomState(0).randint(_AZIMUTHS, size=(TRIALS, _core.MAX_PHOTODIODES))
_STARTS = 3
# The union bound is cut to this many classes of pairs: in the search, and for pointing errors.
_QUICK_CLASSES, _TRIAL_CLASSES = 256, 4096
_UNSERVED_DB = 1000
# The cost of ISI is found at a sample of the places, of which a few are traced. Where it is not
# negligible it differs by tens of dB from place to place, and needs the larger sample.
_ISI_SAMPLES, _ISI_TRACES = (60, 500), 6
# For one place, the cost includes the SNR loss from pointing errors, with this weight and cap.
_LOSS_WEIGHT, _MOST_LOSS_DB = 0.02, 20


@dataclass(frozen=True)
class RoomDesign:
    """What `design_room` finds. SNRs are transmit SNRs in dB, and inf where none is enough.

    `scene` has the new directions, and `places` is (count, 3). `snr_db_scattered` is the SNR before
    and after at other places between those, or None for a design made for one place.
    `snr_db_with_error` maps a pointing error in degrees to the median and the worst SNR of 33
    trials, in which every photodiode has that error at a random azimuth.
    """

    scene: Scene
    snr_db: float
    snr_db_before: float
    places: _Array
    snr_db_scattered: tuple[float, float] | None
    snr_db_with_error: dict[int, tuple[float, float]]


def _turned(scene: Scene, directions: _Array) -> Scene:
    return replace(scene, photodiodes=tuple(
        replace(each, direction=(x, y, z))
        for each, (x, y, z) in zip(scene.photodiodes, directions.tolist())))


@dataclass(frozen=True)
class _Objective:
    scene: Scene
    views: ExactGains
    book: Codebook
    target_ber: float
    coverage: float
    slot_rate: float
    bounces: int | None
    classes: int = 0
    weights: _Array | None = None  # in place of those that each place's own light gives

    def _snrs(self, gains: _Array) -> _Array:
        # H counts unequal lamps and photodiodes, and so depends a little on the slot rate.
        channels = (dc_link(self.scene, self.slot_rate, gains)[0] if self.weights is None
                    else gains * self.weights)
        return spectrum_of(self.book).snr(channels, self.target_ber, self.classes)

    def snr(self, directions: _Array) -> float:
        return snr_serving(self._snrs(self.views.channels(directions)), self.coverage)

    def snr_with_isi(self, directions: _Array) -> float:
        """`snr`, raised by as much as ISI raises it at places spread evenly over the ranks."""
        snrs = self._snrs(self.views.channels(directions))
        if math.isinf(snr := snr_serving(snrs, self.coverage)):
            return snr
        for count in sorted({min(len(snrs), each) for each in _ISI_SAMPLES}):
            sample = np.argsort(snrs)[(2 * np.arange(count) + 1) * len(snrs) // (2 * count)]
            needed = self._snrs_with_isi(directions, self.views.places[sample])
            with_isi = snr_serving(needed, self.coverage)
            penalty = (with_isi if math.isinf(with_isi)
                       else with_isi - snr_serving(snrs[sample], self.coverage))
            if abs(penalty) <= NEGLIGIBLE_DB:
                break
        return snr + penalty

    def _snrs_with_isi(self, directions: _Array, places: _Array) -> _Array:
        light = DelayProfiles(_turned(self.scene, directions), places, self.bounces, _ISI_TRACES)
        return np.array([required_snr_with_isi(self.book, light.slot_taps(index, self.slot_rate),
                                               self.target_ber) for index in range(len(places))])

    def cost(self, directions: _Array) -> float:
        """`snr`, smoothed for the search. Where it is infinite, uncovered places are counted."""
        snrs = self._snrs(self.views.channels(directions))
        if math.isinf(snr := snr_serving(snrs, self.coverage)):
            return _UNSERVED_DB + int(np.isinf(snrs).sum())
        return 0.8 * snr + 0.2 * snr_serving(snrs, 0.9 * self.coverage)

    def with_error(self, directions: _Array, degrees: float) -> _Array:
        """The SNR of each trial, with a pointing error of `degrees` at a random azimuth."""
        count = len(directions)
        turned = tilted(directions, degrees, np.arange(_AZIMUTHS)[:, None] * 360 / _AZIMUTHS)
        wrong = np.array([self.views.channels(each) for each in turned])
        channels = wrong[_ERROR_AZIMUTHS[:, :count], :, np.arange(count)].swapaxes(1, 2)
        snrs = self._snrs(channels.reshape(-1, *channels.shape[2:])).reshape(TRIALS, -1)
        return np.array([snr_serving(trial, self.coverage) for trial in snrs])

    def robust_cost(self, directions: _Array) -> float:
        """Penalises pointing errors: one place's optimum has an LED at the edge of the FOV."""
        snr = self.cost(directions)
        wrong = np.array([self.with_error(directions, degrees) for degrees in (0.5, 2)])
        return snr + _LOSS_WEIGHT * float(np.minimum(wrong - snr, _MOST_LOSS_DB).mean())


def _usual_weights(scene: Scene, slot_rate: float) -> _Array:
    gain = 1e-9
    links = np.full((len(scene.photodiodes), len(scene.leds)), gain)
    return dc_link(scene, slot_rate, links)[0] / gain


def _search(scene: Scene, places: _Array, quick: _Objective, given: _Array) -> list[_Array]:
    """Candidate directions, to be compared with the exact gains."""
    step = min(5, min(each.fov for each in scene.photodiodes) / 6)
    if len(places) == 1:
        step /= 4
    starts = [min(family, key=quick.cost)
              for family in initial_layouts(scene, places.mean(axis=0), step)]
    starts = sorted([*starts, tilted(given, 0, 0)], key=quick.cost)[:_STARTS]
    rough = [compass_search(quick.cost, start, [3 * step, step]) for start in starts]
    best = compass_search(quick.cost, min(rough, key=quick.cost), [step / 2, step / 5])
    if len(places) == 1:
        return [min((compass_search(quick.robust_cost, each, [2 * step, step / 2])
                     for each in (best, starts[0])), key=quick.robust_cost)]
    return [best, *rough, *starts]


def design_room(scene: Scene | PathLike, book: CodebookLike = "mixed32",
                coverage: float = COVERAGE, margin: float = MARGIN, here: bool = False, *,
                bounces: int | None = None, target_ber: float = TARGET_BER,
                points: int = POINTS, slot_rate: float = DEFAULT_SLOT_RATE) -> RoomDesign:
    """Turns the photodiodes so that `required_snr` is least over a share of the floor.

    The floor is `points` by `points` places at the receiver's height, `margin` metres from the
    walls, less those in boxes; with `here` it is the receiver's own place. The search is local,
    so the result is good, not proven best. It is never worse than the scene as given.

    The SNRs count the intersymbol interference at `slot_rate`, for a detector with no equaliser.
    """
    scene = scene if isinstance(scene, Scene) else read_scene(scene)
    book = codebook(book)
    check_one_cell(scene, book.leds, "the scene")
    try:
        required_snr(book, np.eye(book.leds))
    except ValueError:
        raise ValueError(f"the codebook, of {book.bits} bits per block, is too large for the "
                         f"union bound; design for perm:{book.leds}, which also needs a "
                         "well-conditioned H, and simulate yours in the result") from None
    if not 0 < checks.number("coverage", coverage) <= 1:
        raise checks.refuse("coverage", coverage, "a share above 0 and at most 1, like 0.9")
    margin = checks.in_range("margin", margin, 0, 500, "metres")
    points = checks.integer("points", points, 2, MAX_POINTS)
    slot_rate = checks.number("slot_rate", slot_rate)
    places = (np.array([scene.receiver.position], float) if checks.flag("here", here)
              else floor_of(scene, points, margin).places)
    exact = _Objective(scene, ExactGains(scene, places, bounces), book,
                       checks.number("target_ber", target_ber), float(coverage), slot_rate,
                       bounces)
    given = np.array([each.direction for each in scene.photodiodes], float)
    before = exact.snr_with_isi(given)
    quick = replace(exact, classes=_QUICK_CLASSES, weights=_usual_weights(scene, slot_rate),
                    views=exact.views if here else FittedGains(scene, places, bounces))
    candidates = [given, *_search(scene, places, quick, unit(given))]
    without_isi, index = min((exact.snr(each), index) for index, each in enumerate(candidates))
    where = "the receiver's place" if here else f"{coverage * 100:g} % of the floor"
    if math.isinf(without_isi):
        raise ValueError(f"no directions were found that serve {where}, since codewords are "
                         "indistinguishable or no light arrives; try more photodiodes, a wider "
                         "fov or semi_angle" + ("" if here else ", or less coverage"))
    best = candidates[index]
    if (snr_db := exact.snr_with_isi(best)) > before:
        best, snr_db, without_isi = given, before, exact.snr(given)
    if math.isinf(snr_db):
        raise ValueError(f"at {slot_rate:g} slots per second, intersymbol interference from slow "
                         f"LEDs or multipath leaves no SNR that serves {where} without an "
                         "equaliser; design at a lower slot_rate (--slot-rate), and see what the "
                         "equaliser adds with 'pmstsk map --show rate'")
    near, penalty = replace(exact, classes=_TRIAL_CLASSES), snr_db - without_isi
    trials = {degrees: sorted((near.with_error(unit(best), degrees) + penalty).tolist())
              for degrees in ERRORS_DEGREES}
    scattered = None
    if not here:
        off_grid = scattered_places(scene, SCATTERED, margin)
        check = replace(exact, views=ExactGains(scene, off_grid, bounces))
        scattered = check.snr_with_isi(given), check.snr_with_isi(best)
    return RoomDesign(_turned(scene, best), snr_db, before, places, scattered,
                      {degrees: (snrs[TRIALS // 2], snrs[-1]) for degrees, snrs in trials.items()})
