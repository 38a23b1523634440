// SPDX-License-Identifier: GPL-3.0-or-later
// Two threads share the core's station. The scheduler's gives it the receiver's packets. One of the
// block's own runs Asio's event loop, and gives the transmitter each frame just before it is
// needed.
#include "feedback_socket.h"
#include "messages.h"
#include "streams.h"
#include "tun_interface.h"
#include "waiting.h"

#include <gnuradio/pmstsk/station.h>

#include <boost/asio/post.hpp>

#include <algorithm>
#include <array>
#include <atomic>
#include <mutex>
#include <random>
#include <thread>

namespace gr::pmstsk
{

class station_impl : public station
{
public:
    explicit station_impl(const station_options &options)
        : gr::block("station", no_ports(), no_ports()), d_options(options), d_core(make_core())
    {
        if (light() != PMSTSK_LIGHT_BOTH)
            d_feedback = resolve_feedback(d_io, options.feedback_host, options.feedback_port);
        if (light() == PMSTSK_LIGHT_SEND) {
            listen_for_reports(d_listener, d_feedback);
            read_report();
        }
        open_tun(d_tun, options.interface);
        read_datagram();
        message_port_register_in(pmt::mp("packets"));
        set_msg_handler(pmt::mp("packets"), [this](const pmt::pmt_t &pdu) { receive(pdu); });
        message_port_register_out(pmt::mp("anchor"));
    }

    ~station_impl() override { join(); }

    bool start() override
    {
        const std::lock_guard lock(d_thread_mutex);
        if (d_tun.is_open() && !d_thread.joinable()) {
            // In a new run the transmitter numbers its packets from 0, so the station restarts too.
            if (d_runs.is_new_run(*this)) {
                const std::lock_guard core_lock(d_mutex);
                d_core.reset(make_core());
            }
            d_stopping = false;
            d_thread = std::thread([this] { run(); });
        }
        return true;
    }

    bool stop() override
    {
        join();
        // A frame that was queued just after the transmitter stopped must not open its next run.
        if (wait_for_sender(seconds(0)) == transmitter::outcome::closed)
            d_options.sender->stop();
        return true;
    }

    void close() override
    {
        join();
        const std::scoped_lock lock(d_thread_mutex, d_mutex);
        d_tun.close();
        d_listener.close();
    }

    pmstsk_station_status status() override
    {
        const std::lock_guard lock(d_mutex);
        return pmstsk_station_get_status(d_core.get(), host_time());
    }

    std::string received_mcs() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_received_mcs;
    }

    void check() const override
    {
        const std::lock_guard lock(d_mutex);
        if (d_failure)
            std::rethrow_exception(d_failure);
    }

    bool has_stopped() const override
    {
        return d_stopping || wait_for_sender(seconds(0)) == transmitter::outcome::closed;
    }

    void lose_frames(double share, uint64_t seed) override
    {
        const std::lock_guard lock(d_mutex);
        d_loss = share;
        d_loss_draws.seed(seed);
    }

private:
    static constexpr seconds longest_wait{0.1};
    // A flood of datagrams or reports delays a frame by at most this many reads.
    static constexpr int most_reads = 512;

    pmstsk_light light() const
    {
        if (!d_options.sender)
            return PMSTSK_LIGHT_RECEIVE;
        return d_options.photodiodes ? PMSTSK_LIGHT_BOTH : PMSTSK_LIGHT_SEND;
    }

    pmstsk_station *make_core()
    {
        const auto modes = modes_of(d_options.ladder);
        pmstsk_station_options core{};
        core.ladder = modes.data();
        core.ladder_size = modes.size();
        core.slot_rate = d_options.slot_rate;
        core.light = light();
        core.photodiodes = d_options.photodiodes;
        core.random = [](uint8_t *bytes, size_t count, void *) {
            std::random_device device("/dev/urandom");
            std::generate_n(bytes, count, std::ref(device));
        };
        // The write fails if the interface is down, or if this is no IP packet.
        core.deliver = [](const uint8_t *datagram, size_t length, void *self) {
            const int tun = static_cast<station_impl *>(self)->d_tun.native_handle();
            return ::write(tun, datagram, length) > 0;
        };
        core.context = this;
        return checked(pmstsk_station_create, &core);
    }

    void read_datagram()
    {
        d_tun.async_read_some(asio::buffer(d_datagram), [this](auto error, size_t length) {
            if (error)
                throw network_error(error.value(),
                                    "the interface " + d_options.interface +
                                        " is gone: it, or its namespace, was deleted");
            if (length > PMSTSK_MAX_DATAGRAM)
                lower_mtu();
            const std::lock_guard lock(d_mutex);
            pmstsk_station_send(d_core.get(), d_datagram.data(), length);
            read_datagram();
        });
    }

    void lower_mtu()
    {
        if (restore_mtu(d_tun))
            d_logger->warn("dropped a packet that was too long, and lowered the MTU of {} to {} "
                           "bytes, the most that the link carries",
                           d_options.interface, PMSTSK_MAX_DATAGRAM);
    }

    void read_report()
    {
        d_listener.async_receive(asio::buffer(d_report), [this](auto error, size_t length) {
            if (error)
                throw network_error(error.value(), "cannot read reports: " + error.message());
            const std::lock_guard lock(d_mutex);
            pmstsk_station_read_report(d_core.get(), d_report.data(), length, host_time());
            read_report();
        });
    }

