/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The decision rule that slices each LED's equalised sample (slicer.h). */
#include "detect/rules/slicer.h"
#include "detect/rules/rule.h"

typedef struct {
    rule base;
    double step; /* the intensity of level 1 */
    pam_slicer slicer;
    slice_kernel *slice;
    slice_llrs_kernel *llrs;
} slicer_rule;

static void decide(rule *base, const block_view *y, size_t count, const uint8_t *weights,
                   uint64_t *labels)
{
    (void)weights;
    slicer_rule *self = (slicer_rule *)base;
    self->slice(&self->slicer, y, count, labels);
}

static void give_llrs(rule *base, const block_view *y, size_t count, double noise_variance,
                      float *llrs)
{
    slicer_rule *self = (slicer_rule *)base;
    self->llrs(&self->slicer, y, count, noise_variance, llrs);
}

static void set_gains(rule *base, const double *gains)
{
    slicer_rule *self = (slicer_rule *)base;
    pam_slicer *slicer = &self->slicer;
    for (int led = 0; led < slicer->leds; led++) {
        const double spacing = gains[led * slicer->leds + led] * self->step;
        slicer->spacings[led] = spacing;
        slicer->inverses[led] = fabs(spacing) > 1e-38 ? (float)(1 / spacing) : 0;
    }
}

rule *pmstsk_slicer_rule_create(const pmstsk_codebook *book, simd_path path, pmstsk_error *error)
{
    slicer_rule *self = pmstsk_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    *self = (slicer_rule){.base = {.decide = decide,
                                   .set_gains = set_gains,
                                   .llrs = give_llrs,
                                   .shape = list_shape_of(book->bits, false)},
                          .step = book_step(book, 1),
                          .slicer = {.leds = book->leds, .led_bits = book->bits / book->leds},
                          .slice = SIMD_SELECT(pmstsk_slice, path),
                          .llrs = SIMD_SELECT(pmstsk_slice_llrs, path)};
    return &self->base;
}
