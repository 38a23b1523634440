# SPDX-License-Identifier: GPL-3.0-or-later
"""Stops a flowgraph for a block that cannot go on."""
import gc
import threading

from gnuradio import gr


def stop_flowgraph_of(alias: str) -> None:
    """The bindings call this when a transmitter's queue overflows, or a USRP stops taking samples.

    GNU Radio tells a block neither its flowgraph nor its publishers, so this looks for the
    flowgraph among the program's objects, by a message edge that ends at the block. It does so in a
    thread of its own, because the flowgraph has to wait for the caller's.
    """
    def stop() -> None:
        for graph in [each for each in gc.get_objects() if issubclass(type(each), gr.top_block)]:
            if vars(graph) and f"->{alias}:" in graph.msg_edge_list():
                graph.stop()

    threading.Thread(target=stop, daemon=True).start()
