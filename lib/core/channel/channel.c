/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The discrete-time MIMO channel with additive white Gaussian noise. Photodiode n receives
 *
 *     y_n[i] = sum over LEDs l and lags k of  h_nl[k] x_l[i - k]  +  sigma w_n[i],
 *
 * where x_l is the intensity of LED l, w_n has unit variance, and sigma^2 = N0 / 2. With one tap
 * the channel is the flat matrix H (channel/kernels.h), which may step through a trajectory (a
 * sequence of matrices). With more taps it is a bank of FIR filters (channel/multipath.h). The
 * noise comes from a counter-based generator, indexed by the sample, so the output does not
 * depend on how the stream is divided into calls. */
#include "channel/multipath.h"
#include "math/noise.h"
#include "support.h"

#include <pmstsk/channel.h>

#include <math.h>
#include <string.h>

/* Samples processed at a time, few enough for the LEDs' inputs to stay in the L1 cache. */
enum { CHUNK = 8 * GROUP };

struct pmstsk_channel {
    float samples[CHUNK + MAX_LANES];
    float gains[PMSTSK_MAX_PHOTODIODES * PMSTSK_MAX_LEDS];
    int photodiodes, leds;
    float sigma;
    pmstsk_noise noise;
    uint64_t run, position;
    simd_path path;
    mix_kernel *mix;
    multipath_filter *multipath; /* replaces `gains` once more than one tap has been set */

    double *trajectory; /* NULL, or `steps` matrices, of which `gains` is number `step` */
    size_t steps, step;
    uint64_t step_samples, samples_left; /* the length of a step, and what remains of this one */
};

bool pmstsk_check_taps(const double *taps, int photodiodes, int leds, int length,
                       pmstsk_error *error)
{
    if (photodiodes < 1 || photodiodes > PMSTSK_MAX_PHOTODIODES || leds < PMSTSK_MIN_LEDS ||
        leds > PMSTSK_MAX_LEDS)
        return FAIL(error,
                    "channel is %d x %d; it must have 1 to %d rows (photodiodes) and %d to %d "
                    "columns (LEDs)",
                    photodiodes, leds, PMSTSK_MAX_PHOTODIODES, PMSTSK_MIN_LEDS, PMSTSK_MAX_LEDS);
    if (length < 1 || length > PMSTSK_MAX_TAPS)
        return FAIL(error, "channel has %d taps; it must have 1 to %d", length, PMSTSK_MAX_TAPS);
    for (int i = 0; i < photodiodes * leds * length; i++)
        if (!(fabs(taps[i]) <= 1e30))
            return FAIL(error, "channel has %g in row %d, column %d; gains must be finite, to 1e30",
                        taps[i], i / length / leds + 1, i / length % leds + 1);
    return true;
}

bool pmstsk_check_gains(const double *gains, int photodiodes, int leds, pmstsk_error *error)
{
    return pmstsk_check_taps(gains, photodiodes, leds, 1, error);
}

double pmstsk_path_gain_db(const double *gains, int photodiodes, int leds)
{
    double sum = 0;
    for (int i = 0; i < photodiodes * leds; i++)
        sum += fabs(gains[i]);
    return 20 * log10(sum / (photodiodes * leds));
}

double pmstsk_noise_variance(double snr_db, double mean_power)
{
    return mean_power * mean_power * pow(10, -snr_db / 10) / 2;
}

pmstsk_channel *pmstsk_channel_create(const double *gains, int photodiodes, int leds, double snr_db,
                                      uint64_t seed, pmstsk_error *error)
{
    simd_path path;
    if (!pmstsk_simd_choose(&path, error))
        return NULL;
    pmstsk_channel *channel = pmstsk_allocate(1, sizeof *channel, error);
    if (!channel)
        return NULL;
    channel->photodiodes = photodiodes;
    channel->leds = leds;
    channel->noise = (pmstsk_noise){seed, SIMD_SELECT(pmstsk_normal_groups, path)};
    channel->path = path;
    channel->mix = SIMD_SELECT(pmstsk_mix, path);
    if (pmstsk_channel_set_gains(channel, gains, error) &&
        pmstsk_channel_set_snr(channel, snr_db, 1, error))
        return channel;
    pmstsk_free(channel);
    return NULL;
}

