# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws flowgraphs, saves them as GRC does, with every parameter, and compiles them with grcc."""
import os
import subprocess
import tempfile
from pathlib import Path

from records import platform_for

STOCK_BLOCKS = ("variable", "blocks_vector_source_x", "blocks_vector_sink_x",
                "blocks_message_debug")
DECODERS = {"ml": dict(detector="ml", channel="room"),
            "adaptive": dict(detector="adaptive"),
            "brute_force": dict(detector="brute-force"),
            "llr": dict(output="llr"),
            "ml_llr": dict(detector="ml", channel="room", output="llr")}


class Drawing:
    """Starts with a Codebook, a Room and a source of text. What is not given keeps its default."""

    def __init__(self, name: str, title: str) -> None:
        self.name, self.platform = name, platform_for(STOCK_BLOCKS)
        self.graph = self.platform.make_flow_graph()
        for key, value in dict(id=name, title=title, author="", generate_options="no_gui",
                               run_options="run").items():
            self.graph.options_block.params[key].set_value(value)
        self.place("pmstsk_codebook", "book")
        self.place("pmstsk_room", "room")
        self.place("blocks_vector_source_x", "source", type="byte", repeat="False",
                   vector='list(b"Light carries this text. " * 400)')

    def place(self, key: str, name: str, **values: str) -> None:
        row, column = divmod(len(self.graph.blocks), 4)
        block = self.graph.new_block(key)
        block.states["coordinate"] = (8 + 280 * column, 8 + 200 * row)
        for parameter, value in {"id": name, **values}.items():
            block.params[parameter].set_value(value)
        self.graph.rewrite()

    def wire(self, *names: str) -> None:
        """Joins each block's outputs, in order, to as many inputs as the next block has."""
        blocks = [self.graph.get_block(name) for name in names]
        for source, sink in zip(blocks, blocks[1:]):
            for ports in zip(source.active_sources, sink.active_sinks):
                self.graph.connect(*ports)

    def save(self, folder: Path) -> None:
        self.graph.rewrite()
        self.graph.validate()
        if errors := self.graph.get_error_messages():
            raise SystemExit("\n".join(errors))
        file = folder / f"{self.name}.grc"
        self.platform.save_flow_graph(str(file), self.graph)
        with tempfile.TemporaryDirectory() as home:
            subprocess.run(["grcc", "--output", folder, file], env={**os.environ, "HOME": home},
                           check=True)


def bare() -> Drawing:
    drawing = Drawing("bare", "The bare link, with each kind of decoder")
    drawing.place("pmstsk_mapper", "mapper", book="book")
    drawing.place("pmstsk_intensity_modulator", "modulator", book="book")
    drawing.place("pmstsk_vlc_channel", "channel", channel="room")
    drawing.wire("source", "mapper", "modulator", "channel")
    for name, values in DECODERS.items():
        drawing.place("pmstsk_soft_decoder", name, book="book", **values)
        drawing.place("blocks_vector_sink_x", f"{name}_sink",
                      type="float" if "output" in values else "byte")
        drawing.wire("channel", name, f"{name}_sink")
    return drawing


def framed() -> Drawing:
    """One link turns FEC on by an expression, and the other names its code."""
    drawing = Drawing("framed", "Framed links with FEC")
    drawing.place("variable", "use_fec", value="True")
    for name, values in dict(switched=dict(fec="use_fec"), named=dict(code="ldpc-3/4")).items():
        drawing.place("pmstsk_packetizer", f"{name}_packetizer")
        drawing.place("pmstsk_transmitter", f"{name}_transmitter", book="book", **values)
        drawing.place("pmstsk_vlc_channel", f"{name}_channel", channel="room")
        drawing.place("pmstsk_receiver", f"{name}_receiver", book="book")
        drawing.place("blocks_message_debug", f"{name}_sink")
        drawing.wire("source", *(f"{name}_{part}" for part in
                                 ("packetizer", "transmitter", "channel", "receiver")))
        receiver, sink = (drawing.graph.get_block(f"{name}_{end}") for end in ("receiver", "sink"))
        drawing.graph.connect(receiver.get_source("pdus"), sink.get_sink("store"))
    return drawing


def record_flowgraphs(stored: Path) -> None:
    folder = stored.parent / "examples"
    folder.mkdir(exist_ok=True)
    for drawing in bare(), framed():
        drawing.save(folder)
