# SPDX-License-Identifier: GPL-3.0-or-later
"""Released flowgraphs compile with today's blocks, and the scripts made from them still run."""
import ast
import ctypes
import inspect
import re
import runpy
import sys
import time
from pathlib import Path
from unittest import mock

import pytest
from gnuradio import gr, pmstsk
from gnuradio.grc.core.platform import Cache, Platform

from interface import grc_folders

STOCK = Path(gr.prefix(), "share/gnuradio/grc/blocks")


def platform_for(flowgraphs):
    """Loads only the stock blocks that they use, which takes a fraction of grcc's time."""
    used = {"options", *(name for file in flowgraphs
                         for name in re.findall(r"^  id: (\w+)", file.read_text(), re.M))}
    stock = [file for file in STOCK.glob("*.block.yml")
             if used & set(re.findall(r"^id: (\w+)", file.read_text(), re.M))]
    platform = Platform(name="test", prefs=gr.prefs(), version=gr.version())
    platform._docstring_extractor = mock.Mock()
    with mock.patch.object(Cache, "load"), mock.patch.object(Cache, "save"):
        platform.build_library([*map(str, [*stock, *STOCK.glob("*.domain.yml")]), *grc_folders()])
    return platform


def test_the_examples_compile_to_calls_that_the_blocks_take(release, tmp_path):
    flowgraphs = sorted(release.glob("examples/*.grc"))
    assert flowgraphs
    platform = platform_for(flowgraphs)
    for file in flowgraphs:
        graph = platform.make_flow_graph(str(file))
        graph.rewrite()
        graph.validate()
        assert [f"{file.name}: {text}" for _, text in graph.iter_error_messages()] == []
        assert len(graph.connections) == len(platform.parse_flow_graph(str(file))["connections"])
        platform.Generator(graph, str(tmp_path)).write()
        for node in ast.walk(ast.parse(Path(f"{file.stem}.py").read_text())):
            if isinstance(node, ast.Call) and (
                    name := re.fullmatch(r"pmstsk\.(\w+)", ast.unparse(node.func))):
                called = getattr(pmstsk, name[1])
                called, self = (called.__init__, [0]) if inspect.isclass(called) else (called, [])
                keywords = {each.arg: each.value for each in node.keywords if each.arg}
                inspect.signature(called).bind(*self, *node.args, **keywords)


@pytest.fixture
def run(release, capfd, monkeypatch):
    def run_script(name):
        monkeypatch.setattr(sys, "argv", [name])
        with mock.patch("signal.signal"):
            runpy.run_path(str(release / f"examples/{name}.py"), run_name="__main__")
        ctypes.CDLL(None).fflush(None)  # what C++ blocks printed
        return capfd.readouterr().out

    return run_script


def test_the_generated_loopback_returns_its_data(run):
    assert "The data came back intact." in run("loopback")


def test_the_generated_coded_link_corrects_its_errors(run):
    before, after = (int(errors) / int(bits) for errors, bits in
                     re.findall(r"(\d+) errors in (\d+) bits", run("coded")))
    assert before > 1e-2 and after < 1e-4


def test_the_generated_wav_scripts_carry_their_frames(run):
    run("wav_transmit")
    assert run("wav_receive").count(b"Hello from the L".hex(" ")) == 3


@pytest.fixture(scope="module")
def application():
    from PyQt5.QtWidgets import QApplication

    yield QApplication.instance() or QApplication([])


@pytest.mark.parametrize("name, monitor", [("interactive", "adaptive_monitor"),
                                           ("packets", "monitor")])
def test_a_generated_window_locks_and_its_callbacks_work(release, application, name, monitor):
    graph = runpy.run_path(str(release / f"examples/{name}.py"))[name]()
    graph.start()
    try:
        deadline = time.monotonic() + 120
        while getattr(graph, monitor).status().get("state") != "locked":
            assert time.monotonic() < deadline, "it never locked"
            time.sleep(0.01)
        for setter in [each for each in vars(type(graph)) if each.startswith("set_")]:
            getattr(graph, setter)(getattr(graph, setter.replace("set_", "get_", 1))())
    finally:
        graph.close()
