/* SPDX-License-Identifier: GPL-3.0-or-later */
/* libFuzzer target for the frame receiver.
 *
 * Arbitrary samples would never get past the preamble. So the input chooses a link, which sends
 * real frames, and then edits the samples: it overwrites, scales, moves, echoes and removes runs of
 * them. Besides the sanitizers' checks, no frame may come out that was not sent. */
#include <pmstsk/receiver.h>
#include <pmstsk/transmitter.h>

#include <stdlib.h>
#include <string.h>

enum { FRAMES = 2, MAX_STREAMS = 6, ROOM = 1 << 15, MAX_EDITS = 24 };

typedef struct {
    const uint8_t *bytes;
    size_t left;
} fuzz_input;

typedef struct {
    float streams[MAX_STREAMS][ROOM];
    size_t length;
    uint8_t payloads[FRAMES][32];
    size_t payload_lengths[FRAMES];
} fuzz_link;

/* Zeros once the input is used up. */
static void take_bytes(fuzz_input *input, void *to, size_t count)
{
    size_t there = count < input->left ? count : input->left;
    memset(to, 0, count);
    if (there == 0)
        return;
    memcpy(to, input->bytes, there);
    input->bytes += there;
    input->left -= there;
}

static size_t take_below(fuzz_input *input, size_t limit)
{
    uint16_t value;
    take_bytes(input, &value, sizeof value);
    return value % limit;
}

static void send_frames(fuzz_link *link, fuzz_input *input, const pmstsk_codebook *book,
                        int samples_per_slot)
{
    const pmstsk_drive drive = pmstsk_default_drive();
    pmstsk_transmitter *transmitter =
        pmstsk_transmitter_create(book, samples_per_slot, &drive, NULL);
    if (!transmitter)
        abort();
    for (int frame = 0; frame < FRAMES; frame++) {
        size_t length = link->payload_lengths[frame] = take_below(input, sizeof link->payloads[0]);
        take_bytes(input, link->payloads[frame], length);
        pmstsk_transmitter_load(transmitter, link->payloads[frame], length, take_below(input, 2),
                                NULL);
        float *rows[MAX_STREAMS];
        for (int s = 0; s < MAX_STREAMS; s++)
            rows[s] = link->streams[s] + link->length;
        link->length += pmstsk_transmitter_emit(transmitter, rows, ROOM - link->length);
    }
    pmstsk_transmitter_destroy(transmitter);
}

static void edit_samples(fuzz_link *link, fuzz_input *input)
{
    enum { OVERWRITE, FILL, SCALE, COPY, ECHO, REMOVE, KINDS };
    const size_t kind = take_below(input, KINDS), chosen = take_below(input, 1 << MAX_STREAMS);
    const size_t first = take_below(input, link->length + 1);
    const size_t count = take_below(input, link->length - first + 1);
    const size_t source = take_below(input, link->length - count + 1);
    float value;
    take_bytes(input, &value, sizeof value);
    for (int s = 0; s < MAX_STREAMS; s++) {
        float *run = link->streams[s] + first;
        if (kind == REMOVE)
            memmove(run, run + count, (link->length - first - count) * sizeof(float));
        else if (!(chosen >> s & 1))
            continue;
        else if (kind == OVERWRITE)
            take_bytes(input, run, count % 64 * sizeof(float));
        else if (kind == COPY)
            memmove(run, link->streams[s] + source, count * sizeof(float));
        else if (kind == ECHO)
            for (size_t late = source % 128, i = count; i-- > late;)
                run[i] += run[i - late] / 2;
        else
            for (size_t i = 0; i < count; i++)
                run[i] = kind == FILL ? value : value * run[i];
    }
    if (kind == REMOVE)
        link->length -= count;
}

static void check_frame(const pmstsk_frame *frame, void *context)
{
    const fuzz_link *link = context;
    if (frame->sequence >= FRAMES || frame->length != link->payload_lengths[frame->sequence] ||
        memcmp(frame->payload, link->payloads[frame->sequence], frame->length) != 0)
        abort();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const char *const presets[] = {"mixed32", "cb2",        "double8", "perm:2",
                                          "perm:3",  "manchester", "smp:2",   "gsm:4:2"};
    fuzz_input input = {data, size};
    const char *preset = presets[take_below(&input, sizeof presets / sizeof *presets)];
    pmstsk_codebook *book = pmstsk_codebook_create(preset, 1 << take_below(&input, 3), NULL);
    const int samples_per_slot = 2 + (int)take_below(&input, 4);
    const int photodiodes = 1 + (int)take_below(&input, MAX_STREAMS);
    const size_t piece = 16 + take_below(&input, ROOM);
    fuzz_link *link = calloc(1, sizeof *link);
    if (!book || !link)
        abort();

    send_frames(link, &input, book, samples_per_slot);
    for (int edit = 0; edit < MAX_EDITS && input.left > 0; edit++)
        edit_samples(link, &input);

    pmstsk_receiver *receiver = pmstsk_receiver_create(book, photodiodes, samples_per_slot, NULL);
    if (!receiver)
        abort();
    for (size_t first = 0; first < link->length; first += piece) {
        const float *rows[MAX_STREAMS];
        for (int s = 0; s < MAX_STREAMS; s++)
            rows[s] = link->streams[s] + first;
        size_t left = link->length - first;
        pmstsk_receiver_run(receiver, rows, left < piece ? left : piece, check_frame, link);
    }
    pmstsk_receiver_flush(receiver, check_frame, link);

    pmstsk_receiver_destroy(receiver);
    pmstsk_codebook_destroy(book);
    free(link);
    return 0;
}
