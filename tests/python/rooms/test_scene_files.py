# SPDX-License-Identifier: GPL-3.0-or-later
"""Scene files, the lamps that they name, and --scene."""
import re

import numpy as np
import pytest
from gnuradio import pmstsk
from pytest import approx
from scenes import even_room, scene_of
from transfers import refusal, run

LED = {"position": [2.5, 2.5, 3]}
BOX = {"low": [2, 2, 0], "high": [3, 3, 1]}
VERTICAL = np.arange(0, 91, 2.5)


@pytest.mark.parametrize("tables, message", [
    ({"room": {"size": [5, 5, 3], "wall": 0.5}},
     "room has the unknown key 'wall'; did you mean walls"),
    ({"lamp": [LED]}, "unknown key 'lamp'"),
    ({"room": {}}, "room.size is missing"),
    ({"room": {"size": [5, 5]}}, "room.size is [5, 5]; it must be [x, y, z]"),
    ({"room": {"size": [5, 0, 3]}}, "room.size is 0"),
    ({"room": {"size": [5, 5, 3], "floor": 30}}, "room.floor is 30; it must be from 0 to 1"),
    ({"room": {"size": [5, 5, 3], "walls": [1, 1, 1]}}, "room.walls is [1, 1, 1]"),
    ({"led": LED}, "[[led]] table, with two brackets"),
    ({"led": []}, "there are 0 LEDs"),
    ({"led": [LED] * 17}, "cell 0 has 17 LEDs; the limit is 16"),
    ({"led": [LED] * 129}, "129 [[led]] tables; the limit is 128"),
    ({"led": [LED, {"position": [1, 1, 3.1]}]}, "LED 2 is at (1, 1, 3.1), outside the room"),
    ({"led": [{"position": [2.5, 2.5, 0]}], "box": [BOX]},
     "LED 1 is at (2.5, 2.5, 0), inside box 1"),
    ({"led": [{**LED, "array": [2, 1], "pitch": 6}]},
     "part of LED 1 is at (-0.5, 2.5, 3), outside"),
    ({"led": [{**LED, "array": [2, 1]}]}, "LED 1 needs both array and pitch"),
    ({"led": [{**LED, "array": [2.5, 1], "pitch": 1}]}, "LED 1's array is 2.5"),
    ({"led": [{**LED, "semi_angle": 90}]}, "LED 1's semi_angle is 90"),
    ({"led": [{**LED, "direction": [0, 0, 0]}]}, "LED 1's direction"),
    ({"led": [{**LED, "power": -1}]}, "LED 1's power is -1"),
    ({"led": [{**LED, "power": 3000}]}, "efficacy of 300 lm/W and write power = 10"),
    ({"led": [{**LED, "power": 450, "efficacy": 150}]}, "write power = 3"),
    ({"led": [{**LED, "power": "1 W"}]}, "LED 1's power is '1 W'"),
    ({"led": [{**LED, "power": True}]}, "LED 1's power is True"),
    ({"led": [{**LED, "efficacy": 700}]}, "LED 1's efficacy is 700"),
    ({"led": [{**LED, "photometry": "none.ies"}]}, "LED 1's photometry: photometry file"),
    ({"led": [{**LED, "photometry": "a", "semi_angle": 9}]}, "both semi_angle and photometry"),
    ({"receiver": {"position": [6, 1, 1]}}, "the receiver is at (6, 1, 1), outside the room"),
    ({"photodiode": [{"offset": [2, 1.5, 0.5]}], "box": [BOX]},
     "photodiode 1 is at (2.5, 2.5, 0.5), inside"),
    ({"photodiode": [{}, {"fov": 120}]}, "photodiode 2's fov is 120"),
    ({"photodiode": [{"concentrator": 0}]}, "photodiode 1's concentrator is 0"),
    ({"led": [{**LED, "bandwidth": 0}]}, "LED 1's bandwidth is 0"),
    ({"photodiode": [{"responsivity": 0}]}, "photodiode 1's responsivity is 0"),
    ({"photodiode": [{"capacitance": 112}]}, "photodiode 1's capacitance is 112"),
    ({"photodiode": [{"amplifier_noise": 1e-12, "temperature": 9}]}, "both temperature and"),
    ({"box": [{**BOX, "high": [3, 1, 1]}]}, "box 1 has y from 2 to 1"),
    ({"box": [{**BOX, "high": [3, 3, 4]}]}, "box 1 has z from 0 to 4, outside the room"),
    ({"led": [{**LED, "bandwidth": 5}]}, "LED 1's bandwidth is 5"),
    ({"photodiode": [{"area": 1}]}, "1 cm² is 1e-4"),
    ({"box": [BOX] * 65}, "65 [[box]] tables; the limit is 64")])
