// SPDX-License-Identifier: GPL-3.0-or-later
// Each rule against its definition, worked out over every word in double.
#include <pmstsk/detector.h>
#include <pmstsk/mapping.h>

#include <cppunit/extensions/HelperMacros.h>

#include <algorithm>
#include <cmath>
#include <memory>
#include <random>
#include <string>
#include <vector>

namespace
{

using Labels = std::vector<uint64_t>;

// Random labels through a random channel that is close to the identity.
struct Link {
    std::unique_ptr<pmstsk_codebook, decltype(&pmstsk_codebook_destroy)> book;
    int leds, photodiodes;
    size_t count;
    std::vector<double> gains;
    Labels sent;
    std::vector<float> y; // blocks x photodiodes x slots
    std::vector<uint8_t> weights;
    pmstsk_detector_status status{};

    Link(const std::string &name, int levels, int spare_photodiodes, size_t blocks, double noise)
        : book(pmstsk_codebook_create(name.c_str(), levels, nullptr), pmstsk_codebook_destroy),
          leds(pmstsk_codebook_leds(book.get())), photodiodes(leds + spare_photodiodes),
          count(blocks)
    {
        std::mt19937_64 random(4);
        std::normal_distribution<double> normal;
        for (int i = 0; i < photodiodes * leds; i++)
            gains.push_back((i / leds == i % leds) + 0.02 * normal(random));
        for (size_t b = 0; b < count; b++) {
            uint16_t patterns[16];
            sent.push_back(random() >> (64 - pmstsk_codebook_bits(book.get())));
            weights.push_back(pmstsk_codebook_word(book.get(), sent[b] / levels, patterns));
            for (double value : image(sent[b]))
                y.push_back(static_cast<float>(value + noise * normal(random)));
        }
    }

    std::vector<double> image(uint64_t label) const
    {
        float light[16][16], *rows[16];
        for (int led = 0; led < leds; led++)
            rows[led] = light[led];
        pmstsk_modulate(book.get(), &label, 1, rows, 0);
        std::vector<double> values(photodiodes * leds);
        for (int i = 0; i < photodiodes * leds; i++)
            for (int t = 0; t < leds; t++)
                values[i / leds * leds + t] += gains[i] * light[i % leds][t];
        return values;
    }

    const float *block(size_t b) const { return &y[b * photodiodes * leds]; }

    Labels detect(const char *name)
    {
        const bool blind = std::string(name) != "ml";
        const pmstsk_detector_options options = {name, photodiodes, gains.data(), false, 0, blind,
                                                 true, 0,           nullptr};
        pmstsk_detector *detector = pmstsk_detector_create(book.get(), &options, nullptr);
        CPPUNIT_ASSERT(detector);
        const float *rows[32];
        for (int n = 0; n < photodiodes; n++)
            rows[n] = &y[n * leds];
        const pmstsk_blocks blocks = {rows, size_t(photodiodes * leds), count, weights.data()};
        Labels labels(count);
        const size_t decided = pmstsk_detector_run(detector, &blocks, labels.data(), nullptr);
        pmstsk_detector_get_status(detector, &status);
        pmstsk_detector_destroy(detector);
        CPPUNIT_ASSERT_EQUAL(count, decided);
        return labels;
    }

    Labels nearest() const
    {
        Labels best(count);
        std::vector<double> least(count, INFINITY);
        for (uint64_t label = 0; label >> pmstsk_codebook_bits(book.get()) == 0; label++) {
            const std::vector<double> values = image(label);
            for (size_t b = 0; b < count; b++) {
                double sum = 0;
                for (size_t i = 0; i < values.size(); i++)
                    sum += (block(b)[i] - values[i]) * (block(b)[i] - values[i]);
                best[b] = sum < least[b] ? label : best[b];
                least[b] = std::min(least[b], sum);
            }
        }
        return best;
    }

    Labels brightest() const
    {
        Labels best(count);
        std::vector<double> most(count, -INFINITY);
        for (uint64_t word = 0; word < pmstsk_codebook_size(book.get()); word++) {
            uint16_t patterns[16];
            const int weight = pmstsk_codebook_word(book.get(), word, patterns);
            for (size_t b = 0; b < count; b++) {
                double sum = weight == weights[b] ? 0 : -INFINITY;
                for (int cell = 0; cell < leds * leds; cell++)
                    sum += (patterns[cell % leds] >> (cell / leds) & 1) ? block(b)[cell] : 0;
                best[b] = sum > most[b] ? word : best[b];
                most[b] = std::max(most[b], sum);
            }
        }
        return best;
    }

