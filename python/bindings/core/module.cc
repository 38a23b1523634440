#include "glue.h"

#include <pmstsk/simd.h>

void bind_codebook(py::module &module);
void bind_channel(py::module &module);
void bind_detector(py::module &module);
void bind_simulator(py::module &module);

PYBIND11_MODULE(_core, module)
{
    module.attr("VERSION") = PMSTSK_VERSION;
    module.def(
        "simd_path", [] { return checked(pmstsk_simd_path); },
        "The vector path that new objects use: generic, avx2, avx512 or neon.");
    module.def("simd_available", pmstsk_simd_available, "name"_a);
    bind_codebook(module);
    bind_channel(module);
    bind_detector(module);
    bind_simulator(module);
}
