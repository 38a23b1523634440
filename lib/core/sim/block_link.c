/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The modulator, the LEDs and the channel of an uncoded simulation (block_link.h). */
#include "sim/block_link.h"
#include "channel/impairment_settings.h"
#include "codebook/light.h"

#include <math.h>
#include <string.h>

/* Aligns the receiver to the strongest tap, and copies that tap to `self->gains`. */
static void align_receiver(block_link *self, const double *taps)
{
    const size_t leds = (size_t)self->book->leds, slots = (size_t)self->book->slots;
    const size_t links = self->photodiodes * leds, length = self->length;
    const size_t strongest = strongest_tap(taps, links, length);
    self->delay_blocks = (strongest + slots - 1) / slots;
    self->carried = self->delay_blocks * slots - strongest;
    for (size_t i = 0; i < links; i++) {
        double others = 0;
        for (size_t k = 0; k < length; k++)
            others += k == strongest ? 0 : taps[i * length + k];
        self->gains[i] = taps[i * length + strongest];
        self->mean_light +=
            (self->gains[i] + others) * self->book->led_means[i % leds] / self->photodiodes;
        self->offsets[i / leds] += (float)(others * self->book->led_means[i % leds]);
    }
}

static bool take_impairments(block_link *self, const pmstsk_simulator_options *options,
                             pmstsk_error *error)
{
    pmstsk_impairment_settings settings = pmstsk_no_impairments();
    settings.threshold = options->threshold;
    if (options->saturation != 0)
        settings.saturation = options->saturation;
    settings.ambient = self->ambient = options->ambient;
    settings.shot_noise = self->shot_noise = options->shot_noise;
    if (!pmstsk_check_impairments(self->photodiodes, &settings, error))
        return false;
    self->led = (led_curve){.threshold = settings.threshold, .saturation = settings.saturation};
    const pmstsk_codebook *book = self->book;
    if (led_is_linear(&self->led) || !book->light)
        return true;
    const size_t entries = book_area(book) << book->bits;
    self->led_table = arena_allocate(&self->arena, entries, sizeof(float));
    if (!arena_check(&self->arena, error))
        return false;
    memcpy(self->led_table, book->light, entries * sizeof(float));
    pmstsk_led_curve_apply(&self->led, self->led_table, entries);
    return true;
}

/* Perfect CSI includes the interferers' mean light, as it does the ambient light. */
static bool take_interferers(block_link *self, const pmstsk_simulator_options *options,
                             bool needs_channel, pmstsk_error *error)
{
    const victim_link victim = {self->photodiodes, 1,
                                self->delay_blocks * self->book->slots - self->carried};
    self->interferers =
        pmstsk_interference_create(options->interferers, options->interferer_count, victim, error);
    for (int n = 0; self->interferers && n < self->photodiodes; n++) {
        const double mean = pmstsk_interference_mean(self->interferers, n);
        self->mean_light += mean / self->photodiodes;
        self->offsets[n] += needs_channel ? (float)mean : 0;
    }
    return self->interferers != NULL;
}

static bool allocate_rows(block_link *self, pmstsk_error *error)
{
    const int leds = self->book->leds;
    const size_t length = (size_t)LABEL_CHUNK * self->book->slots + PMSTSK_MAX_SLOTS;
    self->normal = arena_allocate(&self->arena, length, sizeof(float));
    float *samples = arena_allocate(&self->arena, leds + self->photodiodes, length * sizeof(float));
    if (!arena_check(&self->arena, error))
        return false;
    for (int l = 0; l < leds; l++)
        self->light[l] = samples + l * length;
    for (int n = 0; n < self->photodiodes; n++)
        self->received[n] = samples + (leds + n) * length;
    return true;
}

bool pmstsk_link_init(block_link *self, const pmstsk_codebook *book,
                      const pmstsk_simulator_options *options, uint32_t needs, pmstsk_error *error)
{
    simd_path path;
    if (!pmstsk_simd_choose(&path, error))
        return false;
    self->book = book;
    self->photodiodes = options->photodiodes;
    self->length = options->tap_count ? (size_t)options->tap_count : 1;
    self->random = SIMD_SELECT(pmstsk_random_groups, path);
    self->noise.kernel = SIMD_SELECT(pmstsk_normal_groups, path);
    self->add_shot_noise = SIMD_SELECT(pmstsk_add_shot_noise, path);
    self->is_differential = needs & PMSTSK_NEEDS_DIFFERENTIAL;
    if (!take_impairments(self, options, error))
        return false;
    align_receiver(self, options->taps);
    /* Perfect CSI includes the ambient light, so it is added only for detectors that are not given
     * the channel. Leaving it out is more accurate than adding it and subtracting it again. */
    const bool needs_channel = needs & PMSTSK_NEEDS_CHANNEL;
    for (int n = 0; !needs_channel && n < self->photodiodes; n++)
        self->offsets[n] -= (float)self->ambient;
    self->channel = pmstsk_channel_create(self->gains, self->photodiodes, book->leds, 0, 0, error);
    return self->channel &&
           pmstsk_channel_set_taps(self->channel, options->taps, (int)self->length, error) &&
           allocate_rows(self, error) && take_interferers(self, options, needs_channel, error);
}

