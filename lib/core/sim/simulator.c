/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Monte Carlo simulation of the uncoded bit error rate, at one sample for each slot. Random labels
 * (the bits of one space-time block) pass through the modulator, the LEDs' nonlinearity, a MIMO FIR
 * channel with any co-channel interference and with Gaussian thermal and shot noise, and a
 * detector.
 *
 * There is no equaliser. The detector's timing and channel matrix H are those of the strongest
 * tap, and the other taps cause intersymbol interference (ISI). */
#include "arena.h"
#include "channel/impairments.h"
#include "channel/kernels.h"
#include "channel/led_curve.h"
#include "codebook/light.h"
#include "math/noise.h"
#include "range.h"
#include "sim/batch.h"
#include "sim/interferers.h"

#include <pmstsk/channel.h>
#include <pmstsk/detector.h>
#include <pmstsk/differential.h>
#include <pmstsk/simulator.h>

#include <float.h>
#include <math.h>
#include <string.h>

enum { CHUNK = LABEL_CHUNK }; /* blocks at a time */

struct pmstsk_simulator {
    memory_arena arena;
    const pmstsk_codebook *book;
    int photodiodes;
    bool known_weight;
    pmstsk_channel *channel;
    interference *interferers;
    pmstsk_detector *detector; /* NULL if the caller detects */
    bool needs_channel;        /* whether the detector is given H */
    random_kernel *random;
    float *light[PMSTSK_MAX_LEDS], *received[PMSTSK_MAX_PHOTODIODES];
    uint64_t *sent, *decided; /* `sent` keeps labels until the detector has decided them */
    size_t waiting;
    /* `length` is the number of taps. The strongest tap's delay is padded by `carried` slots to a
     * whole number of blocks, `delay_blocks`. */
    size_t length, delay_blocks, carried;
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
    double csi_error;      /* relative to the mean magnitude of H's entries */
    double *estimates;     /* a chunk's H for each block; NULL with perfect CSI */
    float *csi_errors;     /* their errors, at unit variance */
    uint64_t csi_position; /* the index in CSI_STREAM */
};

/* Aligns the receiver to the strongest tap, and copies that tap to `self->gains`. */
static void align_receiver(pmstsk_simulator *self, const double *taps)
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

static bool take_impairments(pmstsk_simulator *self, const pmstsk_simulator_options *options,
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
    const size_t cells = book_area(book) << book->bits;
    self->led_table = arena_allocate(&self->arena, cells, sizeof(float));
    if (!arena_check(&self->arena, error))
        return false;
    memcpy(self->led_table, book->light, cells * sizeof(float));
    pmstsk_led_curve_apply(&self->led, self->led_table, cells);
    return true;
}

/* `detector` is NULL if the caller detects. */
static bool assemble(pmstsk_simulator *self, const double *taps, const char *detector,
                     pmstsk_error *error)
{
    const pmstsk_codebook *book = self->book;
    const double *gains = self->gains;
    align_receiver(self, taps);
    const pmstsk_detector_options options = {.name = detector,
                                             .photodiodes = self->photodiodes,
                                             .gains = gains,
                                             .noise_variance = 1, /* until a batch sets it */
                                             .known_weight = self->known_weight,
                                             .allows_floor = true};
    self->channel = pmstsk_channel_create(gains, self->photodiodes, book->leds, 0, 0, error);
    if (!self->channel || !pmstsk_channel_set_taps(self->channel, taps, (int)self->length, error))
        return false;
    uint32_t needs = PMSTSK_NEEDS_CHANNEL;
    size_t backlog = 0;
    if (detector) {
        self->detector = pmstsk_detector_create(book, &options, error);
        if (!self->detector)
            return false;
        needs = pmstsk_detector_find(detector, error)->needs;
        backlog = pmstsk_detector_backlog(self->detector);
    }
    /* Perfect CSI includes the ambient light, so it is added only for detectors that are not given
     * the channel. Leaving it out is more accurate than adding it and subtracting it again. */
    self->needs_channel = needs & PMSTSK_NEEDS_CHANNEL;
    if (!self->needs_channel)
        for (int n = 0; n < self->photodiodes; n++)
            self->offsets[n] -= (float)self->ambient;
    self->is_differential = needs & PMSTSK_NEEDS_DIFFERENTIAL;
    if (self->needs_channel && self->csi_error > 0) {
        const size_t links = (size_t)self->photodiodes * book->leds;
        self->estimates = arena_allocate(&self->arena, CHUNK * links, sizeof(double));
        self->csi_errors = arena_allocate(&self->arena, CHUNK * links, sizeof(float));
    }
    const size_t labels = backlog + self->delay_blocks + CHUNK;
    const size_t length = (size_t)CHUNK * book->slots + PMSTSK_MAX_SLOTS;
    self->sent = arena_allocate(&self->arena, labels, sizeof(uint64_t));
    self->decided = arena_allocate(&self->arena, labels, sizeof(uint64_t));
    self->normal = arena_allocate(&self->arena, length, sizeof(float));
    float *samples =
        arena_allocate(&self->arena, book->leds + self->photodiodes, length * sizeof(float));
    if (!arena_check(&self->arena, error))
        return false;
    for (int l = 0; l < book->leds; l++)
        self->light[l] = samples + l * length;
    for (int n = 0; n < self->photodiodes; n++)
        self->received[n] = samples + (book->leds + n) * length;
    return true;
}

