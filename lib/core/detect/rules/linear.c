/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Zero-forcing (ZF) and linear minimum mean square error (MMSE) detection, for any codebook.
 *
 * With m the LEDs' mean light and R its covariance, each slot's light is estimated as
 * m + W (y - H m - offset), where
 *     ZF:    W = (H' H)^-1 H'
 *     MMSE:  W = R H' (H R H' + sigma^2 I)^-1.
 * The estimate for LED l is g_l times its light, plus an error of noise and residual crosstalk.
 * Each estimate is scaled so that its error has the variance sigma^2. Taking the errors as
 * independent leaves a diagonal channel, on which the maximum-likelihood rule picks the nearest
 * codeword and gives the LLRs. For spatial multiplexing, that slices each LED's unbiased estimate
 * separately. */
#include "detect/rules/linear.h"

#include "codebook/light.h"
#include "detect/rules/rule.h"
#include "math/cholesky.h"

enum {
    CHUNK = MOST_TILE_BLOCKS, /* blocks at a time */
    /* R is an average over every label of up to MOST_AVERAGED_BITS, or else over 2^SAMPLED_BITS. */
    MOST_AVERAGED_BITS = 16,
    SAMPLED_BITS = 12,
};

/* Diagonal loading, as a fraction of the trace. It makes W the pseudo-inverse of a singular H. */
#define LOADING 1e-14

typedef struct {
    rule base;
    const pmstsk_codebook *book;
    bool is_mmse;
    rule *nearest;
    double covariance[PMSTSK_MAX_LEDS][PMSTSK_MAX_LEDS];
    double gains[MAX_GAINS], unit; /* H is `unit` times `gains`, whose largest magnitude is 1 */
    double noise_variance;
    spatial_filter filter;
    spatial_filter_kernel *apply;
    block_view received, estimates; /* a chunk of each */
    float *samples;                 /* the rows of both */
} linear_rule;

static void measure_covariance(linear_rule *self)
{
    const pmstsk_codebook *book = self->book;
    const int slots = book->slots;
    const int averaged_bits = book->bits > MOST_AVERAGED_BITS ? SAMPLED_BITS : book->bits;
    const uint64_t count = UINT64_C(1) << averaged_bits;
    /* An odd stride near the golden ratio spreads over words and levels alike, and repeats none. */
    const uint64_t stride = GOLDEN_RATIO >> (64 - book->bits) | 1;
    for (uint64_t i = 0; i < count; i++) {
        double light[MAX_ENTRIES];
        pmstsk_book_exact_light(book, i * stride, light);
        for (int t = 0; t < slots; t++) {
            double centred[PMSTSK_MAX_LEDS];
            for (int l = 0; l < book->leds; l++)
                centred[l] = light[l * slots + t] - book->led_means[l];
            for (int k = 0; k < book->leds; k++)
                for (int l = 0; l < book->leds; l++)
                    self->covariance[k][l] += centred[k] * centred[l];
        }
    }
    for (int k = 0; k < book->leds; k++)
        for (int l = 0; l < book->leds; l++)
            self->covariance[k][l] /= (double)(count * slots);
}

/* Solves (A + load I) X = B in place, where `load` is `least_load` or the diagonal loading. B is
 * size x width, and becomes 0 if A is. Returns the load. */
static double solve_loaded(double *a, int size, double least_load, double *b, size_t width)
{
    double trace = 0;
    for (int i = 0; i < size; i++)
        trace += a[i * size + i];
    const double load = fmax(least_load, LOADING * trace);
    for (int i = 0; i < size; i++)
        a[i * size + i] += load;
    if (cholesky_factor(a, size))
        cholesky_solve(a, size, b, width);
    else
        memset(b, 0, size * width * sizeof *b);
    return load;
}

/* Writes W, LEDs x photodiodes. */
static void zero_forcing_weights(const linear_rule *self, double *weights)
{
    const int leds = self->book->leds, photodiodes = self->received.photodiodes;
    double gram[PMSTSK_MAX_LEDS * PMSTSK_MAX_LEDS];
    memset(gram, 0, sizeof *gram * leds * leds);
    for (int n = 0; n < photodiodes; n++) {
        for (int k = 0; k < leds; k++) {
            weights[k * photodiodes + n] = self->gains[n * leds + k];
            for (int l = 0; l < leds; l++)
                gram[k * leds + l] += self->gains[n * leds + k] * self->gains[n * leds + l];
        }
    }
    solve_loaded(gram, leds, 0, weights, (size_t)photodiodes);
}

