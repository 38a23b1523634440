// SPDX-License-Identifier: GPL-3.0-or-later
// The core's four simulators behind one Python class, whose `run` gives the counts of one batch by
// the names of the fields of Python's Tally. Also the quantile for their confidence intervals.
#include "interrupt.h"
#include "settings.h"

#include <boost/math/special_functions/beta.hpp>
#include <pmstsk/detector_table.h>
#include <pmstsk/rare.h>
#include <pmstsk/simulator.h>

#include <cmath>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <variant>
#include <vector>

namespace
{

using named_counts = std::map<std::string, std::variant<uint64_t, double, bool>>;

// Each is a codebook, and taps that are photodiodes by LEDs by taps.
using interferer_list = std::vector<std::pair<codebook, array<double>>>;

std::vector<pmstsk_interferer> core_interferers(const interferer_list &given, int photodiodes)
{
    std::vector<pmstsk_interferer> found;
    for (const auto &[book, taps] : given) {
        require(taps.ndim() == 3 && taps.shape(0) == photodiodes && taps.shape(1) == book.leds() &&
                    taps.size() > 0,
                "an interferer's taps must be the link's photodiodes by its LEDs by taps");
        found.push_back({book.core(), taps.data(), extent(taps, 2)});
    }
    return found;
}

struct simulator {
    using runner =
        std::function<named_counts(double snr_db, uint64_t seed, uint64_t batch, uint64_t blocks)>;

    simulator(const codebook &book, size_t slots, runner run)
        : book(book), slots(slots), run(std::move(run))
    {
    }

    const codebook book;               // which the core object in `run` refers to
    std::vector<codebook> interfering; // likewise
    const size_t slots;                // in a block, or in a frame
    const runner run;
    std::mutex mutex;

    // Only for plain blocks. `run` owns the core object.
    pmstsk_simulator *plain = nullptr;
    py::ssize_t photodiodes = 0;
    bool has_estimates = false, is_differential = false;
};

named_counts named(const pmstsk_counts &counts)
{
    return {{"bits", counts.bits},
            {"errors", counts.errors},
            {"block_errors", counts.block_errors},
            {"squared_errors", counts.squared_errors},
            {"erasures", counts.erasures},
            {"overruns", counts.overruns}};
}

named_counts named(const pmstsk_frame_counts &counts)
{
    return {{"bits", counts.bits},
            {"errors", counts.errors},
            {"frames", counts.frames},
            {"frame_errors", counts.frame_errors},
            {"lost_frames", counts.lost_frames},
            {"squared_errors", counts.squared_errors},
            {"worst", counts.worst}};
}

// Takes over `core`.
template <typename Core, typename Counts>
auto wrap(const codebook &book, const interferer_list &interferers, size_t slots, Core *core,
          void (*destroy)(Core *),
          bool (*run)(Core *, double, uint64_t, uint64_t, uint64_t, Counts *, pmstsk_error *))
{
    const std::shared_ptr<Core> owner(core, destroy);
    auto made = std::make_unique<simulator>(book, slots, [owner, run](auto... arguments) {
        Counts counts;
        checked(run, owner.get(), arguments..., &counts);
        return named(counts);
    });
    for (const auto &each : interferers)
        made->interfering.push_back(each.first);
    return made;
}

auto make_plain(const codebook &book, const array<double> &taps,
                const std::optional<std::string> &detector, bool known_weight, double threshold,
                double saturation, double ambient, double shot_noise, double csi_error,
                const interferer_list &interferers)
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
    options.detector = detector ? detector->c_str() : nullptr;
    options.external_detector = !detector;
    options.known_weight = known_weight;
    options.threshold = threshold;
    options.saturation = saturation;
    options.ambient = ambient;
    options.shot_noise = shot_noise;
    options.csi_error = csi_error;
    const auto others = core_interferers(interferers, options.photodiodes);
    options.interferers = others.data();
    options.interferer_count = others.size();
    pmstsk_simulator *core = checked(pmstsk_simulator_create, book.core(), &options);
    auto made =
        wrap(book, interferers, book.slots(), core, pmstsk_simulator_destroy, pmstsk_simulator_run);
    made->plain = core;
    made->photodiodes = options.photodiodes;
    made->has_estimates = csi_error > 0;
    made->is_differential = detector && (checked(pmstsk_detector_find, options.detector)->needs &
                                         PMSTSK_NEEDS_DIFFERENTIAL);
    return made;
}

auto make_rare(const codebook &book, const array<double> &channel, const std::string &detector,
               bool known_weight)
{
    const std::shared_ptr<pmstsk_rare> core(checked(pmstsk_rare_create, book.core(), channel.data(),
                                                    photodiodes_of(channel, book), detector.c_str(),
                                                    known_weight),
                                            pmstsk_rare_destroy);
    const auto run = [core](double snr_db, uint64_t seed, uint64_t batch, uint64_t blocks) {
        pmstsk_counts counts;
        pmstsk_scores scores;
        interruptibly(pmstsk_rare_run, core.get(), snr_db, seed, batch, blocks, &counts, &scores);
        named_counts all = named(counts);
        all.erase("squared_errors"); // the variance comes from the scores
        all.insert({{"rare", true},
                    {"blocks", counts.bits ? blocks : 0},
                    {"score", scores.sum},
                    {"squared_score", scores.squares},
                    {"scale", scores.scale}});
        return all;
    };
    return std::make_unique<simulator>(book, book.slots(), run);
}

