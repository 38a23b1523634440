// SPDX-License-Identifier: GPL-3.0-or-later
// Codebooks of any matrices, against plain loops.
#include "plain.h"

#include <pmstsk/bound.h>
#include <pmstsk/detector.h>
#include <pmstsk/mapping.h>
#include <pmstsk/modulator.h>

#include <algorithm>
#include <cmath>
#include <numeric>

using namespace plain;

namespace
{

// Random intensities, and noisy blocks of them behind a random channel.
struct array_link {
    array_link(int leds, int slots, int photodiodes, size_t count)
        : leds(leds), slots(slots), photodiodes(photodiodes), count(count),
          light(LABELS * leds * slots), gains(random_gains(photodiodes, leds, random))
    {
        std::generate(light.begin(), light.end(), [this] { return double(random() % 1000); });
        const double mean = std::accumulate(light.begin(), light.end(), 0.0) / (LABELS * slots);
        for (double &cell : light)
            cell /= mean;
        std::normal_distribution<double> noise(0, SIGMA);
        for (size_t b = 0; b < count; b++) {
            const size_t label = random() % LABELS;
            for (int cell = 0; cell < photodiodes * slots; cell++)
                samples.push_back(float(image(label, cell) + noise(random)));
        }
    }

    double image(size_t label, int cell) const
    {
        double sum = 0;
        for (int led = 0; led < leds; led++)
            sum += gains[cell / slots * leds + led] *
                   light[(label * leds + led) * slots + cell % slots];
        return sum;
    }

    double distance(size_t block, size_t label) const
    {
        double sum = 0;
        for (int cell = 0; cell < photodiodes * slots; cell++)
            sum += std::pow(samples[block * photodiodes * slots + cell] - image(label, cell), 2);
        return sum;
    }

    pmstsk_detector_status detect(double variance, size_t piece)
    {
        const codebook book(light.data(), LABELS, leds, slots);
        const pmstsk_detector_options options{
            "ml", photodiodes, gains.data(), true, variance, false, false, 0, nullptr};
        const owned<pmstsk_detector, pmstsk_detector_destroy> detector(
            checked(pmstsk_detector_create, book.core(), &options));
        labels.assign(count + 1, 0);
        llrs.assign((count + 1) * BITS, 0);
        size_t made = 0;
        for (size_t first = 0; first < count; first += piece) {
            std::vector<const float *> rows(photodiodes);
            for (int n = 0; n < photodiodes; n++)
                rows[n] = &samples[(first * photodiodes + n) * slots];
            const pmstsk_blocks blocks{rows.data(), size_t(photodiodes * slots),
                                       std::min(piece, count - first), nullptr};
            made += pmstsk_detector_run(detector.get(), &blocks, &labels[made], &llrs[made * BITS]);
        }
        made += pmstsk_detector_flush(detector.get(), &labels[made], &llrs[made * BITS]);
        CPPUNIT_ASSERT_EQUAL(count, made);
        pmstsk_detector_status status;
        pmstsk_detector_get_status(detector.get(), &status);
        return status;
    }

    static constexpr int BITS = 4, LABELS = 1 << BITS;
    static constexpr double SIGMA = 3e-6;
    std::mt19937 random{1};
    int leds, slots, photodiodes;
    size_t count;
    std::vector<double> light, gains;
    std::vector<float> samples, llrs;
    std::vector<uint64_t> labels;
};

} // namespace

class Schemes : public CppUnit::TestFixture
{
    CPPUNIT_TEST_SUITE(Schemes);
    CPPUNIT_TEST(ml_and_llrs_match_plain_loops);
    CPPUNIT_TEST(the_noise_is_measured_however_the_stream_is_cut);
    CPPUNIT_TEST(mapper_and_modulator_give_the_matrices);
    CPPUNIT_TEST(classes_of_pairs_give_the_bound_of_all_pairs);
    CPPUNIT_TEST_SUITE_END();

