# SPDX-License-Identifier: GPL-3.0-or-later
"""Reflected light of small spots, narrow views and large halls, against closed forms."""
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import pmstsk
from gnuradio.pmstsk.io.photometry import Photometry
from gnuradio.pmstsk.rooms.parts import Box, Led, Photodiode, Receiver, Room
from pytest import approx
from scipy.special import j0, k1

LIGHT_SPEED = 299792458
UP, DOWN = (0, 0, 1), (0, 0, -1)
AREA = 1e-4


def order_of(semi_angle):
    return -np.log(2) / np.log(np.cos(np.radians(semi_angle)))


def spot(semi_angle, distance, rings=600, spokes=200):
    """Where equal shares of a Lambertian beam land on a plane, as complex offsets."""
    cosine = ((np.arange(rings) + 0.5) / rings)[:, None] ** (1 / (order_of(semi_angle) + 1))
    turns = (np.arange(spokes) + 0.618 * np.arange(rings)[:, None]) / spokes
    return (distance * np.sqrt(1 - cosine**2) / cosine * np.exp(2j * np.pi * turns)).ravel()


def form_factor(offsets, gap, fov=90):
    """From points of a diffuse plane to a photodiode that faces it."""
    seen = abs(offsets) < gap * np.tan(np.radians(fov))
    return seen * AREA / np.pi * gap**2 / (abs(offsets)**2 + gap**2)**2


def within(points, sides):
    x, y = points.real, points.imag
    return (x > 0) & (x < sides[0]) & (y > 0) & (y < sides[1])


def uplit(size, led, fov=90, place=None):
    """Only the ceiling reflects."""
    return pmstsk.Scene(Room(size, walls=0, floor=0), (led,), Receiver(place or led.position),
                        (Photodiode(fov=fov),))


def places_around(centre, height, count=8, reach=1.3):
    offsets = np.random.default_rng(0).uniform(-reach, reach, (count, 2))
    return np.column_stack([centre + offsets, np.full(count, height)])


@pytest.mark.parametrize("semi_angle", [3, 15, 60])
@pytest.mark.parametrize("size, gap", [
    ((3, 3, 3), 1), ((5, 5, 3), 2.1), ((5, 5, 3), 0.1), ((5, 5, 3), 0.002), ((100, 60, 12), 6),
    pytest.param((1000, 1000, 3), 0.5, marks=pytest.mark.thorough)])
def test_a_spot_on_the_ceiling(size, gap, semi_angle):
    x, y, z = size[0] / 2 + 0.07, size[1] / 2 - 0.11, size[2] - gap
    scene = uplit(size, Led((x, y, z), UP, semi_angle=semi_angle))
    places, lit = places_around((x, y), 0.8), x + 1j * y + spot(semi_angle, gap)
    expected = [0.8 * np.mean(within(lit, size) * form_factor(lit - u - 1j * v, size[2] - w))
                for u, v, w in places]
    assert scene.channel(positions=places).ravel() == approx(expected, rel=0.01, abs=0)
    assert scene.illuminance(places) == approx(np.array(expected) * 300 / AREA, rel=0.01)


@pytest.mark.parametrize("semi_angle", [3, 60])
@pytest.mark.parametrize("fov, gap", [(1, 2.2), (10, 2.2), (90, 0.02), (60, 0.001)])
def test_a_narrow_or_close_view_of_a_lit_ceiling(semi_angle, fov, gap):
    """The integral is taken over the view, where the LED's irradiance has a closed form."""
    scene = uplit((5, 5, 3), Led((2.5, 2.5, 0.1), UP, semi_angle=semi_angle), fov)
    order = order_of(semi_angle)
    places = places_around((2.5, 2.5), 3 - gap, reach=semi_angle / 25 if semi_angle < 30 else 2)
    squared = (np.arange(40000) + 0.5) / 40000 * np.sin(np.radians(fov))**2
    view = gap * np.sqrt(squared / (1 - squared)) * np.exp(2.399963j * np.arange(40000))
    expected = []
    for x, y, _ in places:
        seen = view + x + 1j * y
        cosine = 2.9 / np.hypot(2.9, abs(seen - 2.5 - 2.5j))
        irradiance = (order + 1) / (2 * np.pi * 2.9**2) * cosine**(order + 3) * within(seen, (5, 5))
        expected.append(0.8 * AREA * np.sin(np.radians(fov))**2 * irradiance.mean())
    assert scene.channel(positions=places).ravel() == approx(expected, rel=0.015, abs=0)


