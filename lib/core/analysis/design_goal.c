/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Range checks on a design goal: its channels, its target BER and its number of bits. */
#include "analysis/design_goal.h"

#include "support.h"

#include <pmstsk/channel.h>

#include <math.h>

bool pmstsk_check_goal(const pmstsk_design_goal *goal, int heaviest, pmstsk_error *error)
{
    if (goal->channels == 0)
        return FAIL(error, "the set of channels is empty; it needs at least one");
    for (size_t channel = 0; channel < goal->channels; channel++)
        if (!pmstsk_check_gains(goal->gains + channel * goal->photodiodes * goal->leds,
                                goal->photodiodes, goal->leds, error))
            return false;
    if (!(goal->target_ber >= 1e-9 && goal->target_ber <= 1e-2))
        return FAIL(error, "target_ber is %g; it must be from 1e-9 to 1e-2", goal->target_ber);

    const uint64_t enough = 1u << PMSTSK_MAX_DESIGN_BITS;
    uint64_t available = 0, count;
    for (int weight = 1; weight <= heaviest && available < enough; weight++) {
        if (!pmstsk_count_words(goal->leds, weight, &count, error))
            return false;
        available += count;
    }
    const int most_bits = 63 - __builtin_clzll((available < enough ? available : enough) | 1);
    if (goal->bits < 1 || goal->bits > most_bits)
        return FAIL(error, "bits is %d; for %d LEDs and detector '%s' the designer takes 1 to %d",
                    goal->bits, goal->leds, goal->detector, most_bits);
    const double most_channels = ldexp(MAX_PAIRS, -2 * (goal->bits > 5 ? goal->bits : 5));
    if ((double)goal->channels > most_channels)
        return FAIL(error, "there are %zu channels; at %d bits the limit is %.0f", goal->channels,
                    goal->bits, most_channels);
    return true;
}
