// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_class.h"

#include <gnuradio/pmstsk/vlc_channel.h>

using namespace gr::pmstsk;

static void set_trajectory(vlc_channel &block, const array<double> &channels, uint64_t samples)
{
    const int photodiodes = block.output_signature()->min_streams();
    const int leds = block.input_signature()->min_streams();
    require(channels.ndim() == 3 && channels.shape(1) == photodiodes && channels.shape(2) == leds,
            "each step of a trajectory must have the channel's shape");
    const py::gil_scoped_release unlocked;
    block.set_trajectory(channels.data(), channels.shape(0), samples);
}

void bind_vlc_channel(py::module &module)
{
    block_class<vlc_channel, gr::sync_block>(module, "vlc_channel")
        .def(py::init(&vlc_channel::make))
        .def("_set_taps", &vlc_channel::set_taps, without_gil())
        .def("_set_trajectory", set_trajectory)
        .def("_taps", &vlc_channel::taps, without_gil())
        .def("_channel", &vlc_channel::channel, without_gil())
        .def("_set_snr_db", &vlc_channel::set_snr_db, without_gil())
        .def("_set_mean_power", &vlc_channel::set_mean_power, without_gil())
        .def("snr_db", &vlc_channel::snr_db, without_gil())
        .def("received_snr_db", &vlc_channel::received_snr_db, without_gil())
        .def("mean_power", &vlc_channel::mean_power, without_gil());
}
