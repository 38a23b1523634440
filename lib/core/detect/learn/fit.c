/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "detect/learn/fit.h"
#include "base/support.h"

#include <pmstsk/mapping.h>

#include <float.h>
#include <math.h>
#include <string.h>

enum { CHUNK = 128 };

bool pmstsk_fitter_init(fitter *self, const pmstsk_codebook *book, int photodiodes,
                        pmstsk_error *error)
{
    simd_path path;
    if (!pmstsk_simd_choose(&path, error))
        return false;
    *self = (fitter){.book = book,
                     .leds = book->leds,
                     .photodiodes = photodiodes,
                     .scale = 1,
                     .kernel = SIMD_SELECT(pmstsk_fit_blocks, path)};
    self->light = pmstsk_allocate((size_t)CHUNK * book->leds * book->leds, sizeof(float), error);
    return self->light != NULL;
}

void pmstsk_fitter_release(fitter *self)
{
    pmstsk_free(self->light);
}

void pmstsk_fit_measure(const fitter *self, const gain_matrix *gains, const block_view *y,
                        const uint64_t *labels, size_t count, fit *sums)
{
    const int leds = self->leds, photodiodes = self->photodiodes;
    double contrast[MAX_GAINS], common[PMSTSK_MAX_PHOTODIODES];
    split_gains(gains->values, photodiodes, leds, contrast, common);
    fit_model model;
    model.leds = leds;
    model.scale = (float)self->scale;
    for (int i = 0; i < photodiodes * leds; i++)
        model.contrast[i] = (float)(contrast[i] * model.scale);
    for (int n = 0; n < photodiodes; n++)
        model.common[n] = (float)(common[n] * model.scale);

    sums->blocks = sums->residual = sums->level_gram = sums->level_residual = 0;
    memset(sums->gram, 0, leds * leds * sizeof(double));
    memset(sums->cross, 0, photodiodes * leds * sizeof(double));
    memset(sums->level_cross, 0, photodiodes * sizeof(double));

    float *rows[PMSTSK_MAX_LEDS];
    block_view light = {.stride = (size_t)leds * leds, .photodiodes = leds};
    for (int l = 0; l < leds; l++)
        light.rows[l] = rows[l] = self->light + l * leds;
    for (size_t first = 0; first < count; first += CHUNK) {
        size_t now = min_size(CHUNK, count - first);
        block_view part = view_from(y, first);
        pmstsk_modulate(self->book, labels + first, now, rows, light.stride);
        self->kernel(&model, &part, &light, now, sums);
    }
}

void pmstsk_fit_blend(const fitter *self, fit *to, double keep_gram, double keep_cross,
                      const fit *from)
{
    for (int i = 0; i < self->leds * self->leds; i++)
        to->gram[i] = keep_gram * to->gram[i] + from->gram[i];
    for (int i = 0; i < self->photodiodes * self->leds; i++)
        to->cross[i] = keep_cross * to->cross[i] + from->cross[i];
    for (int n = 0; n < self->photodiodes; n++)
        to->level_cross[n] = keep_cross * to->level_cross[n] + from->level_cross[n];
    to->level_gram = keep_gram * to->level_gram + from->level_gram;
    to->blocks = keep_gram * to->blocks + from->blocks;
}

typedef struct {
    double lower[PMSTSK_MAX_LEDS][PMSTSK_MAX_LEDS], inverse_pivot[PMSTSK_MAX_LEDS];
    int rank;
} factors;

/* L D L' of the Gram matrix. A small ridge leaves unexcited directions alone; the all-ones
 * direction, which no contrast excites, is filled in so that rounding cannot grow there. */
static inline __attribute__((always_inline)) void factorise(const double *gram, int leds,
                                                            factors *f)
{
    double mean = DBL_MIN, pivots[PMSTSK_MAX_LEDS];
    for (int l = 0; l < leds; l++)
        mean += gram[l * leds + l] / leds;
    f->rank = -1;
    for (int l = 0; l < leds; l++) {
        for (int k = 0; k <= l; k++) {
            double sum = gram[l * leds + k] + mean;
            for (int j = 0; j < k; j++)
                sum -= f->lower[l][j] * f->lower[k][j] * pivots[j];
            if (k < l)
                f->lower[l][k] = sum * f->inverse_pivot[k];
            else
                pivots[l] = fmax(sum, 0) + 1e-4 * mean;
        }
        f->inverse_pivot[l] = 1 / pivots[l];
        f->rank += pivots[l] > 2e-3 * mean;
    }
}

static inline __attribute__((always_inline)) fit_step solve(const fitter *self, int leds,
                                                            const fit *sums, gain_matrix *gains)
{
    factors f;
    factorise(sums->gram, leds, &f);
    const bool has_levels = self->book->levels > 1;
    fit_step step = {0, self->photodiodes * (f.rank + has_levels)};
    for (int n = 0; n < self->photodiodes; n++) {
        double x[PMSTSK_MAX_LEDS], level_change = sums->level_cross[n] / sums->level_gram;
        for (int l = 0; l < leds; l++) {
            x[l] = sums->cross[n * leds + l];
            for (int k = 0; k < l; k++)
                x[l] -= f.lower[l][k] * x[k];
            step.explained += x[l] * x[l] * f.inverse_pivot[l];
        }
        if (has_levels)
            step.explained += level_change * sums->level_cross[n];
        for (int l = leds - 1; gains && l >= 0; l--) {
            x[l] *= f.inverse_pivot[l];
            for (int k = l + 1; k < leds; k++)
                x[l] -= f.lower[k][l] * x[k];
            gains->values[n * leds + l] += x[l] + level_change;
        }
    }
    return step;
}

fit_step pmstsk_fit_solve(const fitter *self, const fit *sums, gain_matrix *gains)
{
    if (!(sums->level_gram > 0))
        return (fit_step){0, 0};
    return self->leds == 4 ? solve(self, 4, sums, gains) : solve(self, self->leds, sums, gains);
}
