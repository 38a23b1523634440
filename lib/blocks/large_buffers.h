// SPDX-License-Identifier: GPL-3.0-or-later
// With GNU Radio's usual 16,384 samples, waking a fast block's neighbours takes longer than its
// work.
#ifndef GR_PMSTSK_LARGE_BUFFERS_H
#define GR_PMSTSK_LARGE_BUFFERS_H

#include <gnuradio/block.h>

#include <algorithm>

namespace gr::pmstsk
{

// A block asks for its outputs' buffers itself. It cannot ask for larger ones on its inputs, but a
// decimator gets them, so it poses as one. A user's limit on its outputs turns both off.
class large_buffers
{
public:
    static constexpr long samples = 131072;

    // From check_topology(), which GNU Radio calls just before it makes the buffers.
    void ask(gr::block &block, int outputs)
    {
        // GNU Radio 3.10.5 keeps a buffer's size as the block's limit, which would shrink the next.
        if (d_asked && block.max_output_buffer(0) == d_granted)
            for (int port = 0; port < outputs; port++)
                block.set_max_output_buffer(port, -1);
        d_asked = block.max_output_buffer(0) <= 0;
        if (d_asked)
            block.set_relative_rate(1, std::max(1L, samples / 2 / block.output_multiple()));
    }

    // From start(), with the block's true rate.
    void settle(gr::block &block, double relative_rate)
    {
        block.set_relative_rate(relative_rate);
        d_granted = block.max_output_buffer(0);
    }

private:
    bool d_asked = false;
    long d_granted = 0;
};

} // namespace gr::pmstsk

#endif
