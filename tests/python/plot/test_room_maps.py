# SPDX-License-Identifier: GPL-3.0-or-later
"""`room show`, `map --scene`, and a scene whose receiver and people move."""
import math
import re

import numpy as np
import pytest
from gnuradio import pmstsk
from gnuradio.pmstsk.plot.floor_maps import values_figure
from gnuradio.pmstsk.sim.coverage.floor import floor_of
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.transforms import Bbox
from pytest import approx
from scipy.optimize import brentq
from scipy.special import erfcinv

from companion import Canvas, complaints
from scenes import even_room, scene_of
from transfers import refusal, rows_of, run

# Far above the shot noise. An amplifier passes 0.562 of the slot rate (Personick).
DENSITY = 1e-9
EYE = {"amplifier_noise": DENSITY / 0.562**0.5, "responsivity": 0.5, "background": 0}
BOX = {"low": [0, 0, 0], "high": [1.5, 2, 1], "reflectance": 0}
LAMP = {"position": [3, 1.5, 3]}


def lit_room(folder, reflectance=0, **lamp):
    """Two lamps in one place. A grid of two has x at 1 and 3, y at 1.5 and 4.5, and one place in
    the box."""
    return scene_of(folder, room=even_room(reflectance, (4, 6, 3)), led=[{**LAMP, **lamp}] * 2,
                    receiver={"position": [3, 1.5, 0.5]}, photodiode=[EYE], box=[BOX])


def gain_at(row):
    squared = (float(row["x_m"]) - 3)**2 + (float(row["y_m"]) - 1.5)**2 + 2.5**2
    return 1e-4 * 2.5**2 / (math.pi * squared**2)


def ook_ber(row, slot_rate, caught=1):
    """2 W on average, and the threshold is at the mean."""
    return math.erfc(caught * 2 * gain_at(row) * 0.5 / (DENSITY * math.sqrt(2 * slot_rate))) / 2


def mapped(options):
    run(f"map --scene scene.toml --points 2 --csv map.csv {options}")
    rows = rows_of("map.csv")
    assert [(row["x_m"], row["y_m"]) for row in rows] == [("3", "1.5"), ("1", "4.5"), ("3", "4.5")]
    return rows


def test_lux_and_snr_are_those_of_lambertian_lamps(tmp_path):
    lit_room(tmp_path)
    for row in mapped("--show lux"):
        assert float(row["lux"]) == approx(600 * gain_at(row) / 1e-4)
    for row in mapped("--show snr --slot-rate 4e6"):
        expected = 10 * math.log10(gain_at(row)**2 / (2 * DENSITY**2 * 4e6))
        assert float(row["received_snr_db"]) == approx(expected, abs=0.01)
    assert float(mapped("--show snr --received-snr 7")[0]["received_snr_db"]) == 7
    for row in mapped("--show margin --codebook ook:2"):
        expected = 20 * math.log10(erfcinv(2 * ook_ber(row, 1e6)) / erfcinv(2e-4))
        assert float(row["margin_db"]) == approx(expected, abs=0.01)


def test_the_ber_is_simulated_with_each_places_own_light(tmp_path):
    lit_room(tmp_path)
    for row in mapped("--codebook ook:2 --slot-rate 5e6 --min-errors 3000 --plot map.svg"):
        assert float(row["ber"]) == approx(ook_ber(row, 5e6), rel=0.07)
    assert "box" in (tmp_path / "map.svg").read_text()


@pytest.mark.parametrize("lamp, limit", [({}, "noise"), ({"bandwidth": 2e3}, "LED bandwidth")])
def test_the_highest_rate_is_a_little_below_that_of_an_ideal_receiver(tmp_path, lamp, limit):
    def caught(rate):
        """The most of a first-order LED's pulse that one slot can hold."""
        if not lamp:
            return 1
        fade = 2 * math.pi * lamp["bandwidth"] / rate
        return 1 - math.log(2 - math.exp(-fade)) / fade

    lit_room(tmp_path, **lamp)
    for row in mapped("--show rate --codebook ook:2"):
        # It loses one frame of 12,000 bits in 20.
        rate = brentq(lambda rate: ook_ber(row, rate, caught(rate)) - 0.05 / 12000, 1e3, 1e9)
        assert 0.45 < float(row["mbit_s"]) * 1e6 / rate < 1.05 and row["limit"] == limit


@pytest.mark.thorough
def test_echoes_are_named_where_only_reflections_arrive(tmp_path):
    lit_room(tmp_path, 0.7, position=[3, 1.5, 2], direction=[0, 0, 1], power=100)
    rows = mapped("--show rate --codebook ook:2 --plot map.svg")
    assert {row["limit"] for row in rows} == {"echoes"}
    assert "limited by multipath" in (tmp_path / "map.svg").read_text()