auto make_coded(const codebook &book, const array<double> &channel, const std::string &code,
                size_t length, const interferer_list &interferers)
{
    const int photodiodes = photodiodes_of(channel, book);
    const auto others = core_interferers(interferers, photodiodes);
    const pmstsk_coded_options options{
        channel.data(), photodiodes,   checked(pmstsk_fec_find, code.c_str()),
        length,         others.data(), others.size()};
    pmstsk_coded *core = checked(pmstsk_coded_create, book.core(), &options);
    return wrap(book, interferers, pmstsk_coded_slots(core), core, pmstsk_coded_destroy,
                pmstsk_coded_run);
}

auto make_framed(const codebook &book, const array<double> &taps, const std::string &code,
                 size_t length, int samples_per_slot, const py::object &impairments,
                 const interferer_list &interferers)
{
    require(taps.ndim() == 3 && taps.shape(1) == book.leds(),
            "taps must be photodiodes by LEDs by taps");
    const auto others = core_interferers(interferers, extent(taps, 0));
    pmstsk_framed_options options{taps.data(),
                                  extent(taps, 0),
                                  extent(taps, 2),
                                  samples_per_slot,
                                  checked(pmstsk_fec_find, code.c_str()),
                                  length,
                                  {},
                                  others.data(),
                                  others.size()};
    return with_impairment_settings(impairments, [&](const pmstsk_impairment_settings &settings) {
        options.impairments = settings;
        pmstsk_framed *core = checked(pmstsk_framed_create, book.core(), &options);
        return wrap(book, interferers, pmstsk_framed_slots(core), core, pmstsk_framed_destroy,
                    pmstsk_framed_run);
    });
}

named_counts run_batch(simulator &self, double snr_db, uint64_t seed, uint64_t batch,
                       uint64_t blocks)
{
    const std::lock_guard lock(self.mutex);
    return self.run(snr_db, seed, batch, blocks);
}

named_counts run_with(simulator &self, double snr_db, uint64_t seed, uint64_t batch,
                      py::ssize_t blocks, const std::optional<array<double>> &gains,
                      pmstsk_batch_data &data)
{
    require(self.plain != nullptr && blocks >= 0, "this needs a simulator of plain blocks");
    if (gains) {
        require(gains->size() ==
                    (blocks + self.is_differential) * self.photodiodes * self.book.leds(),
                "gains must hold an H for each block");
        data.gains = gains->data();
    }
    return unlocked([&] {
        const std::lock_guard lock(self.mutex);
        pmstsk_counts counts;
        checked(pmstsk_simulator_run_with, self.plain, snr_db, seed, batch, uint64_t(blocks), &data,
                &counts);
        return named(counts);
    });
}

named_counts run_varying(simulator &self, double snr_db, uint64_t seed, uint64_t batch,
                         py::ssize_t blocks, const array<double> &gains)
{
    pmstsk_batch_data data{};
    return run_with(self, snr_db, seed, batch, blocks, gains, data);
}

// For a simulator with no detector: the labels sent, the blocks received, the estimates of H (none
// with perfect CSI) and the noise variance.
py::tuple receive(simulator &self, double snr_db, uint64_t seed, uint64_t batch, py::ssize_t blocks,
                  const std::optional<array<double>> &gains)
{
    array<uint64_t> labels(blocks);
    array<float> samples({blocks, self.photodiodes, py::ssize_t(self.slots)});
    array<double> estimates(
        {self.has_estimates ? blocks : 0, self.photodiodes, py::ssize_t(self.book.leds())});
    pmstsk_batch_data data{};
    data.labels = labels.mutable_data();
    data.samples = samples.mutable_data();
    data.estimates = estimates.mutable_data();
    run_with(self, snr_db, seed, batch, blocks, gains, data);
    return py::make_tuple(labels, samples, estimates, data.noise_variance);
}

} // namespace

// The value that a beta(a, b) variable stays below with this probability.
static double beta_quantile(double a, double b, double probability)
{
    // Past about 1e10 errors the series for Boost's first guess gives up, but the search from that
    // guess still ends at the root.
    namespace policies = boost::math::policies;
    using carry_on = policies::policy<policies::evaluation_error<policies::ignore_error>>;
    return boost::math::ibeta_inv(a, b, probability, carry_on());
}

void bind_simulator(py::module &module)
{
    module.attr("LEAST_RATE") = PMSTSK_LEAST_RATE;
    module.attr("MAX_CSI_ERROR") = PMSTSK_MAX_CSI_ERROR;
    module.attr("MAX_INTERFERERS") = PMSTSK_MAX_INTERFERERS;
    py::class_<simulator>(module, "Simulator")
        .def(py::init(&make_plain), "book"_a, "taps"_a, "detector"_a, "known_weight"_a,
             "threshold"_a = 0.0, "saturation"_a = HUGE_VAL, "ambient"_a = 0.0,
             "shot_noise"_a = 0.0, "csi_error"_a = 0.0, "interferers"_a = py::tuple())
        .def_static("rare", make_rare)
        .def_static("coded", make_coded)
        .def_static("framed", make_framed)
        .def_readonly("slots", &simulator::slots)
        .def("run_varying", run_varying)
        .def("receive", receive)
        .def("run", run_batch, "snr_db"_a, "seed"_a, "batch"_a, "blocks"_a, without_gil());

    module.def("set_thread_check",
               [](const py::function &check) { thread_state()[THREAD_CHECK] = check; });
    module.def("beta_quantile", beta_quantile);
}
