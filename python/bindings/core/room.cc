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

// H for each (x, y) of `shifts` by which all the photodiodes are moved.
static array<double> room_gains(const array<double> &leds, const array<double> &photodiodes,
                                const array<double> &shifts, double semi_angle, double fov,
                                double area)
{
    require(shifts.ndim() == 2 && shifts.shape(1) == 2, "shifts must have two columns");
    const pmstsk_optics optics{semi_angle, fov, area};
    const pmstsk_pose *sensors = as_poses(photodiodes);
    std::vector<pmstsk_pose> moved(sensors, sensors + photodiodes.shape(0));
    array<double> gains({shifts.shape(0), photodiodes.shape(0), leds.shape(0)});
    for (py::ssize_t i = 0; i < shifts.shape(0); i++) {
        for (size_t n = 0; n < moved.size(); n++)
            for (int axis = 0; axis < 2; axis++)
                moved[n].position[axis] = sensors[n].position[axis] + shifts.at(i, axis);
        checked(pmstsk_room_gains, as_poses(leds), extent(leds, 0), moved.data(),
                extent(photodiodes, 0), &optics,
                gains.mutable_data() + i * moved.size() * leds.shape(0));
    }
    return gains;
}

void bind_room(py::module &module)
{
    module.def("room_grid", room_grid);
    module.def("room_tilt", room_tilt);
    module.def("room_gains", room_gains);
}
