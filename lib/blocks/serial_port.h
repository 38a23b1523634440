// SPDX-License-Identifier: GPL-3.0-or-later
// The connection to a board. A thread runs Asio's event loop, and passes bytes between the port and
// the core's protocol. It goes on doing so between the runs of a flowgraph.
#ifndef GR_PMSTSK_SERIAL_PORT_H
#define GR_PMSTSK_SERIAL_PORT_H

#include <gnuradio/pmstsk/core.h>
#include <pmstsk/serial.h>

#include <boost/asio/io_context.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/serial_port.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/asio/write.hpp>

#include <sys/file.h>
#ifdef __APPLE__
#include <IOKit/serial/ioss.h>
#include <sys/ioctl.h>
#endif

#include <array>
#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <thread>
#include <utility>

namespace gr::pmstsk
{

namespace asio = boost::asio;

#ifdef __APPLE__
constexpr const char *list_ports_command = "`ls /dev/cu.*`";

// termios stops at 230,400 baud on macOS. This ioctl goes higher, until another option is set.
inline void set_baud_rate(asio::serial_port &port, speed_t baud)
{
    if (::ioctl(port.native_handle(), IOSSIOSPEED, &baud) != 0)
        throw boost::system::system_error(errno, boost::system::system_category());
}
#else
constexpr const char *list_ports_command = "`ls /dev/serial/by-id`";

inline void set_baud_rate(asio::serial_port &port, unsigned baud)
{
    port.set_option(asio::serial_port_base::baud_rate(baud));
}
#endif

inline std::string explain_serial_error(int number)
{
    const std::string listing =
        list_ports_command + std::string(" lists the boards that are plugged in");
    switch (number) {
    case ENOENT:
    case ENODEV:
    case ENXIO:
        return "there is no such port; check the USB cable. " + listing;
    case EACCES:
    case EPERM:
        return "no permission to open it. Join the port's group, as with `sudo usermod -aG dialout "
               "$USER`, and log in again";
    case ENOTTY:
    case EISDIR:
        return "that is not a serial port. " + listing;
    case EBUSY:
    case EWOULDBLOCK:
        return "another program has the port; close it, and any serial monitor. To send and "
               "receive on one board, use one command or one flowgraph";
    default:
        return "cannot open it at 1 Mbaud (" + std::generic_category().message(number) + "). " +
               listing;
    }
}

class serial_port
{
public:
    // What the blocks share with the thread. `mutex` guards it, and `changed` announces changes.
    std::mutex mutex;
    std::condition_variable changed;
    owned<pmstsk_serial, pmstsk_serial_destroy> protocol;
    std::string failure;
    bool has_player = false, has_sampler = false;         // that is running
    std::vector<std::pair<uint64_t, uint64_t>> underruns; // the core's least and most, in order
    std::deque<std::array<float, PMSTSK_SERIAL_CHANNELS>> samples;
    uint64_t samples_lost = 0;

    // Returns once the board is running.
    serial_port(std::string path, double rate) : d_path(std::move(path))
    {
        const pmstsk_serial_handlers handlers{on_samples, on_underrun, this};
        protocol.reset(checked(pmstsk_serial_create, rate, &handlers));
        open();
        read();
        watch();
        while (failure.empty() && !status().is_running)
            d_io.run_one();
        if (!failure.empty())
            throw std::invalid_argument(failure);
        d_thread = std::thread([this] { d_io.run(); });
    }

    serial_port(const serial_port &) = delete;
    serial_port &operator=(const serial_port &) = delete;

    // If the last command does not arrive, the LEDs go dark when the board runs out of samples.
    ~serial_port()
    {
        d_io.stop();
        d_thread.join();
        pmstsk_serial_close(protocol.get());
        const size_t length = pmstsk_serial_transmit(protocol.get(), d_outgoing.data());
        [[maybe_unused]] const auto sent =
            ::write(d_port.native_handle(), d_outgoing.data(), length);
    }

    // The caller holds the mutex.
    pmstsk_serial_status status() const { return pmstsk_serial_get_status(protocol.get()); }

    // Call it after giving the protocol something to send.
    void wake()
    {
        asio::post(d_io, [this] { write(); });
    }

private:
    // Silence is counted in ticks, so that a process that was suspended does not see any. The limit
    // is twice as long as a bootloader takes.
    static constexpr std::chrono::milliseconds tick{250};
    static constexpr int most_silent_ticks = 16;
    static constexpr size_t most_samples = 1 << 20, most_underruns = 1 << 16;

