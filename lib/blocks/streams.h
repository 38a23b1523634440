// SPDX-License-Identifier: GPL-3.0-or-later
// What blocks need of the scheduler: ports, tags, the neighbouring blocks, and the end of a stream.
// Only this file uses block_detail, which is installed but which GNU Radio calls internal.
#ifndef GR_PMSTSK_STREAMS_H
#define GR_PMSTSK_STREAMS_H

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/io_signature.h>
#include <pmstsk/limits.h>

#include <algorithm>
#include <array>
#include <functional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace gr::pmstsk
{

inline gr::io_signature::sptr no_ports()
{
    return gr::io_signature::make(0, 0, 0);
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

// Pointers to sample `first` of each of `count` streams.
template <typename Sample>
auto streams_from(Sample *const *streams, int count, int first)
{
    std::array<Sample *, std::max(PMSTSK_MAX_LEDS, PMSTSK_MAX_PHOTODIODES)> pointers{};
    for (int n = 0; n < count; n++)
        pointers[n] = streams[n] + first;
    return pointers;
}

inline bool has_ended(const gr::block &block)
{
    const auto detail = block.detail();
    return !detail || detail->done();
}

// Whether this input will never again have `needed` items. A block that holds data back asks this
// in forecast(), and requests no input if so; the scheduler would otherwise end it at once.
inline bool port_has_ended(const gr::block &block, int port, int needed)
{
    const auto reader = block.detail()->input(port);
    const gr::thread::scoped_lock lock(*reader->mutex());
    return reader->done() && reader->items_available() < needed;
}

// The bytes that wait at a block's first input, whose items must be bytes. Empty before it has run.
inline std::string_view unread_bytes(const gr::block &block)
{
    if (!block.detail())
        return {};
    const auto reader = block.detail()->input(0);
    const gr::thread::scoped_lock lock(*reader->mutex());
    return {static_cast<const char *>(reader->read_pointer()), size_t(reader->items_available())};
}

// The block whose output feeds this input.
inline gr::block_sptr block_before(const gr::block &block, int port)
{
    return block.detail()->input(port)->buffer()->link();
}

// The first block that reads this output.
inline gr::block_sptr block_after(const gr::block &block, int port)
{
    return block.detail()->output(port)->reader(0)->link();
}

// Whether port_has_ended() holds for any input.
inline bool input_has_ended(const gr::block &block, int needed)
{
    for (int port = 0; port < block.detail()->ninputs(); port++)
        if (port_has_ended(block, port, needed))
            return true;
    return false;
}

// A block that reads an output of another, and a count of the items that wait for it there. The
// count is 0 once either block has ended, and may be taken only while the flowgraph runs.
struct stream_reader {
    gr::block_sptr block;
    std::function<int()> items;
};

inline std::vector<stream_reader> readers_of(const gr::block &block)
{
    std::vector<stream_reader> readers;
    for (int port = 0; port < block.detail()->noutputs(); port++) {
        const auto buffer = block.detail()->output(port);
        for (size_t n = 0; n < buffer->nreaders(); n++)
            readers.push_back({buffer->reader(n)->link(), [reader = buffer->reader(n)] {
                                   const gr::thread::scoped_lock lock(*reader->mutex());
                                   return reader->done() ? 0 : reader->items_available();
                               }});
    }
    return readers;
}

// The tags on one input's items from offset `first` up to `end`.
inline std::vector<gr::tag_t> tags_between(const gr::block &block, int port, uint64_t first,
                                           uint64_t end)
{
    std::vector<gr::tag_t> tags;
    block.detail()->get_tags_in_range(tags, port, first, end, block.unique_id());
    return tags;
}

// The tags on its next `count` items.
inline std::vector<gr::tag_t> tags_on_input(gr::block &block, int port, uint64_t count)
{
    return tags_between(block, port, block.nitems_read(port), block.nitems_read(port) + count);
}

// `item` counts from the start of this call of work().
inline void tag_output(gr::block &block, int port, int item, const pmt::pmt_t &key,
                       const pmt::pmt_t &value)
{
    gr::tag_t tag;
    tag.offset = block.nitems_written(port) + item;
    tag.key = key;
    tag.value = value;
    tag.srcid = block.alias_pmt();
    block.detail()->add_item_tag(port, tag);
}

// Tells a new run of a flowgraph, which has new buffers, from one that resumes after unlock().
// Item offsets start again from 0 in both.
class run_watch
{
public:
    // Call it once from each start().
    bool is_new_run(const gr::block &block)
    {
        const bool is_new = d_detail.lock() != block.detail();
        d_detail = block.detail();
        return is_new;
    }

private:
    std::weak_ptr<gr::block_detail> d_detail;
};

// What work() returns after it has caught `error`. The block ends, which ends its neighbours too.
// An exception that reached the scheduler would end only this block's thread, and the flowgraph
// would hang.
inline int end_on_error(const gr::logger_ptr &logger, const std::exception &error)
{
    logger->error("stopped: {}", error.what());
    return gr::block::WORK_DONE;
}

} // namespace gr::pmstsk

#endif