    void receive(const pmt::pmt_t &pdu)
    {
        const pmt::pmt_t meta = pmt::car(pdu);
        const auto channel = pmt::f32vector_elements(field(meta, "channel"));
        std::array<double, PMSTSK_MAX_PHOTODIODES * PMSTSK_MAX_LEDS> gains{};
        std::copy_n(channel.begin(), std::min(channel.size(), gains.size()), gains.begin());
        pmstsk_frame packet{};
        packet.payload = pmt::u8vector_elements(pmt::cdr(pdu), packet.length);
        packet.intact = packet.length > 0;
        packet.sequence = pmt::to_long(field(meta, "sequence"));
        packet.sample = pmt::to_uint64(field(meta, "sample"));
        packet.received_snr_db = pmt::to_double(field(meta, "received_snr_db"));
        packet.gains = gains.data();

        const std::lock_guard lock(d_mutex);
        if (pmt::to_long(field(meta, "index")) == 0)
            d_loses_frame = std::uniform_real_distribution()(d_loss_draws) < d_loss;
        if (d_loses_frame || !d_tun.is_open())
            return;
        if (pmstsk_station_receive(d_core.get(), &packet, host_time())) {
            const long levels = pmt::to_long(field(meta, "levels"));
            d_received_mcs = pmt::symbol_to_string(field(meta, "codebook")) +
                             (levels > 1 ? "*" + std::to_string(levels) : "") + "@" +
                             pmt::symbol_to_string(field(meta, "code"));
        }
        std::array<uint8_t, PMSTSK_MAX_REPORT> report;
        if (d_options.sender)
            wake();
        else if (const size_t length = pmstsk_station_write_report(d_core.get(), report.data()))
            send_report(d_io, d_feedback, asio::buffer(report, length));
    }

    // Ends the event loop's wait.
    void wake()
    {
        if (!d_wake_pending.exchange(true))
            asio::post(d_io, [this] { d_wake_pending = false; });
    }

    void wait_for_event(seconds timeout)
    {
        d_io.run_one_for(std::chrono::ceil<std::chrono::microseconds>(timeout));
    }

    void join()
    {
        const std::lock_guard lock(d_thread_mutex);
        d_stopping = true;
        wake();
        if (d_thread.joinable())
            d_thread.join();
    }

    transmitter::outcome wait_for_sender(seconds timeout) const
    {
        return d_options.sender ? d_options.sender->wait_for_backlog(d_options.lead_slots, timeout)
                                : transmitter::outcome::queued;
    }

    // Sends a frame if there is one. Returns the time for which there is nothing more to do.
    seconds send_next_frame()
    {
        std::unique_lock lock(d_mutex);
        pmstsk_station_frame frame;
        if (!pmstsk_station_next_frame(d_core.get(), host_time(), &frame))
            return std::clamp(seconds(pmstsk_station_next_time(d_core.get()) - host_time()),
                              seconds(0), longest_wait);
        std::vector<std::vector<uint8_t>> payloads;
        payloads.reserve(frame.count);
        for (const auto *packet = frame.packets; packet < frame.packets + frame.count; packet++)
            payloads.emplace_back(packet->bytes, packet->bytes + packet->length);
        lock.unlock();
        const auto &[book, code] = d_options.ladder[frame.mcs];
        // The backlog is short, so the queue has room unless the lead is absurd.
        while (d_options.sender->send_frame(payloads, code, book, longest_wait) ==
                   transmitter::outcome::timed_out &&
               !d_stopping) {
        }
        return seconds(0);
    }

    void run()
    try {
        check();
        while (!d_stopping) {
            const auto sender = wait_for_sender(longest_wait);
            for (int reads = 0; reads < most_reads && d_io.poll_one();)
                reads++;
            if (sender == transmitter::outcome::queued && !d_stopping)
                wait_for_event(send_next_frame());
            else if (sender == transmitter::outcome::closed && !d_stopping)
                wait_for_event(longest_wait); // it may yet start again
        }
    } catch (const std::exception &error) {
        d_logger->error("{}", error.what());
        const std::lock_guard lock(d_mutex);
        d_failure = std::current_exception();
    }

    const station_options d_options;
    mutable std::mutex d_mutex; // guards the next group
    owned<pmstsk_station, pmstsk_station_destroy> d_core;
    std::string d_received_mcs;
    std::exception_ptr d_failure;
    double d_loss = 0;
    std::mt19937_64 d_loss_draws;
    bool d_loses_frame = false;

    // The report's buffer has a byte to spare, so that one that is too long fails to parse.
    std::array<uint8_t, 65535> d_datagram;
    std::array<uint8_t, PMSTSK_MAX_REPORT + 1> d_report;
    asio::io_context d_io;
    asio::posix::stream_descriptor d_tun{d_io};
    udp::socket d_listener{d_io};
    udp::endpoint d_feedback;

    std::atomic<bool> d_stopping = false, d_wake_pending = false;
    std::mutex d_thread_mutex;
    std::thread d_thread;
    run_watch d_runs;
};

station::sptr station::make(const station_options &options)
{
    return gnuradio::make_block_sptr<station_impl>(options);
}

} // namespace gr::pmstsk
