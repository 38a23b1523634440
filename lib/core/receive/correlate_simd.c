/* SPDX-License-Identifier: GPL-3.0-or-later */
/* One-bit correlation with the sync word, in byte vectors. Each chip is +1 or -1, so the sums need
 * no multiplications. receive/correlate.h specifies each kernel. */
#include "math/transpose.h"
#include "receive/correlate.h"

typedef int8_t vbyte __attribute__((vector_size(4 * LANES)));
typedef int16_t vshort __attribute__((vector_size(4 * LANES)));
typedef uint16_t vscore __attribute__((vector_size(4 * LANES)));

enum { BYTE_SEGMENTS = INT8_MAX / SEGMENT_CHIPS }; /* that a byte can sum without overflow */

/* The bank of up to four LEDs at an even number of samples per slot, with a row for each trial. */
enum { USUAL_TRIALS = 5, USUAL_SEGMENTS = 6 };
static const int USUAL_SHIFTS[USUAL_TRIALS * USUAL_SEGMENTS] = {
    2, 2, 2, 2, 2, 2, /* no drift */
    1, 1, 2, 2, 3, 3, /* one step longer */
    3, 3, 2, 2, 1, 1, /* one step shorter */
    0, 1, 2, 2, 3, 4, /* two steps longer */
    4, 3, 2, 2, 1, 0, /* two steps shorter */
};

INLINE vbyte load_bytes(const int8_t *from)
{
    vbyte bytes;
    memcpy(&bytes, from, sizeof bytes);
    return bytes;
}

INLINE void store_bytes(int8_t *to, vbyte bytes)
{
    memcpy(to, &bytes, sizeof bytes);
}

/* Returns -1, 0 or 1. A float's bits, read as an integer, have its sign, and clamping that integer
 * is cheaper than two comparisons. Adding 0 turns -0 into 0. */
INLINE int8_t sign_of(float value)
{
    value += 0.0f;
    int32_t bits;
    memcpy(&bits, &value, sizeof bits);
    bits = bits < 1 ? bits : 1;
    return (int8_t)(bits > -1 ? bits : -1);
}

INLINE void take_signs(const float *restrict samples, int step, int lag, int8_t *restrict signs,
                       size_t count)
{
    for (size_t i = 0; i < count; i++)
        signs[i] = sign_of(samples[i * step] - samples[i * step + lag]);
}

void SIMD_NAME(pmstsk_signs)(const float *samples, int step, int lag, int8_t *signs, size_t count)
{
    if (step == 1)
        take_signs(samples, 1, lag, signs, count);
    else if (step == 2)
        take_signs(samples, 2, lag, signs, count);
    else
        take_signs(samples, step, lag, signs, count);
}

/* The signs of four vectors, as sign_of gives them. Narrowing with saturation keeps a sign. */
INLINE vbyte signs_of(const vfloat values[4])
{
    vint bits[4];
    UNROLLED
    for (int v = 0; v < 4; v++)
        bits[v] = (vint)(values[v] + 0.0f);
#if defined(__AVX512BW__) && LANES == 16
    const vint packed =
        (vint)_mm512_packs_epi16(_mm512_packs_epi32((__m512i)bits[0], (__m512i)bits[1]),
                                 _mm512_packs_epi32((__m512i)bits[2], (__m512i)bits[3]));
    const vbyte bytes = (vbyte)v_permute(packed, v_lanes() % 4 * 4 + v_lanes() / 4);
#elif defined(__AVX2__) && LANES == 8
    const vint packed =
        (vint)_mm256_packs_epi16(_mm256_packs_epi32((__m256i)bits[0], (__m256i)bits[1]),
                                 _mm256_packs_epi32((__m256i)bits[2], (__m256i)bits[3]));
    const vbyte bytes = (vbyte)v_permute(packed, v_lanes() % 2 * 4 + v_lanes() / 2);
#else
    int32_t wide[sizeof(vbyte)];
    int8_t narrow[sizeof(vbyte)];
    memcpy(wide, bits, sizeof wide);
    for (size_t i = 0; i < sizeof narrow; i++)
        narrow[i] = (int8_t)((wide[i] > 0) - (wide[i] < 0));
    const vbyte bytes = load_bytes(narrow);
#endif
    return (vbyte)(bytes < 0) - (vbyte)(bytes > 0);
}

/* The sums of LANES adjacent pairs of samples. */
INLINE vfloat sum_pairs(const float *samples)
{
#if LANES == 16
    const vfloat a = v_load(samples), b = v_load(samples + LANES);
    return SHUFFLE(a, b, 0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30) +
           SHUFFLE(a, b, 1, 3, 5, 7, 9, 11, 13, 15, 17, 19, 21, 23, 25, 27, 29, 31);
#else
    const vfloat a = load_quads(samples, 8), b = load_quads(samples + 4, 8);
    return SHUFFLE_QUADS(a, b, 0, 2, 0, 2) + SHUFFLE_QUADS(a, b, 1, 3, 1, 3);
#endif
}

