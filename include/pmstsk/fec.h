/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Error-correcting codes, behind one interface. A code is a constant of the library: threads may
 * share it, and nobody frees it. Bits go most significant first. */
#ifndef PMSTSK_FEC_H
#define PMSTSK_FEC_H

#include <pmstsk/api.h>
#include <pmstsk/error.h>

#include <stddef.h>
#include <stdint.h>

typedef struct pmstsk_fec pmstsk_fec;

/* Lists the codes, "none" first. NULL past the last. */
PMSTSK_API const pmstsk_fec *pmstsk_fec_at(size_t index);
PMSTSK_API const pmstsk_fec *pmstsk_fec_find(const char *name, pmstsk_error *error);
PMSTSK_API const char *pmstsk_fec_name(const pmstsk_fec *code);

/* The bits that `count` bytes become. */
PMSTSK_API size_t pmstsk_fec_coded_bits(const pmstsk_fec *code, size_t count);

/* Writes the coded bits, one to a byte. */
PMSTSK_API void pmstsk_fec_encode(const pmstsk_fec *code, const uint8_t *bytes, size_t count,
                                  uint8_t *coded);

/* Finds `count` bytes from a finite LLR for each coded bit, positive for 1. The LDPC codes need
 * their true scale: the natural logarithm of the odds. */
PMSTSK_API bool pmstsk_fec_decode(const pmstsk_fec *code, const float *llrs, size_t count,
                                  uint8_t *bytes, pmstsk_error *error);

#endif
