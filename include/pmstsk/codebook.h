/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A codebook: Q words, each a matrix of L LEDs by T slots, sent at one of M levels. In PM-STSK, T
 * is L.
 *
 * A label has log2(Q M) bits: the word's index, then the Gray code of the level m - 1. In smp,
 * where each LED has a level of its own, every label is a word: Q is M^L, and a label has log2(Q)
 * bits. A codebook never changes, so threads may share it. It must outlive the objects made from
 * it. */
#ifndef PMSTSK_CODEBOOK_H
#define PMSTSK_CODEBOOK_H

#include <pmstsk/api.h>
#include <pmstsk/error.h>
#include <pmstsk/limits.h>

#include <stddef.h>
#include <stdint.h>

typedef struct pmstsk_codebook pmstsk_codebook;

/* Lists the presets as a user writes them: "mixed32", "perm:L", "ook[:L]". NULL past the last. */
PMSTSK_API const char *pmstsk_preset_at(size_t index);

/* ook and smp have two levels if `levels` is 1. docs/codebooks.md defines the presets. */
PMSTSK_API pmstsk_codebook *pmstsk_codebook_create(const char *preset, int levels,
                                                   pmstsk_error *error);

/* Words such as "2314", "2314+3142" or "10.2.3.4.5.6.7.8.9.1", in label order.
 * `count` must be a power of two. */
PMSTSK_API pmstsk_codebook *pmstsk_codebook_from_words(const char *const *words, size_t count,
                                                       int levels, pmstsk_error *error);

/* `count` matrices of LEDs x slots intensities, row-major, in label order. `count` must be a power
 * of two. They are copied, and scaled as a whole to mean power 1. */
PMSTSK_API pmstsk_codebook *pmstsk_codebook_from_matrices(const double *light, size_t count,
                                                          int leds, int slots, pmstsk_error *error);

PMSTSK_API void pmstsk_codebook_destroy(pmstsk_codebook *book);

/* What a frame's header calls it, whatever its levels: a preset's shortest name, such as "perm:4"
 * or "manchester"; otherwise "own-" and four hexadecimal digits, which its words decide. */
PMSTSK_API const char *pmstsk_codebook_identity(const pmstsk_codebook *book);

/* A hash that is the same for two codebooks if they give the same light for every label. Unlike
 * the identity it counts the levels, and it matches a preset to the list of its words. */
PMSTSK_API uint64_t pmstsk_codebook_fingerprint(const pmstsk_codebook *book);

PMSTSK_API int pmstsk_codebook_leds(const pmstsk_codebook *book);
PMSTSK_API int pmstsk_codebook_slots(const pmstsk_codebook *book);
PMSTSK_API int pmstsk_codebook_levels(const pmstsk_codebook *book);
PMSTSK_API int pmstsk_codebook_bits(const pmstsk_codebook *book);
PMSTSK_API uint64_t pmstsk_codebook_size(const pmstsk_codebook *book);
/* Whether its words are sums of permutations, as in PM-STSK. */
PMSTSK_API bool pmstsk_codebook_has_permutations(const pmstsk_codebook *book);
/* Whether every label gives each LED the same light, summed over the block. */
PMSTSK_API bool pmstsk_codebook_is_steady(const pmstsk_codebook *book);
/* Bit w is set if some word has weight w: the most LEDs that it lights at once. */
PMSTSK_API uint32_t pmstsk_codebook_weights(const pmstsk_codebook *book);

/* Bit l of `patterns[t]` is set if word `index` lights LED l in slot t. Returns its weight. */
PMSTSK_API int pmstsk_codebook_word(const pmstsk_codebook *book, uint64_t index,
                                    uint16_t *patterns);

/* The inverse of pmstsk_codebook_word. False if the codebook has no such word; and always for smp
 * and for matrices, whose words their lit cells do not tell apart. */
PMSTSK_API bool pmstsk_codebook_find(const pmstsk_codebook *book, const uint16_t *patterns,
                                     uint64_t *index);

/* A sum of permutations, or else the lit LEDs of each slot: "1+2|-". */
PMSTSK_API void pmstsk_codebook_word_text(const pmstsk_codebook *book, uint64_t index,
                                          char text[PMSTSK_WORD_TEXT_SIZE]);

#endif
