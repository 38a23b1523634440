// SPDX-License-Identifier: GPL-3.0-or-later
#include "link_tags.h"
#include "streams.h"

#include <gnuradio/pmstsk/frame_recorder.h>

#include <mutex>

namespace gr::pmstsk
{

class frame_recorder_impl : public frame_recorder
{
public:
    frame_recorder_impl() : gr::sync_block("frame_recorder", float_ports(1), no_ports()) {}

    int work(int count, gr_vector_const_void_star &, gr_vector_void_star &) override
    {
        const std::lock_guard lock(d_mutex);
        for (const auto &tag : tags_on_input(*this, 0, count))
            if (tag.key == tag_keys().frame)
                d_starts.push_back(tag.offset);
        return count;
    }

    std::vector<uint64_t> starts() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_starts;
    }

private:
    mutable std::mutex d_mutex;
    std::vector<uint64_t> d_starts;
};

frame_recorder::sptr frame_recorder::make()
{
    return gnuradio::make_block_sptr<frame_recorder_impl>();
}

} // namespace gr::pmstsk
