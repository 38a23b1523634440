// SPDX-License-Identifier: GPL-3.0-or-later
// A station's status, as pmstsk.blocks.net.station.read_status takes it.
#ifndef PMSTSK_BINDINGS_NETWORK_STATUS_H
#define PMSTSK_BINDINGS_NETWORK_STATUS_H

#include "glue.h"

#include <pmstsk/network.h>

inline py::dict network_status_fields(const pmstsk_station_status &status)
{
    const auto direction = [](const pmstsk_direction_status &way) {
        return py::make_tuple(way.active, way.received_snr_db, way.bits_per_second, way.packets,
                              way.lost);
    };
    return py::dict("sending"_a = direction(status.sending),
                    "receiving"_a = direction(status.receiving), "mcs"_a = status.mcs,
                    "queued"_a = status.queued, "dropped"_a = status.dropped,
                    "ignored"_a = status.ignored);
}

#endif
