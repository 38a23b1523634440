/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Non-data-aided (blind) symbol timing recovery and block synchronisation. This file has the
 * buffers, and the state machine for acquisition and tracking. A block is a space-time block of T
 * slots.
 *
 * While searching, it tries to acquire slot timing and block alignment in windows of WINDOW_BLOCKS
 * blocks that overlap by half (blind_acquisition.c). Once locked, it goes back to the start of the
 * window and processes one period of a few hundred slots at a time. Each period is matched
 * filtered, equalised and measured (period.c), and the measurement drives a second-order timing
 * loop and cumulative sum (CUSUM) tests for loss of lock (timing_loop.c).
 *
 * A CUSUM test detects a change only some periods after it happens. Output is therefore held back
 * while any statistic is above zero, and released when they all return to zero or the buffer fills.
 * If lock is lost, the held slots are discarded and their samples are searched again. */
#include "codebook/light.h"
#include "sync/blind_acquisition.h"

#include <pmstsk/synchroniser.h>

#include <math.h>
#include <string.h>

static const char SEARCHING[] = "searching", AMBIGUOUS[] = "ambiguous", LOCKED[] = "locked";

/* At the end of the stream, held slots are released if every CUSUM statistic is below this. */
static const double FINAL_RELEASE_THRESHOLD = 2;

/* Two sums of light count as equal within this tolerance, in units of one slot at mean power. The
 * test for a flicker-free codebook is tighter, at 1e-6 per slot. */
static const double SAME_LIGHT = 1e-4;

/* The state that a reset clears. Times count from the first sample in the buffer. */
typedef struct {
    int64_t first; /* that sample's index in the stream; negative while it is padding */
    size_t kept;
    bool ended;
    ticks undecided; /* the start of the first slot that is neither released nor discarded */
    timing_loop lock;
    /* The largest CUSUM statistic after the latest period. */
    double statistic;
    bool new_lock;
    /* Indices into `slots`: the caller has read up to `read`, and slots from `ready` to `filtered`
     * are held back. */
    size_t read, ready, filtered;
    pmstsk_synchroniser_status status;
} stream_state;

struct pmstsk_synchroniser {
    period_meter meter;
    sanitise_kernel *sanitise;
    ticks step;
    int window_periods;
    /* Input and output buffers, with a row for each photodiode. The input is padded by repeating
     * the first and last samples of the stream. */
    float *samples, *slots;
    size_t capacity, lead, sample_stride, slot_stride;
    stream_state now;
};

/* Returns a mask in which bit s is set if, for some LED, codewords `a` and `b` differ in the light
 * summed over their first s slots. */
static uint32_t differing_prefixes(const pmstsk_codebook *book, const double *a, const double *b)
{
    uint32_t prefixes = 0;
    for (int led = 0; led < book->leds; led++) {
        double difference = 0;
        for (int t = 0; t < book->slots; t++) {
            difference += *a++ - *b++;
            prefixes |= (uint32_t)(fabs(difference) > SAME_LIGHT) << (t + 1);
        }
    }
    return prefixes;
}

/* Checks that a codebook allows blind block synchronisation.
 *
 * The synchroniser takes as the block boundary the offset at which the light, summed over T slots,
 * is constant. In a flicker-free codebook that is true at offset 0. A window at offset s covers
 * the end of one block and the first s slots of the next, so its sum is also constant if all
 * codewords emit the same light in their first s slots. Such an offset cannot be told from the
 * true one, and the codebook is refused. At most PMSTSK_MAX_LISTED_WORDS codewords are compared. */
static bool check_block_start(const pmstsk_codebook *book, pmstsk_error *error)
{
    if (!book->flicker_free)
        return FAIL(error, "the synchroniser finds blocks by their constant light, and this "
                           "codebook's is not steady; use PM-STSK or manchester at one level, or "
                           "the framed link (transmitter and receiver)");

    /* An odd stride visits every label of a codebook that is stored as a table, and spreads evenly
     * over the labels of a larger one. */
    const uint64_t stride = GOLDEN_RATIO;
    const uint64_t labels =
        book->size < PMSTSK_MAX_LISTED_WORDS ? book->size : PMSTSK_MAX_LISTED_WORDS;
    uint32_t ambiguous_offsets = (1u << book->slots) - 2;
    double first[MAX_ENTRIES], other[MAX_ENTRIES];
    pmstsk_book_exact_light(book, 0, first);
    for (uint64_t i = 1; i < labels && ambiguous_offsets; i++) {
        pmstsk_book_exact_light(book, i * stride, other);
        ambiguous_offsets &= ~differing_prefixes(book, first, other);
    }
    if (ambiguous_offsets)
        return FAIL(error,
                    "this codebook's start is ambiguous: its light is just as steady in blocks "
                    "that begin at slot %d; use words that differ in the light before that slot, "
                    "or the framed link (transmitter and receiver)",
                    __builtin_ctz(ambiguous_offsets) + 1);
    return true;
}

/* How many buffered samples are needed to filter `slots` slots from `start`, at the slowest
 * clock. */
