/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Line-of-sight DC gain from a Lambertian LED to a photodiode (Kahn and Barry, 1997):
 *
 *     h = (m + 1) A / (2 pi d^2) cos^m(phi) cos(psi),
 *
 * where m is the Lambertian order, A the photodiode's area, d the distance, phi the angle of
 * emission and psi the angle of incidence. The gain is 0 behind the LED and outside the
 * photodiode's field of view. This file also lays out grids and angle-diversity receivers. */
#include "room/optics.h"
#include "support.h"

#include <pmstsk/room.h>

#include <math.h>

void pmstsk_room_grid(int count, double spacing, const double centre[3], pmstsk_pose *poses)
{
    int width = 1;
    while (width * width < count)
        width++;
    int depth = (count + width - 1) / width;
    for (int i = 0; i < count; i++) {
        int column = i % width, row = i / width;
        poses[i].position[0] = centre[0] + spacing * (column - (width - 1) / 2.0);
        poses[i].position[1] = centre[1] + spacing * (row - (depth - 1) / 2.0);
        poses[i].position[2] = centre[2];
    }
}

void pmstsk_room_tilt(int count, double tilt, pmstsk_pose *poses)
{
    double middle[2];
    for (int axis = 0; axis < 2; axis++) {
        double least = INFINITY, most = -INFINITY;
        for (int i = 0; i < count; i++) {
            least = fmin(least, poses[i].position[axis]);
            most = fmax(most, poses[i].position[axis]);
        }
        middle[axis] = (least + most) / 2;
    }
    for (int i = 0; i < count; i++) {
        const double x = poses[i].position[0] - middle[0], y = poses[i].position[1] - middle[1];
        const bool leans = hypot(x, y) > 1e-12;
        const double lean = leans ? sin(radians(tilt)) / hypot(x, y) : 0;
        poses[i].normal[0] = lean * x;
        poses[i].normal[1] = lean * y;
        poses[i].normal[2] = leans ? cos(radians(tilt)) : 1;
    }
}

static bool check_poses(const char *name, const pmstsk_pose *poses, int count, int least, int most,
                        pmstsk_error *error)
{
    if (count < least || count > most)
        return FAIL(error, "there are %d %ss; there must be %d to %d", count, name, least, most);
    for (int i = 0; i < count; i++) {
        double normal = dot(poses[i].normal, poses[i].normal);
        if (!isfinite(dot(poses[i].position, poses[i].position)))
            return FAIL(error, "the position of the %s at index %d must be finite", name, i);
        if (!isfinite(normal) || normal == 0)
            return FAIL(error, "the normal of the %s at index %d must be finite and not zero", name,
                        i);
    }
    return true;
}

static bool check_optics(const pmstsk_optics *optics, pmstsk_error *error)
{
    if (!(optics->semi_angle >= 0.01 && optics->semi_angle < 90))
        return FAIL(error, "semi_angle is %g; it must be at least 0.01 and below 90 degrees",
                    optics->semi_angle);
    if (!(optics->fov > 0 && optics->fov <= 90))
        return FAIL(error, "fov is %g; it must be above 0 and at most 90 degrees", optics->fov);
    if (!(optics->area > 0 && isfinite(optics->area)))
        return FAIL(error, "area is %g; it must be a positive number of square metres",
                    optics->area);
    return true;
}

bool pmstsk_room_gains(const pmstsk_pose *leds, int led_count, const pmstsk_pose *photodiodes,
                       int photodiode_count, const pmstsk_optics *optics, double *gains,
                       pmstsk_error *error)
{
    if (!check_poses("LED", leds, led_count, PMSTSK_MIN_LEDS, PMSTSK_MAX_LEDS, error) ||
        !check_poses("photodiode", photodiodes, photodiode_count, 1, PMSTSK_MAX_PHOTODIODES,
                     error) ||
        !check_optics(optics, error))
        return false;
    double order = lambertian_order(optics->semi_angle);
    double least_cosine = least_cosine_in_view(optics->fov);
    for (int n = 0; n < photodiode_count; n++) {
        for (int l = 0; l < led_count; l++) {
            const double *from = leds[l].normal, *to = photodiodes[n].normal;
            double ray[3];
            for (int axis = 0; axis < 3; axis++)
                ray[axis] = photodiodes[n].position[axis] - leds[l].position[axis];
            double squared = dot(ray, ray);
            if (squared == 0)
                return FAIL(error, "photodiode %d and LED %d (from 0) are in the same place", n, l);
            double cos_emission = dot(ray, from) / sqrt(squared * dot(from, from));
            double cos_incidence = -dot(ray, to) / sqrt(squared * dot(to, to));
            double on_axis = (order + 1) * optics->area / (2 * PI * squared);
            bool in_view = cos_emission > 0 && cos_incidence > least_cosine;
            gains[n * led_count + l] =
                in_view ? on_axis * pow(cos_emission, order) * cos_incidence : 0;
        }
    }
    return true;
}
