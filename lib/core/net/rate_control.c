/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Bayesian rate adaptation: chooses the modulation and coding scheme (MCS) with the highest
 * expected throughput, from the MCS table `ladder`.
 *
 * The channel matrix H, which the far end reports, predicts an SNR threshold t for each MCS. The
 * error e of that prediction, in dB, has a posterior distribution on a grid. A packet arrives
 * with the logistic probability
 *
 *     P(e) = 1 / (1 + exp(-(snr - t - e) / SLOPE_DB) / 9),
 *
 * which is 0.9 at the threshold. Each packet's outcome updates the posterior by Bayes' rule, and
 * the posterior decays towards the prior. The expected throughput of an MCS is its bit rate times
 * the posterior mean of P. Now and then a rate probe tries a faster one. */
#include "net/rate_control.h"

#include "codebook/codebook.h"
#include "fec/code.h"
#include "support.h"

#include <pmstsk/bound.h>
#include <pmstsk/mapping.h>

#include <math.h>
#include <string.h>

enum { TYPICAL_PACKET = 1500, MAX_PREDICTED_BITS = 10, SAMPLED_LABELS = 256 };

/* The grid of prediction errors. */
static const double FIRST_ERROR_DB = -10, ERROR_STEP_DB = 0.25;
/* The prior is a Gaussian with this mean and deviation, as found in simulation, mixed with a share
 * of a Cauchy distribution for outliers. */
static const double TYPICAL_ERROR_DB = 0.5, OUTLIER_SHARE = 0.1, OUTLIER_SCALE_DB = 3;
/* The time constant of the posterior's decay. */
static const double MEMORY_PACKETS = 3000;
/* The odds that a packet arrives grow e-fold in this much SNR. */
static const double SLOPE_DB = 0.2;
/* The share of packets that may fail whatever the MCS. */
static const double LOSS_FLOOR = 0.1;
/* An MCS is chosen only if its chance of success exceeds MIN_SUCCESS. The robust MCS is the best
 * one at an SNR that is ROBUST_MARGIN_DB lower. */
static const double MIN_SUCCESS = 0.3, ROBUST_MARGIN_DB = 2;
/* One of every PROBE_INTERVAL full frames is a rate probe, if a faster MCS has a chance of at
 * least MIN_PROBE_SUCCESS. */
static const unsigned PROBE_INTERVAL = 32;
static const double MIN_PROBE_SUCCESS = 0.02;
/* The thresholds are predicted again when H moves by this share of its differences between LEDs. */
static const double CHANNEL_CHANGE = 0.04;

double pmstsk_mcs_bits_per_slot(pmstsk_mode mcs, pmstsk_error *error)
{
    /* The difference between a long frame and a short one leaves out the preamble and header. */
    enum { FEW = 2, MANY = 18 };
    pmstsk_payload packets[MANY];
    for (int i = 0; i < MANY; i++)
        packets[i] = (pmstsk_payload){NULL, TYPICAL_PACKET};
    const pmstsk_mode mode = {.code = mcs.code};
    const size_t few = pmstsk_frame_slots(mcs.body, mode, packets, FEW, error);
    const size_t many = pmstsk_frame_slots(mcs.body, mode, packets, MANY, error);
    return few && many ? 8.0 * (MANY - FEW) * TYPICAL_PACKET / (double)(many - few) : 0;
}

static bool check_ladder(const pmstsk_mode *ladder, size_t count, pmstsk_error *error)
{
    if (count < 1 || count > PMSTSK_MAX_LADDER)
        return FAIL(error, "the ladder has %zu entries; it must have from 1 to %d", count,
                    PMSTSK_MAX_LADDER);
    for (size_t i = 0; i < count; i++) {
        if (!ladder[i].body)
            return FAIL(error, "entry %zu of the ladder has no body; give it a codebook", i);
        if (!pmstsk_body_check(ladder[0].body, ladder[i].body, error))
            return false;
    }
    return true;
}

static bool is_predictable(pmstsk_mode mcs)
{
    return pmstsk_codebook_bits(mcs.body) <= MAX_PREDICTED_BITS;
}

bool pmstsk_mcs_thresholds(const pmstsk_mode *ladder, size_t count, const double *gains,
                           int photodiodes, double *snr_db, pmstsk_error *error)
{
    if (!check_ladder(ladder, count, error))
        return false;
    double antipodal_db[PMSTSK_MAX_LADDER];
    for (size_t i = 0; i < count; i++) {
        antipodal_db[i] = (ladder[i].code ? ladder[i].code : pmstsk_fec_at(0))->antipodal_db;
        snr_db[i] = NAN;
    }
    /* Neighbours with the same codebook share one table of distances. */
    for (size_t first = 0, end = 0; first < count; first = end) {
        while (end < count && ladder[end].body == ladder[first].body)
            end++;
        if (is_predictable(ladder[first]) &&
            !pmstsk_thresholds(ladder[first].body, gains, photodiodes, antipodal_db + first,
                               end - first, snr_db + first, error))
            return false;
    }
    return true;
}

