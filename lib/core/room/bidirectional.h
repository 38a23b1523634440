/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Reflected light by bidirectional path tracing, with multiple importance sampling (Veach and
 * Guibas, 1995). It stays accurate however small the lit spot or the photodiode's view is.
 *
 * The photodiode's rays land on the surfaces with a density v per unit area, and the LED's with a
 * density E, which is its irradiance per watt. With reflectance rho, the first bounce gives
 *
 *     mean exitance in view = integral over the surfaces of rho E v.
 *
 * Rays from both ends sample this integral, and each point is joined to the other end by a shadow
 * ray. The weights v^2 / (v^2 + E^2) and E^2 / (v^2 + E^2) leave each part of the surfaces to the
 * end whose rays are denser there.
 *
 * Each point that the photodiode sees then gathers light in the same way, which gives the second
 * bounce. It also gathers the "late light": the exitance of the surface patches from the second and
 * later bounces of traced photons (room/tracer.h). Only that part depends on the patches' size.
 *
 * In a corner, that late light would come from a few patches, and be noisy. A path then takes
 * further steps before it gathers the late light, and each step gives one more bounce.
 *
 * Samples come in passes of randomly shifted lattices. Passes are added until the standard error of
 * their mean is small. */
#ifndef PMSTSK_ROOM_BIDIRECTIONAL_H
#define PMSTSK_ROOM_BIDIRECTIONAL_H

#include "room/paths.h"

/* Fills `late`, whose `exitance` is allocated, from the power that leaves each patch. */
void pmstsk_late_light_set(late_light *late, const surfaces *room, const double *watts);

/* The mean exitance in the photodiode's view: the link's own, plus `known`. */
double pmstsk_bidirectional_exitance(const light_link *link, simd_path path, double known);

/* Adds the bounces of the paths themselves to the taps of `recorder`. For the late light, it writes
 * the gain and the mean path length from each patch to the photodiode, with which the photons can
 * be recorded. Those two arrays must be zeroed beforehand. `paths` is working memory. */
void pmstsk_bidirectional_response(const light_link *link, simd_path path, path_set *paths,
                                   const tap_recorder *recorder, float *patch_gains,
                                   float *patch_paths);

#endif
