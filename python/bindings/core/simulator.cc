// SPDX-License-Identifier: GPL-3.0-or-later
#include "glue.h"

#include <pmstsk/rare.h>
#include <pmstsk/simulator.h>

#include <cmath>
#include <memory>
#include <mutex>

class batch_simulator
{
public:
    batch_simulator(const codebook &book, const pmstsk_simulator_options &options)
        : d_book(book), d_core(checked(pmstsk_simulator_create, book.core(), &options))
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
    const codebook d_book;
    const owned<pmstsk_simulator, pmstsk_simulator_destroy> d_core;
    std::mutex d_mutex;
};

static auto make_simulator(const codebook &book, const array<double> &taps,
                           const std::string &detector, bool known_weight, double threshold,
                           double saturation, double ambient, double shot_noise)
{
    require((taps.ndim() == 2 || taps.ndim() == 3) && taps.shape(1) == book.leds(),
            "channel must have a column for each LED");
    require(taps.size() > 0, "channel is empty; it needs a photodiode and a tap at least");
    // The core would take 0 for none, which in Python is inf.
    require(saturation != 0, "saturation is 0; it must be positive, or inf for none");
    pmstsk_simulator_options options{};
    options.taps = taps.data();
    options.photodiodes = extent(taps, 0);
    options.tap_count = taps.ndim() == 3 ? extent(taps, 2) : 1;
    options.detector = detector.c_str();
    options.known_weight = known_weight;
    options.threshold = threshold;
    options.saturation = saturation;
    options.ambient = ambient;
    options.shot_noise = shot_noise;
    return std::make_unique<batch_simulator>(book, options);
}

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
        .def(py::init(&make_simulator), "book"_a, "taps"_a, "detector"_a, "known_weight"_a,
             "threshold"_a = 0.0, "saturation"_a = HUGE_VAL, "ambient"_a = 0.0,
             "shot_noise"_a = 0.0)
        .def("run", &batch_simulator::run, "snr_db"_a, "seed"_a, "batch"_a, "blocks"_a,
             without_gil());
}