    void open()
    {
        using option = asio::serial_port_base;
        try {
            d_port.open(d_path);
            const int file = d_port.native_handle();
            if (::flock(file, LOCK_EX | LOCK_NB) != 0 || ::fcntl(file, F_SETFD, FD_CLOEXEC) != 0)
                throw boost::system::system_error(errno, boost::system::system_category());
            d_port.set_option(option::stop_bits());
            d_port.set_option(option::flow_control());
            set_baud_rate(d_port, PMSTSK_SERIAL_BAUD);
            ::tcflush(file, TCIOFLUSH);
        } catch (const boost::system::system_error &error) {
            throw std::invalid_argument(d_path + ": " + explain_serial_error(error.code().value()));
        }
    }

    // The caller holds the mutex.
    void fail(const std::string &why)
    {
        if (failure.empty())
            failure = d_path + ": " + why;
        d_io.stop();
        changed.notify_all();
    }

    void fail_as_unplugged() { fail("the board was unplugged; check its USB cable"); }

    void read()
    {
        d_port.async_read_some(asio::buffer(d_incoming), [this](auto code, size_t count) {
            {
                const std::lock_guard lock(mutex);
                pmstsk_error error{};
                if (code)
                    return fail_as_unplugged();
                if (!pmstsk_serial_receive(protocol.get(), d_incoming.data(), count, &error))
                    return fail(error.message);
                d_has_heard = true;
            }
            changed.notify_all();
            write();
            read();
        });
    }

    void write()
    {
        const std::lock_guard lock(mutex);
        const size_t length =
            d_is_writing ? 0 : pmstsk_serial_transmit(protocol.get(), d_outgoing.data());
        if (length == 0)
            return;
        d_is_writing = true;
        // A port that cannot be written cannot be read either, and read() reports that.
        asio::async_write(d_port, asio::buffer(d_outgoing, length), d_on_written);
    }

    void watch()
    {
        d_timer.expires_after(tick);
        d_timer.async_wait([this](auto) {
            const std::lock_guard lock(mutex);
            const uint64_t reports = status().reports;
            d_silent_ticks = std::exchange(d_reports, reports) == reports ? d_silent_ticks + 1 : 0;
            if (d_silent_ticks < most_silent_ticks)
                watch();
            else
                fail(explain_silence());
        });
    }

    std::string explain_silence() const
    {
        if (status().is_running)
            return "the board has stopped reporting; check its USB cable and its power";
        if (status().is_identified)
            return "the board does not obey commands; disconnect anything from its pins D0 and D1";
        return std::string(d_has_heard ? "the device there runs other firmware"
                                       : "nothing answers, so the device there has other firmware "
                                         "or is not the board") +
               "; check the port with " + list_ports_command;
    }

    static void on_samples(void *context, const float *levels, size_t count, bool is_lost)
    {
        auto &self = *static_cast<serial_port *>(context);
        if (!self.has_sampler)
            return;
        const bool has_room = self.samples.size() < most_samples;
        self.samples_lost += is_lost || !has_room ? count : 0;
        for (size_t i = 0; has_room && i < count; i++)
            std::copy_n(levels + i * PMSTSK_SERIAL_CHANNELS, PMSTSK_SERIAL_CHANNELS,
                        self.samples.emplace_back().begin());
    }

    static void on_underrun(void *context, uint64_t least, uint64_t most)
    {
        auto &all = static_cast<serial_port *>(context)->underruns;
        if (all.size() < most_underruns)
            all.emplace_back(least, most);
        else
            all.back().second = most;
    }

    const std::string d_path;
    asio::io_context d_io;
    asio::serial_port d_port{d_io};
    asio::steady_timer d_timer{d_io};
    std::array<uint8_t, 4096> d_incoming{};
    std::array<uint8_t, PMSTSK_SERIAL_MAX_COMMAND> d_outgoing{};
    const std::function<void(boost::system::error_code, size_t)> d_on_written = [this](auto, auto) {
        d_is_writing = false;
        write();
    };
    bool d_is_writing = false, d_has_heard = false;
    uint64_t d_reports = 0;
    int d_silent_ticks = 0;
    std::thread d_thread;
};

} // namespace gr::pmstsk

#endif