def test_a_spot_on_a_box_and_the_shadow_of_another():
    """A cabinet's side is the only reflector. A black screen hides the spot's lower half."""
    cabinet, screen = Box((4, 1, 0), (5, 4, 3), 0.5), Box((2.999, 0, 0), (3, 5, 1.25), 0)
    led = Led((3.3, 2.5, 1.5), (1, 0, 0), semi_angle=4)
    scene = pmstsk.Scene(Room((5, 5, 3), 0, 0, 0), (led,), Receiver((2, 2, 1)),
                         (Photodiode(direction=(1, 0, 0)),), (cabinet, screen))
    lit = 2.5 + 1.5j + spot(4, 0.7)
    light = 0.5 * form_factor(lit - 2 - 1j, 2)
    assert scene.channel().item() == approx(np.mean(light * (lit.imag > 1.5)), rel=0.015, abs=0)


def test_a_narrow_photometric_beam_that_is_not_round():
    vertical, horizontal = np.r_[np.arange(0, 12, 0.25), 90], np.arange(0, 361, 5.0)
    widths = 2 + np.cos(np.radians(horizontal))[:, None]
    candela = 1e4 * np.exp(-(vertical / widths)**2)
    led = Led((10, 10, 1), UP, photometry=Photometry(vertical, horizontal, candela), power=1)
    places = places_around((10, 10), 2, reach=1)
    polar, azimuth = np.meshgrid(np.radians(np.arange(0.01, 12, 0.02)), np.radians(np.arange(360)))
    flux = np.exp(-(np.degrees(polar) / (2 + np.cos(azimuth)))**2) * np.sin(polar)
    lit = 10 + 10j + 2 * np.tan(polar) * np.exp(1j * azimuth)
    expected = [0.8 * np.average(form_factor(lit - x - 1j * y, 1), weights=flux)
                for x, y, _ in places]
    gains = uplit((20, 20, 3), led).channel(positions=places)
    assert gains.ravel() == approx(expected, rel=0.01, abs=0)


def test_an_array_of_narrow_beams():
    led = Led((2.5, 2.5, 2), UP, semi_angle=3, array=(3, 2), pitch=0.4)
    emitters = 2.5 + 2.5j + np.add.outer([-0.4, 0, 0.4], [-0.2j, 0.2j]).ravel()
    lit, places = np.add.outer(emitters, spot(3, 1, 100, 50)), places_around((2.5, 2.5), 1.9)
    expected = [0.8 * form_factor(lit - x - 1j * y, 1.1).mean() for x, y, _ in places]
    gains = uplit((5, 5, 3), led).channel(positions=places)
    assert gains.ravel() == approx(expected, rel=0.015, abs=0)


@pytest.mark.parametrize("semi_angle, fov", [(3, 90), (60, 90), (60, 1)])
@pytest.mark.parametrize("side", [100, pytest.param(1000, marks=pytest.mark.thorough)])
def test_all_the_bounces_between_a_halls_floor_and_ceiling(side, semi_angle, fov):
    """Crossing a gap d multiplies the light's Hankel transform by k d K1(k d), so the bounces
    between two infinite planes form a geometric series."""
    led = Led((side / 2 + 0.2, side / 2 - 0.3, 3), DOWN, semi_angle=semi_angle)
    scene = pmstsk.Scene(Room((side, side, 3), 0, 0.8, 0.6), (led,), Receiver((1, 1, 1)),
                         (Photodiode(fov=fov),))
    places = places_around(led.position[:2], 0.8, reach=6)
    k = np.arange(0.002, 6, 0.004)
    across = 3 * k * k1(3 * k)
    on_floor = j0(np.outer(k, abs(spot(semi_angle, 3, 1000, 1)))).mean(axis=1)
    exitance = 0.48 * on_floor * across / (1 - 0.48 * across**2)
    view = 2.2 * k * k1(2.2 * k) if fov == 90 else np.sin(np.radians(fov))**2
    radii = np.hypot(*(places - led.position)[:, :2].T)
    expected = AREA * j0(np.outer(radii, k)) @ (exitance * view * k) * 0.004 / (2 * np.pi)
    reflected = scene.channel(positions=places) - scene.channel(0, positions=places)
    assert reflected.ravel() == approx(expected, rel=0.02, abs=0)


@pytest.mark.parametrize("semi_angle", [3, 20])
def test_the_delays_of_a_spot(semi_angle):
    scene = uplit((40, 40, 3), Led((20, 20, 2), UP, semi_angle=semi_angle), place=(22, 20, 1))
    lit = spot(semi_angle, 1)
    gains = form_factor(lit - 2, 2)
    delays = (np.hypot(1, abs(lit)) + np.hypot(2, abs(lit - 2))) / LIGHT_SPEED
    taps = scene.response(1e11)[0, 0]
    assert taps.sum() == approx(0.8 * gains.mean(), rel=0.01)
    mean = np.average(delays, weights=gains)
    assert np.average(np.arange(len(taps)), weights=taps) == approx(1e11 * mean, rel=0.001)
    spread = np.sqrt(np.average((delays - mean)**2, weights=gains))
    assert scene.delay_spread().item() == approx(spread, rel=0.02, abs=1e-11)


