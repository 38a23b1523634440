/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef PMSTSK_CODEBOOK_H
#define PMSTSK_CODEBOOK_H
#include <pmstsk/api.h>
#include <pmstsk/error.h>
#include <pmstsk/limits.h>
#include <stddef.h>
#include <stdint.h>
typedef struct pmstsk_codebook pmstsk_codebook;
#define PMSTSK_WORD_TEXT_SIZE 640
PMSTSK_API pmstsk_codebook *pmstsk_codebook_create(const char *preset, int levels,
                                                   pmstsk_error *error);
PMSTSK_API pmstsk_codebook *pmstsk_codebook_from_words(const char *const *words, size_t count,
                                                       int levels, pmstsk_error *error);
PMSTSK_API void pmstsk_codebook_destroy(pmstsk_codebook *book);
PMSTSK_API int pmstsk_codebook_leds(const pmstsk_codebook *book);
PMSTSK_API int pmstsk_codebook_slots(const pmstsk_codebook *book);
PMSTSK_API int pmstsk_codebook_levels(const pmstsk_codebook *book);
PMSTSK_API int pmstsk_codebook_bits(const pmstsk_codebook *book);
PMSTSK_API uint64_t pmstsk_codebook_size(const pmstsk_codebook *book);
PMSTSK_API uint32_t pmstsk_codebook_weights(const pmstsk_codebook *book);
PMSTSK_API int pmstsk_codebook_word(const pmstsk_codebook *book, uint64_t index,
                                    uint16_t *patterns);
PMSTSK_API bool pmstsk_codebook_find(const pmstsk_codebook *book, const uint16_t *patterns,
                                     uint64_t *index);
PMSTSK_API void pmstsk_codebook_word_text(const pmstsk_codebook *book, uint64_t index,
                                          char text[PMSTSK_WORD_TEXT_SIZE]);
#endif
