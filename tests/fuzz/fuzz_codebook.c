/* SPDX-License-Identifier: GPL-3.0-or-later */
/* libFuzzer target for the parsers of presets and words. The first byte gives the levels; the
 * rest is tried as a preset, and as words separated by spaces. */
#include <pmstsk/construct.h>

#include <assert.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_WORDS = 256, CHECKED_WORDS = 4, MOST_LATIN_ROWS = 8 };

/* A word's text must parse back to the same entries, and the codebook must find it again. */
static void check_word(const pmstsk_codebook *book, uint64_t index)
{
    uint16_t patterns[PMSTSK_MAX_LEDS], parsed[PMSTSK_MAX_LEDS];
    uint64_t found;
    const int weight = pmstsk_codebook_word(book, index, patterns);
    assert(pmstsk_codebook_weights(book) >> weight & 1);
    if (pmstsk_codebook_find(book, patterns, &found))
        assert(found == index);
    else
        assert(!pmstsk_codebook_has_permutations(book));

    char text[PMSTSK_WORD_TEXT_SIZE];
    const char *words[] = {text};
    pmstsk_codebook_word_text(book, index, text);
    const int slots = pmstsk_codebook_slots(book);
    if (!pmstsk_codebook_has_permutations(book))
        return;
    pmstsk_codebook *alone = pmstsk_codebook_from_words(words, 1, 2, NULL);
    assert(alone && pmstsk_codebook_word(alone, 0, parsed) == weight);
    assert(memcmp(patterns, parsed, slots * sizeof *parsed) == 0);
    pmstsk_codebook_destroy(alone);
}

static void check_outcome(pmstsk_codebook *book, const pmstsk_error *error, uint64_t pick)
{
    if (!book) {
        assert(error->message[0] != '\0');
        return;
    }
    const uint64_t last = pmstsk_codebook_size(book) - 1;
    for (uint64_t i = 0; i < CHECKED_WORDS; i++)
        check_word(book, (i * pick - 1) & last);
    pmstsk_codebook_destroy(book);
}

static void check_built_word(void *context, const char *word)
{
    (void)context;
    pmstsk_codebook *book = pmstsk_codebook_from_words(&word, 1, 2, NULL);
    assert(book != NULL);
    pmstsk_codebook_destroy(book);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *text = size ? calloc(size, 1) : NULL;
    if (!text)
        return 0;
    memcpy(text, data + 1, size - 1);
    const int levels = data[0] % 32;
    const uint64_t pick = data[0] * UINT64_C(0x9E3779B97F4A7C15);

    pmstsk_error error = {0};
    check_outcome(pmstsk_codebook_create(text, levels, &error), &error, pick);

    const char *words[MOST_WORDS] = {text};
    size_t count = 1;
    for (char *space = strchr(text, ' '); space && count < MOST_WORDS; space = strchr(space, ' ')) {
        *space++ = '\0';
        words[count++] = space;
    }
    error = (pmstsk_error){0};
    check_outcome(pmstsk_codebook_from_words(words, count, levels, &error), &error, pick);
    pmstsk_cyclic_shifts(words[0], check_built_word, NULL, NULL);
    pmstsk_latin_words(words, count, count > MOST_LATIN_ROWS ? 1 : levels, check_built_word, NULL,
                       NULL);
    free(text);
    return 0;
}
