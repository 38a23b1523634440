/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The nearest of a few points, for the one-slot baselines. */
#ifndef PMSTSK_DETECT_RULES_POINT_H
#define PMSTSK_DETECT_RULES_POINT_H

#include "detect/rules/rule.h"
#include "math/dispatch.h"

/* `points` has one row of y->photodiodes values for each label. */
typedef void nearest_kernel(const float *points, int point_count, const block_view *y, size_t count,
                            uint64_t *labels);
SIMD_DECLARE(nearest_kernel, pmstsk_nearest_point);

#endif