/* Perfect CSI includes the interferers' mean light, as it does the ambient light. */
static bool take_interferers(pmstsk_simulator *self, const pmstsk_simulator_options *options,
                             pmstsk_error *error)
{
    const victim_link victim = {self->photodiodes, 1,
                                self->delay_blocks * self->book->slots - self->carried};
    self->interferers =
        pmstsk_interference_create(options->interferers, options->interferer_count, victim, error);
    for (int n = 0; self->interferers && n < self->photodiodes; n++) {
        const double mean = pmstsk_interference_mean(self->interferers, n);
        self->mean_light += mean / self->photodiodes;
        self->offsets[n] += self->needs_channel ? (float)mean : 0;
    }
    return self->interferers != NULL;
}

pmstsk_simulator *pmstsk_simulator_create(const pmstsk_codebook *book,
                                          const pmstsk_simulator_options *options,
                                          pmstsk_error *error)
{
    if (!options->taps) {
        pmstsk_set_error(error, "taps is NULL; give H, or the channel's taps");
        return NULL;
    }
    const int length = options->tap_count ? options->tap_count : 1;
    simd_path path;
    if (!pmstsk_simd_choose(&path, error) ||
        !check_range("csi_error", options->csi_error, 0, PMSTSK_MAX_CSI_ERROR, error) ||
        !pmstsk_check_taps(options->taps, options->photodiodes, book->leds, length, error))
        return NULL;
    pmstsk_simulator *self = pmstsk_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    self->book = book;
    self->photodiodes = options->photodiodes;
    self->length = (size_t)length;
    self->known_weight = options->known_weight;
    self->random = SIMD_SELECT(pmstsk_random_groups, path);
    self->noise.kernel = SIMD_SELECT(pmstsk_normal_groups, path);
    self->add_shot_noise = SIMD_SELECT(pmstsk_add_shot_noise, path);
    self->csi_error = options->csi_error;
    const char *detector = options->detector ? options->detector : "ml";
    if (take_impairments(self, options, error) &&
        assemble(self, options->taps, options->external_detector ? NULL : detector, error) &&
        take_interferers(self, options, error))
        return self;
    pmstsk_simulator_destroy(self);
    return NULL;
}

void pmstsk_simulator_destroy(pmstsk_simulator *simulator)
{
    if (!simulator)
        return;
    pmstsk_channel_destroy(simulator->channel);
    pmstsk_interference_destroy(simulator->interferers);
    pmstsk_detector_destroy(simulator->detector);
    arena_release(&simulator->arena);
    pmstsk_free(simulator);
}

static void emit_light(pmstsk_simulator *self, const uint64_t *labels, size_t count)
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
static void prime_channel(pmstsk_simulator *self, random_key key)
{
    /* An index in the label stream that no batch reaches. */
    const uint64_t spare_chunks = UINT64_C(1) << 60;
    const bool linear = led_is_linear(&self->led);
    const size_t samples = linear ? CHUNK : CHUNK * (size_t)self->book->slots;
    for (self->position = 0; self->position + 1 < self->length; self->position += samples) {
        if (linear) {
            for (int l = 0; l < self->book->leds; l++)
                for (size_t i = 0; i < CHUNK; i++)
                    self->light[l][i] = (float)self->book->led_means[l];
        } else {
            uint64_t labels[CHUNK];
            draw_labels(self->random, key, self->book->bits,
                        spare_chunks + self->position / samples, labels);
            emit_light(self, labels, CHUNK);
        }
        pmstsk_channel_run(self->channel, (const float *const *)self->light, self->received,
                           samples);
    }
}

static void receive_light(pmstsk_simulator *self, size_t samples)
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

/* Draws the detector's H for each of the next `count` blocks. `varying` is NULL, or their true H.
 */
