/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The code "conv-1/2": constraint length 7, generators 133 and 171 (octal), and six tail bits. It
 * is GNU Radio's, bit for bit, and is here because the core knows nothing of GNU Radio. */
#ifndef PMSTSK_FEC_CONVOLUTIONAL_H
#define PMSTSK_FEC_CONVOLUTIONAL_H

#include "fec/code.h"

extern const struct pmstsk_fec pmstsk_convolutional;

#endif
