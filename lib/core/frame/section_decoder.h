/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Turns the decisions on a header or a body into its bytes. It needs only the section and a rule's
 * labels or lists, and knows nothing of how those were found.
 *
 * PM words have no Gray labelling, so a label's bits say much about each other. While an LDPC code
 * has checks that fail, what it has learnt goes back to the demapper. */
#ifndef PMSTSK_FRAME_SECTION_DECODER_H
#define PMSTSK_FRAME_SECTION_DECODER_H

#include "detect/rules/lists.h"
#include "frame/section.h"

#include <pmstsk/mapping.h>

typedef struct {
    frame_section section;
    size_t block; /* the next */
    uint8_t *bytes;
    size_t bytes_held;
    pmstsk_bit_queue queue;
    label_lists lists; /* of the whole section, if its code iterates */
    list_row *places;  /* likewise: a row for each bit of each group */
    float *coded_llrs, *learnt;
    void *workspace; /* the code's */
    simd_path path;
} section_decoder;

bool pmstsk_section_decoder_init(section_decoder *decoder, pmstsk_error *error);
void pmstsk_section_decoder_release(section_decoder *decoder);

void pmstsk_section_decoder_begin(section_decoder *decoder, frame_section section);

/* A coded section reads the lists, and any other reads and changes the labels. `blocks` is a
 * multiple of MAX_LANES, unless they are the section's last. */
void pmstsk_section_decoder_take(section_decoder *decoder, uint64_t *labels,
                                 const label_lists *lists, size_t blocks);

/* Once no block is left. The bytes last until the next section begins. */
const uint8_t *pmstsk_section_decoder_finish(section_decoder *decoder);

#endif
