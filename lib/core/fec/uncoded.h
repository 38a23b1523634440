/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The code "none", which sends the bits uncoded. */
#ifndef PMSTSK_FEC_UNCODED_H
#define PMSTSK_FEC_UNCODED_H

#include "fec/code.h"

extern const struct pmstsk_fec pmstsk_uncoded;

#endif
