/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "detect/rules/point.h"
#include "base/support.h"

typedef struct {
    rule base;
    const pmstsk_codebook *book;
    int photodiodes;
    nearest_kernel *nearest;
    float points[PMSTSK_MAX_LEDS * PMSTSK_MAX_LEVELS * PMSTSK_MAX_PHOTODIODES];
} point_rule;

static void decide(rule *base, const block_view *y, size_t count, const uint8_t *weights,
                   uint64_t *labels)
{
    (void)weights;
    point_rule *self = (point_rule *)base;
    self->nearest(self->points, 1 << self->book->bits, y, count, labels);
}

static void set_gains(rule *base, const double *gains)
{
    point_rule *self = (point_rule *)base;
    const int leds = self->book->leds;
    for (int label = 0; label < 1 << self->book->bits; label++) {
        for (int n = 0; n < self->photodiodes; n++) {
            double sum = 0;
            for (int l = 0; l < leds; l++)
                sum += gains[n * leds + l] * self->book->light[label * leds + l];
            self->points[label * self->photodiodes + n] = (float)sum;
        }
    }
}

static void destroy(rule *base)
{
    pmstsk_free(base);
}

rule *pmstsk_point_rule_create(const pmstsk_codebook *book, int photodiodes, pmstsk_error *error)
{
    simd_path path;
    if (!pmstsk_simd_choose(&path, error))
        return NULL;
    point_rule *self = pmstsk_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    self->base = (rule){.decide = decide, .set_gains = set_gains, .destroy = destroy};
    self->book = book;
    self->photodiodes = photodiodes;
    self->nearest = SIMD_SELECT(pmstsk_nearest_point, path);
    return &self->base;
}