/* Writes W, LEDs x photodiodes. Returns the noise variance that it is for, in the units of
 * `gains`. */
static double mmse_weights(const linear_rule *self, double *weights)
{
    const int leds = self->book->leds, photodiodes = self->received.photodiodes;
    double cross[MAX_GAINS];                                        /* H R, and then W' */
    double signal[PMSTSK_MAX_PHOTODIODES * PMSTSK_MAX_PHOTODIODES]; /* H R H' */
    for (int n = 0; n < photodiodes; n++) {
        for (int l = 0; l < leds; l++) {
            cross[n * leds + l] = 0;
            for (int k = 0; k < leds; k++)
                cross[n * leds + l] += self->gains[n * leds + k] * self->covariance[k][l];
        }
        for (int m = 0; m < photodiodes; m++) {
            signal[n * photodiodes + m] = 0;
            for (int l = 0; l < leds; l++)
                signal[n * photodiodes + m] += cross[n * leds + l] * self->gains[m * leds + l];
        }
    }
    const double variance = solve_loaded(
        signal, photodiodes, self->noise_variance / self->unit / self->unit, cross, (size_t)leds);
    for (int n = 0; n < photodiodes; n++)
        for (int l = 0; l < leds; l++)
            weights[l * photodiodes + n] = cross[n * leds + l];
    return variance;
}

/* For the row `w` of W that estimates `led`: returns its gain g, and gives the variance of its
 * residual crosstalk. That is u R u', where u is w H less g at the LED's own place. */
static double split_estimate(const linear_rule *self, const double *w, int led, double *crosstalk)
{
    const int leds = self->book->leds;
    double u[PMSTSK_MAX_LEDS] = {0}, correlation = 0;
    for (int k = 0; k < leds; k++) {
        for (int n = 0; n < self->received.photodiodes; n++)
            u[k] += w[n] * self->gains[n * leds + k];
        correlation += u[k] * self->covariance[k][led];
    }
    *crosstalk = 0;
    if (!self->is_mmse)
        return u[led];
    const double power = self->covariance[led][led], gain = power > 0 ? correlation / power : 0;
    u[led] -= gain;
    for (int k = 0; k < leds; k++)
        for (int l = 0; l < leds; l++)
            *crosstalk += u[k] * self->covariance[k][l] * u[l];
    return gain;
}

/* Computes the filter, and writes the diagonal channel that results, LEDs x LEDs. */
static void design_filter(linear_rule *self, double *diagonal)
{
    const int leds = self->book->leds, photodiodes = self->received.photodiodes;
    double weights[MAX_GAINS], variance = 0;
    memset(diagonal, 0, sizeof *diagonal * leds * leds);
    if (self->is_mmse)
        variance = mmse_weights(self, weights);
    else
        zero_forcing_weights(self, weights);
    for (int led = 0; led < leds; led++) {
        const double *w = weights + led * photodiodes;
        double crosstalk;
        const double gain = split_estimate(self, w, led, &crosstalk);
        double enhancement = crosstalk > 0 ? crosstalk / variance : 0; /* error over sigma^2 */
        for (int n = 0; n < photodiodes; n++)
            enhancement += w[n] * w[n];
        const double scale = enhancement > 0 ? 1 / sqrt(enhancement) : 0;
        for (int n = 0; n < photodiodes; n++)
            self->filter.weights[led][n] = (float)(scale * w[n]);
        diagonal[led * leds + led] = scale * gain * self->unit;
        self->filter.bias[led] = (float)(diagonal[led * leds + led] * self->book->led_means[led]);
    }
}

static void update_filter(linear_rule *self)
{
    double diagonal[PMSTSK_MAX_LEDS * PMSTSK_MAX_LEDS];
    design_filter(self, diagonal);
    self->nearest->set_gains(self->nearest, diagonal);
}

static void store_gains(linear_rule *self, const double *gains)
{
    const int leds = self->book->leds, photodiodes = self->received.photodiodes;
    self->unit = fmax(largest_magnitude(gains, (size_t)photodiodes * leds), 1e-100);
    for (int n = 0; n < photodiodes; n++) {
        double centre = self->base.offsets[n];
        for (int led = 0; led < leds; led++) {
            centre += gains[n * leds + led] * self->book->led_means[led];
            self->gains[n * leds + led] = gains[n * leds + led] / self->unit;
        }
        self->filter.centre[n] = (float)centre;
    }
}

