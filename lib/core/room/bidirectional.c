/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Runs the passes of the bidirectional estimator, whose method room/bidirectional.h gives. */
#include "room/bidirectional.h"

enum { MIN_PASSES = 4, MAX_PASSES = 1024 };
/* The standard error to reach, as a fraction of the reflected gain. */
static const double STANDARD_ERROR = 0.004;

/* The points are drawn by systematic sampling, and spread within their patches by the R2 sequence,
 * whose steps are the inverse powers of the plastic number. */
void pmstsk_late_light_set(late_light *late, const surfaces *room, const double *watts)
{
    double total = 0, squares = 0, passed = 0;
    for (int patch = 0; patch < room->patch_count; patch++) {
        late->exitance[patch] = (float)(watts[patch] * room->inverse_area[patch]);
        total += watts[patch];
        squares += watts[patch] * late->exitance[patch] * room->patch_area;
    }
    late->total = total > 1e-20 ? (float)total : 0;
    late->lit_patches = squares > 0 ? (float)(total * total / squares) : 0;
    for (int patch = 0, i = 0; patch < room->patch_count; patch++) {
        passed += watts[patch];
        for (; i < RAYS && (i + 0.5) * total < passed * RAYS; i++) {
            const double u = 0.7548776662 * (i + 1), v = 0.5698402910 * (i + 1);
            float point[3];
            late->patch[i] = patch;
            late->side[i] =
                pmstsk_surfaces_point(room, patch, (double[]){u - (int)u, v - (int)v}, point);
            for (int a = 0; a < 3; a++)
                late->at[a][i] = point[a];
        }
    }
}

/* Doubles the number of passes until their mean is precise enough, and returns that number. A few
 * passes can agree by chance, so they must agree more closely. */
static int converge(const light_link *link, simd_path path, double known, double *mean)
{
    double sum = 0, squares = 0;
    for (int passes = 1;; passes++) {
        const double value = SIMD_SELECT(pmstsk_sample_paths, path)(link, passes - 1, NULL);
        sum += value;
        squares += value * value;
        if (passes < MIN_PASSES || (passes & (passes - 1)))
            continue;
        *mean = sum / passes;
        const double variance = (squares / passes - *mean * *mean) / (passes - 1);
        const double allowed = STANDARD_ERROR * (known + *mean) * (1 - 3.0 / passes);
        if (variance <= allowed * allowed || passes == MAX_PASSES)
            return passes;
    }
}

double pmstsk_bidirectional_exitance(const light_link *link, simd_path path, double known)
{
    double mean;
    converge(link, path, known, &mean);
    return known + mean;
}

static void add_to_taps(const float *values, const float *lengths, double scale,
                        const tap_recorder *recorder)
{
    for (int i = 0; i < PASS_RAYS; i++)
        recorder->taps[(int)fmin(lengths[i] * recorder->taps_per_metre + 0.5, recorder->last)] +=
            scale * values[i];
}

void pmstsk_bidirectional_response(const light_link *link, simd_path path, path_set *paths,
                                   const tap_recorder *recorder, float *patch_gains,
                                   float *patch_paths)
{
    const size_t patches = (size_t)link->room->patch_count;
    double mean;
    const int passes = converge(link, path, 0, &mean);
    const double scale = link->target->area * link->target->view / (passes * PASS_RAYS);
    for (int pass = 0; pass < passes; pass++) {
        SIMD_SELECT(pmstsk_sample_paths, path)(link, pass, paths);
        for (int row = 0; row < TWO_BOUNCES + 2 * steps_taken(link); row++)
            add_to_taps(paths->value[row], paths->length[row], scale, recorder);
        for (int end = 0; link->late && end < 2; end++) {
            for (int i = 0; i < PASS_RAYS; i++) {
                const float value = paths->value[MORE_BOUNCES + end][i];
                patch_gains[paths->patch[end][i]] += value;
                patch_paths[paths->patch[end][i]] += value * paths->length[MORE_BOUNCES + end][i];
            }
        }
    }
    for (size_t patch = 0; link->late && patch < patches; patch++) {
        if (patch_gains[patch] > 0) {
            patch_paths[patch] /= patch_gains[patch];
            patch_gains[patch] *=
                (float)(scale * link->room->inverse_area[patch] / link->late->exitance[patch]);
        }
    }
}
