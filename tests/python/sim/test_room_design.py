# SPDX-License-Identifier: GPL-3.0-or-later
"""Tilted photodiodes, the SNR that a channel needs, and the designer of directions."""
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import tomli
from gnuradio import pmstsk

import model
from scenes import scene_text
from transfers import refusal, run

OFFICE = model.DATA / "plain-office.toml"
OFFICE_OPTIONS = dict(tx_spacing=2.5, rx_spacing=0.02, height=2.15, semi_angle=60, fov=60)
MIXED32 = model.constellation(pmstsk.codebook("mixed32").words)


def direct_gains(file, places):
    """Of a scene's file, for LEDs that face down and no boxes."""
    top = tomli.loads(Path(file).read_text())
    gains = np.zeros((len(places), len(top["photodiode"]), len(top["led"])))
    for n, eye in enumerate(top["photodiode"]):
        for index, led in enumerate(top["led"]):
            ray = np.subtract(led["position"], np.add(places, eye["offset"]))
            distance = np.linalg.norm(ray, axis=1)
            incident = ray @ eye["direction"] / np.linalg.norm(eye["direction"]) / distance
            order = -1 / np.log2(np.cos(np.radians(led.get("semi_angle", 60))))
            gains[:, n, index] = ((order + 1) * 1e-4 / (2 * np.pi * distance**2) * incident
                                  * (ray[:, 2] / distance)**order
                                  * (incident >= np.cos(np.radians(eye["fov"]))))
    return gains


def share_served(channels, snr_db):
    return np.mean([model.union_bound(MIXED32, channel, snr_db) <= 1e-4 for channel in channels])


def figure(report, name):
    return float(re.search(name + r" +([\d.]+) dB", report)[1])


@pytest.mark.parametrize("room, snrs", [
    (dict(tilt=0), [110.9, 82.4, 111.0, 91.8, 137.4]),
    (dict(tilt=12), [91.1, 93.9, 91.3, 103.3, 100.0]),
    (dict(tilt=0, **OFFICE_OPTIONS), [158.3, 114.6, 158.4, 124.0]),
    (dict(tilt=40, **OFFICE_OPTIONS), [124.1, 117.6, 124.2, 127.0, 138.5])])
def test_tilted_photodiodes_need_the_reference_snrs(room, snrs):
    channel = pmstsk.channel_matrix(**room)
    for book, snr in zip(["mixed32", "ook", "sm", pmstsk.codebook("rc", 4), "smp"], snrs):
        assert pmstsk.required_snr(book, channel) == pytest.approx(snr, abs=0.051)
        above, below = pmstsk.union_bound(book, channel, [snr - 0.1, snr + 0.1])
        assert above > 1e-4 > below, book


def test_tilt_is_from_the_receivers_middle_and_goes_with_no_normals():
    places = [(1, 0), (1.1, 0), (1.2, 0)]
    assert np.allclose(
        pmstsk.channel_matrix(photodiodes=places, fov=90, tilt=45),
        pmstsk.channel_matrix(photodiodes=places, fov=90,
                              photodiode_normals=[(-1, 0, 1), (0, 0, 1), (1, 0, 1)]), atol=0)
    with pytest.raises(ValueError, match="keep one"):
        pmstsk.channel_matrix(tilt=5, photodiode_normals=(0, 1, 1))
    distance = pmstsk.least_distance("mixed32", pmstsk.channel_matrix(tilt=12))
    assert f"{distance:.4e}" in run("codebook show --tilt 12").output


@pytest.mark.parametrize("spec, levels", [("cb1", 1), ("mixed32", 2), ("perm:3", 4)])
@pytest.mark.parametrize("target", [0.1, 1e-4, 1e-30])
def test_at_the_required_snr_the_bound_is_the_target(spec, levels, target):
    book = pmstsk.codebook(spec, levels)
    channels = np.random.default_rng(0).random((2, 1, 3, book.leds)) + [[[[0]]], [[[1000]]]]
    snrs = pmstsk.required_snr(book, channels, target)
    for channel, snr in zip(channels[:, 0], snrs[:, 0]):
        bound = model.union_bound(model.constellation(book.words, levels), channel, snr)
        assert bound == pytest.approx(target, rel=1e-3, abs=0)


def test_no_snr_is_enough_for_blocks_that_look_alike():
    alike = np.random.default_rng(0).random((4, 4))[:, [0, 1, 2, 2]]
    assert pmstsk.required_snr("mixed32", [alike, 0 * alike]).tolist() == [np.inf] * 2