/* The LANES elements from lane `i` on, of `a` followed by `b`. */
#define FOUR_FROM(i) (i), (i) + 1, (i) + 2, (i) + 3
#if LANES == 4
#define SHIFTED(a, b, i) SHUFFLE(a, b, FOUR_FROM(i))
#elif LANES == 8
#define SHIFTED(a, b, i) SHUFFLE(a, b, FOUR_FROM(i), FOUR_FROM((i) + 4))
#else
#define SHIFTED(a, b, i)                                                                           \
    SHUFFLE(a, b, FOUR_FROM(i), FOUR_FROM((i) + 4), FOUR_FROM((i) + 8), FOUR_FROM((i) + 12))
#endif

/* The light in LANES halves of a slot, from half `first` on. */
INLINE vfloat sum_halves(const float *samples, int slot, size_t first)
{
    return slot == 4 ? sum_pairs(samples + 2 * first) : v_load(samples + first);
}

/* `light` is the sum over the slot that starts at each place, and `halves` runs a vector ahead. */
INLINE void take_slot_signs(const float *samples, int slot, int8_t *signs, size_t count)
{
    const vfloat first = sum_halves(samples, slot, 0);
    vfloat halves = sum_halves(samples, slot, LANES), light = first + SHIFTED(first, halves, 1);
    for (size_t i = 0; i < count; i += sizeof(vbyte)) {
        vfloat edges[4];
        UNROLLED
        for (int v = 0; v < 4; v++) {
            const vfloat next_halves = sum_halves(samples, slot, i + (v + 2) * LANES);
            const vfloat next_light = halves + SHIFTED(halves, next_halves, 1);
            edges[v] = light - SHIFTED(light, next_light, 2);
            halves = next_halves;
            light = next_light;
        }
        store_bytes(signs + i, signs_of(edges));
    }
}

void SIMD_NAME(pmstsk_slot_signs)(const float *samples, int slot, int8_t *signs, size_t count)
{
    if (slot == 4)
        take_slot_signs(samples, 4, signs, count);
    else
        take_slot_signs(samples, 2, signs, count);
}

void SIMD_NAME(pmstsk_quads)(const int8_t *signs, int spacing, int8_t *quads, size_t stride,
                             size_t count)
{
    for (size_t i = 0; i < count; i += sizeof(vbyte)) {
        vbyte sums[QUAD_PATTERNS];
        sums[0] = load_bytes(signs + i);
        UNROLLED
        for (int chip = 1; chip < QUAD_CHIPS; chip++) {
            const vbyte next = load_bytes(signs + i + chip * spacing);
            const int bit = 1 << (chip - 1);
            UNROLLED
            for (int p = 0; p < bit; p++) {
                sums[p + bit] = sums[p] - next;
                sums[p] += next;
            }
        }
        UNROLLED
        for (int p = 0; p < QUAD_PATTERNS; p++)
            store_bytes(quads + p * stride + i, sums[p]);
    }
}

INLINE void add_terms(const int8_t *signs, const int *restrict offsets, int positive, int terms,
                      int8_t *restrict sums, size_t count)
{
    for (size_t i = 0; i < count; i += sizeof(vbyte)) {
        vbyte total = {0};
        for (int term = 0; term < positive; term++)
            total += load_bytes(signs + offsets[term] + i);
        for (int term = positive; term < terms; term++)
            total -= load_bytes(signs + offsets[term] + i);
        store_bytes(sums + i, total);
    }
}

/* A whole segment has four quads, and gets an unrolled copy for each number of positive ones. */
void SIMD_NAME(pmstsk_correlate)(const int8_t *signs, const sync_segment *segment, int8_t *sums,
                                 size_t count)
{
    enum { QUADS = SEGMENT_CHIPS / QUAD_CHIPS };
    if (segment->count != QUADS) {
        add_terms(signs, segment->offsets, segment->positive, segment->count, sums, count);
        return;
    }
    UNROLLED
    for (int positive = 0; positive <= QUADS; positive++)
        if (positive == segment->positive)
            add_terms(signs, segment->offsets, positive, QUADS, sums, count);
}

/* The scores of a vector of places: the even places in of[0], and the odd ones in of[1]. Widening
 * the bytes in that order takes shifts alone. */
typedef struct {
    vscore of[2];
} place_scores;