def test_a_fault_is_refused_by_name(tmp_path, tables, message):
    with pytest.raises(ValueError, match="^scene file '.*scene.toml'.*" + re.escape(message)):
        scene_of(tmp_path, **tables)


@pytest.mark.parametrize("text, message", [
    ("[room]", "must begin with the line format"), ("size = [5,", "not TOML"),
    ('format = "pmstsk-scene 3"', "format is 'pmstsk-scene 3'"), ("a = " + "[" * 9000, "not TOML"),
    ("[led]\n[led]", r"write \[\[led\]\]"), ("a = 1\nb = 5 MHz", "in 'b = 5 MHz'; .* no unit"),
    ("#" * 2**24 + "\n", "limit of 16 MiB")], ids=range(7))
def test_what_is_no_scene_is_refused(tmp_path, text, message):
    (tmp_path / "scene").write_text(text)
    with pytest.raises(ValueError, match=message):
        pmstsk.read_scene(tmp_path / "scene")


def test_a_file_comes_before_a_shipped_scene_of_its_name(tmp_path):
    assert len(pmstsk.read_scene("office").leds) == 4
    mine = scene_of(tmp_path)
    text = (tmp_path / "scene.toml").read_text()
    (tmp_path / "office").write_text(text, "utf-16", newline="\r\n")
    assert pmstsk.read_scene("office") == mine
    with pytest.raises(ValueError, match="the shipped scenes are bench, desk, office, paper"):
        pmstsk.read_scene("ofice")


@pytest.mark.parametrize("line, remedy", [
    ("photometry = “lamp.ies”", "straight quotes"), ("My office", "start a title"),
    (r'photometry = "C:\Users\lamp.ies"', "not with a backslash")])
def test_a_line_as_a_word_processor_or_windows_writes_it_gets_its_remedy(tmp_path, line, remedy):
    (tmp_path / "scene.toml").write_text(f'format = "pmstsk-scene 1"\n{line}\n', encoding="utf-8")
    with pytest.raises(ValueError, match=f"line 2.*{remedy}"):
        pmstsk.read_scene(tmp_path / "scene.toml")


def candela(horizontal, vertical, shape):
    """A Lambertian lamp of 1000 pi lumens, made uneven by cos C, sin C and cos 2C."""
    c, gamma = np.radians(horizontal), np.radians(vertical)
    uneven = shape[0] * np.cos(c) + shape[1] * np.sin(c) + shape[2] * np.cos(2 * c)
    return 1000 * np.cos(gamma) * (1 + np.sin(gamma) * uneven)


def ies(planes, shape=(0, 0, 0), head="IESNA:LM-63-2002\n[TEST] 1\nTILT=NONE", factors=(1, 1, 1)):
    table = candela(np.c_[planes], VERTICAL, shape) / np.prod(factors)
    return (f"{head}\n1 -1 {factors[0]} {len(VERTICAL)} {len(planes)} 1 1 -0.5 0 0\n"
            f"{factors[1]} {factors[2]} 20\n"
            + "\n".join(" ".join(f"{x:.3f}" for x in row) for row in [VERTICAL, planes, *table]))


def eulumdat(planes, shape=(0, 0, 0), symmetry=1):
    lines = ["Lichtwerk Köln", 1, symmetry, 72, 5, len(VERTICAL), 2.5, "", "Lamp", "", "", "",
             *[0] * 9, 100, 100, 2.0, 0, 1, -1, "LED", 2500, 3000, 80, 20, *[0.5] * 10,
             *range(0, 360, 5), *VERTICAL,
             *(candela(np.c_[planes], VERTICAL, shape) / 5).round(4).flat]
    return "".join(f"{line}\r\n" for line in lines)


