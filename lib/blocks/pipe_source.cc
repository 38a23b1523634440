// SPDX-License-Identifier: GPL-3.0-or-later
#include "streams.h"
#include "waiting.h"

#include <gnuradio/pmstsk/core.h>
#include <gnuradio/pmstsk/pipe_source.h>
#include <pmstsk/interleave.h>

#include <unistd.h>

#include <cstring>
#include <system_error>

namespace gr::pmstsk
{

class pipe_source_impl : public pipe_source
{
public:
    pipe_source_impl(int descriptor, int channels)
        : gr::sync_block("pipe_source", no_ports(), float_ports(channels)),
          d_descriptor(descriptor), d_row_bytes(channels * sizeof(float)),
          d_rows(size_t(channels) * most_rows)
    {
        checked(pmstsk_choose_vector_kernels, &d_kernels);
    }

    ~pipe_source_impl() override { ::close(d_descriptor); }

    int work(int room, gr_vector_const_void_star &, gr_vector_void_star &outputs) override
    try {
        while (d_held_bytes < d_row_bytes)
            if (!read_up_to(std::min(room, most_rows) * d_row_bytes))
                return WORK_DONE;
        const size_t count = d_held_bytes / d_row_bytes, channels = outputs.size();
        d_kernels.split(d_rows.data(), int(channels), count, float_outputs(outputs));
        d_held_bytes %= d_row_bytes;
        std::memmove(d_rows.data(), d_rows.data() + count * channels, d_held_bytes);
        return int(count);
    } catch (const std::exception &error) {
        return end_on_error(d_logger, error);
    }

private:
    static constexpr int most_rows = 4096;

    // Waits for some bytes, and holds at most `total`. Returns false at the end of the pipe.
    bool read_up_to(size_t total)
    {
        wait_for_descriptor(d_descriptor, POLLIN);
        const ssize_t size =
            ::read(d_descriptor, reinterpret_cast<char *>(d_rows.data()) + d_held_bytes,
                   total - d_held_bytes);
        if (size < 0 && errno != EINTR)
            throw std::system_error(errno, std::generic_category(), "cannot read the pipe");
        d_held_bytes += std::max<ssize_t>(size, 0);
        return size != 0;
    }

    const int d_descriptor;
    const size_t d_row_bytes; // a row is one sample of each channel
    pmstsk_vector_kernels d_kernels{};
    std::vector<float> d_rows;
    size_t d_held_bytes = 0; // between calls of work(), less than a row
};

pipe_source::sptr pipe_source::make(int descriptor, int channels)
{
    if (descriptor < 0 || channels < 1)
        throw std::invalid_argument("it needs an open descriptor and at least 1 channel");
    return gnuradio::make_block_sptr<pipe_source_impl>(descriptor, channels);
}

} // namespace gr::pmstsk
