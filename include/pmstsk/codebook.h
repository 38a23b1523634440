/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A codebook: Q words, each an L x L pattern of lit LEDs, sent at one of M levels.
 *
 * A label has log2(Q M) bits: the word's index, then the Gray code of the level m - 1.
 * A codebook never changes, so threads may share it. It must outlive the objects made from it. */
#ifndef PMSTSK_CODEBOOK_H
#define PMSTSK_CODEBOOK_H

#include <pmstsk/api.h>
#include <pmstsk/error.h>
#include <pmstsk/limits.h>

#include <stddef.h>
#include <stdint.h>

typedef struct pmstsk_codebook pmstsk_codebook;

/* Room for the text of any word, with its terminator. */
#define PMSTSK_WORD_TEXT_SIZE 640

/* `preset` is cb1, cb2, double8, mixed32, perm:L, multi:L, or a one-slot baseline: rc, rc:L, sm,
 * sm:L. */
PMSTSK_API pmstsk_codebook *pmstsk_codebook_create(const char *preset, int levels,
                                                   pmstsk_error *error);

/* Words such as "2314", "2314+3142" or "10.2.3.4.5.6.7.8.9.1", in label order.
 * `count` must be a power of two. */
PMSTSK_API pmstsk_codebook *pmstsk_codebook_from_words(const char *const *words, size_t count,
                                                       int levels, pmstsk_error *error);

PMSTSK_API void pmstsk_codebook_destroy(pmstsk_codebook *book);

PMSTSK_API int pmstsk_codebook_leds(const pmstsk_codebook *book);
/* Slots in a block: L, or 1 for a baseline. */
PMSTSK_API int pmstsk_codebook_slots(const pmstsk_codebook *book);
PMSTSK_API int pmstsk_codebook_levels(const pmstsk_codebook *book);
PMSTSK_API int pmstsk_codebook_bits(const pmstsk_codebook *book);
PMSTSK_API uint64_t pmstsk_codebook_size(const pmstsk_codebook *book);
/* Whether its words are sums of permutations, as in PM-STSK. */
PMSTSK_API bool pmstsk_codebook_has_permutations(const pmstsk_codebook *book);
/* Bit w is set if some word has weight w. */
PMSTSK_API uint32_t pmstsk_codebook_weights(const pmstsk_codebook *book);

/* Bit l of `patterns[t]` is set if word `index` lights LED l in slot t. Returns its weight. */
PMSTSK_API int pmstsk_codebook_word(const pmstsk_codebook *book, uint64_t index,
                                    uint16_t *patterns);

/* The inverse of pmstsk_codebook_word. False if the codebook has no such word. */
PMSTSK_API bool pmstsk_codebook_find(const pmstsk_codebook *book, const uint16_t *patterns,
                                     uint64_t *index);

PMSTSK_API void pmstsk_codebook_word_text(const pmstsk_codebook *book, uint64_t index,
                                          char text[PMSTSK_WORD_TEXT_SIZE]);

#endif
