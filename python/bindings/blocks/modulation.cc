// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_class.h"

#include <gnuradio/pmstsk/intensity_modulator.h>
#include <gnuradio/pmstsk/mapper.h>

using namespace gr::pmstsk;

void bind_modulation(py::module &module)
{
    block_class<mapper>(module, "mapper").def(py::init(&mapper::make));

    block_class<intensity_modulator, gr::sync_interpolator, gr::sync_block>(module,
                                                                            "intensity_modulator")
        .def(py::init(&intensity_modulator::make))
        .def("set_mean_power", &intensity_modulator::set_mean_power, "mean_power"_a, without_gil())
        .def("mean_power", &intensity_modulator::mean_power, without_gil());
    bind_drive<intensity_modulator>(module);
}
