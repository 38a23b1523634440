// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_class.h"
#include "status.h"

#include <gnuradio/pmstsk/packetizer.h>
#include <gnuradio/pmstsk/receiver.h>
#include <gnuradio/pmstsk/transmitter.h>

#include <cmath>

using namespace gr::pmstsk;

static transmitter::sptr make_transmitter(const codebook &book, int samples_per_slot, bool idle,
                                          uint64_t lead_slots, uint64_t tail_slots,
                                          size_t queue_frames)
{
    return transmitter::make(book,
                             {samples_per_slot, {}, idle, lead_slots, tail_slots, queue_frames});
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
    const auto status = [&block] {
        const py::gil_scoped_release unlocked;
        return block.status();
    }();
    py::dict fields = counts_of(status);
    fields["state"] = status.locked ? "locked" : "searching";
    if (!std::isnan(status.received_snr_db)) {
        fields["channel"] = array<double>({block.photodiodes(), leds}, status.gains);
        fields["snr_db"] = status.snr_db;
        fields["received_snr_db"] = status.received_snr_db;
    }
    return fields;
}

void bind_framing(py::module &module)
{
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
    bind_drive<transmitter>(module);

    block_class<packetizer>(module, "packetizer")
        .def(py::init([](int frame_bytes, std::optional<double> wait) {
            return packetizer::make(frame_bytes, std::optional<seconds>(wait));
        }));

    block_class<receiver>(module, "receiver")
        .def(py::init(&receiver::make))
        .def("_add_body", &receiver::add_body, without_gil())
        .def("_status", receiver_status)
        .def("photodiodes", &receiver::photodiodes);
}
