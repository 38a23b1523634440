# SPDX-License-Identifier: GPL-3.0-or-later
"""A scene's intersymbol interference is counted by every command, or the command is refused."""
import itertools
import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from gnuradio import pmstsk
from gnuradio.pmstsk.codebooks.interference import required_snr_with_isi
from gnuradio.pmstsk.rooms.delay_profiles import DelayProfiles
from gnuradio.pmstsk.rooms.parts import Receiver
from gnuradio.pmstsk.sim.coverage.floor import floor_of
from pytest import approx
from scipy import optimize, stats
from scipy.spatial.transform import Rotation

from companion import Canvas, complaints
from scenes import even_room, scene_of
from transfers import refusal, rows_of, run

PLACE, GAIN = (3, 1.5, 0.5), 1e-4 / (math.pi * 2.5**2)
SLOW = 200e3
OOK = "--scene scene.toml --codebook ook:2"


def slow_room(folder, bandwidth=SLOW):
    """Two lamps in one place, straight above the receiver and one place of a 2 x 2 map."""
    return scene_of(folder, room=even_room(0, (4, 6, 3)), receiver={"position": PLACE},
                    led=[{"position": [3, 1.5, 3], "bandwidth": bandwidth}] * 2)


def eyes(bandwidth=SLOW):
    """The half-eye after each pattern of neighbours, for a first-order LED at 1e6 slots a second.

    A slot's window starts where it holds the most light, which is where the pulse is as high at its
    start as at its end.
    """
    fade = 2 * math.pi * bandwidth / 1e6
    edges = np.arange(-2, 11) + math.log(2 - math.exp(-fade)) / fade
    ramps = [np.where(t > 0, t + np.expm1(-fade * abs(t)) / fade, 0) for t in (edges, edges - 1)]
    taps = np.diff(ramps[0] - ramps[1])
    signs = np.array(list(itertools.product((-1, 1), repeat=len(taps) - 1)))
    return taps.max() + signs @ np.delete(taps, taps.argmax())


def ook_ber(snr_db, bandwidth=SLOW):
    return stats.norm.sf(GAIN * eyes(bandwidth) * math.sqrt(2 * 10**(snr_db / 10))).mean()


def ook_snr(ber, bandwidth=SLOW):
    return optimize.brentq(lambda snr_db: ook_ber(snr_db, bandwidth) - ber, 80, 160)


def sent(options, size=30000, status=0):
    Path("in").write_bytes(np.random.default_rng(1).bytes(size))
    Path("out").unlink(missing_ok=True)
    return run(f"link in out {options}", status).report


@pytest.mark.parametrize("flag", ["", "--echoes"])
def test_ber_counts_slow_leds_and_records_it(tmp_path, flag):
    slow_room(tmp_path)
    run(f"ber {OOK} --snr 116 --min-errors 3000 --csv ber.csv {flag}")
    row, = rows_of("ber.csv")
    assert float(row["ber"]) == approx(ook_ber(116), rel=0.07)
    assert row["bound"] == "" and row["channel"] == "scene scene.toml with ISI at 1 Mslot/s"


def test_the_link_budget_gives_one_h_only_while_the_leds_keep_up(tmp_path):
    scene = slow_room(tmp_path)
    # A first-order LED leaves about ln 2 / (2 pi bandwidth) of each slot's light in its neighbours.
    rate = 0.05 * 2 * math.pi * SLOW / math.log(2)
    assert scene.link(0.9 * rate)[0] == approx(np.full((1, 2), GAIN), rel=1e-3)
    for rates in 1.1 * rate, [1e3, 1.1 * rate]:
        with pytest.raises(ValueError, match="outside its slot.*link_response"):
            scene.link(rates)


def test_a_raw_link_counts_slow_leds(tmp_path):
    slow_room(tmp_path)
    errors = sent(f"{OOK} --raw --snr 116", status=1)["bit errors"]
    assert int(errors.split()[0]) / 240000 == approx(ook_ber(116), rel=0.07)


@pytest.mark.parametrize("size", [0, 1, 1001])
@pytest.mark.parametrize("options", ["", "--codebook perm:4 --levels 4 --detector ml"])
def test_a_raw_link_keeps_a_files_ends_through_a_late_and_long_response(size, options):
    np.save("taps.npy", np.eye(4)[..., None] * np.r_[np.zeros(37), 0.01, 1, np.full(150, 0.001)])
    sent(f"--raw --channel taps.npy --snr 90 {options}", size)
    assert Path("out").read_bytes() == Path("in").read_bytes()


def test_maps_count_slow_leds(tmp_path):
    slow_room(tmp_path)

    def mapped(options):
        run(f"map {OOK} --points 2 --csv map.csv {options}")
        return next(row for row in rows_of("map.csv") if (row["x_m"], row["y_m"]) == ("3", "1.5"))

    assert float(mapped("--snr 116 --min-errors 3000")["ber"]) == approx(ook_ber(116), rel=0.07)
    assert float(mapped("--snr 130 --show margin")["margin_db"]) == approx(130 - ook_snr(1e-4),
                                                                           abs=0.1)
    assert mapped("--snr 300 --show margin --slot-rate 1e7")["margin_db"] == "-inf"