static void draw_estimates(pmstsk_simulator *self, const double *varying, size_t count)
{
    const size_t links = (size_t)self->photodiodes * self->book->leds;
    pmstsk_noise_fill(&self->noise, stream_of_run(self->batch, CSI_STREAM), self->csi_position,
                      self->csi_errors, count * links);
    self->csi_position += count * links;
    double deviation = 0;
    for (size_t b = 0; b < count; b++) {
        const double *gains = varying ? varying + b * links : self->gains;
        if (varying || b == 0) {
            deviation = 0;
            for (size_t i = 0; i < links; i++)
                deviation += self->csi_error * fabs(gains[i]) / (double)links;
        }
        for (size_t i = 0; i < links; i++)
            self->estimates[b * links + i] = gains[i] + deviation * self->csi_errors[b * links + i];
    }
}

/* Copies received blocks to the caller's arrays, from index `first` on, with their labels. */
static bool hand_over(pmstsk_simulator *self, const pmstsk_blocks *blocks, size_t first,
                      const pmstsk_batch_data *data, pmstsk_error *error)
{
    if (!data->labels || !data->samples || (self->estimates && !data->estimates))
        return FAIL(error, "external_detector needs arrays for the labels, the samples and any "
                           "estimates of H; give them to pmstsk_simulator_run_with");
    const size_t slots = (size_t)self->book->slots, count = blocks->count;
    const size_t area = self->photodiodes * slots;
    const size_t links = (size_t)self->photodiodes * self->book->leds;
    for (int n = 0; n < self->photodiodes; n++) {
        const float *in = blocks->rows[n];
        float *out = data->samples + first * area + n * slots;
        /* A constant size makes the copy one instruction, for the usual four slots. */
        if (slots == 4)
            for (size_t b = 0; b < count; b++)
                memcpy(out + b * area, in + b * 4, 4 * sizeof(float));
        else
            for (size_t b = 0; b < count; b++)
                memcpy(out + b * area, in + b * slots, slots * sizeof(float));
    }
    if (self->estimates)
        memcpy(data->estimates + first * links, self->estimates, count * links * sizeof(double));
    memcpy(data->labels + first, self->sent, count * sizeof *self->sent);
    self->waiting -= count;
    memmove(self->sent, self->sent + count, self->waiting * sizeof *self->sent);
    return true;
}

/* Sends `count` labels, and gives the number of decisions that the detector output. The first
 * `early` received blocks precede the arrival of the first label, and are discarded. `first` is the
 * index in the batch of the block after them. */
static bool send_labels(pmstsk_simulator *self, const uint64_t *labels, size_t count, size_t early,
                        size_t first, const pmstsk_batch_data *data, size_t *decided,
                        pmstsk_error *error)
{
    const pmstsk_codebook *book = self->book;
    const size_t slots = (size_t)book->slots;
    uint8_t weights[CHUNK];
    for (size_t b = early; self->known_weight && b < count; b++)
        weights[b - early] = (uint8_t)book_label_weight(book, *(labels + b - self->delay_blocks));
    emit_light(self, labels, count);
    receive_light(self, count * slots);

    const float *rows[PMSTSK_MAX_PHOTODIODES];
    for (int n = 0; n < self->photodiodes; n++)
        rows[n] = self->received[n] + early * slots;
    const pmstsk_blocks blocks = {rows, slots, count - early, weights};
    const double *csi = data->gains ? data->gains + first * self->photodiodes * book->leds : NULL;
    if (self->estimates) {
        draw_estimates(self, csi, blocks.count);
        csi = self->estimates;
    }
    if (!self->detector) {
        if (!hand_over(self, &blocks, first, data, error))
            return false;
        *decided = 0;
    } else if (csi && self->needs_channel) {
        if (!pmstsk_detector_run_varying(self->detector, &blocks, csi, self->decided, NULL, error))
            return false;
        *decided = blocks.count;
    } else {
        *decided = pmstsk_detector_run(self->detector, &blocks, self->decided, NULL);
    }
    for (int n = 0; self->carried && n < self->photodiodes; n++)
        memcpy(self->received[n], self->received[n] + count * slots, self->carried * sizeof(float));
    return true;
}

static void count_errors(pmstsk_simulator *self, size_t count, pmstsk_counts *counts)
{
    if (count == 0)
        return;
    const bool any = memcmp(self->sent, self->decided, count * sizeof *self->sent) != 0;
    for (size_t b = 0; any && b < count; b++)
        count_block(counts, self->sent[b], self->decided[b]);
    counts->bits += count * self->book->bits;
    self->waiting -= count;
    memmove(self->sent, self->sent + count, self->waiting * sizeof *self->sent);
}

