#include "block_class.h"

#include <gnuradio/pmstsk/intensity_modulator.h>
#include <gnuradio/pmstsk/mapper.h>
#include <gnuradio/pmstsk/soft_decoder.h>
#include <gnuradio/pmstsk/vlc_channel.h>

using namespace gr::pmstsk;

static py::dict decoder_status(const soft_decoder &decoder, int leds)
{
    const auto status = [&decoder] {
        const py::gil_scoped_release unlocked;
        return decoder.status();
    }();
    return status_fields(status, decoder.photodiodes(), leds);
}

PYBIND11_MODULE(_blocks, module)
{
    py::module::import("gnuradio.gr");

    block_class<mapper>(module, "mapper").def(py::init(&mapper::make));

    block_class<intensity_modulator, gr::sync_interpolator, gr::sync_block>(module,
                                                                            "intensity_modulator")
        .def(py::init(&intensity_modulator::make))
        .def("set_mean_power", &intensity_modulator::set_mean_power, "mean_power"_a, without_gil())
        .def("mean_power", &intensity_modulator::mean_power, without_gil());

    block_class<vlc_channel, gr::sync_block>(module, "vlc_channel")
        .def(py::init(&vlc_channel::make))
        .def("_set_channel", &vlc_channel::set_channel, without_gil())
        .def("_channel", &vlc_channel::channel, without_gil())
        .def("set_snr_db", &vlc_channel::set_snr_db, "snr_db"_a, without_gil())
        .def("set_mean_power", &vlc_channel::set_mean_power, "mean_power"_a, without_gil())
        .def("snr_db", &vlc_channel::snr_db, without_gil())
        .def("received_snr_db", &vlc_channel::received_snr_db, without_gil())
        .def("mean_power", &vlc_channel::mean_power, without_gil());

    block_class<soft_decoder>(module, "soft_decoder")
        .def(py::init(&soft_decoder::make))
        .def("_set_channel", &soft_decoder::set_channel, without_gil())
        .def("_status", decoder_status)
        .def("set_mean_power", &soft_decoder::set_mean_power, "mean_power"_a, without_gil())
        .def("set_noise_variance", &soft_decoder::set_noise_variance, "noise_variance"_a,
             without_gil())
        .def("photodiodes", &soft_decoder::photodiodes);
}