def test_a_room_design_counts_slow_leds(tmp_path):
    design = pmstsk.design_room(slow_room(tmp_path), "ook:2", here=True)
    assert design.snr_db == approx(ook_snr(1e-4), abs=0.1)
    assert "intersymbol interference" in refusal(
        "room design scene.toml out.toml --here --codebook ook:2 --slot-rate 1e7")


def office_with(place, turn=np.eye(3), parallel=False):
    office = pmstsk.read_scene("office")
    return replace(office, receiver=Receiver(tuple(place)), photodiodes=tuple(
        replace(each, offset=tuple(turn @ each.offset),
                direction=(0, 0, 1) if parallel else tuple(turn @ each.direction))
        for each in office.photodiodes))


def test_an_error_floor_of_a_few_labels_among_many_is_found():
    book = pmstsk.codebook("mixed32", 8)
    taps, snr_db = office_with((0.1, 1.7, 0.85)).link_response(5e6)
    assert pmstsk.simulate(book, taps, snr_db + 20, min_errors=100, threads=1).ber > 1e-3
    assert required_snr_with_isi(book, taps, 1e-4) == math.inf


@pytest.mark.thorough
def test_a_tilted_receiver_is_in_outage_only_where_its_simulation_fails():
    run("outage --scene office --orientation sitting --drops 16 --slot-rate 1e7 --csv drops.csv")
    for row in rows_of("drops.csv"):
        x, y, z, polar, azimuth = (float(row[name]) for name in (
            "x_m", "y_m", "z_m", "polar_deg", "azimuth_deg"))
        turn = Rotation.from_euler("xz", [polar, azimuth - 270], degrees=True).as_matrix()
        taps, snr_db = office_with((x, y, z), turn).link_response(1e7)
        ber = pmstsk.simulate("mixed32", taps, snr_db, max_bits=200_000, threads=1).ber
        margin_db = float(row["margin_db"].lstrip("'"))
        assert (ber > 1e-4) == (margin_db < 0) or abs(margin_db) < 1, row


def test_parallel_photodiodes_get_percentiles_from_off_the_lines_of_symmetry(tmp_path):
    leds = [{"position": [x, y, 3]} for x in (1, 3) for y in (1, 3)]
    eyes = [{"offset": [x, y, 0], "fov": 90} for x in (-0.1, 0.1) for y in (-0.1, 0.1)]
    scene = scene_of(tmp_path, room=even_room(0, (4, 4, 3)), receiver={"position": [2, 2, 1]},
                     led=leds, photodiode=eyes)
    output = run("map --scene scene.toml --show margin --snr 150 --points 11 --csv m.csv").output
    places = np.random.default_rng(0).uniform((0.1, 0.1, 1), (3.9, 3.9, 1), (2000, 3))
    margins = 150 - pmstsk.required_snr("mixed32", scene.channel(positions=places))
    tenth, median = re.search(r"scattered.*percentile (\S+), median (\S+)\.", output).groups()
    assert [float(tenth), float(median)] == approx(np.percentile(margins, [10, 50]), abs=1.5)


@pytest.mark.thorough
def test_a_room_design_holds_where_isi_nearly_leaves_too_many_places_unserved():
    """With a trace for each of 1,036 places, ISI defeats 6 % of them, and 90 % need 156.9 dB."""
    design = pmstsk.design_room(office_with((2.5, 2.5, 0.85), parallel=True), "sm", points=3)
    assert design.snr_db_scattered[0] == approx(156.9, abs=1.5)


@pytest.mark.parametrize("line", [
    f"ber {OOK} --rare --snr 116", f"ber {OOK} --code conv-1/2 --max-bits 12000",
    f"ber {OOK} --show information", f"ber {OOK} --show information --echoes",
    "codebook design words --bits 2 --scene office"])
def test_what_needs_one_h_is_refused_only_where_isi_matters(tmp_path, line):
    slow_room(tmp_path)
    assert "cannot count intersymbol interference" in refusal(f"{line} --slot-rate 1e8"
                                                              if "office" in line else line)
    run(f"{line} --slot-rate 1e4")


def test_slight_isi_keeps_the_bound_above_the_ber_and_rare_close_to_it(tmp_path):
    slow_room(tmp_path, 5e6)
    run(f"ber {OOK} --rare --snr {ook_snr(1e-6, 5e6)} --csv ber.csv")
    row, = rows_of("ber.csv")
    assert 1e-6 < float(row["bound"]) < 2e-6 and float(row["ber"]) == approx(1e-6, rel=0.15)


def test_figures_for_one_h_are_left_out_where_isi_matters(tmp_path):
    slow_room(tmp_path)
    line = f"ber {OOK} --framed --code ldpc-1/2 --max-bits 12000 --slot-rate"
    assert "thresholds" not in run(f"{line} 2e6").output
    assert "thresholds" in run(f"{line} 1e4").output
    assert "minimum distance  not computed" in run(f"codebook show {OOK}").output