    void ml_and_llrs_match_plain_loops()
    {
        for (const auto &[leds, slots, photodiodes] :
             {std::tuple(2, 1, 1), {5, 1, 3}, {3, 2, 6}, {4, 7, 2}, {3, 16, 32}}) {
            array_link link(leds, slots, photodiodes, 83);
            const double variance = link.SIGMA * link.SIGMA;
            link.detect(variance, link.count);
            for (size_t b = 0; b < link.count; b++) {
                double distances[link.LABELS];
                for (size_t label = 0; label < link.LABELS; label++)
                    distances[label] = link.distance(b, label) / (2 * variance);
                CPPUNIT_ASSERT_DOUBLES_EQUAL(*std::min_element(distances, distances + link.LABELS),
                                             distances[link.labels[b]], 1e-3);
                for (int bit = 0; bit < link.BITS; bit++) {
                    double least[2] = {INFINITY, INFINITY};
                    for (size_t label = 0; label < link.LABELS; label++) {
                        double &side = least[label >> (link.BITS - 1 - bit) & 1];
                        side = std::min(side, distances[label]);
                    }
                    const double llr = least[0] - least[1];
                    CPPUNIT_ASSERT_DOUBLES_EQUAL(llr, link.llrs[b * link.BITS + bit],
                                                 1e-3 + 1e-4 * std::abs(llr));
                }
            }
        }
    }

    void the_noise_is_measured_however_the_stream_is_cut()
    {
        array_link link(3, 2, 4, 1100);
        link.samples[100] = NAN;
        const pmstsk_detector_status status = link.detect(0, link.count);
        CPPUNIT_ASSERT_EQUAL(PMSTSK_LOCKED, status.lock);
        CPPUNIT_ASSERT_DOUBLES_EQUAL(1, status.noise_variance / (link.SIGMA * link.SIGMA), 0.06);
        const std::vector<float> whole = link.llrs;
        link.detect(0, 37);
        CPPUNIT_ASSERT(whole == link.llrs);
    }

    // More labels than one byte of the mapper's item can hold.
    void mapper_and_modulator_give_the_matrices()
    {
        constexpr size_t count = 512;
        std::vector<double> light;
        std::vector<uint64_t> labels(count);
        std::iota(labels.begin(), labels.end(), 0);
        for (size_t label = 0; label < count; label++)
            light.insert(light.end(), {double(label), double(count - label)});
        const codebook book(light.data(), count, 2, 1);
        CPPUNIT_ASSERT(!pmstsk_codebook_is_steady(book.core()));

        std::vector<uint8_t> cells(2 * count);
        std::vector<float> first(3 * count), second(3 * count);
        float *const streams[] = {first.data(), second.data()};
        pmstsk_map(book.core(), labels.data(), count, cells.data());
        const owned<pmstsk_modulator, pmstsk_modulator_destroy> modulator(
            checked(pmstsk_modulator_create, book.core(), 2.0, 3));
        pmstsk_modulator_run(modulator.get(), cells.data(), count, streams);
        for (size_t sample = 0; sample < 3 * count; sample++) {
            CPPUNIT_ASSERT_DOUBLES_EQUAL(2 * light[sample / 3 * 2] / count, first[sample], 1e-6);
            CPPUNIT_ASSERT_DOUBLES_EQUAL(2, first[sample] + second[sample], 1e-6);
        }
    }

    void classes_of_pairs_give_the_bound_of_all_pairs()
    {
        const array_link link(3, 2, 2, 0);
        const codebook book(link.light.data(), link.light.size() / 6, 3, 2);
        const owned<pmstsk_spectrum, pmstsk_spectrum_destroy> spectrum(
            checked(pmstsk_spectrum_create, book.core()));
        double snr_db = 0, bound = 0;
        checked(pmstsk_spectrum_snr, spectrum.get(), link.gains.data(), 1, 2, 1e-4, 0, &snr_db);
        checked(pmstsk_union_bound, book.core(), link.gains.data(), 2, &snr_db, 1, &bound);
        CPPUNIT_ASSERT_DOUBLES_EQUAL(1e-4, bound, 1e-8);
    }
};

CPPUNIT_TEST_SUITE_REGISTRATION(Schemes);