def test_the_estimate_for_a_large_perm_is_near_its_simulation():
    channel = np.random.default_rng(0).random((8, 8))
    snr = pmstsk.required_snr("perm:8", channel, 1e-3)
    assert 3e-4 < pmstsk.simulate("perm:8", channel, snr, min_errors=500, threads=1).ber < 1.5e-3


def test_the_papers_room_is_served_at_91_2_db_and_not_from_a_cliff():
    report = run("room design paper out.toml --here").output
    assert share_served(direct_gains("out.toml", [(2, 2, 0.75)]), 91.2) == 1
    assert figure(report, "as given") == 110.9 and figure(report, "designed") <= 91.2
    assert figure(report, " 1°") < 1 and figure(report, " 5°") > 3


def test_nine_tenths_of_the_office_are_served_at_132_db(tmp_path):
    shutil.copy(OFFICE, "office.toml")
    report = run("room design office.toml out.toml --bounces 0").output
    steps = np.linspace(0.5, 4.5, 21)
    channels = direct_gains(tmp_path / "out.toml", [(x, y, 0.85) for x in steps for y in steps])
    snr = figure(report, "designed")
    assert figure(report, "as given") == 161.5 and snr + 0.05 <= 132
    assert share_served(channels, snr - 0.05) < 0.9 <= share_served(channels, snr + 0.05)
    places = np.random.default_rng(0).uniform((0.5, 0.5, 0.85), (4.5, 4.5, 0.85), (400, 3))
    off_grid = figure(report, "as given,")
    assert 0.85 < share_served(direct_gains(tmp_path / "out.toml", places), off_grid) < 0.95


@pytest.mark.thorough
def test_a_furnished_room_is_designed_alike_each_time_and_stated_truly():
    first, second = (pmstsk.design_room("office", "cb1", 0.75, points=6, slot_rate=1e4)
                     for _ in range(2))
    assert first.scene == second.scene and first.snr_db < first.snr_db_before
    assert len(first.places) == 36
    light = model.constellation(pmstsk.codebook("cb1").words)
    snrs = sorted(model.snr_for(light, channel, 1e-4)
                  for channel in first.scene.channel(positions=first.places))
    assert snrs[26] == pytest.approx(first.snr_db, abs=0.01)


def test_the_written_scene_keeps_every_line_and_finds_its_lamps(tmp_path):
    for folder in ("given", "far/away"):
        (tmp_path / folder).mkdir(parents=True)
    (tmp_path / "link").symlink_to("far/away")
    shutil.copy(model.DATA.parent / "fuzz/corpus/files/lamp.ies", tmp_path / "given/lämp.ies")
    text = "# My café\n" + scene_text(
        room={"size": [5, 5, 3]}, receiver={"position": [1, 1, 1]},
        led=[{"position": [3, 3, 3], "photometry": "lämp.ies"},
             {"position": [3, 2, 3], "bandwidth": 2e6}])
    (tmp_path / "given/in.toml").write_text(text)
    run("room design given/in.toml link/out.toml --here --bounces 0 --codebook ook:2")
    written = (tmp_path / "link/out.toml").read_text()
    assert all(line in written for line in text.splitlines() if "photometry" not in line)
    before, after = (pmstsk.read_scene(tmp_path / name)
                     for name in ("given/in.toml", "link/out.toml"))
    assert np.array_equal(after.lumens, before.lumens)
    assert after.channel(0).sum() > 1.3 * before.channel(0).sum()


@pytest.mark.parametrize("arguments, message", [
    ("office --coverage 90", "coverage is 90"), ("office --margin 3", "margin is 3.0.* to 2.5"),
    ("office --here --margin 1", "cannot go with --margin"), ("office --codebook perm:3", "3 LEDs"),
    ("office --bounces -1", "bounces is -1"), ("office --target-ber 1", "target_ber is 1"),
    ("office --codebook smp --levels 16", "16 bits per block, is too large .* perm:4"),
    ("paper --points 3 --bounces 0", "no directions .* 90 % of the floor")])
def test_a_design_that_cannot_be_made_leaves_the_output_alone(arguments, message, tmp_path):
    (output := tmp_path / "out.toml").write_text("mine")
    scene, _, rest = arguments.partition(" ")
    assert re.search(message, refusal(f"room design {scene} out.toml {rest}"))
    assert output.read_text() == "mine"