void pmstsk_link_release(block_link *self)
{
    pmstsk_channel_destroy(self->channel);
    pmstsk_interference_destroy(self->interferers);
    arena_release(&self->arena);
}

static void emit_light(block_link *self, const uint64_t *labels, size_t count)
{
    const pmstsk_codebook *book = self->book;
    const size_t slots = (size_t)book->slots;
    const float *table = self->led_table ? self->led_table : book->light;
    if (self->is_differential)
        pmstsk_differential_modulate(&self->encoder, book, labels, count, self->light, slots);
    else
        pmstsk_modulate_from(book, table, labels, count, self->light, slots);
    for (int l = 0; (self->is_differential || !table) && l < book->leds; l++)
        pmstsk_led_curve_apply(&self->led, self->light[l], count * slots);
}

/* Fills the channel's delay line before a batch, since a start from darkness would cause errors of
 * its own. Linear LEDs send their mean light. The mean for nonlinear LEDs is not known, so they
 * send random labels. */
static void prime_channel(block_link *self, random_key key)
{
    /* An index in the label stream that no batch reaches. */
    const uint64_t spare_chunks = UINT64_C(1) << 60;
    const bool linear = led_is_linear(&self->led);
    const size_t samples = linear ? LABEL_CHUNK : LABEL_CHUNK * (size_t)self->book->slots;
    for (self->position = 0; self->position + 1 < self->length; self->position += samples) {
        if (linear) {
            for (int l = 0; l < self->book->leds; l++)
                for (size_t i = 0; i < LABEL_CHUNK; i++)
                    self->light[l][i] = (float)self->book->led_means[l];
        } else {
            uint64_t labels[LABEL_CHUNK];
            draw_labels(self->random, key, self->book->bits,
                        spare_chunks + self->position / samples, labels);
            emit_light(self, labels, LABEL_CHUNK);
        }
        pmstsk_channel_run(self->channel, (const float *const *)self->light, self->received,
                           samples);
    }
}

static void receive_light(block_link *self, size_t samples)
{
    float *rows[PMSTSK_MAX_PHOTODIODES];
    for (int n = 0; n < self->photodiodes; n++)
        rows[n] = self->received[n] + self->carried;
    pmstsk_channel_run(self->channel, (const float *const *)self->light, rows, samples);
    pmstsk_interference_add(self->interferers, rows, samples);
    for (int n = 0; n < self->photodiodes; n++) {
        if (self->shot_noise > 0) {
            pmstsk_noise_fill(&self->noise, stream_of_run(self->batch, n), self->position,
                              self->normal, samples);
            self->add_shot_noise(self->shot, rows[n], self->normal, rows[n], samples);
        }
        const float offset = self->offsets[n];
        if (offset != 0)
            for (size_t i = 0; i < samples; i++)
                rows[n][i] -= offset;
    }
    self->position += samples;
}

bool pmstsk_link_vary(block_link *self, const double *gains, uint64_t blocks, pmstsk_error *error)
{
    if (gains && self->length > 1)
        return FAIL(error, "a channel for each block cannot have multipath; give one tap");
    const bool had_varied = self->has_varied;
    self->has_varied = gains != NULL;
    if (gains)
        return pmstsk_channel_set_trajectory(self->channel, gains, blocks,
                                             (uint64_t)self->book->slots, error);
    return !had_varied || pmstsk_channel_set_taps(self->channel, self->gains, 1, error);
}

bool pmstsk_link_start(block_link *self, double snr_db, uint64_t seed, uint64_t batch,
                       double *variance, pmstsk_error *error)
{
    const bool has_shot_noise = self->shot_noise > 0;
    if (!pmstsk_check_snr(snr_db, error) ||
        !pmstsk_channel_set_snr(self->channel, has_shot_noise ? INFINITY : snr_db, 1, error))
        return false;
    pmstsk_channel_restart(self->channel, seed, batch);
    const double thermal = pmstsk_noise_variance(snr_db, 1);
    if (has_shot_noise)
        self->shot = shot_model_of(self->shot_noise, self->ambient, thermal);
    *variance = thermal + self->shot_noise * (self->ambient + self->mean_light);
    self->noise.seed = seed;
    self->batch = batch;
    if (self->is_differential) {
        uint8_t reference[MAX_ENTRIES];
        pmstsk_differential_start(&self->encoder, self->book, reference);
    }
    prime_channel(self, (random_key){seed, stream_of_run(batch, LABEL_STREAM)});
    pmstsk_interference_start(self->interferers, seed, batch);
    self->last_samples = 0;
    return true;
}

void pmstsk_link_send(block_link *self, const uint64_t *labels, size_t count)
{
    for (int n = 0; self->carried && n < self->photodiodes; n++)
        memmove(self->received[n], self->received[n] + self->last_samples,
                self->carried * sizeof(float));
    self->last_samples = count * (size_t)self->book->slots;
    emit_light(self, labels, count);
    receive_light(self, self->last_samples);
}
