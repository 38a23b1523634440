# SPDX-License-Identifier: GPL-3.0-or-later
"""Compiles every example with grcc, and runs those that need no device."""
import ast
import contextlib
import csv
import inspect
import math
import os
import pty
import re
import shlex
import subprocess
import sys

import numpy as np
import pytest
import yaml
from gnuradio import pmstsk
from PyQt5.QtWidgets import QComboBox
from scipy.io import wavfile

import flow
import model
import spoil
from companion import BLOCKS, ROOT, grcc, load_class, platform
from emulated_uno import Desk
from transfers import call

EXAMPLES = sorted((ROOT / "examples").glob("*.grc"))
DEVICES = {"sound_card": "audio", "usrp": "usrp", "pluto": "pluto"}


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    return grcc(tmp_path_factory.mktemp("examples"), *EXAMPLES)


def run(script, *arguments):
    return subprocess.check_output([sys.executable, script, *arguments], text=True, timeout=120,
                                   cwd=script.parent, errors="replace")


@contextlib.contextmanager
def window(script):
    graph = load_class(script)()
    graph.start()
    if hasattr(graph, "flowgraph_started"):  # as its main() does, for newer Function Probes
        graph.flowgraph_started.set()
    graph.show()
    try:
        yield graph
    finally:
        graph.close()


def wait_for(application, condition):
    flow.wait_for(lambda: application.processEvents() or condition())


def error_rate(application, monitor, bits=100_000):
    """Over the next bits."""
    before = monitor.bit_count()
    wait_for(application, lambda: monitor.bit_count().bits >= before.bits + bits)
    after = monitor.bit_count()
    return (after.errors - before.errors) / (after.bits - before.bits)


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.stem)
def test_an_example_compiles_with_every_wire_and_setting_that_is_drawn(compiled, example):
    """GRC passes in silence over a parameter or a port that a block does not have."""
    drawn = yaml.safe_load(example.read_text())
    for block in drawn["blocks"]:
        if block["id"] in BLOCKS:
            known = {each["id"]: each for each in platform().blocks[block["id"]].parameters_data}
            for name, value in block["parameters"].items():
                assert known[name]["dtype"] != "enum" or value in known[name]["options"]
        elif block["id"] == "snippet":  # GNU Radio 3.10.1 drops a snippet of any other section
            assert block["parameters"]["section"].startswith("main_after_")
    script = (compiled / f"{example.stem}.py").read_text()
    wires = re.findall(r"connect\(\(self\.(\w+), '?(\w+)'?\), \(self\.(\w+), '?(\w+)'?\)\)", script)
    virtual = {block["name"]: block["parameters"]["stream_id"] for block in drawn["blocks"]
               if block["id"].startswith("virtual")}
    fed_by = {virtual[wire[2]]: wire[:2] for wire in drawn["connections"] if wire[2] in virtual}
    off = {block["name"] for block in drawn["blocks"] if block["states"]["state"] == "disabled"}
    drawn["connections"] = [wire for wire in drawn["connections"] if not off & set(wire[::2])]
    assert sorted(wires) == sorted((*fed_by.get(virtual.get(wire[0]), wire[:2]), *wire[2:])
                                   for wire in drawn["connections"] if wire[2] not in virtual)


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.stem)
def test_an_example_has_a_note_and_one_wire_a_hop_and_keeps_its_result(example):
    drawn = yaml.safe_load(example.read_text())
    (note,) = [block for block in drawn["blocks"] if block["id"] == "note"]
    assert len(note["parameters"]["comment"].splitlines()) >= 2
    for block in drawn["blocks"]:
        assert not block["id"].startswith("epy")
        if block["id"] in BLOCKS and any(
                each["id"] == "vector" for each in platform().blocks[block["id"]].parameters_data):
            assert block["parameters"]["vector"] == "True"
    options = drawn["options"]["parameters"]
    if options["generate_options"] == "no_gui":
        ours, terminal = pty.openpty()
        command = shlex.split(options["run_command"].format(python="true", filename="x"))
        with subprocess.Popen(command, stdin=terminal, stderr=subprocess.PIPE) as program:
            assert program.stderr.read(11) == b"Press Enter"
            os.write(ours, b"\n")
        os.close(ours)
        os.close(terminal)
        assert program.returncode == 0


def with_devices(name, folder, default, *enabled):
    """The example's script, after the blocks are switched as its note says."""
    drawn = yaml.safe_load((ROOT / f"examples/{name}.grc").read_text())
    for block in drawn["blocks"]:
        if block["name"] in (default, *enabled):
            block["states"]["state"] = "disabled" if block["name"] == default else "enabled"
    path = folder / f"{name}_{enabled[0]}.grc"
    drawn["options"]["parameters"]["id"] = path.stem
    path.write_text(yaml.safe_dump(drawn))
    return path