/* Whether the LEDs send different signals, so that a receiver can estimate each column of H.
 * Only the first SAMPLED_LABELS labels are tried. */
static bool sounds_channel(const pmstsk_codebook *book)
{
    float light[PMSTSK_MAX_LEDS][PMSTSK_MAX_SLOTS], *rows[PMSTSK_MAX_LEDS];
    for (int led = 0; led < PMSTSK_MAX_LEDS; led++)
        rows[led] = light[led];
    const double labels = fmin(ldexp(1, pmstsk_codebook_bits(book)), SAMPLED_LABELS);
    for (uint64_t label = 0; label < labels; label++) {
        pmstsk_modulate(book, &label, 1, rows, PMSTSK_MAX_SLOTS);
        for (int led = 1; led < pmstsk_codebook_leds(book); led++)
            for (int slot = 0; slot < pmstsk_codebook_slots(book); slot++)
                if (light[led][slot] != light[0][slot])
                    return true;
    }
    return false;
}

static double error_db(int bin)
{
    return FIRST_ERROR_DB + ERROR_STEP_DB * bin;
}

static void normalise(double *distribution)
{
    double sum = 0;
    for (int bin = 0; bin < ERROR_BINS; bin++)
        sum += distribution[bin];
    for (int bin = 0; bin < ERROR_BINS; bin++)
        distribution[bin] /= sum;
}

/* Without a prediction, the prior is uniform. */
static void set_prior(mcs_state *state, bool is_predicted)
{
    double gaussian[ERROR_BINS], cauchy[ERROR_BINS];
    for (int bin = 0; bin < ERROR_BINS; bin++) {
        gaussian[bin] = exp(-pow(error_db(bin) / TYPICAL_ERROR_DB - 1, 2) / 2);
        cauchy[bin] = 1 / (1 + pow(error_db(bin) / OUTLIER_SCALE_DB, 2));
    }
    normalise(gaussian);
    normalise(cauchy);
    for (int bin = 0; bin < ERROR_BINS; bin++) {
        const double mixture = (1 - OUTLIER_SHARE) * gaussian[bin] + OUTLIER_SHARE * cauchy[bin];
        state->prior[bin] = state->posterior[bin] = is_predicted ? mixture : 1.0 / ERROR_BINS;
    }
}

bool pmstsk_rates_init(rate_control *rates, const pmstsk_mode *ladder, size_t count,
                       pmstsk_error *error)
{
    if (!check_ladder(ladder, count, error))
        return false;
    rates->count = (int)count;
    rates->received_snr_db = NAN;
    for (int bin = 0; bin < ERROR_BINS; bin++)
        rates->error_factors[bin] = exp(error_db(bin) / SLOPE_DB) / 9;
    for (int mcs = 0; mcs < rates->count; mcs++) {
        mcs_state *state = &rates->states[mcs];
        rates->ladder[mcs] = ladder[mcs];
        state->bits_per_slot = pmstsk_mcs_bits_per_slot(ladder[mcs], error);
        if (state->bits_per_slot == 0)
            return false;
        state->sounds_channel = sounds_channel(ladder[mcs].body);
        state->threshold_db = INFINITY;
        set_prior(state, is_predictable(ladder[mcs]));
    }
    pmstsk_rates_suit_peer(rates, false);
    return true;
}

static bool is_preset(pmstsk_mode mcs, const char *name)
{
    return strcmp(mcs.body->identity, name) == 0;
}

static bool has_coded_twin(const rate_control *rates, pmstsk_mode mcs)
{
    for (const pmstsk_mode *other = rates->ladder; other < rates->ladder + rates->count; other++)
        if (is_preset(mcs, "mixed32") && is_preset(*other, "coded32") && other->code == mcs.code &&
            other->body->levels == mcs.body->levels)
            return true;
    return false;
}

void pmstsk_rates_suit_peer(rate_control *rates, bool knows_coded32)
{
    /* Any far end knows the codebook of the headers. */
    knows_coded32 |= is_preset(rates->ladder[0], "coded32");
    rates->sounding = NO_MCS;
    for (int mcs = 0; mcs < rates->count; mcs++) {
        mcs_state *state = &rates->states[mcs];
        state->is_usable = knows_coded32 ? !has_coded_twin(rates, rates->ladder[mcs])
                                         : !is_preset(rates->ladder[mcs], "coded32");
        if (state->is_usable && state->sounds_channel && rates->sounding == NO_MCS)
            rates->sounding = mcs;
    }
}

/* Compares |H - H0| with |H0 - its row means|, in the Frobenius norm. H0 is the earlier H. */
static bool has_moved(const rate_control *rates, const double *gains, int leds)
{
    double change = 0, contrast = 0;
    for (int row = 0; row < rates->photodiodes * leds; row += leds) {
        double mean = 0;
        for (int i = row; i < row + leds; i++)
            mean += rates->gains[i] / leds;
        for (int i = row; i < row + leds; i++) {
            change += pow(gains[i] - rates->gains[i], 2);
            contrast += pow(rates->gains[i] - mean, 2);
        }
    }
    return sqrt(change) > CHANNEL_CHANGE * sqrt(contrast);
}

