// SPDX-License-Identifier: GPL-3.0-or-later
#include "impairment_settings.h"

#include <pmstsk/coded.h>
#include <pmstsk/framed.h>

#include <mutex>

template <typename Core, auto Slots, auto Run, auto Destroy>
class frame_simulator
{
public:
    frame_simulator(const codebook &book, Core *core) : d_book(book), d_core(core) {}

    static auto bind(py::module &module, const char *name)
    {
        return py::class_<frame_simulator>(module, name)
            .def("slots", [](const frame_simulator &self) { return Slots(self.d_core.get()); })
            .def("run", &frame_simulator::run, without_gil());
    }

private:
    auto run(double snr_db, uint64_t seed, uint64_t batch, uint64_t frames)
    {
        const std::lock_guard lock(d_mutex);
        pmstsk_frame_counts counts;
        checked(Run, d_core.get(), snr_db, seed, batch, frames, &counts);
        return std::tuple(counts.bits, counts.errors, counts.frames, counts.frame_errors,
                          counts.lost_frames, counts.squared_errors, counts.worst);
    }

    const codebook d_book;
    const owned<Core, Destroy> d_core;
    std::mutex d_mutex;
};

using coded_simulator =
    frame_simulator<pmstsk_coded, pmstsk_coded_slots, pmstsk_coded_run, pmstsk_coded_destroy>;
using framed_simulator =
    frame_simulator<pmstsk_framed, pmstsk_framed_slots, pmstsk_framed_run, pmstsk_framed_destroy>;

static auto make_coded(const codebook &book, const array<double> &channel, const std::string &code,
                       size_t length)
{
    return std::make_unique<coded_simulator>(
        book,
        checked(pmstsk_coded_create, book.core(), channel.data(), photodiodes_of(channel, book),
                checked(pmstsk_fec_find, code.c_str()), length));
}

static auto make_framed(const codebook &book, const array<double> &taps, const std::string &code,
                        size_t length, int samples_per_slot, const py::object &impairments)
{
    require(taps.ndim() == 3 && taps.shape(1) == book.leds(),
            "taps must be photodiodes by LEDs by taps");
    pmstsk_framed_options options{taps.data(),
                                  extent(taps, 0),
                                  extent(taps, 2),
                                  samples_per_slot,
                                  checked(pmstsk_fec_find, code.c_str()),
                                  length,
                                  {}};
    return with_impairment_settings(impairments, [&](const pmstsk_impairment_settings &settings) {
        options.impairments = settings;
        return std::make_unique<framed_simulator>(
            book, checked(pmstsk_framed_create, book.core(), &options));
    });
}

void bind_frame_simulators(py::module &module)
{
    coded_simulator::bind(module, "CodedSimulator").def(py::init(&make_coded));
    framed_simulator::bind(module, "FramedSimulator").def(py::init(&make_framed));
}
