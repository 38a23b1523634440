/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "base/support.h"
#include "code/codebook.h"
#include "code/distance.h"

#include <pmstsk/bound.h>
#include <pmstsk/channel.h>

#include <math.h>

/* A pair whose error is e^-50 of the closest pair's cannot show in the sum. */
#define NEGLIGIBLE_EXPONENT 50

/* Q(d / 2 sigma) is erfc(d * sharpness) / 2. */
typedef struct {
    double sharpness;
    double reach; /* the squared distance past which a pair is negligible */
} operating_point;

static void sum_pairs(const image_set *images, const operating_point *points, size_t count,
                      double *sums)
{
    double reach = 0;
    for (size_t i = 0; i < count; i++) {
        reach = fmax(reach, points[i].reach);
        sums[i] = 0;
    }
    for (size_t first = 0; first < images->labels; first++) {
        for (size_t second = 0; second < first; second++) {
            const double squared = squared_distance(images, first, second, reach);
            if (squared > reach)
                continue;
            const double distance = sqrt(squared), differing = __builtin_popcountll(first ^ second);
            /* Blocks that look alike stay a toss-up even without noise. */
            for (size_t i = 0; i < count; i++)
                if (squared <= points[i].reach)
                    sums[i] += differing * (squared > 0 ? erfc(distance * points[i].sharpness) : 1);
        }
    }
}

bool pmstsk_union_bound(const pmstsk_codebook *book, const double *gains, int photodiodes,
                        const double *snr_db, size_t count, double *bounds, pmstsk_error *error)
{
    for (size_t i = 0; i < count; i++)
        if (!(snr_db[i] > -INFINITY))
            return FAIL(error, "snr_db is %g; it must be a number, or +inf for no noise",
                        snr_db[i]);
    image_set images;
    if (!pmstsk_check_gains(gains, photodiodes, book->leds, error) ||
        !pmstsk_make_images(book, gains, photodiodes, &images, error))
        return false;
    operating_point *points = pmstsk_allocate(count, sizeof *points, error);
    const bool ok = points != NULL;
    if (ok) {
        const double least = pmstsk_least_squared_distance(&images);
        for (size_t i = 0; i < count; i++) {
            const double sharpness = images.unit / sqrt(8 * pmstsk_noise_variance(snr_db[i], 1));
            points[i] =
                (operating_point){sharpness, least + NEGLIGIBLE_EXPONENT / (sharpness * sharpness)};
        }
        sum_pairs(&images, points, count, bounds);
        for (size_t i = 0; i < count; i++)
            bounds[i] /= (double)images.labels * book->bits;
    }
    pmstsk_free(points);
    pmstsk_free(images.values);
    return ok;
}
