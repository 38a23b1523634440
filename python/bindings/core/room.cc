// SPDX-License-Identifier: GPL-3.0-or-later
#include "glue.h"

#include <pmstsk/room.h>

// Poses are rows of six numbers: the position, then the normal.
static_assert(sizeof(pmstsk_pose) == 6 * sizeof(double));

static const pmstsk_pose *as_poses(const array<double> &poses)
{
    require(poses.ndim() == 2 && poses.shape(1) == 6, "poses must have six columns");
    return reinterpret_cast<const pmstsk_pose *>(poses.data());
}

static array<double> room_grid(int count, double spacing, const std::array<double, 3> &centre)
{
    std::vector<pmstsk_pose> poses(count);
    pmstsk_room_grid(count, spacing, centre.data(), poses.data());
    return array<double>({count, 6}, reinterpret_cast<const double *>(poses.data()));
}

static array<double> room_tilt(const array<double> &level, double tilt)
{
    std::vector<pmstsk_pose> poses(as_poses(level), as_poses(level) + level.shape(0));
    pmstsk_room_tilt(extent(level, 0), tilt, poses.data());
    return array<double>({extent(level, 0), 6}, reinterpret_cast<const double *>(poses.data()));
}

static array<double> room_gains(const array<double> &leds, const array<double> &photodiodes,
                                double semi_angle, double fov, double area)
{
    const pmstsk_optics optics{semi_angle, fov, area};
    double gains[PMSTSK_MAX_PHOTODIODES * PMSTSK_MAX_LEDS];
    checked(pmstsk_room_gains, as_poses(leds), int(leds.shape(0)), as_poses(photodiodes),
            int(photodiodes.shape(0)), &optics, gains);
    return array<double>({photodiodes.shape(0), leds.shape(0)}, gains);
}

void bind_room(py::module &module)
{
    module.def("room_grid", room_grid);
    module.def("room_tilt", room_tilt);
    module.def("room_gains", room_gains);
}
