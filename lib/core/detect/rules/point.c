/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Maximum-likelihood detection for any codebook, by exhaustive minimum-distance search. Whenever
 * the channel H is set, this file computes the received constellation: the point H S + offset for
 * each label's intensities S. The kernels of point_simd.c search it. */
#include "detect/rules/point.h"

#include "codebook/light.h"
#include "support.h"

#include <math.h>

enum { MOST_KEPT_ENTRIES = 1 << 19 };

typedef struct {
    rule base;
    const pmstsk_codebook *book;
    int photodiodes;
    point_set set;
    double *light; /* every label's S, or NULL if that is too much to keep */
    nearest_kernel *nearest;
    point_explain_kernel *explain;
    point_llrs_kernel *llrs;
    point_lists_kernel *lists;
} point_rule;

static void decide(rule *base, const block_view *y, size_t count, const uint8_t *weights,
                   uint64_t *labels)
{
    (void)weights;
    point_rule *self = (point_rule *)base;
    self->nearest(&self->set, y, count, labels);
}

static uint64_t explain(rule *base, const block_view *y, const uint8_t *weights,
                        pmstsk_trace *trace)
{
    (void)weights;
    point_rule *self = (point_rule *)base;
    trace->method = "exhaustive search";
    return self->explain(&self->set, y, trace);
}

/* The factor that turns a scaled squared distance into a negative log-likelihood:
 * 1 / (2 sigma^2 scale^2). */
static float gain_of(const point_rule *self, double noise_variance)
{
    return (float)fmin(0.5 / (noise_variance * self->set.scale * self->set.scale), 1e30);
}

static void give_llrs(rule *base, const block_view *y, size_t count, double noise_variance,
                      float *llrs)
{
    point_rule *self = (point_rule *)base;
    self->llrs(&self->set, y, count, gain_of(self, noise_variance), llrs);
}

static void give_lists(rule *base, const block_view *y, size_t count, double noise_variance,
                       list_row *rows)
{
    point_rule *self = (point_rule *)base;
    self->lists(&self->set, y, count, gain_of(self, noise_variance),
                &(label_lists){base->shape, rows});
}

/* Computes the received constellation. It is scaled by a power of two, which adds no rounding
 * error, so that squared distances stay within the range of a float. */
static void set_gains(rule *base, const double *gains)
{
    point_rule *self = (point_rule *)base;
    const pmstsk_codebook *book = self->book;
    const double largest = largest_magnitude(gains, (size_t)self->photodiodes * book->leds);
    self->set.scale = ldexpf(1, -ilogb(fmax(largest, 1e-35)));

    float *point = self->set.points;
    for (uint64_t label = 0; label <= book_label_mask(book); label++) {
        double computed[MAX_ENTRIES];
        if (!self->light)
            pmstsk_book_exact_light(book, label, computed);
        const double *light = self->light ? self->light + label * book_area(book) : computed;
        for (int n = 0; n < self->photodiodes; n++) {
            for (int t = 0; t < book->slots; t++) {
                double sum = base->offsets[n];
                for (int led = 0; led < book->leds; led++)
                    sum += gains[n * book->leds + led] * light[led * book->slots + t];
                *point++ = (float)(sum * self->set.scale);
            }
        }
    }
}

static void release(rule *base)
{
    point_rule *self = (point_rule *)base;
    pmstsk_free(self->light);
    pmstsk_free(self->set.points);
    pmstsk_free(self->set.received);
}

/* A receiver sets the channel for every frame, so the labels are modulated only once. */
static bool keep_light(point_rule *self, pmstsk_error *error)
{
    const pmstsk_codebook *book = self->book;
    const size_t entries = book_area(book) << book->bits;
    if (entries > MOST_KEPT_ENTRIES)
        return true;
    self->light = pmstsk_allocate_uncleared(entries, sizeof *self->light, error);
    for (uint64_t label = 0; self->light && label <= book_label_mask(book); label++)
        pmstsk_book_exact_light(book, label, self->light + label * book_area(book));
    return self->light != NULL;
}

rule *pmstsk_point_rule_create(const pmstsk_codebook *book, int photodiodes, simd_path path,
                               pmstsk_error *error)
{
    point_rule *self = pmstsk_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    const size_t length = (size_t)photodiodes * book->slots;
    *self =
        (point_rule){.base = {.decide = decide,
                              .set_gains = set_gains,
                              .llrs = give_llrs,
                              .lists = give_lists,
                              .shape = list_shape_of(book->bits, false),
                              .explain = explain,
                              .release = release},
                     .book = book,
                     .photodiodes = photodiodes,
                     .set = {.slots = book->slots,
                             .bits = book->bits,
                             .points = pmstsk_allocate(length << book->bits, sizeof(float), error),
                             .received = pmstsk_allocate(length * TILE, MAX_VECTOR_BYTES, error)},
                     .nearest = SIMD_SELECT(pmstsk_nearest_point, path),
                     .explain = SIMD_SELECT(pmstsk_point_explain, path),
                     .llrs = SIMD_SELECT(pmstsk_point_llrs, path),
                     .lists = SIMD_SELECT(pmstsk_point_lists, path)};
    if (self->set.points && self->set.received && keep_light(self, error))
        return &self->base;
    rule_destroy(&self->base);
    return NULL;
}
