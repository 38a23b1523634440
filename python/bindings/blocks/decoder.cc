// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_class.h"
#include "status.h"

#include <gnuradio/pmstsk/soft_decoder.h>

using namespace gr::pmstsk;

static py::dict decoder_status(const soft_decoder &decoder, int leds)
{
    const auto [status, error] = [&decoder] {
        const py::gil_scoped_release unlocked;
        return std::pair(decoder.status(), decoder.error());
    }();
    py::dict fields = status_fields(status, decoder.photodiodes(), leds);
    if (!error.empty())
        fields["error"] = error;
    return fields;
}

void bind_decoder(py::module &module)
{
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
}
