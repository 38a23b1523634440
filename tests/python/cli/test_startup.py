# SPDX-License-Identifier: GPL-3.0-or-later
"""Modules are imported only when they are needed, and nothing else shows that."""
import importlib
import pkgutil
import subprocess
import sys

import pytest
from gnuradio import pmstsk
from gnuradio.pmstsk.cli import commands, main


def in_new_interpreter(code):
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return result.stdout


def modules_after(*arguments):
    output = in_new_interpreter(
        "import atexit, sys; atexit.register(lambda: print(*sys.modules))\n"
        f"from gnuradio.pmstsk.cli import main; sys.exit(main({list(arguments)}))")
    *report, modules = output.splitlines()
    return "\n".join(report), set(modules.split())


@pytest.mark.parametrize("option, shown", [("--help", "reproduce"), ("--version", "pmstsk 2.")])
def test_help_and_version_import_neither_numpy_nor_the_runtime(option, shown):
    report, modules = modules_after(option)
    assert shown in report and "gnuradio.pmstsk.cli" in modules
    assert not modules & {"numpy", "gnuradio.gr", "pmt", "gnuradio.pmstsk._blocks"}


def test_a_command_imports_no_other():
    report, modules = modules_after("codebook", "show", "cb1")
    assert "cb1" in report
    assert {name for name in modules if ".cli.commands." in name} == {
        "gnuradio.pmstsk.cli.commands.codebook"}


def test_receiving_a_csv_capture_skips_the_slow_imports_that_it_does_not_need(tmp_path):
    sent, capture, received = (tmp_path / name for name in ("sent", "light.csv", "received"))
    sent.write_bytes(b"light")
    assert main(["send", str(sent), "--to", str(capture)]) == 0
    _, modules = modules_after("receive", str(received), "--from", str(capture))
    assert received.read_bytes() == b"light"
    assert not modules & {"bs4", "tqdm", "gnuradio.blocks", "gnuradio.pmstsk.sim",
                          "gnuradio.pmstsk.io.table"}


def test_the_summaries_are_those_of_the_modules():
    assert commands.summaries() == {
        found.name: importlib.import_module(f"{commands.__name__}.{found.name}").HELP
        for found in pkgutil.iter_modules(commands.__path__)}


@pytest.mark.parametrize("first_use", ["from gnuradio.pmstsk import *; print(*dir())",
                                       "from gnuradio import pmstsk; print(*dir(pmstsk))"])
def test_every_public_name_is_there_at_first_use(first_use):
    assert {"simulate", "__version__", *pmstsk.__all__} <= set(
        in_new_interpreter(first_use).split())


def test_an_unknown_name_is_an_attribute_error():
    assert not hasattr(pmstsk, "simulat") and not hasattr(pmstsk, "no.such")


def test_an_old_pickle_may_be_what_first_imports_the_package():
    pickled = b"cgnuradio.pmstsk.study.frames\nFrameResult\n."
    assert in_new_interpreter(
        f"import pickle; print(pickle.loads({pickled!r}).__name__)") == "SimulationResult\n"
