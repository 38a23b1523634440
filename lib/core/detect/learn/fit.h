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

/* With S the light sent and R = Y - H S - offset, summed over blocks. The `level` terms are those
 * of the common part; the others are of the contrast. */
typedef struct {
    double blocks;
    double gram[PMSTSK_MAX_LEDS * PMSTSK_MAX_LEDS]; /* S S', LEDs x LEDs */
    double cross[MAX_GAINS];                        /* R S', photodiodes x LEDs */
    double residual;                                /* |R|^2 */
    double level_gram, level_cross[PMSTSK_MAX_PHOTODIODES], level_residual;
    double level_sum, level_errors[PMSTSK_MAX_PHOTODIODES]; /* the plain sums of S and of R */
} fit;

typedef struct {
    int leds, slots;
    float scale; /* brings Y near 1, so that squares stay within a float */
    /* Times `scale`. */
    float contrast[MAX_GAINS], common[PMSTSK_MAX_PHOTODIODES], offsets[PMSTSK_MAX_PHOTODIODES];
    bool with_common; /* whether the common part carries data */
} fit_model;

/* Adds blocks to `sums`, leaving out those that are not finite. */
typedef void fit_kernel(const fit_model *model, const block_view *y, const block_view *light,
                        size_t count, fit *sums);
SIMD_DECLARE(fit_kernel, pmstsk_fit_blocks);

/* Writes each block's |R|^2, times `scale` squared, in whole vectors. For any codebook. */
typedef void residual_kernel(const fit_model *model, const block_view *y, const block_view *light,
                             size_t count, float *energies);
SIMD_DECLARE(residual_kernel, pmstsk_block_residuals);

typedef struct {
    const pmstsk_codebook *book;
    int leds, photodiodes;
    double scale;
    bool fits_offsets; /* if false, pmstsk_fit_solve leaves them alone */
    fit_kernel *kernel;
    residual_kernel *residual_kernel;
    float *light;
} fitter;

bool pmstsk_fitter_init(fitter *self, const pmstsk_codebook *book, int photodiodes,
                        pmstsk_error *error);
void pmstsk_fitter_release(fitter *self);

void pmstsk_fit_measure(const fitter *self, const channel_model *gains, const block_view *y,
                        const uint64_t *labels, size_t count, fit *sums);

/* Each block's mean squared residual, over the samples that count (see fit_residual). It is not
 * finite if the block is not. For any codebook. */
void pmstsk_fit_residuals(const fitter *self, const channel_model *gains, const block_view *y,
                          const uint64_t *labels, size_t count, double *variances);

/* to = keep_gram * to's gram + from's gram, and likewise the cross terms. */
void pmstsk_fit_blend(const fitter *self, fit *to, double keep_gram, double keep_cross,
                      const fit *from);

typedef struct {
    double explained;  /* the fall in fit_residual */
    double parameters; /* how many numbers it took */
} fit_step;

/* Solves for the change in H and the offsets, and adds it to `gains` unless that is NULL.
 * Directions that the words did not excite stay as they are. */
fit_step pmstsk_fit_solve(const fitter *self, const fit *sums, channel_model *gains);

/* In PM-STSK with one level the common part says nothing of the data, and may hold flickering
 * ambient light, so it is left out of every judgement. */
static inline bool fit_uses_common(const fitter *self)
{
    return self->book->levels > 1 || self->book->kind != BOOK_WORDS;
}

static inline double fit_residual(const fitter *self, const fit *sums)
{
    return sums->residual + (fit_uses_common(self) ? sums->level_residual : 0);
}

/* The degrees of freedom of one block's residual. */
static inline int fit_dimensions(const fitter *self)
{
    return self->photodiodes * (self->book->slots - !fit_uses_common(self));
}

static inline double fit_samples(const fitter *self, const fit *sums)
{
    return sums->blocks * fit_dimensions(self);
}

/* Never less than float32's own rounding, so that a variance can divide. */
static inline double fit_least_variance(const fitter *self)
{
    return 1e-14 / (self->scale * self->scale);
}

#endif
