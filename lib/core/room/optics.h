/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Angles, and the laws of Lambertian LEDs and of photodiodes. */
#ifndef PMSTSK_ROOM_OPTICS_H
#define PMSTSK_ROOM_OPTICS_H

#include "base/support.h"

#include <math.h>

static inline double dot(const double *a, const double *b)
{
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

static inline double radians(double degrees)
{
    return degrees * PI / 180;
}

static inline double lambertian_order(double semi_angle)
{
    return -log(2) / log(cos(radians(semi_angle)));
}

/* Angles are compared by their cosines. The slack keeps a link exactly at the edge in view. */
static inline double least_cosine_in_view(double fov)
{
    return fmax(cos(radians(fov)) - 1e-12, 0);
}

/* Unit vectors at horizontal angles 0 and 90, and along the direction. */
typedef struct {
    double axis[3][3];
} basis;

/* `from`, turned about its direction by an angle in radians. */
static inline basis turned_basis(const basis *from, double angle)
{
    basis to = *from;
    for (int a = 0; a < 3; a++) {
        to.axis[0][a] = cos(angle) * from->axis[0][a] + sin(angle) * from->axis[1][a];
        to.axis[1][a] = cos(angle) * from->axis[1][a] - sin(angle) * from->axis[0][a];
    }
    return to;
}

/* +x, +y and down, taken to `direction` by the shortest turn. */
static inline basis basis_facing(const double direction[3])
{
    const double length = sqrt(dot(direction, direction));
    const double x = direction[0] / length, y = direction[1] / length, z = direction[2] / length;
    const double level = hypot(x, y), c = level > 0 ? x / level : 0, s = level > 0 ? y / level : 1;
    return (basis){{{1 - (1 + z) * c * c, -(1 + z) * c * s, x},
                    {-(1 + z) * c * s, 1 - (1 + z) * s * s, y},
                    {x, y, z}}};
}

#endif
