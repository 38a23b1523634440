// Python's dataclasses of settings, as the C++ and the core take them.
#ifndef PMSTSK_LINK_SETTINGS_H
#define PMSTSK_LINK_SETTINGS_H

#include "glue.h"

#include <gnuradio/pmstsk/led_driver.h>
#include <pmstsk/receiver.h>

inline gr::pmstsk::drive_settings drive_of(const py::object &drive)
{
    return {drive.attr("mean_power").cast<double>(),
            drive.attr("bias").cast<double>(),
            drive.attr("dimming").cast<double>(),
            drive.attr("full_scale").cast<double>(),
            drive.attr("gains").cast<std::vector<double>>(),
            drive.attr("predistortion").cast<std::vector<double>>()};
}

inline py::dict counts_of(const pmstsk_receiver_status &status)
{
    return py::dict("good"_a = status.good, "bad"_a = status.bad, "missed"_a = status.missed,
                    "unsupported"_a = status.unsupported);
}

void bind_link_arrays(py::module &module);

#endif