void pmstsk_rates_measure(rate_control *rates, const pmstsk_report *report)
{
    rates->received_snr_db = report->received_snr_db;
    if (report->leds != pmstsk_codebook_leds(rates->ladder[0].body))
        return;
    /* At a mean magnitude of 1, the transmit SNR is the received SNR. */
    const int size = report->photodiodes * report->leds;
    double gains[COUNT(rates->gains)] = {0}, thresholds[PMSTSK_MAX_LADDER], sum = 0;
    for (int i = 0; i < size; i++)
        sum += fabs(report->gains[i]);
    for (int i = 0; i < size; i++)
        gains[i] = report->gains[i] / (sum / size);
    if (report->photodiodes == rates->photodiodes && !has_moved(rates, gains, report->leds))
        return;
    if (!pmstsk_mcs_thresholds(rates->ladder, rates->count, gains, report->photodiodes, thresholds,
                               NULL))
        return;
    rates->photodiodes = report->photodiodes;
    for (int i = 0; i < size; i++)
        rates->gains[i] = gains[i];

    /* An MCS without a prediction is taken to need as much as the most demanding one. */
    double highest = 0;
    for (int mcs = 0; mcs < rates->count; mcs++)
        if (isfinite(thresholds[mcs]))
            highest = fmax(highest, thresholds[mcs]);
    for (int mcs = 0; mcs < rates->count; mcs++)
        rates->states[mcs].threshold_db = isnan(thresholds[mcs]) ? highest : thresholds[mcs];
}

/* P(e) for each bin, at an SNR that is `margin_db` below the latest. */
static void likelihood(const rate_control *rates, int mcs, double margin_db, double *arrival)
{
    const double shortfall = rates->states[mcs].threshold_db + margin_db - rates->received_snr_db;
    const double factor = exp(fmax(-300, fmin(shortfall / SLOPE_DB, 300)));
    for (int bin = 0; bin < ERROR_BINS; bin++)
        arrival[bin] = 1 / (1 + factor * rates->error_factors[bin]);
}

/* Applies Bayes' rule to this MCS's posterior. Every MCS's posterior then decays towards its
 * prior, so that old outcomes are forgotten. */
void pmstsk_rates_update(rate_control *rates, int mcs, bool arrived)
{
    double arrival[ERROR_BINS], *const posterior = rates->states[mcs].posterior;
    likelihood(rates, mcs, 0, arrival);
    for (int bin = 0; bin < ERROR_BINS; bin++) {
        const double chance = (1 - LOSS_FLOOR) * arrival[bin];
        /* The small term keeps the sum above 0 when a packet arrives against all odds. */
        posterior[bin] *= arrived ? chance + 1e-9 : 1 - chance;
    }
    normalise(posterior);
    for (mcs_state *state = rates->states; state < rates->states + rates->count; state++)
        for (int bin = 0; bin < ERROR_BINS; bin++)
            state->posterior[bin] += (state->prior[bin] - state->posterior[bin]) / MEMORY_PACKETS;
}

/* Sets each `success`, and returns the MCS with the highest expected throughput, success *
 * bits_per_slot. Returns 0 if no `success` exceeds MIN_SUCCESS. */
static int select_mcs(rate_control *rates, double margin_db)
{
    int best = 0;
    double most = 0, arrival[ERROR_BINS];
    for (int mcs = 0; mcs < rates->count; mcs++) {
        mcs_state *state = &rates->states[mcs];
        likelihood(rates, mcs, margin_db, arrival);
        state->success = 0;
        for (int bin = 0; state->is_usable && bin < ERROR_BINS; bin++)
            state->success += state->posterior[bin] * arrival[bin];
        if (state->success > MIN_SUCCESS && state->success * state->bits_per_slot > most) {
            most = state->success * state->bits_per_slot;
            best = mcs;
        }
    }
    return best;
}

void pmstsk_rates_choose(rate_control *rates)
{
    rates->robust = select_mcs(rates, ROBUST_MARGIN_DB);
    rates->best = select_mcs(rates, 0); /* last, since a rate probe reads its `success` */
}

int pmstsk_rates_probe(rate_control *rates)
{
    if (++rates->frames % PROBE_INTERVAL)
        return NO_MCS;
    const mcs_state *best = &rates->states[rates->best];
    int probe = NO_MCS;
    double most = 0;
    for (int mcs = 0; mcs < rates->count; mcs++) {
        const mcs_state *state = &rates->states[mcs];
        const double expected_gain =
            state->success * (state->bits_per_slot - best->success * best->bits_per_slot);
        if (state->success >= MIN_PROBE_SUCCESS && state->bits_per_slot > best->bits_per_slot &&
            expected_gain > most) {
            most = expected_gain;
            probe = mcs;
        }
    }
    return probe;
}
