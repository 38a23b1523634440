// SPDX-License-Identifier: GPL-3.0-or-later
// The core's transmitter and receiver on NumPy arrays.
#include "drive.h"
#include "status.h"

#include <pmstsk/transmitter.h>

static array<float> transmit_frames(const codebook &book, const std::vector<std::string> &payloads,
                                    int samples_per_slot, const std::string &code_name,
                                    const py::object &drive, uint32_t lead_blocks,
                                    uint32_t tail_blocks)
{
    const pmstsk_fec *code = checked(pmstsk_fec_find, code_name.c_str());
    const auto settings = drive_of(drive);
    const pmstsk_drive core_drive = settings.core();
    const owned<pmstsk_transmitter, pmstsk_transmitter_destroy> core(
        checked(pmstsk_transmitter_create, book.core(), samples_per_slot, &core_drive));

    size_t blocks = size_t(lead_blocks) + tail_blocks;
    for (const auto &payload : payloads)
        blocks += pmstsk_frame_blocks_coded(book.core(), uint16_t(payload.size()), code) +
                  PMSTSK_LONGEST_PAUSE;
    const size_t room = blocks * book.slots() * samples_per_slot;
    array<float> light({size_t(book.leds()), room});
    float *const start = light.mutable_data();

    size_t length = 0;
    const auto emit = [&] {
        float *streams[PMSTSK_MAX_LEDS];
        for (int led = 0; led < book.leds(); led++)
            streams[led] = start + led * room + length;
        length += pmstsk_transmitter_emit(core.get(), streams, room - length);
    };
    {
        const py::gil_scoped_release unlocked;
        pmstsk_transmitter_idle(core.get(), lead_blocks);
        for (const auto &payload : payloads) {
            emit();
            checked(pmstsk_transmitter_load_coded, core.get(),
                    reinterpret_cast<const uint8_t *>(payload.data()), payload.size(), code);
        }
        pmstsk_transmitter_idle(core.get(), tail_blocks);
        emit();
        for (int led = 1; led < book.leds(); led++)
            std::memmove(start + led * length, start + led * room, length * sizeof(float));
    }
    return array<float>({size_t(book.leds()), length}, start, light);
}

struct frame_list {
    int photodiodes, leds;
    std::vector<pmstsk_frame> frames;
    std::vector<std::string> payloads;
    std::vector<double> channels;

    static void keep(const pmstsk_frame *frame, void *context)
    {
        auto &list = *static_cast<frame_list *>(context);
        list.frames.push_back(*frame);
        list.payloads.emplace_back(frame->payload, frame->payload + frame->length);
        list.channels.insert(list.channels.end(), frame->gains,
                             frame->gains + list.photodiodes * list.leds);
    }

    py::dict fields(size_t index) const
    {
        const pmstsk_frame &frame = frames[index];
        return py::dict("payload"_a = py::bytes(payloads[index]), "sequence"_a = frame.sequence,
                        "fec"_a = frame.fec, "intact"_a = frame.intact, "sample"_a = frame.sample,
                        "snr_db"_a = frame.snr_db, "received_snr_db"_a = frame.received_snr_db,
                        "clock_ppm"_a = frame.clock_ppm,
                        "channel"_a = array<double>({photodiodes, leds},
                                                    &channels[index * photodiodes * leds]));
    }
};

static py::tuple receive_frames(const codebook &book, const array<float> &samples,
                                int samples_per_slot, bool keep_bad)
{
    require(samples.ndim() == 2 && samples.shape(0) <= PMSTSK_MAX_PHOTODIODES,
            "samples must have a row for each photodiode");
    frame_list list{int(samples.shape(0)), book.leds(), {}, {}, {}};
    const owned<pmstsk_receiver, pmstsk_receiver_destroy> core(
        checked(pmstsk_receiver_create, book.core(), list.photodiodes, samples_per_slot));
    pmstsk_receiver_keep_bad(core.get(), keep_bad);
    const float *streams[PMSTSK_MAX_PHOTODIODES];
    for (int n = 0; n < list.photodiodes; n++)
        streams[n] = samples.data() + n * samples.shape(1);
    {
        const py::gil_scoped_release unlocked;
        pmstsk_receiver_run(core.get(), streams, samples.shape(1), frame_list::keep, &list);
        pmstsk_receiver_flush(core.get(), frame_list::keep, &list);
    }
    py::list frames;
    for (size_t index = 0; index < list.frames.size(); index++)
        frames.append(list.fields(index));
    return py::make_tuple(frames, counts_of(*pmstsk_receiver_get_status(core.get())));
}

void bind_frames(py::module &module)
{
    module.attr("FRAME_VERSION") = PMSTSK_FRAME_VERSION;
    module.attr("MAX_PAYLOAD") = PMSTSK_MAX_PAYLOAD;
    module.attr("MIN_OVERSAMPLING") = PMSTSK_MIN_FRAME_OVERSAMPLING;
    module.attr("MAX_OVERSAMPLING") = PMSTSK_MAX_FRAME_OVERSAMPLING;
    module.def("transmit", transmit_frames);
    module.def("receive", receive_frames);
    module.def("frame_blocks", [](const codebook &book, uint16_t length, const std::string &code) {
        return pmstsk_frame_blocks_coded(book.core(), length,
                                         checked(pmstsk_fec_find, code.c_str()));
    });
}
