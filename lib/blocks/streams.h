// SPDX-License-Identifier: GPL-3.0-or-later
// What the blocks need of the scheduler: ports, tags, and the end of a stream.
// Only this file uses block_detail, which is installed but which GNU Radio calls internal.
#ifndef GR_PMSTSK_STREAMS_H
#define GR_PMSTSK_STREAMS_H

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/io_signature.h>

#include <boost/thread/thread.hpp>

#include <algorithm>
#include <chrono>
#include <vector>

namespace gr::pmstsk
{

// Stopping the flowgraph interrupts this.
inline void nap(std::chrono::duration<double> time)
{
    boost::this_thread::sleep(boost::posix_time::microseconds(long(time.count() * 1e6)));
}

inline gr::io_signature::sptr float_ports(int count)
{
    return gr::io_signature::make(count, count, sizeof(float));
}

inline const float *const *float_inputs(const gr_vector_const_void_star &inputs)
{
    return reinterpret_cast<const float *const *>(inputs.data());
}

inline float *const *float_outputs(const gr_vector_void_star &outputs)
{
    return reinterpret_cast<float *const *>(outputs.data());
}

inline bool has_ended(const gr::block &block)
{
    const auto detail = block.detail();
    return !detail || detail->done();
}

// Whether some input will never again have `needed` items. A block that holds data back asks this
// in forecast(), and requests no input if so; the scheduler would otherwise end it at once.
inline bool input_has_ended(const gr::block &block, int needed)
{
    const auto detail = block.detail();
    for (int port = 0; port < detail->ninputs(); port++) {
        const auto reader = detail->input(port);
        const gr::thread::scoped_lock lock(*reader->mutex());
        if (reader->done() && reader->items_available() < needed)
            return true;
    }
    return false;
}

// The tags on the next `count` items of all inputs, by offset. One that came by several inputs, as
// a modulator's do, appears once.
inline std::vector<gr::tag_t> merged_tags(const gr::block &block, uint64_t count)
{
    const auto detail = block.detail();
    std::vector<gr::tag_t> merged, tags;
    for (int port = 0; port < detail->ninputs(); port++) {
        const uint64_t first = detail->nitems_read(port);
        detail->get_tags_in_range(tags, port, first, first + count, block.unique_id());
        const auto earlier = static_cast<std::ptrdiff_t>(merged.size());
        for (const auto &tag : tags) {
            const auto [begin, end] = std::equal_range(merged.begin(), merged.begin() + earlier,
                                                       tag, gr::tag_t::offset_compare);
            if (std::none_of(begin, end, [&tag](const gr::tag_t &other) {
                    return pmt::equal(other.key, tag.key) && pmt::equal(other.value, tag.value);
                }))
                merged.push_back(tag);
        }
        std::stable_sort(merged.begin(), merged.end(), gr::tag_t::offset_compare);
    }
    return merged;
}

} // namespace gr::pmstsk

#endif
