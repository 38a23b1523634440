// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_class.h"

#include <gnuradio/pmstsk/synchroniser.h>

using namespace gr::pmstsk;

static py::dict synchroniser_status(const synchroniser &block)
{
    const auto status = [&block] {
        const py::gil_scoped_release unlocked;
        return block.status();
    }();
    return py::dict("state"_a = status.state, "blocks"_a = status.blocks, "locks"_a = status.locks,
                    "losses"_a = status.losses, "clock_ppm"_a = status.clock_ppm);
}

void bind_synchroniser(py::module &module)
{
    block_class<synchroniser>(module, "synchroniser")
        .def(py::init(&synchroniser::make))
        .def("_status", synchroniser_status)
        .def("photodiodes", &synchroniser::photodiodes);
}
