/* The frame format, version 1, as docs/frame.md specifies it.
 *
 * The CRC and the convolutional code are zlib's and GNU Radio's, bit for bit. They are written out
 * here because the receiver needs them between one sample and the next, and the core links to the
 * C library alone. */
#ifndef PMSTSK_LINK_FRAME_H
#define PMSTSK_LINK_FRAME_H

#include "link/kernels.h"

#include <pmstsk/codebook.h>
#include <pmstsk/frame.h>

enum {
    SYNC_BLOCKS = 48,
    TRAINING_BLOCKS = 96,
    PREAMBLE_BLOCKS = SYNC_BLOCKS + TRAINING_BLOCKS,
    /* Idle after each frame, which keeps the next sync word out of the equaliser's reach. */
    GUARD_BLOCKS = 4,
    HEADER_BYTES = 8,
    CRC_BYTES = 4,
    MAX_BODY_BYTES = PMSTSK_MAX_PAYLOAD + CRC_BYTES,
    MAX_CODE_STEPS = 8 * MAX_BODY_BYTES + CODE_MEMORY,
};

/* The streams of pseudo-random bits. A body's is STREAM_BODY plus its sequence number. */
enum {
    STREAM_SYNC,
    STREAM_TRAINING,
    STREAM_HEADER,
    STREAM_IDLE,
    STREAM_PAUSE,
    STREAM_BODY = 65536
};

/* The top `bits` bits of output number stream * 2^32 + index of SplitMix64. */
static inline uint64_t random_bits(uint32_t stream, uint32_t index, int bits)
{
    uint64_t z = (((uint64_t)stream << 32 | index) + 1) * 0x9e3779b97f4a7c15u;
    z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9u;
    z = (z ^ z >> 27) * 0x94d049bb133111ebu;
    return (z ^ z >> 31) >> (64 - bits);
}

/* Whether frames can be sent with this codebook at this rate. */
bool pmstsk_frame_check(const pmstsk_codebook *book, int samples_per_slot, pmstsk_error *error);

/* Whether all the LEDs are lit in this slot of the sync word. They are dark otherwise. */
static inline bool sync_is_lit(int slot)
{
    return random_bits(STREAM_SYNC, (uint32_t)slot / 2, 1) != (uint64_t)slot % 2;
}

/* Writes the light of the sync word and the training, at mean power 1: a row for each LED. */
void pmstsk_preamble_light(const pmstsk_codebook *book, float *light, size_t stride);

typedef struct {
    bool fec;
    uint16_t length, sequence;
} frame_header;

typedef enum { HEADER_VALID, HEADER_CORRUPT, HEADER_UNSUPPORTED } header_verdict;

void pmstsk_header_write(frame_header header, uint8_t bytes[HEADER_BYTES]);
header_verdict pmstsk_header_read(const uint8_t bytes[HEADER_BYTES], frame_header *header);

/* The CRC that follows the payload, as it is sent. */
void pmstsk_body_crc(frame_header header, const uint8_t *payload, uint8_t crc[CRC_BYTES]);

/* The header or the body of a frame: bytes that fill a whole number of scrambled blocks. */
typedef struct {
    size_t bytes, blocks;
    size_t coded_bits; /* 0 without FEC */
    int label_bits;
    uint32_t stream;
} frame_section;

frame_section pmstsk_header_section(int label_bits);
frame_section pmstsk_body_section(int label_bits, frame_header header);

static inline uint64_t scrambler(const frame_section *section, size_t block)
{
    return random_bits(section->stream, (uint32_t)block, section->label_bits);
}

/* Which coded bit each bit of a block's label carries, most significant first. */
void pmstsk_section_places(const frame_section *section, size_t block, uint32_t *places);

/* Writes `coded_bits` bits, one to a byte. */
void pmstsk_section_encode(const frame_section *section, const uint8_t *bytes, uint8_t *coded);

/* From an LLR for each coded bit. `choices` is room for the trellis kernel. */
void pmstsk_section_decode(const frame_section *section, trellis_kernel *trellis, const float *llrs,
                           uint32_t *choices, uint8_t *bytes);

#endif
