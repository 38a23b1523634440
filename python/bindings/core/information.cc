// SPDX-License-Identifier: GPL-3.0-or-later
#include "glue.h"

#include <pmstsk/information.h>

static array<double> information_rate(const codebook &book, const array<double> &channel,
                                      bool by_bits, const array<double> &snr_db)
{
    array<double> rates(snr_db.size());
    run_unlocked(pmstsk_information_rate, book.core(), channel.data(),
                 photodiodes_of(channel, book), by_bits ? PMSTSK_BY_BITS : PMSTSK_BY_WORDS,
                 snr_db.data(), size_t(snr_db.size()), rates.mutable_data());
    return rates;
}

static double snr_for_rate(const codebook &book, const array<double> &channel, bool by_bits,
                           double rate)
{
    double snr_db = 0;
    run_unlocked(pmstsk_snr_for_rate, book.core(), channel.data(), photodiodes_of(channel, book),
                 by_bits ? PMSTSK_BY_BITS : PMSTSK_BY_WORDS, rate, &snr_db);
    return snr_db;
}

void bind_information(py::module &module)
{
    module.def("information_rate", information_rate);
    module.def("snr_for_rate", snr_for_rate);
}