static bool start_noise(pmstsk_simulator *self, double snr_db, uint64_t seed, uint64_t batch,
                        double *variance, pmstsk_error *error)
{
    const bool has_shot_noise = self->shot_noise > 0;
    if (!pmstsk_check_snr(snr_db, error) ||
        !pmstsk_channel_set_snr(self->channel, has_shot_noise ? INFINITY : snr_db, 1, error))
        return false;
    pmstsk_channel_restart(self->channel, seed, batch);
    if (has_shot_noise)
        self->shot =
            shot_model_of(self->shot_noise, self->ambient, pmstsk_noise_variance(snr_db, 1));
    self->noise.seed = seed;
    self->batch = batch;
    self->csi_position = 0;
    /* The mean variance, for mmse. A variance of 0 would ask the detector to estimate it. */
    *variance =
        pmstsk_noise_variance(snr_db, 1) + self->shot_noise * (self->ambient + self->mean_light);
    return !self->detector ||
           pmstsk_detector_set_noise_variance(self->detector, fmax(*variance, DBL_MIN), error);
}

/* Gives the channel an H for each block of a batch, or with NULL the simulator's own again. */
static bool start_channel(pmstsk_simulator *self, const double *gains, uint64_t blocks,
                          pmstsk_error *error)
{
    const uint64_t slots = (uint64_t)self->book->slots;
    if (gains && self->length > 1)
        return FAIL(error, "a channel for each block cannot have multipath; give one tap");
    if (gains) {
        self->has_varied = true;
        return pmstsk_channel_set_trajectory(self->channel, gains, blocks + self->is_differential,
                                             slots, error);
    }
    if (!self->has_varied)
        return true;
    self->has_varied = false;
    return pmstsk_channel_set_taps(self->channel, self->gains, 1, error) &&
           (!self->detector || pmstsk_detector_set_gains(self->detector, self->gains, error));
}

bool pmstsk_simulator_run(pmstsk_simulator *simulator, double snr_db, uint64_t seed, uint64_t batch,
                          uint64_t blocks, pmstsk_counts *counts, pmstsk_error *error)
{
    pmstsk_batch_data none = {0};
    return pmstsk_simulator_run_with(simulator, snr_db, seed, batch, blocks, &none, counts, error);
}

bool pmstsk_simulator_run_with(pmstsk_simulator *simulator, double snr_db, uint64_t seed,
                               uint64_t batch, uint64_t blocks, pmstsk_batch_data *data,
                               pmstsk_counts *counts, pmstsk_error *error)
{
    if (!check_batch(batch, error) || !start_channel(simulator, data->gains, blocks, error) ||
        !start_noise(simulator, snr_db, seed, batch, &data->noise_variance, error))
        return false;
    const random_key key = {seed, stream_of_run(batch, LABEL_STREAM)};
    if (simulator->detector)
        pmstsk_detector_reset(simulator->detector);
    if (simulator->is_differential) {
        uint8_t reference[MAX_CELLS];
        pmstsk_differential_start(&simulator->encoder, simulator->book, reference);
    }
    prime_channel(simulator, key);
    pmstsk_interference_start(simulator->interferers, seed, batch);
    simulator->waiting = 0;
    *counts = (pmstsk_counts){0};

    /* The channel delays the signal by `delay_blocks`, so that many extra blocks are sent, and
     * as many are discarded at the start. Any block can be the reference of a differential link, so
     * that link sends one more label, and does not count its first. */
    const uint64_t delay_blocks = simulator->delay_blocks,
                   total = blocks + delay_blocks + simulator->is_differential;
    for (uint64_t first = 0; first < total; first += CHUNK) {
        const size_t count = total - first < CHUNK ? (size_t)(total - first) : CHUNK;
        const size_t early =
            first < delay_blocks ? min_size((size_t)(delay_blocks - first), count) : 0;
        uint64_t *labels = simulator->sent + simulator->waiting;
        draw_labels(simulator->random, key, simulator->book->bits, first / CHUNK, labels);
        simulator->waiting += count;
        size_t decided;
        const size_t index = first < delay_blocks ? 0 : (size_t)(first - delay_blocks);
        if (!send_labels(simulator, labels, count, early, index, data, &decided, error))
            return false;
        if (first == 0 && simulator->is_differential)
            memmove(labels, labels + 1, --simulator->waiting * sizeof *labels);
        count_errors(simulator, decided, counts);
    }
    if (!simulator->detector)
        return true;
    count_errors(simulator, pmstsk_detector_flush(simulator->detector, simulator->decided, NULL),
                 counts);
    count_failures(counts, simulator->detector);
    return true;
}
