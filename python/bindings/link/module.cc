#include "block_class.h"
#include "settings.h"

#include <gnuradio/pmstsk/impairments.h>
#include <gnuradio/pmstsk/intensity_modulator.h>
#include <gnuradio/pmstsk/packetizer.h>
#include <gnuradio/pmstsk/receiver.h>
#include <gnuradio/pmstsk/transmitter.h>

using namespace gr::pmstsk;

// Calls `use` with the core's settings, whose arrays last only that long.
template <typename Use>
static auto with_effects(const py::object &effects, Use use)
{
    const auto number = [&effects](const char *name) { return effects.attr(name).cast<double>(); };
    const auto skews = effects.attr("skews").cast<std::vector<double>>();
    const auto gains = effects.attr("gains").cast<std::vector<double>>();
    const auto order = effects.attr("order").cast<std::vector<int>>();
    std::vector<pmstsk_gap> gaps;
    for (const auto &gap : effects.attr("gaps").cast<std::vector<std::array<uint64_t, 2>>>())
        gaps.push_back({gap[0], gap[1]});

    pmstsk_impairment_settings settings = pmstsk_no_impairments();
    settings.sample_rate = number("sample_rate");
    settings.seed = effects.attr("seed").cast<uint64_t>();
    settings.threshold = number("threshold");
    settings.saturation = number("saturation");
    settings.bandwidth = number("bandwidth");
    settings.delay = number("delay");
    settings.clock_ppm = number("clock_ppm");
    settings.ambient = number("ambient");
    settings.flicker = number("flicker");
    settings.flicker_frequency = number("flicker_frequency");
    settings.shot_noise = number("shot_noise");
    settings.ac_corner = number("ac_corner");
    settings.skews = skews.data();
    settings.skew_count = skews.size();
    settings.gains = gains.data();
    settings.gain_count = gains.size();
    settings.order = order.data();
    settings.order_count = order.size();
    settings.gaps = gaps.data();
    settings.gap_count = gaps.size();
    const py::gil_scoped_release unlocked;
    return use(settings);
}

template <typename Block>
static void bind_drive(py::module &module)
{
    module.def("set_drive", [](Block &block, const py::object &drive) {
        const drive_settings settings = drive_of(drive);
        const py::gil_scoped_release unlocked;
        block.set_drive(settings);
        const pmstsk_drive_range range = block.drive_range();
        return std::pair(range.peak, range.mean);
    });
}

static transmitter::sptr make_transmitter(const codebook &book, int samples_per_slot, bool fec,
                                          bool idle, uint64_t lead_slots, uint64_t tail_slots,
                                          size_t queue_frames)
{
    return transmitter::make(
        book, {samples_per_slot, fec, {}, idle, lead_slots, tail_slots, queue_frames});
}

// None if it timed out.
static std::optional<bool> send_payload(transmitter &block, const std::string &payload,
                                        double seconds)
{
    const auto outcome =
        block.send({payload.begin(), payload.end()}, std::chrono::duration<double>(seconds));
    if (outcome == transmitter::outcome::timed_out)
        return std::nullopt;
    return outcome == transmitter::outcome::queued;
}

static py::dict receiver_status(const receiver &block)
{
    const auto status = [&block] {
        const py::gil_scoped_release unlocked;
        return block.status();
    }();
    py::dict fields = counts_of(status);
    fields["locked"] = status.locked;
    fields["snr_db"] = status.snr_db;
    fields["received_snr_db"] = status.received_snr_db;
    return fields;
}

PYBIND11_MODULE(_link, module)
{
    py::module::import("gnuradio.gr");
    module.attr("FRAME_VERSION") = PMSTSK_FRAME_VERSION;
    module.attr("MAX_PAYLOAD") = PMSTSK_MAX_PAYLOAD;
    module.attr("MIN_OVERSAMPLING") = PMSTSK_MIN_FRAME_OVERSAMPLING;
    module.attr("MAX_OVERSAMPLING") = PMSTSK_MAX_FRAME_OVERSAMPLING;

    block_class<transmitter, gr::sync_block>(module, "transmitter")
        .def(py::init(&make_transmitter))
        .def("_send", send_payload, without_gil())
        .def("finish", &transmitter::finish, without_gil())
        .def("set_fec", &transmitter::set_fec, "fec"_a)
        .def("fec", &transmitter::fec)
        .def("queued", &transmitter::queued, without_gil())
        .def("frames_sent", &transmitter::frames_sent)
        .def("frames_dropped", &transmitter::frames_dropped);
    bind_drive<transmitter>(module);
    bind_drive<intensity_modulator>(module);

    block_class<packetizer>(module, "packetizer").def(py::init(&packetizer::make));

    block_class<receiver>(module, "receiver")
        .def(py::init(&receiver::make))
        .def("_status", receiver_status)
        .def("photodiodes", &receiver::photodiodes);

    block_class<impairments>(module, "impairments")
        .def(py::init([](int channels, const py::object &effects) {
            return with_effects(effects, [channels](const pmstsk_impairment_settings &settings) {
                return impairments::make(channels, settings);
            });
        }))
        .def("_update", [](impairments &block, const py::object &effects) {
            with_effects(effects, [&block](const pmstsk_impairment_settings &settings) {
                block.update(settings);
            });
        });

    bind_link_arrays(module);
}
