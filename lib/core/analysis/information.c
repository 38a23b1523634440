/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Mutual information of a codebook on the Gaussian MIMO channel, by Monte Carlo integration.
 *
 * For equally likely labels X of k bits B_1 to B_k, and the received block Y, the rates are
 *
 *     coded modulation:  I(X; Y) = k - H(X | Y)
 *     BICM:              sum over i of I(B_i; Y) = k - sum over i of H(B_i | Y)
 *
 * (Caire, Taricco and Biglieri, 1998). BICM is bit-interleaved coded modulation, and H is entropy.
 * The conditional entropies are averaged over noise samples by the kernel in analysis/entropy.h.
 * Every SNR uses the same samples (common random numbers), so the estimate is a smooth function of
 * the SNR, and a root finder can invert it. */
#include "analysis/entropy.h"
#include "codebook/distance.h"
#include "math/noise.h"
#include "support.h"

#include <pmstsk/channel.h>
#include <pmstsk/information.h>

#include <math.h>

/* The cost of a simulated block grows with the number of labels, so large codebooks use fewer. */
enum { MAX_BLOCKS = 1 << 18, MIN_BLOCKS = 1 << 14, COMPARISONS = 1 << 22 };

/* The range of the search, relative to the SNR at which the noise's standard deviation equals the
 * channel's largest gain. Beyond this range the result no longer changes in single precision. */
#define LOWEST_DB (-100.0)
#define HIGHEST_DB 200.0
/* The search tries SNRs on a grid of this many steps, of about 0.001 dB each. */
enum { GRID_STEPS = 1 << 18 };

typedef struct {
    image_set images;
    float *scaled, *noise;
    size_t groups;  /* the noise groups that MAX_LANES blocks need */
    double unit_db; /* the SNR at which the noise's standard deviation is the largest gain */
    entropy_problem problem;
    normal_kernel *normal;
    entropy_kernel *sum_entropies;
} rate_estimator;

static bool open_estimator(rate_estimator *self, const pmstsk_codebook *book, const double *gains,
                           int photodiodes, pmstsk_decoding by, pmstsk_error *error)
{
    *self = (rate_estimator){0};
    if (book->bits > PMSTSK_MAX_BOUND_BITS)
        return FAIL(error,
                    "the codebook has %d bits a block; the information rate weighs every label, "
                    "which is limited to %d bits, so use fewer words or levels",
                    book->bits, PMSTSK_MAX_BOUND_BITS);
    simd_path path;
    if (!pmstsk_simd_choose(&path, error) ||
        !pmstsk_check_gains(gains, photodiodes, book->leds, error) ||
        !pmstsk_make_images(book, gains, photodiodes, &self->images, error))
        return false;
    const size_t length = self->images.length;
    self->groups = (length * MAX_LANES + GROUP - 1) / GROUP;
    self->scaled = pmstsk_allocate(self->images.labels, length * sizeof(float), error);
    self->noise = pmstsk_allocate(self->groups, GROUP * sizeof(float), error);
    self->unit_db = 10 * log10(pmstsk_noise_variance(0, 1)) - 20 * log10(self->images.unit);
    self->problem = (entropy_problem){self->scaled, length, book->bits, by == PMSTSK_BY_BITS};
    self->normal = SIMD_SELECT(pmstsk_normal_groups, path);
    self->sum_entropies = SIMD_SELECT(pmstsk_sum_entropies, path);
    return self->scaled && self->noise;
}

static void close_estimator(rate_estimator *self)
{
    pmstsk_free(self->images.values);
    pmstsk_free(self->scaled);
    pmstsk_free(self->noise);
}

/* The mutual information in bits per block, at an SNR of `unit_db` + `relative_db`. The noise keeps
 * unit variance, and the received constellation is scaled instead. It is NaN if interrupted. */
