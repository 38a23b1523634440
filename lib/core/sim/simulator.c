/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Monte Carlo simulation of the uncoded bit error rate. Random labels (the bits of one space-time
 * block) pass through the link of sim/block_link.h. A detector decides them, with perfect or
 * imperfect channel state information (CSI), and its errors are counted. */
#include "codebook/codebook.h"
#include "range.h"
#include "sim/block_link.h"

#include <pmstsk/detector.h>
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
    block_link link;
    pmstsk_detector *detector; /* NULL if the caller detects */
    bool needs_channel;        /* whether the detector is given H */
    uint64_t *sent, *decided;  /* `sent` keeps labels until the detector has decided them */
    size_t waiting;
    double csi_error;      /* relative to the mean magnitude of H's entries */
    double *estimates;     /* a chunk's H for each block; NULL with perfect CSI */
    float *csi_errors;     /* their errors, at unit variance */
    uint64_t csi_position; /* the index in CSI_STREAM */
};

/* `detector` is NULL if the caller detects. */
static bool assemble(pmstsk_simulator *self, const pmstsk_simulator_options *given,
                     const char *detector, pmstsk_error *error)
{
    const pmstsk_codebook *book = self->book;
    const pmstsk_detector_info *info = detector ? pmstsk_detector_find(detector, error) : NULL;
    if (detector && !info)
        return false;
    const uint32_t needs = info ? info->needs : PMSTSK_NEEDS_CHANNEL;
    if (!pmstsk_link_init(&self->link, book, given, needs, error))
        return false;
    size_t backlog = 0;
    if (detector) {
        const pmstsk_detector_options options = {.name = detector,
                                                 .photodiodes = self->photodiodes,
                                                 .gains = self->link.gains,
                                                 .noise_variance = 1, /* until a batch sets it */
                                                 .known_weight = self->known_weight,
                                                 .allows_floor = true};
        self->detector = pmstsk_detector_create(book, &options, error);
        if (!self->detector)
            return false;
        backlog = pmstsk_detector_backlog(self->detector);
    }
    self->needs_channel = needs & PMSTSK_NEEDS_CHANNEL;
    if (self->needs_channel && self->csi_error > 0) {
        const size_t links = (size_t)self->photodiodes * book->leds;
        self->estimates = arena_allocate(&self->arena, CHUNK * links, sizeof(double));
        self->csi_errors = arena_allocate(&self->arena, CHUNK * links, sizeof(float));
    }
    const size_t labels = backlog + self->link.delay_blocks + CHUNK;
    self->sent = arena_allocate(&self->arena, labels, sizeof(uint64_t));
    self->decided = arena_allocate(&self->arena, labels, sizeof(uint64_t));
    return arena_check(&self->arena, error);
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
    if (!check_range("csi_error", options->csi_error, 0, PMSTSK_MAX_CSI_ERROR, error) ||
        !pmstsk_check_taps(options->taps, options->photodiodes, book->leds, length, error))
        return NULL;
    pmstsk_simulator *self = pmstsk_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    self->book = book;
    self->photodiodes = options->photodiodes;
    self->known_weight = options->known_weight;
    self->csi_error = options->csi_error;
    const char *detector = options->detector ? options->detector : "ml";
    if (assemble(self, options, options->external_detector ? NULL : detector, error))
        return self;
    pmstsk_simulator_destroy(self);
    return NULL;
}

void pmstsk_simulator_destroy(pmstsk_simulator *simulator)
{
    if (!simulator)
        return;
    pmstsk_link_release(&simulator->link);
    pmstsk_detector_destroy(simulator->detector);
    arena_release(&simulator->arena);
    pmstsk_free(simulator);
}

/* Draws the detector's H for each of the next `count` blocks. `varying` is NULL or their true H. */
static void draw_estimates(pmstsk_simulator *self, const double *varying, size_t count)
{
    const size_t links = (size_t)self->photodiodes * self->book->leds;
    pmstsk_noise_fill(&self->link.noise, stream_of_run(self->link.batch, CSI_STREAM),
                      self->csi_position, self->csi_errors, count * links);
    self->csi_position += count * links;
    double deviation = 0;
    for (size_t b = 0; b < count; b++) {
        const double *gains = varying ? varying + b * links : self->link.gains;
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
        weights[b - early] =
            (uint8_t)book_label_weight(book, *(labels + b - self->link.delay_blocks));
    pmstsk_link_send(&self->link, labels, count);

    const float *rows[PMSTSK_MAX_PHOTODIODES];
    for (int n = 0; n < self->photodiodes; n++)
        rows[n] = self->link.received[n] + early * slots;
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

/* Gives the link an H for each block of a batch, or with NULL the simulator's own again. */
static bool start_channel(pmstsk_simulator *self, const double *gains, uint64_t blocks,
                          pmstsk_error *error)
{
    const bool restores = self->link.has_varied && !gains;
    return pmstsk_link_vary(&self->link, gains, blocks + self->link.is_differential, error) &&
           (!restores || !self->detector ||
            pmstsk_detector_set_gains(self->detector, self->link.gains, error));
}

/* `variance` is the link's mean. A variance of 0 would ask the detector to estimate it. */
static bool start_detector(pmstsk_simulator *self, double variance, pmstsk_error *error)
{
    self->csi_position = self->waiting = 0;
    if (!self->detector)
        return true;
    if (!pmstsk_detector_set_noise_variance(self->detector, fmax(variance, DBL_MIN), error))
        return false;
    pmstsk_detector_reset(self->detector);
    return true;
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
        !pmstsk_link_start(&simulator->link, snr_db, seed, batch, &data->noise_variance, error) ||
        !start_detector(simulator, data->noise_variance, error))
        return false;
    const random_key key = {seed, stream_of_run(batch, LABEL_STREAM)};
    *counts = (pmstsk_counts){0};

    /* The channel delays the signal by `delay_blocks`, so that many extra blocks are sent, and
     * as many are discarded at the start. Any block can be the reference of a differential link, so
     * that link sends one more label, and does not count its first. */
    const uint64_t delay_blocks = simulator->link.delay_blocks,
                   total = blocks + delay_blocks + simulator->link.is_differential;
    for (uint64_t first = 0; first < total; first += CHUNK) {
        const size_t count = total - first < CHUNK ? (size_t)(total - first) : CHUNK;
        const size_t early =
            first < delay_blocks ? min_size((size_t)(delay_blocks - first), count) : 0;
        uint64_t *labels = simulator->sent + simulator->waiting;
        draw_labels(simulator->link.random, key, simulator->book->bits, first / CHUNK, labels);
        simulator->waiting += count;
        size_t decided;
        const size_t index = first < delay_blocks ? 0 : (size_t)(first - delay_blocks);
        if (!send_labels(simulator, labels, count, early, index, data, &decided, error))
            return false;
        if (first == 0 && simulator->link.is_differential)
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