static size_t samples_for(const pmstsk_synchroniser *self, ticks start, int slots)
{
    const ticks length = (ticks)((1 + MAX_CLOCK_ERROR) * slots * (double)self->step);
    return (size_t)((start + length) / SAMPLE_TICKS) + MAX_SLOT_TAPS;
}

pmstsk_synchroniser *pmstsk_synchroniser_create(const pmstsk_codebook *book, int photodiodes,
                                                double samples_per_slot, pmstsk_error *error)
{
    filter_kernels kernels;
    if (!check_range("photodiodes", photodiodes, 1, PMSTSK_MAX_PHOTODIODES, error) ||
        !check_range("samples_per_slot", samples_per_slot, PMSTSK_MIN_FRAME_OVERSAMPLING,
                     PMSTSK_MAX_FRAME_OVERSAMPLING, error) ||
        !check_block_start(book, error) || !choose_filter_kernels(&kernels, error))
        return NULL;
    pmstsk_synchroniser *self = pmstsk_allocate(1, sizeof *self, error);
    if (!self || !pmstsk_period_prepare(&self->meter, pmstsk_codebook_slots(book), photodiodes,
                                        samples_per_slot, error)) {
        pmstsk_free(self);
        return NULL;
    }
    const int period = self->meter.slots;
    self->sanitise = kernels.sanitise;
    self->step = llround(samples_per_slot * (double)SAMPLE_TICKS);
    self->window_periods = WINDOW_BLOCKS / self->meter.blocks;
    self->lead = samples_for(self, 0, WINDOW_LEAD);
    self->capacity = self->lead + samples_for(self, 0, (self->window_periods + 2) * period);
    self->sample_stride = self->capacity + samples_for(self, 0, period + WINDOW_TRAIL);
    self->slot_stride = (size_t)self->window_periods * (size_t)period + OVERRUN;
    self->samples = pmstsk_allocate(self->sample_stride, photodiodes * sizeof(float), error);
    self->slots = pmstsk_allocate(self->slot_stride, photodiodes * sizeof(float), error);
    if (!self->samples || !self->slots) {
        pmstsk_synchroniser_destroy(self);
        return NULL;
    }
    pmstsk_synchroniser_reset(self);
    return self;
}

void pmstsk_synchroniser_reset(pmstsk_synchroniser *self)
{
    self->now = (stream_state){.first = -(int64_t)self->lead,
                               .kept = self->lead,
                               .undecided = (ticks)self->lead * SAMPLE_TICKS,
                               .status = {.state = SEARCHING, .clock_ppm = NAN}};
}

static void drop_old_samples(pmstsk_synchroniser *self)
{
    stream_state *now = &self->now;
    const size_t needed = min_size((size_t)(now->undecided / SAMPLE_TICKS), now->kept);
    if (needed <= self->lead)
        return;
    const size_t old = needed - self->lead;
    now->kept -= old;
    for (int n = 0; n < self->meter.photodiodes; n++) {
        float *row = self->samples + n * self->sample_stride;
        memmove(row, row + old, now->kept * sizeof *row);
    }
    const ticks shift = (ticks)old * SAMPLE_TICKS;
    now->first += (int64_t)old;
    now->undecided -= shift;
    if (now->status.state == LOCKED)
        now->lock.clock.start -= shift;
}

static void repeat(float value, float *to, size_t count)
{
    for (size_t i = 0; i < count; i++)
        to[i] = value;
}

size_t pmstsk_synchroniser_write(pmstsk_synchroniser *self, const float *const *streams,
                                 size_t count)
{
    stream_state *now = &self->now;
    if (now->ended || count == 0)
        return 0;
    if (now->kept == self->capacity)
        drop_old_samples(self);
    count = min_size(count, self->capacity - now->kept);
    for (int n = 0; n < self->meter.photodiodes; n++) {
        float *row = self->samples + n * self->sample_stride;
        self->sanitise(streams[n], row + now->kept, count);
        if (now->first + (int64_t)now->kept == 0)
            repeat(row[now->kept], row, now->kept);
    }
    now->kept += count;
    return count;
}

void pmstsk_synchroniser_end(pmstsk_synchroniser *self)
{
    stream_state *now = &self->now;
    for (int n = 0; n < self->meter.photodiodes && !now->ended; n++) {
        float *end = self->samples + n * self->sample_stride + now->kept;
        repeat(end[-1], end, self->sample_stride - now->kept);
    }
    now->ended = true;
}

/* How many slots from `clock` on are in the buffer, counting the last if at least half is there. */
static int64_t slots_left(const stream_state *now, slot_clock clock)
{
    return ((ticks)now->kept * SAMPLE_TICKS - clock.start + clock.step / 2) / clock.step;
}