static double estimate_rate(rate_estimator *self, double relative_db,
                            const pmstsk_interrupt *interrupt, pmstsk_error *error)
{
    const image_set *images = &self->images;
    const double gain = pow(10, fmin(relative_db, HIGHEST_DB) / 20);
    for (size_t i = 0; i < images->labels * images->length; i++)
        self->scaled[i] = (float)(gain * images->values[i]);
    const size_t blocks = max_size(min_size(COMPARISONS / images->labels, MAX_BLOCKS), MIN_BLOCKS);
    double nats = 0;
    for (size_t first = 0; first < blocks; first += MAX_LANES) {
        if (pmstsk_is_interrupted(interrupt, error))
            return NAN;
        self->normal((random_key){0, 0}, first / MAX_LANES * self->groups, self->groups,
                     self->noise);
        nats += self->sum_entropies(&self->problem, first, self->noise);
    }
    const double bits = self->problem.bits;
    return fmin(fmax(bits - nats / (log(2) * (double)blocks), 0), bits);
}

bool pmstsk_information_rate(const pmstsk_codebook *book, const double *gains, int photodiodes,
                             pmstsk_decoding by, const double *snr_db, size_t count, double *rates,
                             const pmstsk_interrupt *interrupt, pmstsk_error *error)
{
    for (size_t i = 0; i < count; i++)
        if (!pmstsk_check_snr(snr_db[i], error))
            return false;
    rate_estimator estimator;
    bool ok = open_estimator(&estimator, book, gains, photodiodes, by, error);
    for (size_t i = 0; ok && i < count; i++) {
        rates[i] = estimate_rate(&estimator, snr_db[i] - estimator.unit_db, interrupt, error);
        ok = !isnan(rates[i]);
    }
    close_estimator(&estimator);
    return ok;
}

static double grid_db(double step)
{
    return LOWEST_DB + (HIGHEST_DB - LOWEST_DB) * step / GRID_STEPS;
}

/* The rate, as a share of the most, in the form ln(-ln(1 - share)). At low SNR the share grows as
 * the SNR does, and at high SNR 1 - share falls exponentially, so this is nearly linear in dB. */
static double linearised(const rate_estimator *self, double rate)
{
    return log(-log1p(-rate / self->problem.bits));
}

/* Finds the SNR in dB that gives `rate`. It is infinite if no SNR does. The method is the secant
 * method on the linearised rate, within a bracket. It bisects if a step would leave the bracket, if
 * an estimate is saturated, and in any case after MOST_SECANT_STEPS. */
static bool find_snr(rate_estimator *self, double rate, double *snr_db,
                     const pmstsk_interrupt *interrupt, pmstsk_error *error)
{
    enum { MOST_SECANT_STEPS = 12 };
    const double steps_per_db = GRID_STEPS / (HIGHEST_DB - LOWEST_DB);
    double low = 0, high = GRID_STEPS, next = -LOWEST_DB * steps_per_db;
    double last = NAN, last_miss = NAN;
    for (int count = 0; high - low > 1; count++) {
        const bool is_inside = count < MOST_SECANT_STEPS && next >= low && next <= high;
        const double step =
            fmin(fmax(round(is_inside ? next : (low + high) / 2), low + 1), high - 1);
        const double found = estimate_rate(self, grid_db(step), interrupt, error);
        if (isnan(found))
            return false;
        *(found < rate ? &low : &high) = step;
        const double miss = linearised(self, found) - linearised(self, rate);
        /* With no usable point before this one, the slope is that at low SNR. */
        const double slope =
            isfinite(last_miss) ? (miss - last_miss) / (step - last) : log(10) / 10 / steps_per_db;
        next = step - miss / slope;
        last = step;
        last_miss = miss;
    }
    *snr_db = high < GRID_STEPS ? self->unit_db + grid_db(low + 0.5) : INFINITY;
    return true;
}

bool pmstsk_snr_for_rate(const pmstsk_codebook *book, const double *gains, int photodiodes,
                         pmstsk_decoding by, double rate, double *snr_db,
                         const pmstsk_interrupt *interrupt, pmstsk_error *error)
{
    const double least = book->bits / 1000.0, most = book->bits * 999 / 1000.0;
    if (!(rate >= least && rate <= most))
        return FAIL(error, "rate is %g; for this codebook it must be %g to %g bits a block", rate,
                    least, most);
    rate_estimator estimator;
    const bool ok = open_estimator(&estimator, book, gains, photodiodes, by, error) &&
                    find_snr(&estimator, rate, snr_db, interrupt, error);
    close_estimator(&estimator);
    return ok;
}
