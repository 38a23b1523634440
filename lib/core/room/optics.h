/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Geometry shared by the room models: Lambertian order, field of view and local axes. Angles are in
 * degrees unless a comment says otherwise. */
#ifndef PMSTSK_ROOM_OPTICS_H
#define PMSTSK_ROOM_OPTICS_H

#include "support.h"

#include <math.h>

static inline double dot(const double *a, const double *b)
{
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

static inline double radians(double degrees)
{
    return degrees * PI / 180;
}

/* The order m of the pattern cos^m(phi) that falls to one half at `semi_angle`. */
static inline double lambertian_order(double semi_angle)
{
    return -log(2) / log(cos(radians(semi_angle)));
}

/* Light is in the field of view if the cosine of its angle of incidence exceeds this value. The
 * small tolerance keeps a link that lies exactly on the edge in view. */
static inline double least_cosine_in_view(double fov)
{
    return fmax(cos(radians(fov)) - 1e-12, 0);
}

/* A device's orthonormal axes: towards azimuth 0, towards azimuth 90, and its optical axis. */
typedef struct {
    double axis[3][3];
} basis;

/* Rotates `from` about its optical axis by an angle in radians. */
static inline basis rotated_basis(const basis *from, double angle)
{
    basis to = *from;
    for (int a = 0; a < 3; a++) {
        to.axis[0][a] = cos(angle) * from->axis[0][a] + sin(angle) * from->axis[1][a];
        to.axis[1][a] = cos(angle) * from->axis[1][a] - sin(angle) * from->axis[0][a];
    }
    return to;
}

/* The axes of a device that faces `direction`. They are +x, +y and -z, rotated by the smallest
 * rotation that takes -z to `direction`. */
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
