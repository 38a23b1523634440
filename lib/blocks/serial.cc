// SPDX-License-Identifier: GPL-3.0-or-later
#include "serial_port.h"
#include "streams.h"

#include <gnuradio/pmstsk/serial.h>
#include <spdlog/fmt/fmt.h>

#include <filesystem>
#include <map>

namespace gr::pmstsk
{

namespace
{

// How long work() waits for the board, before it lets the scheduler stop the flowgraph.
constexpr std::chrono::milliseconds work_timeout{50};

int checked_channels(const char *name, int count)
{
    if (count < 1 || count > PMSTSK_SERIAL_CHANNELS)
        throw std::invalid_argument(std::string(name) + " is " + std::to_string(count) +
                                    "; a board on a serial port has from 1 to 4");
    return count;
}

// Opening a port resets its board, so blocks that name one port share its connection.
std::shared_ptr<serial_port> connection_to(const std::string &path, double rate)
{
    struct entry {
        std::weak_ptr<serial_port> port;
        double rate = 0;
    };
    static std::mutex mutex;
    static std::map<std::filesystem::path, entry> connections;

    const std::lock_guard lock(mutex);
    std::error_code absent;
    entry &known = connections[std::filesystem::canonical(path, absent)];
    if (auto port = known.port.lock()) {
        const std::lock_guard port_lock(port->mutex);
        if (port->failure.empty() && rate != known.rate && rate != port->status().rate)
            throw std::invalid_argument(fmt::format(
                "{}: rate is {:.10g}, but another block has the board at {:.10g} samples a second; "
                "give both the same",
                path, rate, known.rate));
        if (port->failure.empty())
            return port;
    }
    auto port = std::make_shared<serial_port>(path, rate);
    known = {port, rate};
    return port;
}

// What both blocks do with their connection. Each claims its side of the board while it runs.
template <typename Block, bool serial_port::*is_claimed>
class serial_block : public Block
{
public:
    serial_block(const std::string &path, double rate) : d_port(connection_to(path, rate)) {}

    double rate() const override
    {
        const std::lock_guard lock(d_port->mutex);
        return d_port->status().rate;
    }

    std::string error() const override
    {
        const std::lock_guard lock(d_port->mutex);
        return cause();
    }

protected:
    // The caller of the functions below holds the port's mutex.
    bool claim()
    {
        d_is_refused = std::exchange(*d_port.*is_claimed, true);
        d_holds_claim = !d_is_refused;
        return d_holds_claim;
    }

    void release()
    {
        if (std::exchange(d_holds_claim, false))
            *d_port.*is_claimed = false;
    }

    std::string cause() const
    {
        return d_is_refused ? "a board takes one sink and one source, and this is its second"
                            : d_port->failure;
    }

    int end_with_cause()
    {
        this->d_logger->error("{:s}", cause());
        return gr::block::WORK_DONE;
    }

    const std::shared_ptr<serial_port> d_port;
    bool d_is_refused = false, d_holds_claim = false;
};

} // namespace

class serial_player_impl : public serial_block<serial_player, &serial_port::has_player>
{
public:
    serial_player_impl(const std::string &port, int leds, double rate, double latency)
        : gr::sync_block("serial_player", float_ports(checked_channels("leds", leds)), no_ports()),
          serial_block(port, rate), d_latency(latency)
    {
    }

    bool start() override
    {
        const std::lock_guard lock(d_port->mutex);
        if (claim()) {
            d_first = d_port->status().written;
            d_port->underruns.clear();
        }
        d_has_warned = d_has_failed = false;
        return true;
    }

    int work(int count, gr_vector_const_void_star &inputs, gr_vector_void_star &) override
    {
        std::unique_lock lock(d_port->mutex);
        size_t taken = 0;
        d_port->changed.wait_for(lock, work_timeout, [&] {
            return !cause().empty() ||
                   (taken = pmstsk_serial_play(d_port->protocol.get(), float_inputs(inputs),
                                               int(inputs.size()), count, d_latency)) > 0;
        });
        d_has_failed = !cause().empty();
        if (d_has_failed)
            return end_with_cause();
        d_port->wake();
        if (!d_has_warned && !gaps().empty()) {
            d_has_warned = true;
            d_logger->warn("the board ran out of samples, and its LEDs went dark for a moment");
        }
        return int(taken);
    }

