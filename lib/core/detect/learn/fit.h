/* SPDX-License-Identifier: GPL-3.0-or-later */
/* How well an H explains decided blocks, and how to improve it by least squares.
 *
 * Everything is kept in the two orthogonal parts of split.h: the contrast between a block's slots,
 * and their common level. */
#ifndef PMSTSK_DETECT_LEARN_FIT_H
#define PMSTSK_DETECT_LEARN_FIT_H

#include "channel/split.h"
#include "detect/rules/rule.h"
#include "math/dispatch.h"

typedef struct {
    double values[MAX_GAINS]; /* photodiodes x LEDs */
} gain_matrix;

/* With S the light sent and R = Y - H S, summed over blocks. */
typedef struct {
    double blocks;
    double gram[PMSTSK_MAX_LEDS * PMSTSK_MAX_LEDS]; /* S S', LEDs x LEDs */
    double cross[MAX_GAINS];                        /* R S', photodiodes x LEDs */
    double residual;                                /* |R|^2 */
    double level_gram, level_cross[PMSTSK_MAX_PHOTODIODES], level_residual;
} fit;

typedef struct {
    int leds;
    float scale; /* brings Y near 1, so that squares stay within a float */
    float contrast[MAX_GAINS], common[PMSTSK_MAX_PHOTODIODES]; /* times `scale` */
} fit_model;

/* Adds blocks to `sums`, leaving out those that are not finite. */
typedef void fit_kernel(const fit_model *model, const block_view *y, const block_view *light,
                        size_t count, fit *sums);
SIMD_DECLARE(fit_kernel, pmstsk_fit_blocks);

typedef struct {
    const pmstsk_codebook *book;
    int leds, photodiodes;
    double scale;
    fit_kernel *kernel;
    float *light;
} fitter;

bool pmstsk_fitter_init(fitter *self, const pmstsk_codebook *book, int photodiodes,
                        pmstsk_error *error);
void pmstsk_fitter_release(fitter *self);

void pmstsk_fit_measure(const fitter *self, const gain_matrix *gains, const block_view *y,
                        const uint64_t *labels, size_t count, fit *sums);

/* to = keep_gram * to's gram + from's gram, and likewise the cross terms. */
void pmstsk_fit_blend(const fitter *self, fit *to, double keep_gram, double keep_cross,
                      const fit *from);

typedef struct {
    double explained;  /* the fall in fit_residual */
    double parameters; /* how many numbers it took */
} fit_step;

/* Solves for the change in H, and adds it to `gains` unless that is NULL. Directions that the
 * words did not excite stay as they are. */
fit_step pmstsk_fit_solve(const fitter *self, const fit *sums, gain_matrix *gains);

/* With one level the common part says nothing of the data, and may hold flickering ambient light,
 * so it is left out of every judgement. */
static inline double fit_residual(const fitter *self, const fit *sums)
{
    return sums->residual + (self->book->levels > 1 ? sums->level_residual : 0);
}

static inline double fit_samples(const fitter *self, const fit *sums)
{
    return sums->blocks * self->photodiodes * (self->leds - (self->book->levels == 1));
}

#endif
