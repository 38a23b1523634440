# SPDX-License-Identifier: GPL-3.0-or-later
"""examples/ber.grc, as grcc compiles it, against the simulator and through pmstsk plot."""
import csv
import math
import subprocess
import sys
import zlib
from unittest import mock

import matplotlib
import numpy as np
import pytest
import yaml
from gnuradio import pmstsk
from gnuradio.grc.core import Messages
from gnuradio.pmstsk.cli import main
from gnuradio.pmstsk.plot.paper.experiments import PAPER_FIGURES

from companion import ROOT, grcc, load_class, platform
from transfers import call

# The first panel of each figure is in the quick run.
CURVES = [
    pytest.param(panel, curve, id=f"figure {number}, {panel.title}, {curve.label}",
                 marks=() if panel is figure.panels[0] else pytest.mark.thorough)
    for number, figure in PAPER_FIGURES.items()
    for panel in figure.panels for curve in panel.curves]


@pytest.fixture(scope="module")
def script(tmp_path_factory):
    return grcc(tmp_path_factory.mktemp("ber"), ROOT / "examples/ber.grc") / "ber.py"


def run(script, *options):
    return subprocess.run([sys.executable, script, *options], capture_output=True, timeout=120)


def only_row(output):
    (row,) = csv.DictReader(output.decode("utf-8-sig").splitlines())
    return row


def measure(script, most_items=10**7, **parameters):
    """The script's output, without the time that a new process takes."""
    flowgraph = load_class(script)
    graph = flowgraph(**parameters)
    graph.run(most_items)
    with open(script.with_suffix(".csv"), "w+b") as graph.csv_file:
        flowgraph.__init__.__globals__["snippets_main_after_stop"](graph)
    return script.with_suffix(".csv").read_bytes()


def legend(file):
    result = call("plot", file, "--plot", "curves.svg")
    assert result.status == 0
    return result.output.splitlines()[:-1]


@pytest.mark.parametrize("panel, curve", CURVES)
def test_a_point_of_each_curve_of_the_paper_agrees_with_the_simulator(script, panel, curve):
    book, room = pmstsk.codebook(curve.codebook, curve.levels), curve.room.geometry
    channel, receiver = pmstsk.channel_matrix(**room), (curve.detector, curve.known_weight)
    # Near 1e-2 a curve is steep, so a small fault shows, and errors are still plentiful.
    coarse = pmstsk.sweep(book, channel, np.arange(*panel.snr_range, 2), *receiver, max_bits=10**4)
    snr_db = min(coarse, key=lambda point: abs(math.log(point.ber_or_limit / 1e-2))).snr_db
    seed = zlib.crc32(repr(curve).encode())  # so that the curves are independent trials
    expected = pmstsk.simulate(book, channel, snr_db, *receiver, min_errors=10_000, seed=seed)

    row = only_row(measure(
        script, snr=snr_db, codebook=curve.codebook, levels=curve.levels, detector=curve.detector,
        tx_spacing=room["tx_spacing"], fov=room["fov"], offset="{},{}".format(*room["offset"]),
        blocked=" ".join("{},{}".format(*link) for link in room["blocked"]), min_errors=10_000,
        seed=seed + 1))

    # The simulator's 95% interval allows for bursts. The flowgraph's variance is that one's,
    # scaled to its own number of bits.
    low, high = expected.interval
    error = (high - low) / (2 * 1.96) * math.sqrt(1 + expected.bits / int(row["bits"]))
    deviation = (float(row["ber"]) - expected.ber) / error
    print(f"deviation {deviation:.2f} standard errors of {error / expected.ber:.1%}")
    assert int(row["errors"]) >= 10_000 and error < 0.04 * expected.ber
    assert abs(deviation) < 4


def test_runs_joined_end_to_end_plot_beside_the_rows_of_the_command(script, tmp_path):
    room = ["--tx-spacing", "0.6", "--fov", "90", "--offset", "0.2,0", "--blocked", "0,3"]
    runs = [run(script, "--detector", detector, "--snr", snr, *room)
            for detector in ("ml", "iterative") for snr in ("100", "98")]
    assert [each.returncode for each in runs] == [0] * 4
    joined, simulated = tmp_path / "joined.csv", tmp_path / "simulated.csv"
    assert main(["ber", "--detector", "brute-force", "--known-weight", "--snr", "100", *room,
                 "--csv", str(simulated)]) == 0
    joined.write_bytes(b"".join(each.stdout for each in runs) + simulated.read_bytes())
    assert legend(joined) == ["ml: 2 points", "iterative, known weight: 2 points",
                              "brute-force, known weight: 1 point"]
    ours, theirs = only_row(runs[0].stdout), only_row(simulated.read_bytes())
    assert list(ours) == list(theirs)
    for column in ("snr_db", "received_snr_db", "ebn0_db", "bound", "channel", "format"):
        assert ours[column] == theirs[column]


@pytest.mark.parametrize("throttle", [None, "disabled", "enabled"])
def test_grc_advises_neither_adding_a_throttle_nor_removing_one(tmp_path, throttle):
    saved = yaml.safe_load((ROOT / "examples/ber.grc").read_text())
    if throttle:
        saved["blocks"].append({"name": "pace", "id": "blocks_throttle", "parameters": {},
                                "states": {"state": throttle}})
    companion = platform(*(block["id"] for block in saved["blocks"]))
    graph = companion.make_flow_graph()
    graph.import_data(saved)
    graph.rewrite()
    with mock.patch.object(Messages, "send_warning") as warn:
        companion.Generator(graph, str(tmp_path)).write()
    assert (tmp_path / "ber.py").exists()
    assert [each for each in warn.call_args_list if "throttle" in str(each).lower()] == []


