// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_class.h"

#include <gnuradio/pmstsk/vlc_channel.h>

using namespace gr::pmstsk;

void bind_vlc_channel(py::module &module)
{
    block_class<vlc_channel, gr::sync_block>(module, "vlc_channel")
        .def(py::init(&vlc_channel::make))
        .def("_set_taps", &vlc_channel::set_taps, without_gil())
        .def("_taps", &vlc_channel::taps, without_gil())
        .def("_channel", &vlc_channel::channel, without_gil())
        .def("_set_snr_db", &vlc_channel::set_snr_db, without_gil())
        .def("_set_mean_power", &vlc_channel::set_mean_power, without_gil())
        .def("snr_db", &vlc_channel::snr_db, without_gil())
        .def("received_snr_db", &vlc_channel::received_snr_db, without_gil())
        .def("mean_power", &vlc_channel::mean_power, without_gil());
}