/* Tries to acquire lock in one window. Returns false if more samples are needed. */
static bool search(pmstsk_synchroniser *self)
{
    stream_state *now = &self->now;
    const int period = self->meter.slots;
    search_window window = {
        self->samples, self->sample_stride, {now->undecided, self->step}, self->window_periods};
    if (samples_for(self, now->undecided, window.periods * period + WINDOW_TRAIL) > now->kept) {
        const int64_t left = slots_left(now, window.clock) / period;
        if (!now->ended || left < MIN_WINDOW_PERIODS)
            return false;
        window.periods = left < window.periods ? (int)left : window.periods;
    }

    int stale = 0;
    const acquisition_result found =
        pmstsk_acquire_blocks(&self->meter, &window, &now->lock, &stale);
    if (found != FOUND_BLOCKS || stale > 0) {
        now->status.state = found == FOUND_SLOTS ? AMBIGUOUS : SEARCHING;
        now->undecided += self->step * period * (stale > 0 ? stale : window.periods / 2);
        return true;
    }
    now->undecided = now->lock.clock.start;
    now->statistic = 0;
    now->new_lock = true;
    now->status.state = LOCKED;
    return true;
}

/* Makes the slots that were held back available to the caller. */
static void release(pmstsk_synchroniser *self)
{
    stream_state *now = &self->now;
    pmstsk_synchroniser_status *status = &now->status;
    const size_t slots = (size_t)self->meter.block_slots;
    if (now->new_lock) {
        const int64_t sample = now->first + (now->undecided + SAMPLE_TICKS / 2) / SAMPLE_TICKS;
        status->lock_sample = sample > 0 ? (uint64_t)sample : 0;
        status->locks++;
    }
    now->undecided = now->lock.clock.start;
    now->ready = now->filtered;
    status->blocks += now->ready / slots;
    for (int n = 0; n < self->meter.photodiodes; n++)
        memcpy(status->block + n * slots, self->slots + n * self->slot_stride + now->ready - slots,
               slots * sizeof(float));
}

/* Discards the held slots. The search resumes at the first of them, so no data is lost if the
 * signal is still there. */
static void lose_lock(pmstsk_synchroniser *self)
{
    stream_state *now = &self->now;
    if (now->new_lock) /* Skip a period, or the same false lock would be found again. */
        now->undecided += self->step * self->meter.slots;
    else
        now->status.losses++;
    now->filtered = 0;
    now->status.state = SEARCHING;
    now->status.clock_ppm = NAN;
}

/* Tracks one period, or the partial period at the end of the stream. Returns false if more samples
 * are needed. */
static bool track(pmstsk_synchroniser *self)
{
    stream_state *now = &self->now;
    period_meter *meter = &self->meter;
    timing_loop *lock = &now->lock;
    if (!now->ended &&
        samples_for(self, lock->clock.start, meter->slots + PERIOD_TRAIL) > now->kept)
        return false;
    const int64_t left = slots_left(now, lock->clock) / meter->block_slots * meter->block_slots;
    if (left > 0) {
        pmstsk_period_filter(meter, self->samples, self->sample_stride, lock->clock);
        pmstsk_period_equalise(meter, pmstsk_timing_loop_isi(lock, meter),
                               self->slots + now->filtered, self->slot_stride);
        now->filtered += min_size((size_t)left, (size_t)meter->slots);
    } else if (now->filtered == 0) {
        return false;
    }

    /* A partial period cannot be measured, so the last CUSUM statistic decides whether the held
     * slots are released. */
    if (left < meter->slots) {
        lock->clock.start += left > 0 ? left * lock->clock.step : 0;
        if (now->statistic < FINAL_RELEASE_THRESHOLD)
            release(self);
        else
            lose_lock(self);
        return true;
    }
    const period_reading reading = pmstsk_period_measure(meter, lock->mode);
    now->statistic = pmstsk_timing_loop_update(lock, meter, &reading);
    now->status.clock_ppm = 1e6 * (double)(lock->clock.step - self->step) / (double)self->step;
    if (now->statistic >= UNLOCK_THRESHOLD)
        lose_lock(self);
    else if (now->statistic == 0 || now->filtered + OVERRUN == self->slot_stride)
        release(self);
    return true;
}

size_t pmstsk_synchroniser_read(pmstsk_synchroniser *self, float *const *streams, size_t room,
                                bool *new_lock)
{
    stream_state *now = &self->now;
    size_t count = 0;
    *new_lock = false;
    while (count < room) {
        if (now->ready == 0) {
            /* A new search waits for the next call, so that the status still describes the slots
             * that this call returns. */
            if (!(now->status.state == LOCKED ? track(self) : count == 0 && search(self)))
                break;
            continue;
        }
        *new_lock |= now->new_lock;
        now->new_lock = false;
        const size_t piece = min_size(room - count, now->ready - now->read);
        for (int n = 0; n < self->meter.photodiodes; n++)
            memcpy(streams[n] + count, self->slots + n * self->slot_stride + now->read,
                   piece * sizeof(float));
        count += piece;
        now->read += piece;
        if (now->read == now->ready)
            now->read = now->ready = now->filtered = 0;
    }
    return count;
}

const pmstsk_synchroniser_status *pmstsk_synchroniser_get_status(const pmstsk_synchroniser *self)
{
    return &self->now.status;
}

void pmstsk_synchroniser_destroy(pmstsk_synchroniser *self)
{
    if (!self)
        return;
    pmstsk_free(self->samples);
    pmstsk_free(self->slots);
    pmstsk_free(self);
}