def test_a_run_that_is_appended_twice_is_one_point(script, tmp_path):
    first, other = measure(script, snr=100), measure(script, snr=102)
    (tmp_path / "twice.csv").write_bytes(first + other + measure(script, snr=100))
    assert legend(tmp_path / "twice.csv") == ["ml: 2 points"]


def test_the_plot_gives_the_units_of_a_motion(script, tmp_path):
    (tmp_path / "speeds.csv").write_bytes(b"".join(
        measure(script, fov=90, offset="-0.1,0", velocity=velocity, duration=duration)
        for velocity, duration in (("10,0", 0.004), ("20,0", 0.002))))
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        assert call("plot", tmp_path / "speeds.csv", "--plot", tmp_path / "speeds.svg").status == 0
    for text in ("velocity (10.0, 0.0) m/s, duration 0.004 s", "offset (-0.1, 0.0) m,",
                 "velocity (20.0, 0.0) m/s, duration 0.002 s", "1e+06 slots/s"):
        assert text in (tmp_path / "speeds.svg").read_text()


def test_the_room_has_the_codebooks_number_of_leds_as_in_the_command(script, tmp_path):
    simulated = tmp_path / "simulated.csv"
    assert main(["ber", "--codebook", "perm:3", "--snr", "90", "--min-errors", "1e4",
                 "--csv", str(simulated)]) == 0
    ours = only_row(measure(script, codebook="perm:3", snr=90, min_errors=10_000))
    theirs = only_row(simulated.read_bytes())
    assert float(ours["ber"]) == pytest.approx(float(theirs["ber"]), rel=0.1)
    for column in ("received_snr_db", "bound", "channel"):
        assert ours[column] == theirs[column]


def test_the_legend_names_whole_offsets_and_links(script, tmp_path):
    (tmp_path / "rooms.csv").write_bytes(b"".join(
        measure(script, fov=90, offset=offset, blocked=blocked)
        for offset, blocked in (("0.2,0", "0,3 1,2"), ("0.4,0", "0,3 2,1"))))
    assert legend(tmp_path / "rooms.csv") == [
        "offset (0.2, 0.0), blocked [(0, 3), (1, 2)]: 1 point",
        "offset (0.4, 0.0), blocked [(0, 3), (2, 1)]: 1 point"]


def test_each_list_or_file_of_words_is_one_curve(script, tmp_path, capsys):
    (tmp_path / "é.txt").write_text("1234\n4321\n")
    (tmp_path / "books.csv").write_bytes(b"".join(
        measure(script, codebook=book, snr=snr)
        for snr in (90, 92) for book in ("1234,2143", "1234,3412", str(tmp_path / "é.txt"))))
    curves = legend(tmp_path / "books.csv")
    assert [curve.split(": ")[1] for curve in curves] == ["2 points"] * 3
    assert main(["plot", str(tmp_path / "books.csv"), "--plot", str(tmp_path / "one.svg"),
                 "--only", "é.txt"]) == 0
    assert "left out" not in capsys.readouterr().err


@pytest.mark.parametrize("detector", ["ml", "adaptive", "iterative"])
def test_the_seed_alone_sets_the_row_however_the_buffers_are_cut(script, detector):
    first, again, other = (
        only_row(measure(script, most_items, detector=detector, snr=108, seed=seed))
        for most_items, seed in ((10**7, 0), (100, 0), (10**7, 1)))
    assert first == again and first["errors"] != other["errors"]


def test_a_moving_receiver_has_the_mean_error_rate_of_its_whole_path(script):
    row = only_row(measure(script, tx_spacing=0.6, fov=90, snr=104, velocity="2,0", duration=0.2,
                           slot_rate=4e6))
    places = (np.arange(20) + 0.5) * 0.4 / 20
    expected = np.mean([
        pmstsk.simulate("mixed32", pmstsk.channel_matrix(0.6, fov=90, offset=(x, 0)), 104,
                        seed=seed).ber for seed, x in enumerate(places)])
    assert int(row["bits"]) == 0.2 * 4e6 / 4 * 5
    assert float(row["ber"]) == pytest.approx(expected, rel=0.06)
    assert "velocity (2.0, 0.0)" in row["channel"] and row["bound"] == row["ebn0_db"] == ""


@pytest.mark.parametrize("options, cause", [
    ("--codebook ook --detector iterative", "needs a codebook of permutation words"),
    ("--offset 1", "it must be two finite numbers"),
    ("--blocked 0,3 --blocked 1,2", "only the last --blocked"),
    ("--velocity 1,0 --duration 0", "--duration is 0 s")])
def test_a_bad_option_gives_its_cause_and_no_row(script, options, cause):
    done = run(script, *options.split())
    assert done.returncode and done.stdout == b""
    assert cause in done.stderr.decode().splitlines()[-1]


def test_a_decoder_that_stops_leaves_its_log_and_any_row_out_of_the_csv(script, tmp_path):
    changed = tmp_path / "changed.py"
    changed.write_text(script.read_text().replace("soft_decoder((book)", "soft_decoder('cb1'"))
    done = run(changed)
    assert done.returncode and done.stdout == b""
    *log, cause = done.stderr.decode().splitlines()
    assert cause.startswith("ber: the decoder stopped: ") and "cb1" in cause
    assert any("soft_decoder" in line for line in log)
