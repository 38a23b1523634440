# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio Companion's model of a flowgraph, without its window."""
import functools
import importlib.util
import tempfile
from pathlib import Path
from unittest import mock

from gnuradio import gr
from gnuradio.grc.core import Constants
from gnuradio.grc.core.platform import Platform

ROOT = Path(__file__).resolve().parents[2]
STOCK = Path(gr.prefix(), "share/gnuradio/grc/blocks")
_NEEDED = ("options.block.yml", "*.domain.yml", "variable.block.yml", "blocks_null_*.block.yml",
           "blocks_vector_s*_x.block.yml")


@functools.cache
def platform():
    """Knows our blocks and a few stock ones, and leaves the user's cache alone."""
    made = Platform(name="test", prefs=gr.prefs(), version=gr.version())
    made._docstring_extractor = mock.Mock()
    stock = [str(file) for pattern in _NEEDED for file in STOCK.glob(pattern)]
    with tempfile.TemporaryDirectory() as folder:
        with mock.patch.object(Constants, "CACHE_FILE", f"{folder}/cache.json"):
            made.build_library([*stock, str(ROOT / "grc")])
    return made


def load_class(script):
    """The top block of a generated script."""
    spec = importlib.util.spec_from_file_location(script.stem, script)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return getattr(module, script.stem)


class Canvas:
    def __init__(self, mode="no_gui"):
        self.graph = platform().make_flow_graph()
        self.graph.options_block.params["id"].set_value("canvas")
        self.graph.options_block.params["generate_options"].set_value(mode)
        self._update()

    def _update(self):
        self.graph.rewrite()
        self.graph.validate()

    def drop(self, key, name=None, **values):
        """As in the window, the flowgraph is updated just once after each action."""
        block = self.graph.new_block(key)
        block.params["id"].set_value(name or f"{key}_{len(self.graph.blocks)}")
        self._update()
        if values:
            self.edit(block, **values)
        return block

    def edit(self, block, **values):
        for key, value in values.items():
            block.params[key].set_value(value)
        self._update()

    def terminate(self, block):
        """Puts a null source or sink on each stream port."""
        for port in streams(block.active_sinks):
            null = self.drop("blocks_null_source", type=port.dtype, vlen=port.vlen)
            self.graph.connect(null.sources[0], port)
        for port in streams(block.active_sources):
            null = self.drop("blocks_null_sink", type=port.dtype, vlen=port.vlen)
            self.graph.connect(port, null.sinks[0])
        self._update()

    def generate(self, folder):
        assert complaints(self.graph) == ""
        generator = platform().Generator(self.graph, str(folder))
        generator.write()
        return load_class(Path(generator.file_path))


def streams(ports):
    return [port for port in ports if port.domain == "stream"]


def complaints(element):
    """What makes it red, loose ports aside."""
    return "\n".join(message for _, message in element.iter_error_messages()
                     if message != "Port is not connected.")
