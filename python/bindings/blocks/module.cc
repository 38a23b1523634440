// SPDX-License-Identifier: GPL-3.0-or-later
// GNU Radio's blocks. The classes of pmstsk.blocks derive from these, and check the arguments.
#include "settings.h"
#include "status.h"

#include <gnuradio/block.h>
#include <gnuradio/pmstsk/burst_timer.h>
#include <gnuradio/pmstsk/error_counter.h>
#include <gnuradio/pmstsk/frame_recorder.h>
#include <gnuradio/pmstsk/impairments.h>
#include <gnuradio/pmstsk/intensity_modulator.h>
#include <gnuradio/pmstsk/latency.h>
#include <gnuradio/pmstsk/level_scaler.h>
#include <gnuradio/pmstsk/link_monitor.h>
#include <gnuradio/pmstsk/mapper.h>
#include <gnuradio/pmstsk/packetizer.h>
#include <gnuradio/pmstsk/pdu_callbacks.h>
#include <gnuradio/pmstsk/pipe_source.h>
#include <gnuradio/pmstsk/port_adapter.h>
#include <gnuradio/pmstsk/receiver.h>
#include <gnuradio/pmstsk/sample_recorder.h>
#include <gnuradio/pmstsk/serial.h>
#include <gnuradio/pmstsk/soft_decoder.h>
#include <gnuradio/pmstsk/station.h>
#include <gnuradio/pmstsk/subcarriers.h>
#include <gnuradio/pmstsk/synchroniser.h>
#include <gnuradio/pmstsk/transmitter.h>
#include <gnuradio/pmstsk/vlc_channel.h>
#include <gnuradio/pmstsk/watchdog.h>
#include <gnuradio/pmstsk/wav_writer.h>
#include <pmstsk/subcarriers.h>
#include <pybind11/functional.h>

#include <cmath>

// The binding of a block, with the bases that GNU Radio's own bindings expect.
template <typename Block, typename... Bases>
using block_class = py::class_<Block, Bases..., gr::block, gr::basic_block, std::shared_ptr<Block>>;

template <typename Block>
static void set_drive(Block &block, const py::object &drive)
{
    const auto settings = drive_of(drive);
    const py::gil_scoped_release released;
    block.set_drive(settings);
}

// The peak, the mean, and the mean power after any back-off.
template <typename Block>
static auto drive_range(const Block &block)
{
    const pmstsk_drive_range range = block.drive_range();
    return std::tuple(range.peak, range.mean, range.scale * range.mean_power);
}

static void set_trajectory(vlc_channel &block, const array<double> &channels, uint64_t samples)
{
    const auto shape = unlocked([&] { return block.channel(); });
    const int photodiodes = int(shape.size()), leds = int(shape[0].size());
    require(channels.ndim() == 3 && channels.shape(1) == photodiodes && channels.shape(2) == leds,
            "each step of a trajectory must have the channel's shape");
    const py::gil_scoped_release released;
    block.set_trajectory(channels.data(), channels.shape(0), samples);
}

static py::dict decoder_status(const soft_decoder &decoder, int leds)
{
    const auto [status, error] =
        unlocked([&] { return std::pair(decoder.status(), decoder.error()); });
    py::dict fields = status_fields(status, decoder.photodiodes(), leds);
    if (!error.empty())
        fields["error"] = error;
    return fields;
}

// The fields of Python's Tally, and whether the counter has finished.
static auto counter_tally(const error_counter &block)
{
    const auto [counts, batches, scatter, finished] = block.tally();
    return std::pair(std::tuple(counts.bits, counts.errors, counts.block_errors,
                                counts.squared_errors, counts.erasures, counts.overruns, batches,
                                scatter),
                     finished);
}

static py::dict synchroniser_status(const synchroniser &block)
{
    const auto status = unlocked([&] { return block.status(); });
    return py::dict("state"_a = status.state, "blocks"_a = status.blocks, "locks"_a = status.locks,
                    "losses"_a = status.losses, "clock_ppm"_a = status.clock_ppm);
}

static void stop_flowgraph_of(const gr::block &block)
{
    const py::gil_scoped_acquire held;
    py::module::import("gnuradio.pmstsk.blocks.stopping").attr("stop_flowgraph_of")(block.alias());
}

