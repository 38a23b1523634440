/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Fractional delay and sampling clock offset for several streams, by windowed-sinc interpolation.
 * Output sample i of a stream is its input at time i / (1 + 1e-6 clock_ppm) - delay - skew. */
#ifndef PMSTSK_CHANNEL_RESAMPLER_H
#define PMSTSK_CHANNEL_RESAMPLER_H

#include "channel/impairment_settings.h"
#include "math/sinc.h"

enum {
    PIECE = 64, /* consecutive outputs that share one fractional delay */
    DELAY_LINE = 4096,
};

typedef struct {
    double skew, delay; /* `delay` is the interpolator's, with the skew */
    float line[DELAY_LINE + OVERRUN];
} delay_line;

/* Its owner sets the first three members, the streams' skews, `delay` and `clock_ppm`, and then
 * rewinds it. The owner also advances `position` past the outputs that it has read. */
typedef struct {
    int stream_count;
    delay_line *streams;
    filter_kernels kernels;

    bool resamples, has_sinc;
    double delay, clock_ppm; /* as last set */
    double clock_ratio, least_delay, most_delay;
    double clock_output, clock_input; /* the output index and input time of the last rate change */
    /* When the delay changes during a stream, its whole samples are inserted or dropped at the
     * input. */
    double starting_delay;
    int64_t shift;   /* whole samples of delay added since the start */
    int64_t pending; /* of those, the ones yet to be inserted; negative for ones to drop */
    sinc_table sinc;
    int64_t first, end; /* range of input samples in the delay lines; 0 before sample 0 */
    uint64_t position;  /* index of the next output, counting dropped samples */
} clock_resampler;

/* Starts a new stream, which was dark before its first sample. */
void pmstsk_resampler_rewind(clock_resampler *self);

/* Applies a change of `delay` or `clock_ppm` from the next output on. */
void pmstsk_resampler_retime(clock_resampler *self);

/* The output that is nearest to a stream's input `sample`, at the present timing. */
uint64_t pmstsk_resampler_locate(const clock_resampler *self, int stream, uint64_t sample);

/* One past the last input sample that the next `count` outputs depend on. */
int64_t pmstsk_resampler_needs(const clock_resampler *self, size_t count);

/* Fills the delay lines up to input sample `needed`, as far as the `count` new samples allow.
 * Returns how many it consumed. The newest `stored` samples of each line are from among them. */
size_t pmstsk_resampler_fill(clock_resampler *self, int64_t needed, const float *const *in,
                             size_t offset, size_t count, size_t *stored);

/* Interpolates one stream's next `count` outputs, which must lie within one piece. `samples` needs
 * OVERRUN floats of padding. */
void pmstsk_resampler_read(const clock_resampler *self, const delay_line *stream, float *samples,
                           size_t count);

#endif
