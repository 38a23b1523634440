/* Turns the equalised blocks of a header or a body into its bytes. */
#ifndef PMSTSK_LINK_READER_H
#define PMSTSK_LINK_READER_H

#include "link/equaliser.h"
#include "link/frame.h"

typedef struct section_reader section_reader;

/* It will be given at most `chunk_blocks` blocks at once, in L - 1 rows of `stride`. */
section_reader *pmstsk_reader_create(const pmstsk_codebook *book, const link_setup *setup,
                                     size_t chunk_blocks, size_t stride, pmstsk_error *error);
void pmstsk_reader_destroy(section_reader *reader);

/* The equaliser is trained, and stays as it is. False if the detector cannot use its G. */
bool pmstsk_reader_begin(section_reader *reader, frame_section section,
                         const mmse_equaliser *equaliser);

size_t pmstsk_reader_blocks_left(const section_reader *reader);

/* How late the blocks were sampled, in slots, as the decisions suggest. May not be finite. */
typedef struct {
    double lateness, variance;
} timing_error;

timing_error pmstsk_reader_take(section_reader *reader, const float *signals, size_t blocks);

/* Once no block is left. The bytes last until the next section begins. */
const uint8_t *pmstsk_reader_finish(section_reader *reader);

#endif
