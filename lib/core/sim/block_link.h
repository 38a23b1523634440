/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The optical link of an uncoded simulation, at one sample for each slot. Labels (the bits of one
 * space-time block) pass through the modulator, the LEDs' nonlinearity, and a MIMO FIR channel with
 * any co-channel interference and with Gaussian thermal and shot noise.
 *
 * There is no equaliser. The receiver's timing and channel matrix H are those of the strongest tap,
 * and the other taps cause intersymbol interference (ISI). */
#ifndef PMSTSK_SIM_BLOCK_LINK_H
#define PMSTSK_SIM_BLOCK_LINK_H

#include "arena.h"
#include "channel/kernels.h"
#include "channel/led_curve.h"
#include "sim/batch.h"
#include "sim/interferers.h"

#include <pmstsk/channel.h>
#include <pmstsk/differential.h>

typedef struct {
    memory_arena arena;
    const pmstsk_codebook *book;
    int photodiodes;
    pmstsk_channel *channel;
    interference *interferers;
    random_kernel *random;
    float *light[PMSTSK_MAX_LEDS], *received[PMSTSK_MAX_PHOTODIODES];
    /* `length` is the number of taps. The strongest tap's delay is padded by `carried` slots to a
     * whole number of blocks, `delay_blocks`. */
    size_t length, delay_blocks, carried;
    size_t last_samples; /* of the latest call, after which the `carried` slots lie */
    /* Subtracted from each photodiode: the mean light of the other taps, minus the ambient light if
     * the detector has to cope with that itself, or else plus the interferers' mean light. */
    float offsets[PMSTSK_MAX_PHOTODIODES];

    led_curve led;
    float *led_table; /* each label's light after the LED nonlinearity; NULL if not tabulated */

    /* With shot noise, the channel runs without noise, and both thermal and shot noise are added
     * here. */
    double ambient, shot_noise;
    shot_model shot;
    shot_noise_kernel *add_shot_noise;
    pmstsk_noise noise;
    uint64_t batch, position; /* the noise stream and the index in it, as in the channel */
    float *normal;
    double mean_light; /* that a photodiode receives from the LEDs, the interferers' included */

    bool has_varied; /* the last batch had an H for each block */
    bool is_differential;
    pmstsk_differential encoder;

    double gains[PMSTSK_MAX_PHOTODIODES * PMSTSK_MAX_LEDS]; /* H, of the strongest tap */
} block_link;

/* Sets up a zeroed link, whose taps have been checked. `needs` holds the PMSTSK_NEEDS_ flags of the
 * detector that follows it. Release the link even if this fails. */
bool pmstsk_link_init(block_link *self, const pmstsk_codebook *book,
                      const pmstsk_simulator_options *options, uint32_t needs, pmstsk_error *error);
void pmstsk_link_release(block_link *self);

/* Gives each of the next batch's `blocks` its own H, from `gains`. NULL restores the link's H. */
bool pmstsk_link_vary(block_link *self, const double *gains, uint64_t blocks, pmstsk_error *error);

/* Begins a batch, and gives the mean variance of a sample's noise. */
bool pmstsk_link_start(block_link *self, double snr_db, uint64_t seed, uint64_t batch,
                       double *variance, pmstsk_error *error);

/* Sends `count` labels, at most LABEL_CHUNK. `received` then holds as many blocks, which lag them
 * by `delay_blocks`. */
void pmstsk_link_send(block_link *self, const uint64_t *labels, size_t count);

#endif
