// SPDX-License-Identifier: GPL-3.0-or-later
#include "glue.h"

#include <pmstsk/rare.h>
#include <pmstsk/simulator.h>

#include <mutex>

class batch_simulator
{
public:
    batch_simulator(const codebook &book, const array<double> &taps, const std::string &detector,
                    bool known_weight)
        : d_book(book),
          d_core(checked(pmstsk_simulator_create_with_taps, book.core(), taps.data(),
                         extent(taps, 0), length_of(taps, book), detector.c_str(), known_weight))
    {
    }

    auto run(double snr_db, uint64_t seed, uint64_t batch, uint64_t blocks)
    {
        const std::lock_guard lock(d_mutex);
        pmstsk_counts counts;
        checked(pmstsk_simulator_run, d_core.get(), snr_db, seed, batch, blocks, &counts);
        return std::tuple(counts.bits, counts.errors, counts.block_errors, counts.squared_errors,
                          counts.erasures, counts.overruns);
    }

private:
    // H will do for one tap.
    static int length_of(const array<double> &taps, const codebook &book)
    {
        require((taps.ndim() == 2 || taps.ndim() == 3) && taps.shape(1) == book.leds(),
                "channel must have a column for each LED");
        return taps.ndim() == 3 ? extent(taps, 2) : 1;
    }

    const codebook d_book;
    const owned<pmstsk_simulator, pmstsk_simulator_destroy> d_core;
    std::mutex d_mutex;
};

class rare_simulator
{
public:
    rare_simulator(const codebook &book, const array<double> &channel, const std::string &detector,
                   bool known_weight)
        : d_book(book),
          d_core(checked(pmstsk_rare_create, book.core(), channel.data(),
                         photodiodes_of(channel, book), detector.c_str(), known_weight))
    {
    }

    auto run(double snr_db, uint64_t seed, uint64_t batch, uint64_t blocks)
    {
        const std::lock_guard lock(d_mutex);
        pmstsk_counts counts;
        pmstsk_scores scores;
        checked(pmstsk_rare_run, d_core.get(), snr_db, seed, batch, blocks, &counts, &scores);
        return std::tuple(counts.bits, counts.errors, counts.block_errors, counts.erasures,
                          counts.overruns, counts.bits ? blocks : 0, scores.sum, scores.squares,
                          scores.scale);
    }

private:
    const codebook d_book;
    const owned<pmstsk_rare, pmstsk_rare_destroy> d_core;
    std::mutex d_mutex;
};

void bind_simulator(py::module &module)
{
    module.attr("LEAST_RATE") = PMSTSK_LEAST_RATE;
    py::class_<rare_simulator>(module, "RareSimulator")
        .def(py::init<const codebook &, const array<double> &, const std::string &, bool>())
        .def("run", &rare_simulator::run, without_gil());
    py::class_<batch_simulator>(module, "Simulator")
        .def(py::init<const codebook &, const array<double> &, const std::string &, bool>(),
             "book"_a, "taps"_a, "detector"_a, "known_weight"_a)
        .def("run", &batch_simulator::run, "snr_db"_a, "seed"_a, "batch"_a, "blocks"_a,
             without_gil());
}