def test_swapping_the_ends_of_a_link_keeps_its_gain_and_its_delays():
    """By reciprocity. An LED of 60 degrees has the pattern of a bare photodiode, and here one end
    shines into a corner from 3 cm away."""
    ends = [((0.03, 0.04, 2.97), (-1, 0, 1)), ((3, 2, 1.5), DOWN)]
    there, back = (pmstsk.Scene(Room((5, 5, 3)), (Led(*start),), Receiver(end[0]),
                                (Photodiode(direction=end[1]),))
                   for start, end in (ends, ends[::-1]))
    for bounces in 2, 3:
        assert there.channel(bounces) == approx(back.channel(bounces), rel=0.02, abs=0)
    assert there.channel() == approx(back.channel(), rel=0.02, abs=0)
    assert there.delay_spread() == approx(back.delay_spread(), rel=0.02, abs=0)
    assert there.response(1e9).sum() == approx(there.channel().item(), rel=1e-5)


@pytest.mark.parametrize("corner", [(0.03, 0.04, 2.97), (0.1, 0.1, 2.9), (0.03, 2, 2.97)])
def test_a_photodiode_that_faces_into_a_corner(corner):
    """By reciprocity again. It sees only a few cells, which few photons hit."""
    for far in np.random.default_rng(0).uniform(1.2, 2.8, (3, 3)):
        ends = [(corner, (-1, 0, 1)), (tuple(far), DOWN)]
        there, back = (pmstsk.Scene(Room((5, 5, 3)), (Led(*start),), Receiver(end[0]),
                                    (Photodiode(direction=end[1]),))
                       for start, end in (ends, ends[::-1]))
        for bounces in 3, 6, None:
            assert back.channel(bounces) == approx(there.channel(bounces), rel=0.015, abs=0)


def traced_taps(size, reflectance, led, eye, rate, photons=40_000):
    """The bounces from the third on, by a plain photon tracer in a room of one reflectance. The LED
    faces down, the photodiode faces up, and every landing is joined to it."""
    rng, rows = np.random.default_rng(0), np.arange(photons)
    at, normal = np.tile(led, (photons, 1)), np.tile(DOWN, (photons, 1))
    path, taps = np.zeros(photons), np.zeros(4096)
    for bounce in range(1, 16):
        way = rng.normal(size=(photons, 3))
        way = way / np.linalg.norm(way, axis=1, keepdims=True) + normal  # cosine-weighted
        way /= np.linalg.norm(way, axis=1, keepdims=True)
        reach = ((way > 0) * size - at) / way
        axis = reach.argmin(axis=1)
        at, path = at + way * reach[rows, axis, None], path + reach[rows, axis]
        normal = -np.sign(way) * np.eye(3)[axis]
        apart = np.linalg.norm(eye - at, axis=1)
        gains = ((eye - at) * normal).sum(axis=1) * np.maximum(at[:, 2] - eye[2], 0) / apart**4
        taps += np.bincount(np.rint((path + apart) * rate / LIGHT_SPEED).astype(int),
                            gains * reflectance**bounce * (bounce > 2), len(taps))
    return taps * AREA / (np.pi * photons)


def test_late_taps_are_smooth_and_keep_their_delays():
    size, led, eye = (5, 4, 3), (2, 2, 3), (3, 2.5, 0.5)
    scene = pmstsk.Scene(Room(size, 0.6, 0.6, 0.6), (Led(led),), Receiver(eye))
    late, early = (scene.response(1e10, bounces)[0, 0] for bounces in (15, 2))
    late[:len(early)] -= early
    expected = traced_taps(size, 0.6, led, eye, 1e10)[:len(late)]
    assert late.min() > -1e-6 * late.max()
    assert np.abs(np.cumsum(late - expected)).max() < 0.015 * expected.sum()
    # Unsmoothed, neighbouring taps would differ by about 5 %.
    assert np.abs(np.diff(late[400:800]) / late[400:799]).mean() < 0.01


def test_a_room_past_the_limits_is_refused():
    scene = uplit((1000, 1000, 2.5), Led((1, 1, 2), UP), place=(1, 2, 1))
    with pytest.raises(ValueError, match="room.size is 1001; it must be from 0.01 to 1000"):
        replace(scene, room=Room((1001, 5, 3)))
    flat = replace(scene, room=Room((1000, 5, 2)))
    with pytest.raises(ValueError, match="no side is over 400 times another"):
        flat.channel()
    assert flat.channel(0).item() == 0
