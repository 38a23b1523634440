# SPDX-License-Identifier: GPL-3.0-or-later
"""The front ends' examples. Those that name a device are compiled, and never run."""
import ast
import inspect
import os
import subprocess
import sys
from pathlib import Path

import pytest
from gnuradio import pmstsk

EXAMPLES = Path(__file__).parents[3] / "examples"
BLOCKS = {f"{kind}_{direction}": f"{kind}_{block}" for kind in ("usrp", "pluto", "audio", "wav")
          for direction, block in (("transmit", "sink"), ("receive", "source"))}


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    subprocess.run(["grcc", "-o", folder, *(EXAMPLES / f"{name}.grc" for name in BLOCKS)],
                   env={**os.environ, "HOME": str(folder)}, check=True, timeout=120)
    return folder


@pytest.mark.parametrize("name, block", BLOCKS.items())
def test_an_example_compiles_to_a_call_that_its_front_end_takes(compiled, name, block):
    (call,) = [node for node in ast.walk(ast.parse((compiled / f"{name}.py").read_text()))
               if isinstance(node, ast.Call) and ast.unparse(node.func) == f"pmstsk.{block}"]
    inspect.signature(getattr(pmstsk, block).__init__).bind(
        None, *call.args, **{keyword.arg: keyword.value for keyword in call.keywords})
    assert ast.literal_eval(call.args[0]), "the address is empty"


def test_the_wav_examples_carry_their_three_frames(compiled):
    for name in ("wav_transmit", "wav_receive"):
        done = subprocess.run([sys.executable, f"{name}.py"], cwd=compiled, check=True,
                              capture_output=True, text=True, timeout=60)
    assert done.stdout.count(b"Hello from the L".hex(" ")) == 3