@pytest.mark.parametrize("options, message", [
    ("--show lux", "needs a --scene"), ("--bounces 1", "needs a --scene"),
    ("--scene office --fov 30", "cannot go with --fov"), ("--scene office --extent 1", "--extent"),
    ("--scene office --show rate --snr 120", "--snr has no effect on --show rate"),
    ("--scene office --show rate --target-ber 1e-3", "--target-ber has no effect on --show rate"),
    ("--scene office --codebook perm:3", "3 LEDs")])
def test_an_option_that_a_map_cannot_use_is_refused(options, message, tmp_path):
    assert message in refusal(f"map --csv map.csv {options}") and not list(tmp_path.iterdir())


def test_a_margins_scale_is_numbered_on_both_sides_of_zero():
    scene = pmstsk.read_scene("paper")
    floor = floor_of(scene, 2)
    figure = values_figure([], scene, floor, "margin", "dB", np.array([-2.0, 10, 30, 53]))
    ticks = figure.axes[0].child_axes[0].get_yticks()
    assert any(-5 <= tick < 0 for tick in ticks) and any(0 < tick <= 53 for tick in ticks)


@pytest.mark.parametrize("size", [(5, 5), (5, 4), (12, 5), (20, 2), (2, 20)])
def test_the_bar_and_the_legend_stay_beside_a_plan_of_any_shape(tmp_path, size):
    scene_of(tmp_path, room=even_room(0, (*size, 3)), led=[{"position": [1, 1, 3]}],
             receiver={"position": [1, 1, 0.5]})
    scene = pmstsk.read_scene(tmp_path / "scene.toml")
    figure = values_figure(["title"] * 3, scene, floor_of(scene, 2), "rate",
                           "Highest rate, before framing (Mbit/s)", np.array([0, 100, 150, 200.0]),
                           ["", "LED bandwidth", "LED bandwidth", "echoes"])
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    plan, = figure.axes
    bar, = plan.child_axes
    assert 0 < bar.bbox.x0 - plan.bbox.x1 < 0.4 * figure.dpi
    assert 2 * figure.dpi < bar.bbox.height <= max(plan.bbox.height + 1, 3.5 * figure.dpi)
    parts = [part.get_tightbbox(canvas.get_renderer())
             for part in (bar, plan.get_legend(), plan.xaxis, plan.yaxis, *figure.texts)]
    whole = Bbox.union(parts)
    assert figure.bbox.contains(*whole.min) and figure.bbox.contains(*whole.max)
    assert not any(part.overlaps(parts[0]) for part in parts[1:])


def test_show_gives_the_figures_of_barrys_room_a(tmp_path):
    scene_of(tmp_path)
    report = run("room show scene.toml --plot room.png").output
    assert "1e-6" in report and (tmp_path / "room.png").read_bytes().startswith(b"\x89PNG")
    assert list(map(float, re.findall(r"^ +1 +(\S+)$", report, re.M))) == approx([2.964, 23.2, 7.4],
                                                                                 rel=0.03)


def test_sliders_move_the_receiver_and_a_person_who_shades_it(tmp_path):
    lit_room(tmp_path)
    canvas = Canvas()
    canvas.drop("variable", "y", value=1.5)
    canvas.drop("variable", "person", value=(0, 6))
    for name, holds in [("snr", "snr_db"), ("light", "lux"), ("room", "channel")]:
        block = canvas.drop("pmstsk_scene", name, scene=tmp_path / "scene.toml", holds=holds,
                            position="3, y", people="[person]", bounces=0)
    canvas.terminate(canvas.drop("pmstsk_vlc_channel", "channel", channel="room", snr_db="snr"))
    graph = canvas.generate()()
    graph.set_y(4.5)
    assert graph.channel.channel() == approx(np.full((1, 2), gain_at({"x_m": 3, "y_m": 4.5})))
    assert graph.channel.snr_db() == approx(10 * math.log10(1 / (2 * DENSITY**2 * 1e6)), abs=0.01)
    for place, is_lit in [((3, 4), False), ((3, 4.5), False), ((3, 1.5), True)]:
        graph.set_person(place)
        assert graph.channel.channel().any() == (graph.light > 0) == is_lit
    canvas.edit(block, people="[(9, 1)]")
    assert "a person is at (9, 1), outside the room" in complaints(block)


def test_a_scene_that_is_saved_again_is_read_again(tmp_path):
    snrs = []
    for power in (1, 10):
        lit_room(tmp_path, power=power)
        snrs.append(pmstsk.scene_link(tmp_path / "scene.toml", bounces=0).snr_db)
    assert snrs[1] - snrs[0] == approx(20, abs=0.01)
