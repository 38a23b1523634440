/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Half-spaces of noise that, together, hold every error that a rule can make on one label.
 * Lengths are in the units of the images. */
#ifndef PMSTSK_SIM_REGIONS_H
#define PMSTSK_SIM_REGIONS_H

#include "code/distance.h"
#include "detect/rules/rule.h"

/* Region i is the noise whose product with normal i is at least margins[i]. */
typedef struct {
    size_t count;
    float *normals; /* count x the images' length, each of length 1 */
    double *margins;
} region_list;

typedef struct region_finder region_finder;

/* A blind rule is told the weight, and its codebook has one level. `images` must outlive it. */
region_finder *pmstsk_regions_create(const pmstsk_codebook *book, const image_set *images,
                                     rule_kind kind, pmstsk_error *error);

/* The most that a list ever holds. */
size_t pmstsk_regions_capacity(const region_finder *finder);

/* Leaves out those with a margin beyond `reach`. The list lasts until the next call. */
const region_list *pmstsk_regions_find(region_finder *finder, size_t label, double reach);

void pmstsk_regions_destroy(region_finder *finder);

#endif
