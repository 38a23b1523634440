/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The defaults and the ranges of the hardware impairments' settings. */
#include "channel/impairment_settings.h"
#include "range.h"

#include <inttypes.h>

static const double LARGEST = 1e30;
static const uint64_t LAST_GAP_SAMPLE = UINT64_C(1) << 53;

static bool positive(const char *name, double value, pmstsk_error *error)
{
    return value > 0 || FAIL(error, "%s is %g; it must be positive, or inf for none", name, value);
}

static bool one_each(const char *name, size_t count, int streams, pmstsk_error *error)
{
    return count == 0 || count == (size_t)streams ||
           FAIL(error, "%s has %zu values; it needs one for each of %d channels, or none", name,
                count, streams);
}

static bool check_order(const int *order, size_t count, pmstsk_error *error)
{
    bool taken[MAX_STREAMS] = {false};
    for (size_t i = 0; i < count; i++) {
        if (order[i] < 0 || (size_t)order[i] >= count || taken[order[i]])
            return FAIL(error, "order[%zu] is %d; order must name each channel from 0 to %zu once",
                        i, order[i], count - 1);
        taken[order[i]] = true;
    }
    return true;
}

static bool check_gaps(const pmstsk_gap *gaps, size_t count, pmstsk_error *error)
{
    uint64_t earliest = 0;
    for (size_t i = 0; i < count; i++) {
        if (gaps[i].start < earliest || gaps[i].start > LAST_GAP_SAMPLE || gaps[i].length == 0 ||
            gaps[i].length > LAST_GAP_SAMPLE)
            return FAIL(error,
                        "gaps[%zu] is (%" PRIu64 ", %" PRIu64 "); gaps must be in order, must not "
                        "overlap, and need a length from 1 to 2^53",
                        i, gaps[i].start, gaps[i].length);
        earliest = gaps[i].start + gaps[i].length;
    }
    return true;
}

bool pmstsk_check_timing(double delay, double clock_ppm, pmstsk_error *error)
{
    return check_range("delay", delay, 0, 1e12, error) &&
           check_range("clock_ppm", clock_ppm, -20000, 20000, error);
}

bool pmstsk_check_impairments(int streams, const pmstsk_impairment_settings *settings,
                              pmstsk_error *error)
{
    const double nyquist = settings->sample_rate / 2;
    return check_range("channels", streams, 1, MAX_STREAMS, error) &&
           check_range("sample_rate", settings->sample_rate, 1e-9, LARGEST, error) &&
           check_range("threshold", settings->threshold, 0, LARGEST, error) &&
           positive("saturation", settings->saturation, error) &&
           positive("bandwidth", settings->bandwidth, error) &&
           pmstsk_check_timing(settings->delay, settings->clock_ppm, error) &&
           one_each("skews", settings->skew_count, streams, error) &&
           check_each("skews", settings->skews, settings->skew_count, 0, MAX_SKEW, error) &&
           check_range("ambient", settings->ambient, 0, LARGEST, error) &&
           check_range("flicker", settings->flicker, 0, 1, error) &&
           check_range("flicker_frequency", settings->flicker_frequency, 0,
                       settings->flicker > 0 ? nyquist : LARGEST, error) &&
           check_range("shot_noise", settings->shot_noise, 0, LARGEST, error) &&
           check_range("ac_corner", settings->ac_corner, 0, nyquist, error) &&
           one_each("gains", settings->gain_count, streams, error) &&
           check_each("gains", settings->gains, settings->gain_count, -LARGEST, LARGEST, error) &&
           one_each("order", settings->order_count, streams, error) &&
           check_order(settings->order, settings->order_count, error) &&
           check_gaps(settings->gaps, settings->gap_count, error);
}

pmstsk_impairment_settings pmstsk_no_impairments(void)
{
    return (pmstsk_impairment_settings){.sample_rate = 1e6,
                                        .saturation = INFINITY,
                                        .bandwidth = INFINITY,
                                        .flicker_frequency = 100};
}