bool pmstsk_channel_set_gains(pmstsk_channel *channel, const double *gains, pmstsk_error *error)
{
    return pmstsk_channel_set_taps(channel, gains, 1, error);
}

static bool store_taps(pmstsk_channel *channel, const double *taps, int length, pmstsk_error *error)
{
    const int photodiodes = channel->photodiodes, leds = channel->leds;
    if (!pmstsk_check_taps(taps, photodiodes, leds, length, error))
        return false;
    if (channel->multipath)
        return pmstsk_multipath_set_taps(channel->multipath, taps, length, error);
    if (length == 1) {
        pmstsk_to_floats(taps, channel->gains, (size_t)photodiodes * leds);
        return true;
    }
    multipath_filter *multipath = pmstsk_multipath_create(photodiodes, leds, channel->path, error);
    if (!multipath || !pmstsk_multipath_set_taps(multipath, taps, length, error)) {
        pmstsk_multipath_destroy(multipath);
        return false;
    }
    channel->multipath = multipath;
    return true;
}

bool pmstsk_channel_set_taps(pmstsk_channel *channel, const double *taps, int length,
                             pmstsk_error *error)
{
    if (!store_taps(channel, taps, length, error))
        return false;
    pmstsk_free(channel->trajectory);
    channel->trajectory = NULL;
    return true;
}

static void begin_step(pmstsk_channel *channel, size_t step)
{
    const size_t area = (size_t)channel->photodiodes * channel->leds;
    channel->step = step;
    channel->samples_left = channel->step_samples;
    pmstsk_to_floats(channel->trajectory + step * area, channel->gains, area);
}

bool pmstsk_channel_set_trajectory(pmstsk_channel *channel, const double *gains, size_t steps,
                                   uint64_t samples, pmstsk_error *error)
{
    const size_t area = (size_t)channel->photodiodes * channel->leds;
    if (steps < 1 || steps > PMSTSK_MAX_TRAJECTORY_GAINS / area)
        return FAIL(error, "the trajectory has %zu steps; at %d x %d it must have 1 to %zu", steps,
                    channel->photodiodes, channel->leds, PMSTSK_MAX_TRAJECTORY_GAINS / area);
    if (samples < 1)
        return FAIL(error, "samples is 0; each step of a trajectory must hold for at least 1");
    for (size_t i = 0; i < steps * area; i++)
        if (!(fabs(gains[i]) <= 1e30))
            return FAIL(error, "channels[%zu] has the gain %g; gains must be finite, to 1e30",
                        i / area, gains[i]);
    double *copy = pmstsk_allocate_uncleared(steps * area, sizeof *copy, error);
    if (!copy)
        return false;
    pmstsk_multipath_destroy(channel->multipath);
    channel->multipath = NULL;
    pmstsk_free(channel->trajectory);
    channel->trajectory = memcpy(copy, gains, steps * area * sizeof *copy);
    channel->steps = steps;
    channel->step_samples = samples;
    begin_step(channel, 0);
    return true;
}

static bool is_moving(const pmstsk_channel *channel)
{
    return channel->trajectory && channel->step + 1 < channel->steps;
}

const double *pmstsk_channel_trajectory_step(const pmstsk_channel *channel, uint64_t *samples)
{
    *samples = is_moving(channel) ? channel->samples_left : UINT64_MAX;
    return channel->trajectory
               ? channel->trajectory + channel->step * channel->photodiodes * channel->leds
               : NULL;
}

void pmstsk_channel_rewind(pmstsk_channel *channel)
{
    if (channel->multipath)
        pmstsk_multipath_clear(channel->multipath);
    if (channel->trajectory)
        begin_step(channel, 0);
}

bool pmstsk_check_snr(double snr_db, pmstsk_error *error)
{
    if (!(snr_db >= -100))
        return FAIL(error, "snr_db is %g; it must be at least -100, or infinity for no noise",
                    snr_db);
    return true;
}

