// SPDX-License-Identifier: GPL-3.0-or-later
// Lets a block without output streams act at the end of its input.
#ifndef GR_PMSTSK_SINK_INPUT_H
#define GR_PMSTSK_SINK_INPUT_H

#include "streams.h"

namespace gr::pmstsk
{

// The scheduler ends such a block, unasked, as soon as a finished input is empty. So the newest
// item is used but left in the buffer, which earns one more call. stop() would be too late: the
// block's subscribers are told of the end before it.
class sink_input
{
public:
    explicit sink_input(gr::block &block) : d_block(block) {}

    // Call it before each start. GNU Radio empties the buffers for each run, and at unlock() too.
    void start() { d_seen = 0; }

    // A block that `has_work` left over is called even if no new item has come.
    void forecast(gr_vector_int &required, bool has_work) const
    {
        std::fill(required.begin(), required.end(), has_work || ended() ? 1 : d_seen + 1);
    }

    // The items not seen before are those from first() to the returned index.
    static int end(const gr_vector_int &available)
    {
        return *std::min_element(available.begin(), available.end());
    }
    int first() const { return d_seen; }

    // Call in place of consume_each(). True if the stream is over.
    bool advance(int end)
    {
        const bool over = input_has_ended(d_block, end + 1);
        d_seen = 1;
        d_block.consume_each(end - d_seen);
        return over;
    }

private:
    bool ended() const { return input_has_ended(d_block, 2); }

    gr::block &d_block;
    int d_seen = 0;
};

} // namespace gr::pmstsk

#endif