    bool stop() override
    {
        std::unique_lock lock(d_port->mutex);
        if (d_holds_claim) {
            pmstsk_serial_flush(d_port->protocol.get());
            d_port->wake();
            drain(lock);
        }
        release();
        return true;
    }

    uint64_t played() const override
    {
        const std::lock_guard lock(d_port->mutex);
        return std::max(d_port->status().played, d_first) - d_first;
    }

    bool has_played_all() const override
    {
        const std::lock_guard lock(d_port->mutex);
        const pmstsk_serial_status status = d_port->status();
        return !d_has_failed && status.played == status.written;
    }

    std::vector<std::pair<uint64_t, uint64_t>> underruns() const override
    {
        const std::lock_guard lock(d_port->mutex);
        return gaps();
    }

private:
    void drain(std::unique_lock<std::mutex> &lock)
    {
        constexpr std::chrono::seconds timeout{4};
        for (pmstsk_serial_status was = d_port->status(); was.played < was.written;
             was = d_port->status()) {
            d_port->changed.wait_for(lock, timeout, [&] {
                return d_port->status().played > was.played || !cause().empty();
            });
            if (d_port->status().played == was.played) {
                d_logger->error("the board did not confirm its last {} samples",
                                was.written - was.played);
                return;
            }
        }
    }

    // Running out before a run's first sample, or after its last, is no fault.
    std::vector<std::pair<uint64_t, uint64_t>> gaps() const
    {
        std::vector<std::pair<uint64_t, uint64_t>> ranges;
        for (const auto &[least, most] : d_port->underruns)
            if (most > d_first && least < d_port->status().written)
                ranges.emplace_back(std::max(least, d_first) - d_first, most + 1 - d_first);
        return ranges;
    }

    const double d_latency;
    uint64_t d_first = 0; // the connection's count of samples when this run began
    bool d_has_warned = false, d_has_failed = false;
};

class serial_sampler_impl : public serial_block<serial_sampler, &serial_port::has_sampler>
{
public:
    serial_sampler_impl(const std::string &port, int photodiodes, double rate)
        : gr::sync_block("serial_sampler", no_ports(),
                         float_ports(checked_channels("photodiodes", photodiodes))),
          serial_block(port, rate)
    {
    }

    bool start() override
    {
        const std::lock_guard lock(d_port->mutex);
        if (claim()) {
            d_port->samples.clear();
            d_port->samples_lost = 0;
        }
        d_has_warned = false;
        return true;
    }

    int work(int room, gr_vector_const_void_star &, gr_vector_void_star &outputs) override
    {
        std::unique_lock lock(d_port->mutex);
        auto &samples = d_port->samples;
        d_port->changed.wait_for(lock, work_timeout,
                                 [&] { return !samples.empty() || !cause().empty(); });
        if (d_is_refused || (samples.empty() && !cause().empty()))
            return end_with_cause();
        if (d_port->samples_lost && !std::exchange(d_has_warned, true))
            d_logger->warn("samples were lost between the board and the flowgraph; try another "
                           "USB cable or socket, or a lower rate");
        const int count = int(std::min(size_t(room), samples.size()));
        for (int i = 0; i < count; i++, samples.pop_front())
            for (size_t input = 0; input < outputs.size(); input++)
                float_outputs(outputs)[input][i] = samples.front()[input];
        return count;
    }

    bool stop() override
    {
        const std::lock_guard lock(d_port->mutex);
        release();
        return true;
    }

    uint64_t samples_lost() const override
    {
        const std::lock_guard lock(d_port->mutex);
        return d_port->samples_lost;
    }

private:
    bool d_has_warned = false;
};

serial_player::sptr serial_player::make(const std::string &port, int leds, double rate,
                                        double latency)
{
    return gnuradio::make_block_sptr<serial_player_impl>(port, leds, rate, latency);
}

serial_sampler::sptr serial_sampler::make(const std::string &port, int photodiodes, double rate)
{
    return gnuradio::make_block_sptr<serial_sampler_impl>(port, photodiodes, rate);
}

} // namespace gr::pmstsk
