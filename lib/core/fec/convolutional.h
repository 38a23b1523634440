/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The code "conv-1/2": the rate-1/2 convolutional code with constraint length 7 and generators 133
 * and 171 (octal), terminated by six zero tail bits. Its output matches GNU Radio's encoder bit for
 * bit. It is implemented here because the core does not depend on GNU Radio. */
#ifndef PMSTSK_FEC_CONVOLUTIONAL_H
#define PMSTSK_FEC_CONVOLUTIONAL_H

#include "fec/code.h"

extern const struct pmstsk_fec pmstsk_convolutional;

#endif