/* Adds one photodiode's square to a trial's scores. */
INLINE void add_square(const int8_t *sums, const int *shifts, drift_bank bank, place_scores *scores)
{
    const uint16_t half = (uint16_t)(1 << bank.square_shift >> 1);
    vshort totals[2] = {{0}};
    for (int first = 0; first < bank.segments; first += BYTE_SEGMENTS) {
        vbyte bytes = {0};
        for (int g = first; g < first + BYTE_SEGMENTS && g < bank.segments; g++)
            bytes += load_bytes(sums + g * bank.stride + shifts[g]);
        totals[0] += (vshort)((vscore)bytes << 8) >> 8;
        totals[1] += (vshort)bytes >> 8;
    }
    for (int odd = 0; odd < 2; odd++) {
        const vscore total = (vscore)(totals[odd] >> bank.total_shift);
        scores->of[odd] += (total * total + half) >> bank.square_shift;
    }
}

INLINE vscore greater_of(vscore a, vscore b)
{
#if defined(__AVX512BW__) && LANES == 16
    return (vscore)_mm512_max_epu16((__m512i)a, (__m512i)b);
#elif defined(__AVX2__) && LANES == 8
    return (vscore)_mm256_max_epu16((__m256i)a, (__m256i)b);
#else
    const vscore wins = (vscore)(a > b);
    return (a & wins) | (b & ~wins);
#endif
}

/* Whether any trial passes at any place. Few do, and this is quicker than choosing the best. */
INLINE bool any_passes(const place_scores *scores, int trials, uint16_t threshold)
{
    vscore most = {0};
    UNROLLED
    for (int t = 1; t < trials; t++)
        most = greater_of(most, greater_of(scores[t].of[0], scores[t].of[1]));
    most = greater_of(most - (most >> 2), greater_of(scores[0].of[0], scores[0].of[1]));
    return v_byte_signs((vint)(most >= threshold)) != 0;
}

/* Scores `together` trials at a time, which is a constant that divides their number. */
INLINE size_t combine(const int8_t *sums, drift_bank bank, int together, bank_hit *hits,
                      size_t count)
{
    size_t found = 0;
    for (size_t first = 0; first < count; first += sizeof(vbyte)) {
        vscore best[2] = {{0}}, trials[2] = {{0}};
        for (int done = 0; done < bank.trials; done += together) {
            place_scores scores[USUAL_TRIALS];
            UNROLLED
            for (int t = 0; t < together; t++)
                scores[t] = (place_scores){{{0}}};
            for (int n = 0; n < bank.photodiodes; n++) {
                UNROLLED
                for (int t = 0; t < together; t++)
                    add_square(sums + first + n * bank.segments * bank.stride,
                               bank.shifts + (done + t) * bank.segments, bank, scores + t);
            }
            if (together == bank.trials && !any_passes(scores, together, bank.threshold))
                break;
            UNROLLED
            for (int t = 0; t < together; t++) {
                for (int odd = 0; odd < 2; odd++) {
                    const vscore whole = scores[t].of[odd];
                    const vscore score = done + t ? whole - (whole >> 2) : whole;
                    const vscore wins = (vscore)(score > best[odd]);
                    best[odd] = greater_of(score, best[odd]);
                    trials[odd] = ((uint16_t)(done + t) & wins) | (trials[odd] & ~wins);
                }
            }
        }
        const vscore passes = ((vscore)(best[0] >= bank.threshold) & 0x00ff) |
                              ((vscore)(best[1] >= bank.threshold) & 0xff00);
        for (uint64_t left = v_byte_signs((vint)passes); left; left &= left - 1) {
            const size_t i = (size_t)__builtin_ctzll(left);
            if (first + i < count)
                hits[found++] =
                    (bank_hit){(uint16_t)(first + i), best[i % 2][i / 2], trials[i % 2][i / 2]};
        }
    }
    return found;
}

/* The usual bank gets its own unrolled copy, in which the trials share their loads and sums. */
size_t SIMD_NAME(pmstsk_combine_segments)(const int8_t *sums, const drift_bank *bank,
                                          bank_hit *hits, size_t count)
{
    const drift_bank usual = {.shifts = USUAL_SHIFTS,
                              .stride = bank->stride,
                              .trials = USUAL_TRIALS,
                              .segments = USUAL_SEGMENTS,
                              .photodiodes = bank->photodiodes,
                              .threshold = bank->threshold};
    if (bank->trials == USUAL_TRIALS && bank->segments == USUAL_SEGMENTS && !bank->total_shift &&
        !bank->square_shift && memcmp(bank->shifts, USUAL_SHIFTS, sizeof USUAL_SHIFTS) == 0)
        return combine(sums, usual, USUAL_TRIALS, hits, count);
    return combine(sums, *bank, 1, hits, count);
}
