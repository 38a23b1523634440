# SPDX-License-Identifier: GPL-3.0-or-later
"""The sizes of the buffers around the channel block."""
import numpy as np
import pytest
from gnuradio import blocks, gr, pmstsk

import flow


@pytest.mark.parametrize("limit", [None, 4096])
def test_buffers_are_large_unless_the_user_limits_them(limit):
    graph, channel = gr.top_block(), pmstsk.vlc_channel(np.eye(2), np.inf)
    source = blocks.vector_source_f(range(1001))
    if limit:
        source.set_max_output_buffer(limit)
        channel.set_max_output_buffer(limit)
    for port in range(2):
        graph.connect(source, (channel, port))
    sinks = flow.sinks(graph, channel)
    flow.run(graph)
    # GNU Radio leaves the size of each buffer that it made as that port's maximum.
    for size in source.max_output_buffer(0), channel.max_output_buffer(1):
        assert size == pytest.approx(limit or 131072, rel=0.15)  # it rounds up to whole pages
    assert channel.relative_rate() == 1
    assert [list(sink.data()) for sink in sinks] == 2 * [list(range(1001))]
