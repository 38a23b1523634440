// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_class.h"
#include "network_status.h"

#include <gnuradio/pmstsk/station.h>

using namespace gr::pmstsk;

static station::sptr make_station(const std::string &interface, const mcs_ladder &ladder,
                                  double slot_rate, const std::optional<transmitter::sptr> &sender,
                                  uint64_t lead_slots, int photodiodes, const std::string &host,
                                  uint16_t port)
{
    const py::gil_scoped_release unlocked;
    return station::make({interface, ladder, slot_rate, sender.value_or(nullptr), lead_slots,
                          photodiodes, host, port});
}

// As the subclass of OSError that stands for its number, such as PermissionError.
static void raise_network_error(std::exception_ptr thrown)
{
    try {
        std::rethrow_exception(std::move(thrown));
    } catch (const network_error &error) {
        const py::object example = py::handle(PyExc_OSError)(error.error_number, "");
        PyErr_SetString(py::type::handle_of(example).ptr(), error.what());
    }
}

void bind_station(py::module &module)
{
    py::register_exception_translator(raise_network_error);
    block_class<station>(module, "station")
        .def(py::init(&make_station))
        .def("status", [](station &block) { return network_status_fields(block.status()); })
        .def("received_mcs", &station::received_mcs, without_gil())
        .def("check", &station::check, without_gil())
        .def("has_stopped", &station::has_stopped, without_gil())
        .def("lose_frames", &station::lose_frames, without_gil())
        .def("close", &station::close, without_gil());
}
