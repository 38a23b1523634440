/* SPDX-License-Identifier: GPL-3.0-or-later */
/* IEEE 802.11n's LDPC codes for any number of bytes, as docs/fec.md specifies them. */
#ifndef PMSTSK_FEC_LDPC_H
#define PMSTSK_FEC_LDPC_H

#include "fec/code.h"

extern const struct pmstsk_fec pmstsk_ldpc_1_2, pmstsk_ldpc_2_3, pmstsk_ldpc_3_4, pmstsk_ldpc_5_6;

#endif
