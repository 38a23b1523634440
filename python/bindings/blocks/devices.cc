// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_class.h"

#include <gnuradio/pmstsk/burst_timer.h>
#include <gnuradio/pmstsk/level_scaler.h>
#include <gnuradio/pmstsk/link_monitor.h>
#include <gnuradio/pmstsk/pipe_source.h>
#include <gnuradio/pmstsk/sample_recorder.h>
#include <gnuradio/pmstsk/wav_writer.h>

#include <pybind11/functional.h>

using namespace gr::pmstsk;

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

void bind_devices(py::module &module)
{
    block_class<level_scaler, gr::sync_block>(module, "level_scaler")
        .def(py::init(&level_scaler::make));
    block_class<burst_timer, gr::sync_block>(module, "burst_timer")
        .def(py::init(&burst_timer::make));
    block_class<pipe_source, gr::sync_block>(module, "pipe_source")
        .def(py::init(&pipe_source::make));
    block_class<wav_writer, gr::sync_block>(module, "wav_writer").def(py::init(&wav_writer::make));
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
