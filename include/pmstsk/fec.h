/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Forward error correction: a convolutional code with Viterbi decoding, and the LDPC codes of IEEE
 * 802.11n with belief propagation, behind one interface.
 *
 * A code is a constant of the library, which threads may share and which is never freed. The bits
 * of a byte are taken most significant first. */
#ifndef PMSTSK_FEC_H
#define PMSTSK_FEC_H

#include <pmstsk/api.h>
#include <pmstsk/error.h>

#include <stddef.h>
#include <stdint.h>

typedef struct pmstsk_fec pmstsk_fec;

/* Lists the codes. Returns the code, or NULL past the last.
 *   index  from 0, which is the code "none" */
PMSTSK_API const pmstsk_fec *pmstsk_fec_at(size_t index);

/* Looks a code up by name. Returns the code, or NULL if there is no such code.
 *   name  the name, such as "conv-1/2" or "ldpc-3/4"; not NULL */
PMSTSK_API const pmstsk_fec *pmstsk_fec_find(const char *name, pmstsk_error *error);

/* Returns the name of a code, as pmstsk_fec_find takes it. */
PMSTSK_API const char *pmstsk_fec_name(const pmstsk_fec *code);

/* Returns the length of an encoded message in bits.
 *   count  the bytes in the message before encoding */
PMSTSK_API size_t pmstsk_fec_coded_bits(const pmstsk_fec *code, size_t count);

/* Encodes a message.
 *   bytes  the message, of `count` bytes
 *   count  any number of bytes
 *   coded  receives pmstsk_fec_coded_bits(code, count) bits, one in each byte */
PMSTSK_API void pmstsk_fec_encode(const pmstsk_fec *code, const uint8_t *bytes, size_t count,
                                  uint8_t *coded);

/* Decodes a message from soft decisions. Returns false if the decoder could not run. True does
 * not mean that the message is correct.
 *   llrs   pmstsk_fec_coded_bits(code, count) finite log-likelihood ratios, positive for 1. The
 *          LDPC codes need them at their true scale, ln(P(1) / P(0))
 *   count  the bytes in the message
 *   bytes  receives `count` decoded bytes */
PMSTSK_API bool pmstsk_fec_decode(const pmstsk_fec *code, const float *llrs, size_t count,
                                  uint8_t *bytes, pmstsk_error *error);

#endif
