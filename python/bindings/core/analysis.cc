// SPDX-License-Identifier: GPL-3.0-or-later
// Distances, SNR margins, the union bound and information rates.
#include "interrupt.h"

#include <pmstsk/bound.h>
#include <pmstsk/information.h>

static double least_distance(const codebook &book, const array<double> &channel)
{
    double distance = 0;
    run_interruptibly(pmstsk_least_distance, book.core(), channel.data(),
                      photodiodes_of(channel, book), &distance);
    return distance;
}

static double margin_db(const codebook &book, const array<double> &whitened)
{
    double margin = 0;
    run_unlocked(pmstsk_margin_db, book.core(), whitened.data(), photodiodes_of(whitened, book),
                 &margin);
    return margin;
}

namespace
{

struct bound_spectrum {
    std::shared_ptr<pmstsk_spectrum> core;
    int leds;
};

bound_spectrum make_spectrum(const codebook &book)
{
    return {{run_interruptibly(pmstsk_spectrum_create, book.core()), pmstsk_spectrum_destroy},
            book.leds()};
}

array<double> spectrum_bound(const bound_spectrum &spectrum, const array<double> &channel,
                             const array<double> &snr_db)
{
    require(channel.ndim() == 2 && channel.shape(1) == spectrum.leds,
            "channel must have a column for each LED");
    array<double> bounds(snr_db.size());
    run_interruptibly(pmstsk_spectrum_bound, spectrum.core.get(), channel.data(),
                      extent(channel, 0), snr_db.data(), size_t(snr_db.size()),
                      bounds.mutable_data());
    return bounds;
}

array<double> spectrum_snr(const bound_spectrum &spectrum, const array<double> &channels,
                           double target_ber, size_t classes)
{
    require(channels.ndim() == 3 && channels.shape(2) == spectrum.leds,
            "each channel must have a column for each LED");
    array<double> snr_db(channels.shape(0));
    run_interruptibly(pmstsk_spectrum_snr, spectrum.core.get(), channels.data(),
                      size_t(snr_db.size()), extent(channels, 1), target_ber, classes,
                      snr_db.mutable_data());
    return snr_db;
}

} // namespace

static array<double> information_rate(const codebook &book, const array<double> &channel,
                                      bool by_bits, const array<double> &snr_db)
{
    array<double> rates(snr_db.size());
    run_interruptibly(pmstsk_information_rate, book.core(), channel.data(),
                      photodiodes_of(channel, book), by_bits ? PMSTSK_BY_BITS : PMSTSK_BY_WORDS,
                      snr_db.data(), size_t(snr_db.size()), rates.mutable_data());
    return rates;
}

static double snr_for_rate(const codebook &book, const array<double> &channel, bool by_bits,
                           double rate)
{
    double snr_db = 0;
    run_interruptibly(pmstsk_snr_for_rate, book.core(), channel.data(),
                      photodiodes_of(channel, book), by_bits ? PMSTSK_BY_BITS : PMSTSK_BY_WORDS,
                      rate, &snr_db);
    return snr_db;
}

void bind_analysis(py::module &module)
{
    module.attr("MAX_BOUND_BITS") = PMSTSK_MAX_BOUND_BITS;
    py::class_<bound_spectrum>(module, "Spectrum")
        .def(py::init(&make_spectrum))
        .def("bound", spectrum_bound)
        .def("snr", spectrum_snr);
    module.def("least_distance", least_distance);
    module.def("margin_db", margin_db);

    module.def("information_rate", information_rate);
    module.def("snr_for_rate", snr_for_rate);
}
