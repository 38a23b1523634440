// SPDX-License-Identifier: GPL-3.0-or-later
#include "streams.h"

#include <gnuradio/pmstsk/error_counter.h>

#include <mutex>

namespace gr::pmstsk
{

class error_counter_impl : public error_counter
{
public:
    error_counter_impl(const codebook &book, uint64_t min_errors, uint64_t max_bits)
        : gr::sync_block("error_counter", gr::io_signature::make(2, 2, 1), no_ports()),
          d_core(checked(pmstsk_error_counter_create, book.bits(), min_errors, max_bits))
    {
    }

    pmstsk_error_tally tally() const override
    {
        const std::lock_guard lock(d_mutex);
        return pmstsk_error_counter_tally(d_core.get());
    }

    bool start() override
    {
        const std::lock_guard lock(d_mutex);
        if (d_runs.is_new_run(*this))
            pmstsk_error_counter_reset(d_core.get());
        return true;
    }

    int work(int count, gr_vector_const_void_star &inputs, gr_vector_void_star &) override
    {
        const std::lock_guard lock(d_mutex);
        const bool wants_more =
            pmstsk_error_counter_run(d_core.get(), static_cast<const uint8_t *>(inputs[0]),
                                     static_cast<const uint8_t *>(inputs[1]), count);
        return wants_more ? count : WORK_DONE;
    }

private:
    mutable std::mutex d_mutex;
    const owned<pmstsk_error_counter, pmstsk_error_counter_destroy> d_core;
    run_watch d_runs;
};

error_counter::sptr error_counter::make(const codebook &book, uint64_t min_errors,
                                        uint64_t max_bits)
{
    return gnuradio::make_block_sptr<error_counter_impl>(book, min_errors, max_bits);
}

} // namespace gr::pmstsk