static transmitter::sptr make_transmitter(const codebook &book, int samples_per_slot, bool idle,
                                          uint64_t lead_slots, uint64_t tail_slots,
                                          size_t queue_frames, bool vector, int cell)
{
    return transmitter::make(book, {samples_per_slot,
                                    {},
                                    idle,
                                    lead_slots,
                                    tail_slots,
                                    queue_frames,
                                    stop_flowgraph_of,
                                    vector,
                                    cell});
}

using seconds = std::chrono::duration<double>;

// None if it timed out.
static std::optional<bool> answer_of(transmitter::outcome outcome)
{
    if (outcome == transmitter::outcome::timed_out)
        return std::nullopt;
    return outcome == transmitter::outcome::queued;
}

static std::optional<bool> send_payload(transmitter &block, const std::string &payload, double wait)
{
    return answer_of(block.send({payload.begin(), payload.end()}, seconds(wait)));
}

static std::optional<bool> send_frame(transmitter &block, const std::vector<std::string> &payloads,
                                      const std::string &code, const std::optional<codebook> &body,
                                      double wait)
{
    std::vector<std::vector<uint8_t>> packets;
    packets.reserve(payloads.size());
    for (const auto &payload : payloads)
        packets.emplace_back(payload.begin(), payload.end());
    return answer_of(block.send_frame(std::move(packets), code, body, seconds(wait)));
}

static std::optional<bool> wait_for_backlog(transmitter &block, uint64_t slots, double wait)
{
    return answer_of(block.wait_for_backlog(slots, seconds(wait)));
}

static py::dict receiver_status(const receiver &block, int leds)
{
    const auto status = unlocked([&] { return block.status(); });
    py::dict fields = counts_of(status);
    fields["state"] = status.locked ? "locked" : "searching";
    const double margin_db = unlocked([&] { return block.margin_db(); });
    if (!std::isnan(margin_db))
        fields["margin_db"] = margin_db;
    if (!std::isnan(status.received_snr_db)) {
        fields["channel"] = array<double>({block.photodiodes(), leds}, status.gains);
        fields["snr_db"] = status.snr_db;
        fields["received_snr_db"] = status.received_snr_db;
    }
    return fields;
}

static station::sptr make_station(const std::string &interface, const mcs_ladder &ladder,
                                  double slot_rate, const std::optional<transmitter::sptr> &sender,
                                  uint64_t lead_slots, int photodiodes, const std::string &host,
                                  uint16_t port)
{
    const py::gil_scoped_release released;
    return station::make({interface, ladder, slot_rate, sender.value_or(nullptr), lead_slots,
                          photodiodes, host, port});
}

// As the subclass of OSError that stands for its number, such as PermissionError.
static void raise_network_error(std::exception_ptr thrown)
{
    try {
        std::rethrow_exception(std::move(thrown));
    } catch (const network_error &error) {
        const py::object example = py::handle(PyExc_OSError)(error.error_number, "");
        PyErr_SetString(py::type::handle_of(example).ptr(), error.what());
    }
}

// An array of shape (channels, held) that owns the recorder's copy.
static py::array_t<float> recorded_samples(const sample_recorder &block)
{
    auto *samples = new std::vector<float>(block.samples());
    const py::capsule owner(samples,
                            [](void *held) { delete static_cast<std::vector<float> *>(held); });
    const size_t channels = block.input_signature()->max_streams();
    return py::array_t<float>({channels, samples->size() / channels}, samples->data(), owner);
}

static auto monitor_bit_count(const link_monitor &block)
{
    const pmstsk_counts counts = block.counts();
    return std::pair(counts.bits, counts.errors);
}

