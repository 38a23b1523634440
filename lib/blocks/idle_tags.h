// SPDX-License-Identifier: GPL-3.0-or-later
// The stream tag by which a transmitter marks the idle light that it sends while it waits for
// packets. Its value is true where that light begins, and false where it ends.
#ifndef GR_PMSTSK_IDLE_TAGS_H
#define GR_PMSTSK_IDLE_TAGS_H

#include "streams.h"

#include <utility>

namespace gr::pmstsk
{

inline const pmt::pmt_t &idle_key()
{
    static const pmt::pmt_t key = pmt::mp("pmstsk.idle");
    return key;
}

class idle_tagger
{
public:
    // Tags every output if the state has changed. `sample` counts from the start of this call of
    // work().
    void update(gr::block &block, bool is_idle, int sample)
    {
        if (std::exchange(d_is_idle, is_idle) != is_idle)
            for (int port = 0; port < block.output_signature()->max_streams(); port++)
                tag_output(block, port, sample, idle_key(), pmt::from_bool(is_idle));
    }

private:
    bool d_is_idle = false;
};

} // namespace gr::pmstsk

#endif
