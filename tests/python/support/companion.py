# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio Companion's model of a flowgraph, without its window."""
import functools
import importlib.util
import inspect
import os
import re
import subprocess
from pathlib import Path
from unittest import mock

from gnuradio import gr
from gnuradio.grc.core.platform import Cache, Platform

ROOT = Path(__file__).resolve().parents[3]
BLOCKS = sorted(file.name.split(".")[0] for file in (ROOT / "grc").glob("*.block.yml"))
STOCK = Path(gr.prefix(), "share/gnuradio/grc/blocks")
# The GRC of conda-forge needs this argument, and Debian's refuses it.
PREFIX = ({"install_prefix": gr.prefix()}
          if "install_prefix" in inspect.signature(Platform.Config).parameters else {})
_NEEDED = ("options.block.yml", "*.domain.yml", "variable.block.yml", "import.block.yml",
           "parameter.block.yml",
           "blocks_null_*.block.yml", "blocks_vector_s*_x.block.yml")


@functools.lru_cache(maxsize=1)  # all platforms share one library, so only the latest is valid
def platform(*block_ids):
    """Knows our blocks, a few stock ones and those named, and leaves the user's cache alone."""
    made = Platform(name="test", prefs=gr.prefs(), version=gr.version(), **PREFIX,
                    version_parts=(gr.major_version(), gr.api_version(), gr.minor_version()))
    made._docstring_extractor = mock.Mock()
    stock = [str(file) for pattern in _NEEDED for file in STOCK.glob(pattern)]
    stock += [str(file) for file in STOCK.glob("*.block.yml") if str(file) not in stock
              and set(block_ids) & set(re.findall(r"^id: (\w+)", file.read_text(), re.M))]
    with mock.patch.object(Cache, "load"), mock.patch.object(Cache, "save"):
        made.build_library([*stock, str(ROOT / "grc")])
    return made


def grcc(folder, *flowgraphs):
    """Compiles them into `folder`, and leaves the user's own settings alone."""
    result = subprocess.run(["grcc", "--output", folder, *flowgraphs], text=True,
                            stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
                            env={**os.environ, "HOME": str(folder)})
    assert result.returncode == 0 and "could not be made" not in result.stdout, result.stdout
    return folder


def load_class(script):
    """The top block of a generated script."""
    spec = importlib.util.spec_from_file_location(script.stem, script)
    module = importlib.util.module_from_spec(spec)
    exec(compile(script.read_text(), script, "exec"), vars(module))  # never from a stale .pyc
    return getattr(module, script.stem)


class Canvas:
    def __init__(self, mode="no_gui", stock=()):
        self.graph = platform(*stock).make_flow_graph()
        self.graph.options_block.params["id"].set_value("canvas")
        self.graph.options_block.params["generate_options"].set_value(mode)
        self.update()

    def update(self):
        self.graph.rewrite()
        self.graph.validate()

    def place(self, key, name=None, **values):
        """Adds a block as loading a file does, with no update."""
        block = self.graph.new_block(key)
        assert values.keys() <= block.params.keys()
        block.import_data(name or f"{key}_{len(self.graph.blocks)}", {}, values)
        return block

    def drop(self, key, name=None, **values):
        """As in the window, the flowgraph is updated just once after each action."""
        block = self.graph.new_block(key)
        block.params["id"].set_value(name or f"{key}_{len(self.graph.blocks)}")
        self.update()
        if values:
            self.edit(block, **values)
        return block

    def edit(self, block, **values):
        for key, value in values.items():
            block.params[key].set_value(value)
        self.update()

    def terminate(self, block):
        """Puts a null source or sink on each stream port."""
        for port in streams(block.active_sinks):
            null = self.drop("blocks_null_source", type=port.dtype, vlen=port.vlen)
            self.graph.connect(null.sources[0], port)
        for port in streams(block.active_sources):
            null = self.drop("blocks_null_sink", type=port.dtype, vlen=port.vlen)
            self.graph.connect(port, null.sinks[0])
        self.update()

    def wire(self, *chain):
        """Connects every stream of each block to the next block."""
        for before, after in zip(chain, chain[1:]):
            for ports in zip(streams(before.sources), streams(after.active_sinks), strict=True):
                self.graph.connect(*ports)
        self.update()

    def generate(self):
        assert complaints(self.graph) == ""
        return self.write()

    def write(self):
        """The top block's class, even if a block is red. Its script goes to the current folder."""
        generator = self.graph.parent_platform.Generator(self.graph, os.getcwd())
        generator.write()
        return load_class(Path(generator.file_path))


def streams(ports):
    return [port for port in ports if port.domain == "stream"]


def complaints(element):
    """What makes it red, loose ports aside."""
    return "\n".join(message for _, message in element.iter_error_messages()
                     if message != "Port is not connected.")
