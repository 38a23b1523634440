/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "channel/echoes.h"

#include "base/support.h"

#include <pmstsk/limits.h>

#include <float.h>
#include <math.h>
#include <string.h>

/* An LED's light slides back to the start of its row when the row is full. */
enum { PAST = PMSTSK_MAX_TAPS, FULL = 3 * PAST, ROW = FULL + CONVOLVE_OVERRUN };

struct channel_echoes {
    float out[CONVOLVED_ROWS][CONVOLVED_SAMPLES];
    int photodiodes, leds;
    convolve_kernel *convolve;
    float *light;
    size_t start, end; /* of the newest samples in each row */
    int terms;         /* pairs of an LED and a lag that some photodiode sees */
    ptrdiff_t *offsets;
    float *weights; /* groups of photodiodes x terms x CONVOLVED_ROWS */
};

channel_echoes *pmstsk_echoes_create(int photodiodes, int leds, simd_path path, pmstsk_error *error)
{
    channel_echoes *echoes = pmstsk_allocate(1, sizeof *echoes, error);
    if (!echoes)
        return NULL;
    echoes->photodiodes = photodiodes;
    echoes->leds = leds;
    echoes->convolve = SIMD_SELECT(pmstsk_convolve, path);
    echoes->end = PAST;
    echoes->light = pmstsk_allocate((size_t)leds * ROW, sizeof(float), error);
    if (echoes->light)
        return echoes;
    pmstsk_free(echoes);
    return NULL;
}

void pmstsk_echoes_destroy(channel_echoes *echoes)
{
    if (!echoes)
        return;
    pmstsk_free(echoes->light);
    pmstsk_free(echoes->offsets);
    pmstsk_free(echoes->weights);
    pmstsk_free(echoes);
}

/* Subnormal numbers would slow every sample. */
static float weight_of(double tap)
{
    return fabs(tap) < FLT_MIN ? 0 : (float)tap;
}

/* The latest lags come first: they are the faintest, and a large sum would swallow them. */
static int list_terms(const channel_echoes *echoes, const double *taps, int length,
                      ptrdiff_t *offsets)
{
    int terms = 0;
    for (int lag = length - 1; lag >= 0; lag--) {
        for (int l = 0; l < echoes->leds; l++) {
            bool is_seen = false;
            for (int n = 0; n < echoes->photodiodes; n++)
                is_seen |= weight_of(taps[(n * echoes->leds + l) * length + lag]) != 0;
            if (is_seen)
                offsets[terms++] = (ptrdiff_t)l * ROW + PAST - lag;
        }
    }
    return terms;
}

bool pmstsk_echoes_set(channel_echoes *echoes, const double *taps, int length, pmstsk_error *error)
{
    const size_t most = (size_t)echoes->leds * length;
    ptrdiff_t *offsets = pmstsk_allocate(most, sizeof *offsets, error);
    float *weights =
        pmstsk_allocate(most * (echoes->photodiodes + CONVOLVED_ROWS - 1), sizeof *weights, error);
    if (!offsets || !weights) {
        pmstsk_free(offsets);
        pmstsk_free(weights);
        return false;
    }
    const int terms = list_terms(echoes, taps, length, offsets);
    for (int n = 0; n < echoes->photodiodes; n++) {
        const int row = n % CONVOLVED_ROWS;
        for (int term = 0; term < terms; term++) {
            const ptrdiff_t led = offsets[term] / ROW, lag = PAST - offsets[term] % ROW;
            weights[(n - row) * terms + term * CONVOLVED_ROWS + row] =
                weight_of(taps[(n * echoes->leds + led) * length + lag]);
        }
    }
    pmstsk_free(echoes->offsets);
    pmstsk_free(echoes->weights);
    echoes->offsets = offsets;
    echoes->weights = weights;
    echoes->terms = terms;
    return true;
}

void pmstsk_echoes_darken(channel_echoes *echoes)
{
    memset(echoes->light, 0, (size_t)echoes->leds * ROW * sizeof(float));
}

void pmstsk_echoes_push(channel_echoes *echoes, const float *const *leds, size_t first,
                        size_t count)
{
    const bool slides = echoes->end + count > FULL;
    echoes->start = slides ? PAST : echoes->end;
    for (int l = 0; l < echoes->leds; l++) {
        float *row = echoes->light + l * ROW;
        if (slides)
            memcpy(row, row + echoes->end - PAST, PAST * sizeof *row);
        memcpy(row + echoes->start, leds[l] + first, count * sizeof *row);
    }
    echoes->end = echoes->start + count;
}

const float *pmstsk_echoes_row(channel_echoes *echoes, int photodiode)
{
    if (photodiode % CONVOLVED_ROWS == 0) {
        const sum_terms terms = {echoes->weights + photodiode * echoes->terms, echoes->offsets,
                                 echoes->terms};
        echoes->convolve(echoes->light + echoes->start - PAST, terms, echoes->out,
                         echoes->end - echoes->start);
    }
    return echoes->out[photodiode % CONVOLVED_ROWS];
}
