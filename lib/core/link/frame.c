#include "link/frame.h"

#include "code/book.h"
#include "support.h"

#include <pmstsk/mapping.h>

#include <string.h>

enum { FLAG_FEC = 1, HEADER_FIELD_BYTES = 6, LEAST_HEADER_BLOCKS = 24 };

bool pmstsk_frame_check(const pmstsk_codebook *book, int samples_per_slot, pmstsk_error *error)
{
    if (book_is_baseline(book))
        return FAIL(error, "the codebook is a one-slot baseline; frames need permutation words");
    if (samples_per_slot < PMSTSK_MIN_FRAME_OVERSAMPLING ||
        samples_per_slot > PMSTSK_MAX_FRAME_OVERSAMPLING)
        return FAIL(error, "samples_per_slot is %d; frames need from %d to %d", samples_per_slot,
                    PMSTSK_MIN_FRAME_OVERSAMPLING, PMSTSK_MAX_FRAME_OVERSAMPLING);
    return true;
}

/* The second half has the levels of the first upside down, which makes the mean light exact. */
static uint64_t training_label(const pmstsk_codebook *book, int block)
{
    uint64_t label = random_bits(STREAM_TRAINING, block, book->bits);
    if (block < TRAINING_BLOCKS / 2)
        return label;
    uint64_t level_mask = (uint64_t)book->levels - 1;
    uint64_t earlier = random_bits(STREAM_TRAINING, block - TRAINING_BLOCKS / 2, book->bits);
    return (label & ~level_mask) | ((earlier & level_mask) ^ (uint64_t)book->levels / 2);
}

void pmstsk_preamble_light(const pmstsk_codebook *book, float *light, size_t stride)
{
    const int leds = book->leds, sync_slots = SYNC_BLOCKS * leds;
    float *training[PMSTSK_MAX_LEDS];
    for (int led = 0; led < leds; led++) {
        for (int slot = 0; slot < sync_slots; slot++)
            light[led * stride + slot] = sync_is_lit(slot) ? 2.0f / leds : 0;
        training[led] = light + led * stride + sync_slots;
    }
    uint64_t labels[TRAINING_BLOCKS];
    for (int block = 0; block < TRAINING_BLOCKS; block++)
        labels[block] = training_label(book, block);
    pmstsk_modulate(book, labels, TRAINING_BLOCKS, training, leds);
}

#define CRC_STEP(crc) ((crc) >> 1 ^ (1u & (crc) ? 0xedb88320u : 0))
#define CRC_OF(nibble) CRC_STEP(CRC_STEP(CRC_STEP(CRC_STEP(nibble))))

/* As zlib's crc32(). */
static uint32_t extend_crc(uint32_t crc, const uint8_t *bytes, size_t count)
{
    static const uint32_t table[16] = {
        CRC_OF(0u),  CRC_OF(1u),  CRC_OF(2u),  CRC_OF(3u),  CRC_OF(4u),  CRC_OF(5u),
        CRC_OF(6u),  CRC_OF(7u),  CRC_OF(8u),  CRC_OF(9u),  CRC_OF(10u), CRC_OF(11u),
        CRC_OF(12u), CRC_OF(13u), CRC_OF(14u), CRC_OF(15u),
    };
    crc = ~crc;
    for (size_t i = 0; i < count; i++) {
        crc ^= bytes[i];
        crc = crc >> 4 ^ table[crc & 15];
        crc = crc >> 4 ^ table[crc & 15];
    }
    return ~crc;
}

static void write_pair(uint8_t *bytes, uint32_t value)
{
    bytes[0] = (uint8_t)(value >> 8);
    bytes[1] = (uint8_t)value;
}

static uint16_t read_pair(const uint8_t *bytes)
{
    return (uint16_t)(bytes[0] << 8 | bytes[1]);
}

void pmstsk_header_write(frame_header header, uint8_t bytes[HEADER_BYTES])
{
    bytes[0] = PMSTSK_FRAME_VERSION;
    bytes[1] = header.fec ? FLAG_FEC : 0;
    write_pair(bytes + 2, header.length);
    write_pair(bytes + 4, header.sequence);
    write_pair(bytes + HEADER_FIELD_BYTES, extend_crc(0, bytes, HEADER_FIELD_BYTES));
}