bool pmstsk_channel_set_snr(pmstsk_channel *channel, double snr_db, double mean_power,
                            pmstsk_error *error)
{
    if (!pmstsk_check_snr(snr_db, error))
        return false;
    if (!(mean_power > 0 && mean_power <= 1e30))
        return FAIL(error, "mean_power is %g; it must be above 0 and at most 1e30", mean_power);
    channel->sigma = (float)sqrt(pmstsk_noise_variance(snr_db, mean_power));
    return true;
}

void pmstsk_channel_restart(pmstsk_channel *channel, uint64_t seed, uint64_t run)
{
    channel->noise.seed = seed;
    channel->run = run;
    channel->position = 0;
    pmstsk_channel_rewind(channel);
}

/* Mixes samples that may span several steps of the trajectory. A short step is mixed in whole
 * vectors, which is faster than padding it, and the next step then overwrites the excess. */
static void mix_moving_row(pmstsk_channel *channel, int photodiode, const float *const *leds,
                           size_t first, float *out, size_t count)
{
    const size_t area = (size_t)channel->photodiodes * channel->leds;
    uint64_t left = channel->samples_left;
    for (size_t done = 0, step = channel->step; done < count; step++) {
        const double *row = channel->trajectory + step * area + photodiode * channel->leds;
        float gains[PMSTSK_MAX_LEDS];
        for (int l = 0; l < channel->leds; l++)
            gains[l] = (float)row[l];
        const size_t rest = count - done;
        const size_t now = step + 1 < channel->steps && left < rest ? (size_t)left : rest;
        channel->mix(gains, leds, channel->leds, first + done, channel->samples + done,
                     channel->sigma, out + done,
                     min_size((now + MAX_LANES - 1) / MAX_LANES * MAX_LANES, rest));
        done += now;
        left = channel->step_samples;
    }
}

static void advance_trajectory(pmstsk_channel *channel, uint64_t samples)
{
    if (samples < channel->samples_left) {
        channel->samples_left -= samples;
        return;
    }
    samples -= channel->samples_left;
    begin_step(channel, min_size(channel->step + 1 + (size_t)(samples / channel->step_samples),
                                 channel->steps - 1));
    channel->samples_left -= samples % channel->step_samples;
}

static void mix_row(pmstsk_channel *channel, int photodiode, const float *const *leds, size_t first,
                    float *out, size_t count)
{
    if (channel->multipath) {
        const float one = 1, *row = pmstsk_multipath_output(channel->multipath, photodiode);
        channel->mix(&one, &row, 1, 0, channel->samples, channel->sigma, out, count);
    } else if (is_moving(channel)) {
        mix_moving_row(channel, photodiode, leds, first, out, count);
    } else {
        channel->mix(channel->gains + photodiode * channel->leds, leds, channel->leds, first,
                     channel->samples, channel->sigma, out, count);
    }
}

/* Each piece ends at a multiple of CHUNK in the stream, or at the end of the multipath filter's
 * block. */
void pmstsk_channel_run(pmstsk_channel *channel, const float *const *leds,
                        float *const *photodiodes, size_t count)
{
    for (size_t done = 0; done < count;) {
        size_t piece = min_size(count - done, CHUNK - channel->position % CHUNK);
        if (channel->multipath) {
            piece = min_size(piece, pmstsk_multipath_room(channel->multipath));
            pmstsk_multipath_push(channel->multipath, leds, done, piece);
        }
        for (int n = 0; n < channel->photodiodes; n++) {
            if (channel->sigma > 0)
                pmstsk_noise_fill(&channel->noise, stream_of_run(channel->run, n),
                                  channel->position, channel->samples, piece);
            mix_row(channel, n, leds, done, photodiodes[n] + done, piece);
        }
        channel->position += piece;
        done += piece;
        if (is_moving(channel))
            advance_trajectory(channel, piece);
    }
}

void pmstsk_channel_destroy(pmstsk_channel *channel)
{
    if (!channel)
        return;
    pmstsk_multipath_destroy(channel->multipath);
    pmstsk_free(channel->trajectory);
    pmstsk_free(channel);
}
