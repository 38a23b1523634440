// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_class.h"
#include "impairment_settings.h"

#include <gnuradio/pmstsk/impairments.h>

using namespace gr::pmstsk;

void bind_impairments(py::module &module)
{
    block_class<impairments>(module, "impairments")
        .def(py::init([](int channels, const py::object &given) {
            return with_impairment_settings(given,
                                            [channels](const pmstsk_impairment_settings &settings) {
                                                return impairments::make(channels, settings);
                                            });
        }))
        .def("_update", [](impairments &block, const py::object &given) {
            with_impairment_settings(given, [&block](const pmstsk_impairment_settings &settings) {
                block.update(settings);
            });
        });
}
