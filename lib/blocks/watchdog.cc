// SPDX-License-Identifier: GPL-3.0-or-later
#include "messages.h"
#include "streams.h"
#include "waiting.h"

#include <gnuradio/pmstsk/watchdog.h>

#include <atomic>
#include <cmath>
#include <cstring>

namespace gr::pmstsk
{

class watchdog_impl : public watchdog
{
public:
    watchdog_impl(size_t item_size, double rate, std::string advice,
                  std::function<void(double)> restart)
        : gr::block("watchdog", gr::io_signature::make(1, 1, int(item_size)),
                    gr::io_signature::make(1, 1, int(item_size))),
          d_item_size(item_size), d_rate(rate), d_advice(std::move(advice)),
          d_restart(std::move(restart))
    {
    }

    bool start() override
    {
        d_heard_at = d_acted_at = host_time();
        d_attempts = 0;
        d_time_of_first = -HUGE_VAL;
        d_has_expired = false;
        d_lost = 0;
        return true;
    }

    // The scheduler asks a block that waits for input again every 250 ms, so no thread is needed.
    void forecast(int, gr_vector_int &needed) override { needed[0] = is_overdue() ? 0 : 1; }

    int general_work(int room, gr_vector_int &available, gr_vector_const_void_star &inputs,
                     gr_vector_void_star &outputs) override
    {
        const int count = std::min(room, available[0]);
        if (count == 0)
            return act_on_silence();
        for (const auto &tag : tags_on_input(*this, 0, count))
            if (pmt::eq(tag.key, d_time_key))
                note_time(tag);
        std::memcpy(outputs[0], inputs[0], count * d_item_size);
        consume_each(count);
        d_heard_at = d_acted_at = host_time();
        d_attempts = 0;
        return count;
    }

    bool has_expired() const override { return d_has_expired; }

    uint64_t items_lost() const override { return d_lost; }

private:
    static constexpr double retry_time = 0.45, expiry_time = 4; // seconds
    // So that a process that was suspended gives its driver time to resume.
    static constexpr int least_attempts = 3;

    bool is_overdue() const { return host_time() - d_acted_at > retry_time; }

    int act_on_silence()
    {
        if (d_attempts++ >= least_attempts && host_time() - d_heard_at > expiry_time) {
            d_logger->error("the device stopped giving samples; check {}", d_advice);
            d_has_expired = true;
            // A source notices that its reader has ended only once their buffer is full.
            post_done(*block_before(*this, 0));
            return WORK_DONE;
        }
        try {
            if (d_restart)
                d_restart(d_time_of_first + nitems_read(0) / d_rate);
        } catch (const std::exception &error) {
            d_debug_logger->debug("cannot restart the device: {}", error.what());
        }
        d_acted_at = host_time();
        return 0;
    }

    void note_time(const gr::tag_t &tag)
    {
        const double time = double(pmt::to_uint64(pmt::tuple_ref(tag.value, 0))) +
                            pmt::to_double(pmt::tuple_ref(tag.value, 1));
        const double before = std::exchange(d_time_of_first, time - tag.offset / d_rate);
        if (std::isfinite(before))
            d_lost += std::max(std::llround((d_time_of_first - before) * d_rate), 0LL);
    }

    const size_t d_item_size;
    const double d_rate;
    const std::string d_advice;
    const std::function<void(double)> d_restart;
    const pmt::pmt_t d_time_key = pmt::mp("rx_time");
    double d_heard_at = 0, d_acted_at = 0; // the host's times
    int d_attempts = 0;                    // at a restart, since the last item
    double d_time_of_first = 0; // the device's time that item 0 would have, had none been lost
    std::atomic<bool> d_has_expired = false;
    std::atomic<uint64_t> d_lost = 0;
};

watchdog::sptr watchdog::make(size_t item_size, double rate, const std::string &advice,
                              std::function<void(double)> restart)
{
    return gnuradio::make_block_sptr<watchdog_impl>(item_size, rate, advice, std::move(restart));
}

} // namespace gr::pmstsk