@pytest.mark.thorough
def test_each_device_compiles_to_a_call_that_its_block_takes(tmp_path):
    """Those that name a device are never run."""
    made = {with_devices(name, tmp_path, "wav", device): f"{kind}_{way}"
            for device, kind in DEVICES.items()
            for name, way in (("transmit", "sink"), ("receive", "source"))}
    radios = {with_devices("subcarriers", tmp_path, "loop", f"{radio}_sink", f"{radio}_source"):
              module for radio, module in (("b200", "uhd"), ("hackrf", "soapy"))}
    grcc(tmp_path, *made, *radios)
    for path, block in made.items():
        (found,) = [node for node in ast.walk(ast.parse(path.with_suffix(".py").read_text()))
                    if isinstance(node, ast.Call) and ast.unparse(node.func) == f"pmstsk.{block}"]
        inspect.signature(getattr(pmstsk, block).__init__).bind(
            None, *found.args, **{keyword.arg: keyword.value for keyword in found.keywords})
        assert ast.literal_eval(found.args[0]), "the address is empty"
    for path, module in radios.items():
        assert re.findall(rf"= {module}\.(?:usrp_)?(sink|source)\(",
                          path.with_suffix(".py").read_text()) in (["sink", "source"],
                                                                   ["source", "sink"])


@pytest.mark.parametrize("name", ["first_link", "subcarriers"])
def test_a_framed_example_loses_no_frame_as_it_stands(compiled, application, name):
    assert not re.search(r"\b(uhd|soapy)\.", (compiled / f"{name}.py").read_text())
    with window(compiled / f"{name}.py") as link:
        wait_for(application, lambda: link.monitor.status().get("good", 0) >= 2)
        assert link.receiver.bad() == 0


def test_the_greeting_crosses_a_wav_file_and_is_printed_as_text(compiled, application, capfd):
    with window(compiled / "transmit.py") as sender:
        wait_for(application, lambda: sender.transmitter.frames_sent() >= 3)
    with window(compiled / "receive.py") as link:
        link.wait()
    assert "Hello from the LEDs!\n" * 2 in capfd.readouterr().out