def lit_by(tmp_path, text, **keys):
    (tmp_path / "lamp").write_bytes(text.encode("latin-1"))
    return scene_of(tmp_path, led=[{**LED, "photometry": "lamp", **keys}])


@pytest.mark.parametrize("lumens", ["2,500", "2.500"])
def test_lumens_with_what_may_be_a_thousands_mark_are_refused(tmp_path, lumens):
    with pytest.raises(ValueError, match="line 29: .* decimals or thousands"):
        lit_by(tmp_path, eulumdat([0]).replace("\n2500\r", f"\n{lumens}\r"))


def test_a_line_end_may_follow_the_end_of_file_mark_of_dos(tmp_path):
    marked = lit_by(tmp_path, eulumdat([0]).rstrip() + "\x1a\r\n")
    assert np.array_equal(marked.lumens, lit_by(tmp_path, eulumdat([0])).lumens)


def test_an_output_may_not_replace_a_scenes_lamp(tmp_path):
    lit_by(tmp_path, eulumdat([0]))
    assert "lamp is the input itself" in refusal("map --scene scene.toml --show lux --csv lamp")
    assert (tmp_path / "lamp").read_bytes() == eulumdat([0]).encode("latin-1")


def test_the_peak_of_a_narrow_beam_is_found_between_the_places_of_the_grid(tmp_path):
    scene = scene_of(tmp_path, led=[{"position": [1.1, 1.1, 3], "semi_angle": 2}],
                     receiver={"position": [2, 2, 1]})
    order = -1 / np.log2(np.cos(np.radians(2)))
    peak = re.search(r"max (\d+)", run("room show scene.toml --bounces 0").output)[1]
    assert float(peak) == pytest.approx(scene.lumens[0] * (order + 1) / (2 * np.pi * 2**2), 0.01)


def floor_and_its_lux(shape, rotation=0):
    x, y = np.random.default_rng(2).uniform(-2.5, 2.5, (2, 40))
    vertical = np.degrees(np.arctan2(np.hypot(x, y), 3))
    intensity = candela(np.degrees(np.arctan2(y, x)) - rotation, vertical, shape)
    return np.column_stack([x + 2.5, y + 2.5, 0 * x]), intensity * 3 / (x**2 + y**2 + 9)**1.5


@pytest.mark.parametrize("shape, symmetry, ies_planes, ldt_planes", [
    ((0, 0, 0), 1, [0], [0]),
    ((0, 0, 0.5), 4, range(0, 91, 5), range(0, 91, 5)),
    ((0.4, 0, 0.3), 2, range(0, 181, 5), range(0, 181, 5)),
    ((0, 0.4, 0.3), 3, range(90, 271, 5), range(270, 451, 5)),
    ((0.3, 0.4, 0.2), 0, range(0, 361, 5), range(0, 360, 5))])
def test_both_files_of_a_lamp_give_its_light(tmp_path, shape, symmetry, ies_planes, ldt_planes):
    scenes = [lit_by(tmp_path, text, rotation=30)
              for text in (ies(ies_planes, shape), eulumdat(ldt_planes, shape, symmetry))]
    points, lux = floor_and_its_lux(shape, 30)
    for scene in scenes:
        assert scene.illuminance(points, 0) == approx(lux, rel=0.003)
        assert scene.lumens == approx([1000 * np.pi], rel=0.001)
    assert scenes[0].illuminance(points) == approx(scenes[1].illuminance(points), rel=0.01)


