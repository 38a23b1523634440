// SPDX-License-Identifier: GPL-3.0-or-later
// The core's transmitter and receiver on NumPy arrays.
#include "drive.h"
#include "status.h"
#include "streams.h"

#include <gnuradio/pmstsk/stream_receiver.h>
#include <pmstsk/transmitter.h>

static array<float> transmit_frames(const codebook &book, const std::vector<std::string> &payloads,
                                    int samples_per_slot, const std::string &code_name,
                                    const py::object &drive, uint32_t lead_blocks,
                                    uint32_t tail_blocks, uint16_t first_sequence)
{
    const pmstsk_fec *code = checked(pmstsk_fec_find, code_name.c_str());
    const auto settings = drive_of(drive);
    const pmstsk_drive core_drive = settings.core();
    const owned<pmstsk_transmitter, pmstsk_transmitter_destroy> core(
        checked(pmstsk_transmitter_create, book.core(), samples_per_slot, &core_drive));
    pmstsk_transmitter_renumber(core.get(), first_sequence);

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

class array_receiver
{
public:
    array_receiver(const codebook &book, int photodiodes, double samples_per_slot, bool keep_bad)
        : d_core(book, photodiodes, samples_per_slot), d_photodiodes(photodiodes),
          d_leds(book.leds())
    {
        d_core.keep_bad(keep_bad);
    }

    py::list run(const maybe_samples &samples)
    {
        const auto streams = streams_of(samples, d_photodiodes);
        frame_list list{d_photodiodes, d_leds, {}, {}, {}};
        {
            const exclusive_work working(d_mutex);
            if (samples)
                d_core.run(streams.data(), samples->shape(1), frame_list::keep, &list);
            else
                d_core.flush(frame_list::keep, &list);
        }
        py::list frames;
        for (size_t index = 0; index < list.frames.size(); index++)
            frames.append(list.fields(index));
        return frames;
    }

    pmstsk_receiver_status status()
    {
        const exclusive_work working(d_mutex);
        return d_core.status();
    }

private:
    gr::pmstsk::stream_receiver d_core;
    const int d_photodiodes, d_leds;
    std::mutex d_mutex;
};

void bind_frames(py::module &module)
{
    module.attr("FRAME_VERSION") = PMSTSK_FRAME_VERSION;
    module.attr("MAX_PAYLOAD") = PMSTSK_MAX_PAYLOAD;
    module.attr("MIN_OVERSAMPLING") = PMSTSK_MIN_FRAME_OVERSAMPLING;
    module.attr("MAX_OVERSAMPLING") = PMSTSK_MAX_FRAME_OVERSAMPLING;
    module.def("transmit", transmit_frames);
    module.attr("MIN_RESAMPLED_OVERSAMPLING") = PMSTSK_MIN_RESAMPLED_OVERSAMPLING;
    module.attr("MAX_RESAMPLED_OVERSAMPLING") = PMSTSK_MAX_RESAMPLED_OVERSAMPLING;
    py::class_<array_receiver>(module, "Receiver")
        .def(py::init<const codebook &, int, double, bool>())
        .def("run", &array_receiver::run)
        .def("counts", [](array_receiver &self) { return counts_of(self.status()); })
        .def("locked", [](array_receiver &self) { return self.status().locked; });
    module.def("frame_blocks", [](const codebook &book, uint16_t length, const std::string &code) {
        return pmstsk_frame_blocks_coded(book.core(), length,
                                         checked(pmstsk_fec_find, code.c_str()));
    });
}