@pytest.mark.parametrize("book, levels, rate", [("mixed32", 1, 4e7), ("smp", 1, 1e7),
                                                ("smp", 8, 1e6)])
def test_the_required_snr_gives_its_ber_in_a_simulation(book, levels, rate):
    book, taps = pmstsk.codebook(book, levels), pmstsk.read_scene("office").link_response(rate)[0]
    snr_db = required_snr_with_isi(book, taps, 1e-3)
    assert pmstsk.simulate(book, taps, snr_db, min_errors=1000).ber == approx(1e-3, rel=0.3)


@pytest.mark.thorough
def test_places_that_are_not_traced_have_nearly_the_taps_of_a_trace():
    scene = pmstsk.read_scene("office")
    places = floor_of(scene, 9).places
    light = DelayProfiles(scene, places, None)
    for index in (11, 30, 52):
        traced = replace(scene, receiver=Receiver(tuple(places[index]))).link_response(2e7)[0]
        taps = light.slot_taps(index, 2e7)
        assert taps.sum(axis=2) == approx(traced.sum(axis=2), rel=1e-3)
        assert abs(taps[..., :4] - traced[..., :4]).sum() < 0.05 * traced.sum()


def test_direct_light_has_its_exact_delay():
    scene = pmstsk.read_scene("paper")
    taps, _ = scene.link_response(1e9, 4)
    eye = np.add(scene.receiver.position, scene.photodiodes[0].offset)
    assert taps[0] @ np.arange(taps.shape[2]) / taps[0].sum(axis=1) == approx(
        [math.dist(led.position, eye) / 299792458 * 4e9 for led in scene.leds])


def test_room_show_gives_the_bandwidth_with_the_leds(tmp_path):
    slow_room(tmp_path)
    assert run("room show scene.toml").output.split()[-2:] == ["0.2", "0.2"]
    scene_of(tmp_path, led=[{"position": [2.5, 2.5, 3], "bandwidth": 8e6}])
    taps = pmstsk.read_scene("scene.toml").response(2e9)[0, 0]
    hertz = float(run("room show scene.toml").output.split()[-1]) * 1e6
    gain = np.polyval(taps, np.exp(2j * np.pi * hertz / 2e9)) / taps.sum() / (1 + 1j * hertz / 8e6)
    assert abs(gain) == approx(0.5**0.5, rel=0.005)


def test_scene_link_gives_taps_and_refuses_h_where_light_is_late(tmp_path):
    scene = slow_room(tmp_path)
    with pytest.raises(ValueError, match="outside its slot.*samples_per_slot"):
        pmstsk.scene_link(scene)
    assert pmstsk.scene_link(scene, slot_rate=1e4).channel == approx(np.full((1, 2), GAIN))
    taps = pmstsk.scene_link(scene, samples_per_slot=4).channel[0, 0]
    assert taps.sum() == approx(GAIN)
    assert taps[3:9] / taps[2:8] == approx(math.exp(-2 * math.pi * SLOW / 4e6))
    assert not pmstsk.scene_link("office", (1, 1), [(1, 1)], samples_per_slot=4).channel.any()


def test_the_scene_block_gives_taps_and_refuses_h_where_light_is_late(tmp_path):
    slow_room(tmp_path)
    canvas = Canvas()
    canvas.drop("variable", "rate", value=1e6)
    for name, holds in [("snr", "snr_db"), ("room", "taps")]:
        block = canvas.drop("pmstsk_scene", name, scene=tmp_path / "scene.toml", holds=holds,
                            slot_rate="rate", samples_per_slot=2)
    canvas.terminate(canvas.drop("pmstsk_vlc_channel", "channel", channel="room", snr_db="snr"))
    graph = canvas.generate()()
    graph.set_rate(2e6)
    taps = graph.channel.taps()[0, 0]
    assert taps[3] / taps[2] == approx(math.exp(-2 * math.pi * SLOW / 4e6))
    canvas.edit(block, holds="channel")
    assert "Channel taps" in complaints(block)


def test_a_network_that_isi_would_silence_is_refused():
    np.save("taps.npy", np.eye(4)[..., None] * (np.arange(2000) % 401 == 0))
    assert "no frame of the first MCS" in refusal("net a,b --simulate --channel taps.npy --snr 60")


@pytest.mark.parametrize("options", [
    "--scene paper", *(pytest.param(each, marks=pytest.mark.thorough) for each in (
        "--scene office", "--scene bench", "--scene office --codebook smp", OOK))])
def test_the_maps_rate_is_within_a_quarter_of_what_link_carries(tmp_path, options):
    slow_room(tmp_path)
    report = run(f"map {options} --show rate --points 2 --csv map.csv").output
    rate = float(re.search(r"or (\S+) slots per second", report)[1])
    sent(f"{options} --slot-rate {rate / 1.25}")
    sent(f"{options} --slot-rate {rate / 0.75}", status=1)
