# SPDX-License-Identifier: GPL-3.0-or-later
"""The commands with several luminaires in sight."""
import json
from pathlib import Path

import numpy as np
import pytest
from bench_links import ROOM, capture, inspected, thorough
from records import samples_of
from transfers import random_file, refusal, run
from two_cells import OWN, payloads, received

from gnuradio import pmstsk
from gnuradio.pmstsk.measure.diagnosis import diagnose

MINE, THEIRS = payloads(0, 4), payloads(1, 4)


def two_luminaires(cell, neighbour, lag):
    return received(pmstsk.transmit("mixed32", MINE, cell=cell),
                    pmstsk.transmit("mixed32", THEIRS, cell=neighbour), lag)


def sent(name, options=""):
    """The light of a random file, and that file's content."""
    content = random_file(name, 700 + len(name))
    run(f"send {name} --frame-bytes 300 --to {name}.wav {options}")
    return samples_of(f"{name}.wav"), content


@pytest.mark.parametrize("cell, neighbour, lag", [
    (0, 1, 0), (3, 5, 3000), thorough(7, 0, 300), thorough(2, 6, 16)])
def test_inspect_names_both_cells_and_measures_the_one_that_it_can_decode(cell, neighbour, lag):
    np.save("light.npy", two_luminaires(cell, neighbour, lag))
    result = run("inspect --from light.npy --json report.json")
    assert result.report["cell"].startswith(f"{cell}, and cell {neighbour} can be heard")
    report = json.loads(Path("report.json").read_text())
    assert (report["cell"], report["cells"], report["frames_good"]) == (
        cell, sorted([cell, neighbour]), 4)


@pytest.mark.parametrize("cell", [4, *map(thorough, (1, 2, 3, 5, 6, 7))])
def test_a_link_in_any_cell_is_measured_as_in_cell_0(cell):
    inspection = inspected(capture(cell=cell))
    assert (inspection.found.cell, inspection.neighbourhood.cells) == (cell, (cell,))
    assert (inspection.frames.tests.received, diagnose(inspection)) == (3, [])
    np.testing.assert_allclose(inspection.link.channel, ROOM, atol=0.02)


@pytest.mark.parametrize("lag", [0, 64, 3000, *map(thorough, (1, 4, 8, 16, 501))])
def test_two_transmitters_at_their_defaults_are_told_to_take_cells(lag):
    finding = diagnose(inspected(two_luminaires(0, 0, lag)))[-1]
    assert finding.code == "shared-cell" and "its own --cell" in finding.text


def test_an_echo_that_the_receiver_cancels_is_no_second_transmitter():
    light = pmstsk.transmit("mixed32", MINE)
    samples = ROOM @ light + 0.2 * ROOM[::-1] @ np.roll(light, 4 * 12, axis=1)
    inspection = inspected(np.random.default_rng(0).normal(samples, 0.01))
    assert inspection.frames_good == 4
    assert "shared-cell" not in [code for code, _ in diagnose(inspection)]


@pytest.mark.parametrize("options", ["", thorough("--codebook mixed32 --levels 1 "
                                                  "--samples-per-slot 4")])
def test_receive_takes_only_its_cell_and_names_another(options):
    _, content = sent("a", "--cell 6")
    result = run(f"receive out --from a.wav {options}", 1)
    assert result.report["finding"].endswith("but none of cell 0; give --cell 6")
    assert "check" not in result.report and not Path("out").exists()
    run(f"receive out --from a.wav --cell 6 {options}")
    assert Path("out").read_bytes() == content


def test_inspect_with_the_wrong_cell_names_the_right_one():
    np.save("light.npy", capture())
    result = run("inspect --from light.npy --cell 2", 1)
    assert (result.report["cell"], result.report["result"]) == ("only cell 0 can be heard",
                                                                "1 finding")
    assert result.report["finding"].endswith("give --cell 0")


@pytest.mark.parametrize("options", ["", "--stream"])
def test_packets_of_two_senders_in_one_cell_are_never_joined(options):
    (own, content), (other, _) = sent("a", options), sent("bb", options)
    packets = [[frame.payload for frame in pmstsk.receive("mixed32", light).frames]
               for light in (own, other)]
    # The neighbour's second packet comes just where the sender's is due.
    in_turn = [packets[0][0], *packets[1][1:], *packets[0][1:]]
    np.save("light.npy", OWN @ pmstsk.transmit("mixed32", in_turn))
    run(f"receive out --from light.npy {options}")
    assert Path("out").read_bytes() == content


def test_link_runs_in_a_cell_but_not_without_frames():
    content = random_file("in", 500)
    run("link in out --cell 7")
    assert Path("out").read_bytes() == content
    assert "--cell" in refusal("link in out --cell 7 --raw")
    assert "--cell: invalid choice" in refusal("link in out --cell 8")