header_verdict pmstsk_header_read(const uint8_t bytes[HEADER_BYTES], frame_header *header)
{
    if (read_pair(bytes + HEADER_FIELD_BYTES) != (uint16_t)extend_crc(0, bytes, HEADER_FIELD_BYTES))
        return HEADER_CORRUPT;
    if (bytes[0] != PMSTSK_FRAME_VERSION || bytes[1] & ~FLAG_FEC)
        return HEADER_UNSUPPORTED;
    *header = (frame_header){bytes[1] & FLAG_FEC, read_pair(bytes + 2), read_pair(bytes + 4)};
    return HEADER_VALID;
}

void pmstsk_body_crc(frame_header header, const uint8_t *payload, uint8_t crc[CRC_BYTES])
{
    uint8_t bytes[HEADER_BYTES];
    pmstsk_header_write(header, bytes);
    uint32_t value = extend_crc(extend_crc(0, bytes, HEADER_FIELD_BYTES), payload, header.length);
    write_pair(crc, value >> 16);
    write_pair(crc + 2, value);
}

static size_t coded_bits_of(size_t bytes)
{
    return 2 * (8 * bytes + CODE_MEMORY);
}

static size_t blocks_of(size_t bits, int label_bits)
{
    return (bits + label_bits - 1) / label_bits;
}

frame_section pmstsk_header_section(int label_bits)
{
    size_t coded_bits = coded_bits_of(HEADER_BYTES);
    size_t blocks = blocks_of(2 * coded_bits, label_bits);
    return (frame_section){.bytes = HEADER_BYTES,
                           .blocks = blocks < LEAST_HEADER_BLOCKS ? LEAST_HEADER_BLOCKS : blocks,
                           .coded_bits = coded_bits,
                           .label_bits = label_bits,
                           .stream = STREAM_HEADER};
}

frame_section pmstsk_body_section(int label_bits, frame_header header)
{
    size_t bytes = (size_t)header.length + CRC_BYTES;
    size_t coded_bits = header.fec ? coded_bits_of(bytes) : 0;
    return (frame_section){.bytes = bytes,
                           .blocks = blocks_of(header.fec ? coded_bits : 8 * bytes, label_bits),
                           .coded_bits = coded_bits,
                           .label_bits = label_bits,
                           .stream = STREAM_BODY + header.sequence};
}

size_t pmstsk_frame_blocks(const pmstsk_codebook *book, uint16_t length, bool fec)
{
    frame_header header = {.fec = fec, .length = length};
    return PREAMBLE_BLOCKS + pmstsk_header_section(book->bits).blocks +
           pmstsk_body_section(book->bits, header).blocks;
}

/* A wrong block spoils several bits, so neighbours in the code go to different blocks. Some bits
 * of a label are weaker than others, so they also go to different places in the label. */
void pmstsk_section_places(const frame_section *section, size_t block, uint32_t *places)
{
    const int bits = section->label_bits;
    int bit = (int)(block % bits);
    for (int round = 0; round < bits; round++) {
        uint64_t position = (uint64_t)round * section->blocks + block;
        places[bit] = (uint32_t)(position * section->coded_bits / (section->blocks * bits));
        bit = bit + 1 < bits ? bit + 1 : 0;
    }
}

void pmstsk_section_encode(const frame_section *section, const uint8_t *bytes, uint8_t *coded)
{
    unsigned recent = 0;
    for (size_t t = 0; t < section->coded_bits / 2; t++) {
        recent = recent << 1 | (t / 8 < section->bytes ? bytes[t / 8] >> (7 - t % 8) & 1 : 0);
        coded[2 * t] = (uint8_t)__builtin_parity(recent & CODE_FIRST);
        coded[2 * t + 1] = (uint8_t)__builtin_parity(recent & CODE_SECOND);
    }
}

void pmstsk_section_decode(const frame_section *section, trellis_kernel *trellis, const float *llrs,
                           uint32_t *choices, uint8_t *bytes)
{
    const size_t steps = section->coded_bits / 2;
    trellis(llrs, steps, choices);
    memset(bytes, 0, section->bytes);
    unsigned state = 0;
    for (size_t t = steps; t-- > 0;) {
        if (t / 8 < section->bytes)
            bytes[t / 8] |= (state & 1) << (7 - t % 8);
        unsigned oldest = choices[t / 32 * CODE_STATES + state] >> t % 32 & 1;
        state = state >> 1 | oldest << (CODE_MEMORY - 1);
    }
}