static void set_gains(rule *base, const double *gains)
{
    store_gains((linear_rule *)base, gains);
    update_filter((linear_rule *)base);
}

void pmstsk_equalise_each(const rule *linear, const block_view *y, size_t count,
                          const double *gains, float *estimates, double *diagonals)
{
    linear_rule copy = *(const linear_rule *)linear;
    memset(copy.base.offsets, 0, sizeof copy.base.offsets);
    const spatial_filter *filter = &copy.filter;
    const int leds = copy.book->leds, slots = copy.book->slots;
    for (size_t b = 0; b < count; b++) {
        store_gains(&copy, gains + b * y->photodiodes * leds);
        design_filter(&copy, diagonals + b * leds * leds);
        for (int led = 0; led < leds; led++) {
            for (int t = 0; t < slots; t++) {
                float sum = filter->bias[led];
                for (int n = 0; n < y->photodiodes; n++)
                    sum += filter->weights[led][n] *
                           (y->rows[n][b * y->stride + t] - filter->centre[n]);
                *estimates++ = sum;
            }
        }
    }
}

static void set_noise_variance(rule *base, double noise_variance)
{
    linear_rule *self = (linear_rule *)base;
    self->noise_variance = noise_variance;
    update_filter(self);
}

/* Fills `estimates` from the blocks of `y` that start at `first`, and returns how many it took. */
static size_t equalise(linear_rule *self, const block_view *y, size_t first, size_t count)
{
    const size_t now = min_size(CHUNK, count - first);
    const block_view part = view_from(y, first);
    view_store(&self->received, 0, &part, now);
    self->apply(&self->filter, &self->received, now * self->received.stride, &self->estimates);
    return now;
}

static void decide(rule *base, const block_view *y, size_t count, const uint8_t *weights,
                   uint64_t *labels)
{
    linear_rule *self = (linear_rule *)base;
    rule *nearest = self->nearest;
    nearest->cancelled = base->cancelled;
    nearest->overruns = base->overruns;
    for (size_t first = 0; first < count; first += CHUNK)
        nearest->decide(nearest, &self->estimates, equalise(self, y, first, count), weights,
                        labels + first);
    base->overruns = nearest->overruns;
}

static void give_llrs(rule *base, const block_view *y, size_t count, double noise_variance,
                      float *llrs)
{
    linear_rule *self = (linear_rule *)base;
    for (size_t first = 0; first < count; first += CHUNK)
        self->nearest->llrs(self->nearest, &self->estimates, equalise(self, y, first, count),
                            noise_variance, llrs + first * self->book->bits);
}

static void release(rule *base)
{
    linear_rule *self = (linear_rule *)base;
    rule_destroy(self->nearest);
    pmstsk_free(self->samples);
}

rule *pmstsk_linear_rule_create(rule_kind kind, const pmstsk_codebook *book, int photodiodes,
                                rule *nearest, simd_path path, pmstsk_error *error)
{
    linear_rule *self = nearest ? pmstsk_allocate(1, sizeof *self, error) : NULL;
    if (!self) {
        rule_destroy(nearest);
        return NULL;
    }
    const size_t slots = (size_t)book->slots, length = CHUNK * slots;
    *self = (linear_rule){
        .base = {.decide = decide,
                 .set_gains = set_gains,
                 .is_linear = true,
                 .set_noise_variance = kind == RULE_MMSE ? set_noise_variance : NULL,
                 .llrs = give_llrs,
                 .shape = nearest->shape,
                 .release = release},
        .book = book,
        .is_mmse = kind == RULE_MMSE,
        .nearest = nearest,
        .unit = 1,
        .apply = SIMD_SELECT(pmstsk_filter_spatially, path),
        .received = {.stride = slots, .photodiodes = photodiodes},
        .estimates = {.stride = slots, .photodiodes = book->leds},
        .samples = pmstsk_allocate(photodiodes + book->leds, length * sizeof(float), error)};
    if (!self->samples) {
        rule_destroy(&self->base);
        return NULL;
    }
    for (int n = 0; n < photodiodes; n++)
        self->received.rows[n] = self->samples + n * length;
    for (int led = 0; led < book->leds; led++)
        self->estimates.rows[led] = self->samples + (photodiodes + led) * length;
    if (self->is_mmse)
        measure_covariance(self);
    return &self->base;
}
