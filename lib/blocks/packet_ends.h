// SPDX-License-Identifier: GPL-3.0-or-later
// Finds where a tagged stream pauses between two packets. The length tag's key is the user's own
// choice, so any tag with a positive integer is taken for one. A false one does no harm unless the
// stream also pauses at the very byte that it points to.
#ifndef GR_PMSTSK_PACKET_ENDS_H
#define GR_PMSTSK_PACKET_ENDS_H

#include "streams.h"

#include <map>

namespace gr::pmstsk
{

class packet_ends
{
public:
    // Whether the last of the `available` items on the block's first input ends a packet.
    bool ends_packet(gr::block &block, int available)
    {
        const uint64_t end = block.nitems_read(0) + available;
        if (end != d_seen) {
            for (const auto &tag : tags_between(block, 0, d_seen, end))
                if (pmt::is_integer(tag.value) && pmt::to_long(tag.value) > 0)
                    d_ends[tag.key] = tag.offset + pmt::to_long(tag.value);
            d_seen = end;
            d_waited = {};
        }
        bool found = false;
        for (auto each = d_ends.begin(); each != d_ends.end();) {
            found |= each->second == end;
            each = each->second < end ? d_ends.erase(each) : std::next(each);
        }
        return found;
    }

    // Sleeps for a moment. True once nothing new has arrived for so long that this is a pause.
    bool wait_for_next()
    {
        nap(step);
        d_waited += step;
        return d_waited >= pause;
    }

private:
    static constexpr std::chrono::milliseconds step{2}, pause{50};

    std::map<pmt::pmt_t, uint64_t> d_ends; // by key: the offset after its latest packet
    uint64_t d_seen = 0;
    std::chrono::milliseconds d_waited{};
};

} // namespace gr::pmstsk

#endif