def test_the_file_example_copies_its_own_script(compiled, application, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    script = tmp_path / "send_file.py"
    script.write_text((compiled / script.name).read_text().replace("100e3", "0"))  # unpaced
    with window(script) as link:
        wait_for(application, lambda: link.file_receiver.status().state == "intact")
        wait_for(application, lambda: link.progress.startswith("intact"))
    assert (tmp_path / "received.txt").read_bytes() == script.read_bytes()


def test_the_greeting_crosses_an_emulated_arduino(compiled, application, capfd, tmp_path):
    script = tmp_path / "arduino.py"
    with Desk() as desk:
        script.write_text((compiled / script.name).read_text().replace("/dev/ttyACM0",
                                                                       desk.ports[0].path))
        with window(script) as link:
            wait_for(application, lambda: link.console.nitems_read(0) >= 2 * len(link.text))
            assert link.receiver.bad() == 0
    assert "Hello from the LEDs!\n" * 2 in capfd.readouterr().out


def test_the_loopback_has_errors_only_at_a_low_snr(compiled, application):
    with window(compiled / "loopback.py") as link:
        assert error_rate(application, link.monitor) < 1e-4
        link.set_snr_db(104)
        wait_for(application, lambda: link.monitor.bit_count().errors > 100)


def test_the_bare_link_carries_text_through_a_clean_file_and_a_spoilt_one(compiled):
    lines = [f"Line {number:02d} came by light.\n" for number in range(40)]
    run(compiled / "bare_transmit.py")
    # GNU Radio's correlator logs its settings first.
    assert run(compiled / "bare_receive.py").endswith("".join(lines))

    # The paper's room, heard at 88.2 kS/s instead of 96, with 37 samples lost in line 20.
    light = wavfile.read(compiled / "bare.wav")[1].T
    samples = spoil.spoil(light, model.ROOMS["H0.2"], 118, sample_rate=88_200, bandwidth=1,
                          ambient=5, flicker=0.1, delay=12_345.6,
                          clock_ppm=1e6 * (88_200 / 96_000 - 1) + 100)
    cut = round((12_345.6 + light.shape[1] * 20.5 / 40) * 88_200 / 96_000)
    samples = np.delete(samples, np.s_[cut:cut + 37], 1)
    wavfile.write(compiled / "bare.wav", 88_200, np.int16(30_000 * samples.T / samples.max()))
    text = run(compiled / "bare_receive.py", "--samples-per-slot", "3.675")
    assert "".join(lines[:20]) in text and text.endswith("".join(lines[22:]))


def curves(application, script, snr_db, min_errors, max_bits):
    """The finished curves of an example, after an edit to its tester's three fields."""
    edited = script.with_name("edited") / script.name
    edited.parent.mkdir(exist_ok=True)
    text, edits = re.subn(r"\(range\([^)]*\)\), (.*), \([^()]*\), \([^()]*\)\)$",
                          rf"{snr_db}, \1, {min_errors}, {max_bits})", script.read_text(),
                          flags=re.M)
    assert edits == 1
    edited.write_text(text)
    with window(edited) as graph:
        wait_for(application, lambda: graph.tester.finished)
        graph.wait()  # it ends by itself
        assert graph.isVisible() and graph.tester.qwidget().axes.get_yscale() == "log"
        return dict(zip(graph.tester.labels, graph.tester.results()))


def test_the_live_curves_agree_with_the_command(compiled, application):
    live = curves(application, compiled / "ber_curves.py", [100, 103, 106], 2000, 4 * 10**6)
    assert list(live) == ["ml", "brute-force", "branch-and-bound", "iterative", "adaptive"]
    for detector, points in live.items():
        assert call("ber", "--codebook", "cb1", "--detector", detector, "--snr", "100:106:3",
                    "--min-errors", "2000", "--seed", "7", "--csv", "rows.csv").status == 0
        with open("rows.csv", encoding="utf-8-sig") as file:
            rows = list(csv.DictReader(file))
        os.remove("rows.csv")
        for point, row in zip(points, rows, strict=True):
            assert point.snr_db == float(row["snr_db"]) and point.errors > 100
            widths = np.ptp(point.interval), float(row["ber_high"]) - float(row["ber_low"])
            standard_error = math.hypot(*widths) / (2 * 1.96)
            assert abs(point.ber - float(row["ber"])) < 4 * standard_error, (detector, point)


@pytest.mark.thorough
def test_in_the_coded_link_soft_decisions_beat_hard_ones(compiled, application):
    soft, hard = curves(application, compiled / "coded.py", [104], 100, 200_000).values()
    assert 0 < 10 * soft[0].ber_or_limit < hard[0].ber < 0.1


def test_in_the_interactive_room_only_adaptive_survives_a_move(compiled, application):
    with window(compiled / "interactive.py") as room:
        assert error_rate(application, room.iterative_monitor) < 1e-4
        assert error_rate(application, room.adaptive_monitor) < 1e-4

        room.set_x(0.4)
        moved = pmstsk.channel_matrix(0.6, fov=90, offset=(0.4, 0))
        wait_for(application, lambda: room.adaptive_monitor.qwidget().channel.values
                 == pytest.approx(moved, rel=0.05))
        error_rate(application, room.adaptive_monitor)
        assert error_rate(application, room.adaptive_monitor) < 1e-4
        assert error_rate(application, room.iterative_monitor) > 0.05
        assert room.adaptive_monitor.qwidget().state.text() == "locked"

        room.set_snr_db(104)
        wait_for(application, lambda: abs(room.adaptive_monitor.status()["snr_db"] - 104) < 0.5)


def test_the_packet_link_loses_no_frame_as_fec_is_switched_on(compiled, application):
    with window(compiled / "packets.py") as link:
        wait_for(application, lambda: link.receiver.good() >= 10)
        assert link.transmitter.code() == "none"
        assert link.receiver.snr_db() == pytest.approx(link.snr_db, abs=2)
        link.findChild(QComboBox).setCurrentIndex(1)
        assert link.transmitter.code() == "conv-1/2"
        wait_for(application, lambda: link.monitor.status().get("good", 0) >= 30)
        panel = link.monitor.qwidget()
        panel.refresh()
        assert panel.state.text() == "locked"
        assert [panel.readings[f"{kind} frames"].text() for kind in ("Bad", "Missed")] == ["0", "0"]


def test_frames_stop_while_a_person_stands_on_the_walking_receiver(compiled, application):
    with window(compiled / "walk.py") as walk:
        wait_for(application, lambda: walk.receiver.good() >= 3)
        walk.set_x(4)
        plan = walk.plan.qwidget().axes
        wait_for(application, lambda: [line.get_xydata().tolist() for line in plan.lines
                                       if line.get_label() == "receiver"] == [[[4, 2.5]]])
        wait_for(application, lambda: walk.monitor.status()["state"] == "searching")
        before = walk.receiver.good()
        walk.set_person_y(1)
        wait_for(application, lambda: walk.receiver.good() >= before + 3)
