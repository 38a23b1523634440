// SPDX-License-Identifier: GPL-3.0-or-later
#include "glue.h"

#include <pmstsk/simd.h>

void bind_tables(py::module &module);
void bind_codebook(py::module &module);
void bind_construct(py::module &module);
void bind_bound(py::module &module);
void bind_information(py::module &module);
void bind_design(py::module &module);
void bind_assignment(py::module &module);
void bind_room(py::module &module);
void bind_scene(py::module &module);
void bind_budget(py::module &module);
void bind_channel(py::module &module);
void bind_detector(py::module &module);
void bind_simulator(py::module &module);
void bind_statistics(py::module &module);
void bind_frames(py::module &module);
void bind_finding(py::module &module);
void bind_synchroniser(py::module &module);
void bind_network(py::module &module);

PYBIND11_MODULE(_core, module)
{
    module.attr("VERSION") = PMSTSK_VERSION;
    module.attr("MIN_LEDS") = PMSTSK_MIN_LEDS;
    module.attr("MAX_LEDS") = PMSTSK_MAX_LEDS;
    module.attr("MAX_SLOTS") = PMSTSK_MAX_SLOTS;
    module.attr("MAX_PHOTODIODES") = PMSTSK_MAX_PHOTODIODES;
    module.attr("MAX_LISTED_WORDS") = PMSTSK_MAX_LISTED_WORDS;
    module.def(
        "simd_path", [] { return checked(pmstsk_simd_path); },
        "The vector path that new objects use: generic, avx2, avx512 or neon.");
    module.def("simd_available", pmstsk_simd_available, "name"_a);
    bind_tables(module);
    bind_codebook(module);
    bind_construct(module);
    bind_bound(module);
    bind_information(module);
    bind_design(module);
    bind_assignment(module);
    bind_room(module);
    bind_scene(module);
    bind_budget(module);
    bind_channel(module);
    bind_detector(module);
    bind_simulator(module);
    bind_statistics(module);
    bind_frames(module);
    bind_finding(module);
    bind_synchroniser(module);
    bind_network(module);
}
