// SPDX-License-Identifier: GPL-3.0-or-later
// pmstsk.modem.drive.Drive, as C++ takes it.
#ifndef PMSTSK_BINDINGS_DRIVE_H
#define PMSTSK_BINDINGS_DRIVE_H

#include "glue.h"

#include <gnuradio/pmstsk/led_driver.h>

inline gr::pmstsk::drive_settings drive_of(const py::object &drive)
{
    return {drive.attr("mean_power").cast<double>(),
            drive.attr("bias").cast<double>(),
            drive.attr("dimming").cast<double>(),
            drive.attr("full_scale").cast<double>(),
            drive.attr("gains").cast<std::vector<double>>(),
            drive.attr("predistortion").cast<std::vector<double>>()};
}

#endif
