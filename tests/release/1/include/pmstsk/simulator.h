/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef PMSTSK_SIMULATOR_H
#define PMSTSK_SIMULATOR_H
#include <pmstsk/codebook.h>
typedef struct pmstsk_simulator pmstsk_simulator;
typedef struct {
    uint64_t bits;
    uint64_t errors;
    uint64_t block_errors;
    uint64_t squared_errors;
    uint64_t erasures;
    uint64_t overruns;
} pmstsk_counts;
PMSTSK_API pmstsk_simulator *pmstsk_simulator_create(const pmstsk_codebook *book,
                                                     const double *gains, int photodiodes,
                                                     const char *detector, bool known_weight,
                                                     pmstsk_error *error);
PMSTSK_API bool pmstsk_simulator_run(pmstsk_simulator *simulator, double snr_db, uint64_t seed,
                                     uint64_t batch, uint64_t blocks, pmstsk_counts *counts,
                                     pmstsk_error *error);
PMSTSK_API void pmstsk_simulator_destroy(pmstsk_simulator *simulator);
#endif