    // The word that the paper's tree reaches, or label 0.
    uint64_t tree(size_t b) const
    {
        uint16_t patterns[16] = {};
        for (int row = 0; row < leds; row++) {
            int chosen = 0;
            double most = -INFINITY;
            for (int t = 0; t < leds; t++) {
                double score = patterns[t] ? -INFINITY : block(b)[row * leds + t];
                for (int later = row + 1; later < leds; later++)
                    score -= block(b)[later * leds + t];
                chosen = score > most ? t : chosen;
                most = std::max(most, score);
            }
            patterns[chosen] = 1 << row;
        }
        uint64_t word = 0;
        pmstsk_codebook_find(book.get(), patterns, &word);
        return word;
    }
};

} // namespace

class RulesTest : public CppUnit::TestFixture
{
    CPPUNIT_TEST_SUITE(RulesTest);
    CPPUNIT_TEST(ml_search_matches_exhaustive_search);
    CPPUNIT_TEST(blind_searches_match_the_greatest_sum);
    CPPUNIT_TEST(branch_and_bound_follows_the_tree);
    CPPUNIT_TEST(large_codebooks_decode_a_clean_link);
    CPPUNIT_TEST(wild_samples_give_labels_of_the_codebook);
    CPPUNIT_TEST_SUITE_END();

    void ml_search_matches_exhaustive_search()
    {
        for (const char *name : {"perm:6", "multi:5"}) {
            for (double noise : {0.15, 3.0}) {
                for (int levels : {1, 4}) {
                    Link link(name, levels, levels == 1 ? -1 : 2, 60, noise);
                    CPPUNIT_ASSERT_MESSAGE(name, link.detect("ml") == link.nearest());
                    CPPUNIT_ASSERT_EQUAL(uint64_t{0}, link.status.overruns);
                }
            }
        }
    }

    void blind_searches_match_the_greatest_sum()
    {
        for (double noise : {0.3, 3.0}) {
            for (const char *name : {"cb1", "perm:3", "perm:6", "perm:7"}) {
                Link link(name, 1, 0, 140, noise);
                const Labels expected = link.brightest();
                CPPUNIT_ASSERT_MESSAGE(name, link.detect("iterative") == expected);
                CPPUNIT_ASSERT_MESSAGE(name, link.detect("brute-force") == expected);
            }
            Link link("multi:5", 1, 0, 60, noise);
            CPPUNIT_ASSERT(link.detect("brute-force") == link.brightest());
        }
    }

    void branch_and_bound_follows_the_tree()
    {
        for (const char *name : {"perm:2", "cb2", "perm:7", "perm:16"}) {
            Link link(name, 1, 0, 150, 0.4);
            const Labels labels = link.detect("branch-and-bound");
            for (size_t b = 0; b < link.count; b++)
                CPPUNIT_ASSERT_EQUAL(link.tree(b), labels[b]);
            CPPUNIT_ASSERT((link.status.erasures > 0) == (link.leds > 2));
        }
    }

    void large_codebooks_decode_a_clean_link()
    {
        for (const char *name :
             {"perm:9", "perm:13", "perm:16", "multi:6", "multi:8", "multi:10"}) {
            Link with_levels(name, 2, 1, 40, 0.005), plain(name, 1, 0, 40, 0.005);
            CPPUNIT_ASSERT_MESSAGE(name, with_levels.detect("ml") == with_levels.sent);
            CPPUNIT_ASSERT_MESSAGE(name, plain.detect("brute-force") == plain.sent);
        }
    }

    void wild_samples_give_labels_of_the_codebook()
    {
        const std::vector<std::vector<const char *>> cases = {
            {"perm:16", "ml", "iterative", "branch-and-bound"},
            {"perm:11", "ml", "iterative"},
            {"multi:10", "ml", "brute-force"},
            {"mixed32", "iterative"}};
        const float wild[] = {NAN, INFINITY, -INFINITY, 3e38f, -3e38f, 1e-44f, 0, 1};
        for (const auto &names : cases) {
            Link link(names[0], 1, 0, 24, 10);
            const size_t area = link.leds * link.leds;
            // Blocks with a value in every cell, in every seventh, and in a single one.
            for (size_t b = 0; b < link.count; b++)
                for (size_t cell = 0; cell < area; cell += b < 8 ? 1 : b < 16 ? 7 : area)
                    link.y[b * area + cell] = wild[b % 8];
            for (size_t i = 1; i < names.size(); i++)
                for (uint64_t label : link.detect(names[i]))
                    CPPUNIT_ASSERT(label < pmstsk_codebook_size(link.book.get()));
        }
    }
};

CPPUNIT_TEST_SUITE_REGISTRATION(RulesTest);