PYBIND11_MODULE(_blocks, module)
{
    py::module::import("gnuradio.gr");

    block_class<mapper>(module, "mapper").def(py::init(&mapper::make));

    block_class<intensity_modulator, gr::sync_interpolator, gr::sync_block>(module,
                                                                            "intensity_modulator")
        .def(py::init(&intensity_modulator::make));
    module.def("set_drive", set_drive<intensity_modulator>);
    module.def("drive_range", drive_range<intensity_modulator>, without_gil());

    block_class<vlc_channel, gr::sync_block>(module, "vlc_channel")
        .def(py::init(&vlc_channel::make))
        .def("_set_taps", &vlc_channel::set_taps, without_gil())
        .def("_set_trajectory", set_trajectory)
        .def("_taps", &vlc_channel::taps, without_gil())
        .def("_set_snr_db", &vlc_channel::set_snr_db, without_gil())
        .def("_set_mean_power", &vlc_channel::set_mean_power, without_gil())
        .def("_set_samples_per_slot", &vlc_channel::set_samples_per_slot, without_gil())
        .def("snr_db", &vlc_channel::snr_db, without_gil())
        .def("received_snr_db", &vlc_channel::received_snr_db, without_gil())
        .def("mean_power", &vlc_channel::mean_power, without_gil());

    block_class<impairments>(module, "impairments")
        .def(py::init([](int channels, const py::object &given, bool vector) {
            return with_impairment_settings(given, [=](const auto &settings) {
                return impairments::make(channels, settings, vector);
            });
        }))
        .def("_update", [](impairments &block, const py::object &given) {
            with_impairment_settings(given,
                                     [&block](const auto &settings) { block.update(settings); });
        });

    block_class<subcarrier_modulator, gr::sync_interpolator, gr::sync_block>(module,
                                                                             "subcarrier_modulator")
        .def(py::init(&subcarrier_modulator::make));
    block_class<subcarrier_demodulator, gr::sync_decimator, gr::sync_block>(
        module, "subcarrier_demodulator")
        .def(py::init(&subcarrier_demodulator::make));
    module.def("least_oversampling", pmstsk_subcarrier_least_oversampling);
    module.def("subcarrier_offset", pmstsk_subcarrier_offset);
    module.attr("MAX_SUBCARRIER_OVERSAMPLING") = PMSTSK_MAX_SUBCARRIER_OVERSAMPLING;

    py::enum_<soft_decoder::known_weight>(module, "KnownWeight")
        .value("no", soft_decoder::known_weight::no)
        .value("yes", soft_decoder::known_weight::yes)
        .value("automatic", soft_decoder::known_weight::automatic);
    block_class<soft_decoder>(module, "soft_decoder")
        .def(py::init(&soft_decoder::make))
        .def("_set_channel", &soft_decoder::set_channel, without_gil())
        .def("_status", decoder_status)
        .def("_set_mean_power", &soft_decoder::set_mean_power, without_gil())
        .def("_set_noise_variance", &soft_decoder::set_noise_variance, without_gil())
        .def("photodiodes", &soft_decoder::photodiodes);

    block_class<error_counter, gr::sync_block>(module, "error_counter")
        .def(py::init(&error_counter::make))
        .def("_tally", counter_tally, without_gil());

    block_class<synchroniser>(module, "synchroniser")
        .def(py::init(&synchroniser::make))
        .def("_status", synchroniser_status)
        .def("photodiodes", &synchroniser::photodiodes);

    block_class<transmitter, gr::sync_block>(module, "transmitter")
        .def(py::init(&make_transmitter))
        .def("_send", send_payload, without_gil())
        .def("_send_frame", send_frame, without_gil())
        .def("_wait_for_backlog", wait_for_backlog, without_gil())
        .def("backlog", &transmitter::backlog, without_gil())
        .def("_set_body", &transmitter::set_body, without_gil())
        .def("_allow_body", &transmitter::allow_body, without_gil())
        .def("_set_bundle", &transmitter::set_bundle)
        .def("bundle", &transmitter::bundle)
        .def("_set_sample_rate", &transmitter::set_sample_rate)
        .def("finish", &transmitter::finish, without_gil())
        .def("_set_code", &transmitter::set_code)
        .def("code", &transmitter::code)
        .def("queued", &transmitter::queued, without_gil())
        .def("frames_sent", &transmitter::frames_sent)
        .def("frames_dropped", &transmitter::frames_dropped);
    module.def("set_drive", set_drive<transmitter>);
    module.def("drive_range", drive_range<transmitter>, without_gil());

    block_class<packetizer>(module, "packetizer")
        .def(py::init([](int frame_bytes, std::optional<double> wait) {
            return packetizer::make(frame_bytes, std::optional<seconds>(wait));
        }))
        .def("_set_frame_bytes", &packetizer::set_frame_bytes);

    block_class<receiver>(module, "receiver")
        .def(py::init(&receiver::make))
        .def("_add_body", &receiver::add_body, without_gil())
        .def("_status", receiver_status)
        .def("photodiodes", &receiver::photodiodes);

    py::register_exception_translator(raise_network_error);
    block_class<station>(module, "station")
        .def(py::init(&make_station))
        .def("status", [](station &block) { return network_status_fields(block.status()); })
        .def("received_mcs", &station::received_mcs, without_gil())
        .def("check", &station::check, without_gil())
        .def("has_stopped", &station::has_stopped, without_gil())
        .def("lose_frames", &station::lose_frames, without_gil())
        .def("close", &station::close, without_gil());

    module.def("set_latency_window",
               [](const gr::basic_block_sptr &driver, double rate, double seconds, bool has_clock) {
                   set_latency_window(std::dynamic_pointer_cast<gr::block>(driver),
                                      {rate, seconds, has_clock});
               });
    block_class<level_scaler, gr::sync_block>(module, "level_scaler")
        .def(py::init(&level_scaler::make))
        .def("error", &level_scaler::error);
    block_class<port_adapter, gr::sync_block>(module, "port_adapter")
        .def(py::init(&port_adapter::make));
    block_class<pdu_source>(module, "pdu_source").def(py::init(&pdu_source::make));
    block_class<pdu_sink>(module, "pdu_sink").def(py::init(&pdu_sink::make));
    block_class<burst_timer, gr::sync_block>(module, "burst_timer")
        .def(py::init([](std::function<double()> device_time, double rate, int streams) {
            return burst_timer::make(std::move(device_time), rate, streams, stop_flowgraph_of);
        }))
        .def("set_most_ahead", &burst_timer::set_most_ahead)
        .def("transmitted", [](burst_timer &block) {
            const auto all = unlocked([&] { return block.transmitted(); });
            return std::tuple(all.is_complete, all.gaps, all.sequence_errors, all.underflows,
                              all.late_packets, all.restarts);
        });
    block_class<frame_recorder, gr::sync_block>(module, "frame_recorder")
        .def(py::init(&frame_recorder::make))
        .def("starts", &frame_recorder::starts);
    // A board takes seconds to boot, and other threads run meanwhile.
    block_class<serial_player, gr::sync_block>(module, "serial_player")
        .def(py::init([](const std::string &port, int leds, double rate, double latency) {
            const py::gil_scoped_release released;
            return serial_player::make(port, leds, rate, latency);
        }))
        .def("rate", &serial_player::rate)
        .def("error", &serial_player::error)
        .def("played", &serial_player::played)
        .def("has_played_all", &serial_player::has_played_all)
        .def("underruns", &serial_player::underruns);
    block_class<serial_sampler, gr::sync_block>(module, "serial_sampler")
        .def(py::init([](const std::string &port, int photodiodes, double rate) {
            const py::gil_scoped_release released;
            return serial_sampler::make(port, photodiodes, rate);
        }))
        .def("rate", &serial_sampler::rate)
        .def("error", &serial_sampler::error)
        .def("samples_lost", &serial_sampler::samples_lost);
    block_class<watchdog>(module, "watchdog")
        .def(py::init(&watchdog::make))
        .def("has_expired", &watchdog::has_expired)
        .def("items_lost", &watchdog::items_lost);
    block_class<pipe_source, gr::sync_block>(module, "pipe_source")
        .def(py::init(&pipe_source::make));
    block_class<wav_writer, gr::sync_block>(module, "wav_writer")
        .def(py::init(&wav_writer::make))
        .def("written", &wav_writer::written)
        .def("error_number", &wav_writer::error_number);
    block_class<sample_recorder, gr::sync_block>(module, "sample_recorder")
        .def(py::init(&sample_recorder::make))
        .def("held", &sample_recorder::held, without_gil())
        .def("samples", recorded_samples);
    block_class<link_monitor, gr::sync_block>(module, "link_monitor")
        .def(py::init(&link_monitor::make))
        .def("_take_status", &link_monitor::take_status)
        .def("_status", &link_monitor::status)
        .def("_bit_count", monitor_bit_count)
        .def("status_age", &link_monitor::status_age, "The seconds since the last message came.");
}