def test_an_uneven_lamp_lights_the_walls_as_it_points(tmp_path):
    """One bounce off a single wall, against an integral of the direct light over that wall."""
    (tmp_path / "lamp").write_text(ies(range(0, 361, 5), (0.3, 0.6, 0)))
    scene = scene_of(tmp_path, room={**even_room(0), "walls": [0, 0, 0, 1]},
                     led=[{**LED, "photometry": "lamp", "rotation": 20,
                           "direction": [0.3, 0.2, -1]}])
    x, z = np.meshgrid(np.arange(0.025, 5, 0.05), np.arange(0.025, 3, 0.05))
    on_wall = scene.illuminance(np.stack([x, 5 + 0 * x, z], -1), 0, direction=(0, -1, 0))
    expected = (on_wall * 2 * z / (np.pi * ((x - 2)**2 + 4 + z**2)**2)).sum() * 0.05**2
    reflected = scene.illuminance((2, 3, 0)) - scene.illuminance((2, 3, 0), 0)
    assert reflected == approx(expected, rel=0.01)


@pytest.mark.parametrize("text", [
    ies([0], factors=(2.5, 0.8, 1)),
    ies([0], head="Old lamp, 25°\nTILT=NONE", factors=(1, 1, 0.5)),
    ies([0], head="IES:LM-63-2019\nTILT=NONE").replace("1 1 20", "1 1.10100 20"),
    ies([0], head="TILT=INCLUDE\n1\n2\n0 90\n1 0.9"), ies([0]).replace(" ", "\n"),
    ies([0]).replace(" ", ","), ies([0]).replace(".", ","), ies([0]) + "\nEND\x1a",
    eulumdat([0]).replace(".", ","), eulumdat([0]).replace("Lichtwerk Köln", ""),
    eulumdat([0]).replace("\r", "\r\r"), ies([0]).removesuffix("0.000") + "-0.02"], ids=range(12))
def test_lamp_files_as_they_are_met(tmp_path, text):
    points, lux = floor_and_its_lux((0, 0, 0))
    assert lit_by(tmp_path, text).illuminance(points, 0) == approx(lux, rel=0.001)


def test_power_scales_a_measured_lamp(tmp_path):
    assert lit_by(tmp_path, ies([0]), efficacy=250).watts == approx([4 * np.pi], rel=0.001)
    measured = lit_by(tmp_path, ies([0]), power=1).illuminance((1, 1, 1))
    assert measured == approx(scene_of(tmp_path).illuminance((1, 1, 1)), rel=0.01)


@pytest.mark.parametrize("text, message", [
    (ies([0])[:-20], "cut short"), (ies([0]) + " 5", "line 8: there are more intensities"),
    (ies([0]).replace(" 1 1 -0.5", " 2 1 -0.5"), "of type B"), (ies([0, 45]), "run from 0 to 45"),
    (ies([0]).replace("2.500", "9.5"), "line 6: the vertical angles must rise"),
    (ies([0]).replace("1000.000", "nan"), "an intensity must be"), ("1 2\n3 4", "neither IES"),
    (ies([0]).removesuffix("0.000") + "-50", "an intensity must be 0 or more, not -50"),
    (eulumdat([0], symmetry=2), "cut short")], ids=range(9))
def test_a_bad_lamp_file_is_refused(tmp_path, text, message):
    with pytest.raises(ValueError, match=r"LED 1's photometry: photometry file .*" + message):
        lit_by(tmp_path, text)


def test_a_command_takes_a_scene_as_its_gains():
    np.save("h.npy", pmstsk.read_scene("office").link_response(1e6)[0])  # weighted by noise
    scene, file, usual = (run(f"codebook show {room}").output
                          for room in ("--scene office", "--channel h.npy", ""))
    assert scene == file != usual


@pytest.mark.parametrize("name", ["paper", "office", "bench", "desk"])
def test_a_file_crosses_each_shipped_scene(tmp_path, name):
    (tmp_path / "in").write_bytes(bytes(range(256)))
    run(f"link in out --scene {name} --snr 140")
    assert (tmp_path / "out").read_bytes() == bytes(range(256))


@pytest.mark.parametrize("arguments, message", [
    ("ber --scene office --fov 30", "--scene gives H itself, so it cannot go with --fov"),
    ("link a b --scene office --channel h.csv", "cannot go with --scene"),
    ("ber --scene office --codebook perm:5", "the codebook has 5 LEDs, but scene 'office' has 4"),
    ("codebook design out --bits 2 --scene office --offset 1,1", "cannot go with --offset")])
def test_options_that_do_not_fit_are_refused(arguments, message):
    assert message in refusal(arguments)
