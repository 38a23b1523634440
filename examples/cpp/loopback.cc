// SPDX-License-Identifier: GPL-3.0-or-later
// A line of text through the four blocks, in a C++ flowgraph. The decoder is not given the channel.
#include <gnuradio/blocks/vector_sink.h>
#include <gnuradio/blocks/vector_source.h>
#include <gnuradio/pmstsk/intensity_modulator.h>
#include <gnuradio/pmstsk/mapper.h>
#include <gnuradio/pmstsk/soft_decoder.h>
#include <gnuradio/pmstsk/vlc_channel.h>
#include <gnuradio/top_block.h>

#include <iostream>

int main()
{
    const std::string text = "Bits choose which LEDs light in which slots.\n";
    const gr::pmstsk::codebook book("mixed32");
    // The gain from each LED (a column) to each photodiode (a row).
    const gr::pmstsk::matrix gains = {
        {1, 0.2, 0.2, 0.1}, {0.2, 1, 0.1, 0.2}, {0.2, 0.1, 1, 0.2}, {0.1, 0.2, 0.2, 1}};
    const double snr_db = 30;

    const auto source = gr::blocks::vector_source_b::make({text.begin(), text.end()});
    const auto mapper = gr::pmstsk::mapper::make(book);
    const auto modulator = gr::pmstsk::intensity_modulator::make(book);
    const auto channel = gr::pmstsk::vlc_channel::make(gains, snr_db);
    const auto decoder = gr::pmstsk::soft_decoder::make(book);
    const auto sink = gr::blocks::vector_sink_b::make();

    const auto flowgraph = gr::make_top_block("loopback");
    flowgraph->connect(source, 0, mapper, 0);
    flowgraph->connect(mapper, 0, modulator, 0);
    for (int port = 0; port < book.leds(); port++) {
        flowgraph->connect(modulator, port, channel, port);
        flowgraph->connect(channel, port, decoder, port);
    }
    flowgraph->connect(decoder, 0, sink, 0);
    flowgraph->run();

    for (const auto byte : sink->data())
        std::cout << byte;
    return decoder->error().empty() ? 0 : 1;
}
