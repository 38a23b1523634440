// SPDX-License-Identifier: GPL-3.0-or-later
#include "glue.h"

void bind_modulation(py::module &module);
void bind_vlc_channel(py::module &module);
void bind_impairments(py::module &module);
void bind_decoder(py::module &module);
void bind_devices(py::module &module);
void bind_error_counter(py::module &module);
void bind_framing(py::module &module);
void bind_synchroniser(py::module &module);
void bind_station(py::module &module);

PYBIND11_MODULE(_blocks, module)
{
    py::module::import("gnuradio.gr");
    bind_modulation(module);
    bind_vlc_channel(module);
    bind_impairments(module);
    bind_decoder(module);
    bind_devices(module);
    bind_error_counter(module);
    bind_framing(module);
    bind_synchroniser(module);
    bind_station(module);
}
