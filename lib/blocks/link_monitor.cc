// SPDX-License-Identifier: GPL-3.0-or-later
#include "streams.h"
#include "waiting.h"

#include <gnuradio/pmstsk/core.h>
#include <gnuradio/pmstsk/link_monitor.h>
#include <pmstsk/error_counter.h>

#include <mutex>

namespace gr::pmstsk
{

class link_monitor_impl : public link_monitor
{
public:
    explicit link_monitor_impl(int inputs)
        : gr::sync_block("link_monitor", gr::io_signature::make(inputs, inputs, 1), no_ports()),
          d_counter(checked(pmstsk_error_counter_create, 8, 0, UINT64_MAX))
    {
        const pmt::pmt_t port = pmt::mp("status");
        message_port_register_in(port);
        set_msg_handler(port, [this](const pmt::pmt_t &message) { take_status(message); });
    }

    void take_status(const pmt::pmt_t &message) override
    {
        const std::lock_guard lock(d_mutex);
        d_status = message;
        d_status_time = host_time();
    }

    pmt::pmt_t status() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_status;
    }

    double status_age() const override
    {
        const std::lock_guard lock(d_mutex);
        return host_time() - d_status_time;
    }

    pmstsk_counts counts() const override
    {
        const std::lock_guard lock(d_mutex);
        return pmstsk_error_counter_tally(d_counter.get()).counts;
    }

    int work(int count, gr_vector_const_void_star &inputs, gr_vector_void_star &) override
    {
        const std::lock_guard lock(d_mutex);
        pmstsk_error_counter_run(d_counter.get(), static_cast<const uint8_t *>(inputs[0]),
                                 static_cast<const uint8_t *>(inputs[1]), count);
        return count;
    }

private:
    mutable std::mutex d_mutex;
    const owned<pmstsk_error_counter, pmstsk_error_counter_destroy> d_counter;
    pmt::pmt_t d_status = pmt::make_dict();
    double d_status_time = host_time();
};

link_monitor::sptr link_monitor::make(bool compare)
{
    return gnuradio::make_block_sptr<link_monitor_impl>(compare ? 2 : 0);
}

} // namespace gr::pmstsk
