// SPDX-License-Identifier: GPL-3.0-or-later
// Each rule against its definition, worked out over every word in double.
#include "reception.h"

#include <numeric>
#include <tuple>

using namespace plain;

namespace
{

using Labels = std::vector<uint64_t>;

// Random labels through a random channel that is close to the identity.
reception link_of(const char *name, int levels, int spare_photodiodes, size_t blocks, double noise)
{
    const codebook book(name, levels);
    const int leds = book.leds();
    std::mt19937 random(4);
    std::normal_distribution<double> normal;
    std::vector<double> gains(size_t(leds + spare_photodiodes) * leds);
    for (size_t i = 0; i < gains.size(); i++)
        gains[i] = (i / leds == i % leds) + 0.02 * normal(random);
    return {book, gains, noise, blocks, random};
}

// The blind rules are given each block's weight, so no rule has a reason to buffer blocks.
decisions detect(reception &y, const std::string &name)
{
    auto options = y.options(name.c_str());
    options.known_weight = name != "ml";
    options.allows_floor = true;
    auto result = y.decide(options);
    CPPUNIT_ASSERT_EQUAL(size_t{0}, result.flushed);
    return result;
}

Labels nearest(reception &y)
{
    Labels best;
    for (const auto &squares : y.distances())
        best.push_back(std::min_element(squares.begin(), squares.end()) - squares.begin());
    return best;
}

// Among the words of each block's weight, the one with the greatest sum over its lit entries.
Labels brightest(reception &y)
{
    Labels best(y.labels.size());
    std::vector<double> most(best.size(), -INFINITY);
    for (uint64_t word = 0; word < y.book.size(); word++) {
        uint16_t patterns[16];
        const int weight = pmstsk_codebook_word(y.book.core(), word, patterns);
        const auto entries = light(y.book, word);
        for (size_t b = 0; b < best.size(); b++) {
            const double sum = std::inner_product(entries.begin(), entries.end(), y.block(b), 0.0);
            if (weight == y.weights[b] && sum > most[b]) {
                best[b] = word;
                most[b] = sum;
            }
        }
    }
    return best;
}

// The word that the paper's tree reaches, or label 0.
uint64_t tree(const codebook &book, const float *block)
{
    const int leds = book.leds();
    uint16_t patterns[16] = {};
    for (int row = 0; row < leds; row++) {
        int chosen = 0;
        double most = -INFINITY;
        for (int t = 0; t < leds; t++) {
            double score = patterns[t] ? -INFINITY : block[row * leds + t];
            for (int later = row + 1; later < leds; later++)
                score -= block[later * leds + t];
            chosen = score > most ? t : chosen;
            most = std::max(most, score);
        }
        patterns[chosen] = 1 << row;
    }
    uint64_t word = 0;
    pmstsk_codebook_find(book.core(), patterns, &word);
    return word;
}

// Random permutations, in no order. Those of many LEDs share too little for a trellis.
codebook random_permutations(int leds, size_t size, int levels)
{
    std::mt19937 random(6);
    std::vector<int> order(leds);
    std::iota(order.begin(), order.end(), 1);
    std::vector<std::string> words;
    while (words.size() < size) {
        std::shuffle(order.begin(), order.end(), random);
        std::string word;
        for (int led : order)
            word += (word.empty() ? "" : ".") + std::to_string(led);
        if (std::find(words.begin(), words.end(), word) == words.end())
            words.push_back(word);
    }
    return codebook(words, levels);
}

} // namespace

class RulesTest : public CppUnit::TestFixture
{
    CPPUNIT_TEST_SUITE(RulesTest);
    CPPUNIT_TEST(ml_search_matches_exhaustive_search);
    CPPUNIT_TEST(branch_and_bound_on_multi_6_matches_exhaustive_search);
    CPPUNIT_TEST(the_trellis_gives_the_llrs_of_their_definition);
    CPPUNIT_TEST(a_channel_for_each_block_gives_what_a_detector_for_each_does);
    CPPUNIT_TEST(ml_by_subsets_matches_exhaustive_search_however_the_blocks_are_cut);
    CPPUNIT_TEST(ml_by_subsets_gives_a_tie_to_the_lowest_label_and_a_nan_to_label_0);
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
                    reception link = link_of(name, levels, levels == 1 ? -1 : 2, 60, noise);
                    const auto result = detect(link, "ml");
                    CPPUNIT_ASSERT_MESSAGE(name, result.labels == nearest(link));
                    CPPUNIT_ASSERT_EQUAL(uint64_t{0}, result.status.overruns);
                }
            }
        }
    }

    void branch_and_bound_on_multi_6_matches_exhaustive_search()
    {
        reception link = link_of("multi:6", 1, 0, 6, 0.5);
        CPPUNIT_ASSERT(detect(link, "ml").labels == nearest(link));
    }

    void the_trellis_gives_the_llrs_of_their_definition()
    {
        std::mt19937 random(7);
        const double sigma = 2e-5;
        for (const codebook &book :
             {codebook("perm:6", 1), codebook("perm:7", 4), codebook("multi:5", 1),
              codebook("multi:5", 2), random_permutations(6, 256, 2),
              random_permutations(12, 256, 1)}) {
            reception link(book, random_gains(book.leds() + 1, book.leds(), random), sigma, 21,
                           random);
            auto options = link.options("ml", true);
            options.noise_variance = sigma * sigma;
            const decisions result = link.decide(options);
            CPPUNIT_ASSERT(result.llrs == link.decide(options, 5).llrs);
            const matrix squares = link.distances();
            const int bits = book.bits();
            for (size_t b = 0; b < squares.size(); b++) {
                CPPUNIT_ASSERT_EQUAL(*std::min_element(squares[b].begin(), squares[b].end()),
                                     squares[b][result.labels[b]]);
                for (int bit = 0; bit < bits; bit++) {
                    double least[2] = {INFINITY, INFINITY};
                    for (size_t label = 0; label < squares[b].size(); label++)
                        least[label >> bit & 1] =
                            std::min(least[label >> bit & 1], squares[b][label]);
                    CPPUNIT_ASSERT_DOUBLES_EQUAL((least[0] - least[1]) / (2 * sigma * sigma),
                                                 result.llrs[(b + 1) * bits - 1 - bit], 2e-3);
                }
            }
            link.block(3)[1] = NAN;
            const decisions spoiled = link.decide(options);
            CPPUNIT_ASSERT_EQUAL(uint64_t{0}, spoiled.labels[3]);
            CPPUNIT_ASSERT_EQUAL(0.f, spoiled.llrs[3 * bits]);
            CPPUNIT_ASSERT_EQUAL(result.llrs[4 * bits], spoiled.llrs[4 * bits]);
        }
    }

    // The channels differ in scale by up to 1e50. `ml` is also held to its definition.
    void a_channel_for_each_block_gives_what_a_detector_for_each_does()
    {
        std::mt19937 random(8);
        const size_t count = 37;
        for (const auto &[spec, levels, photodiodes] : {std::tuple{"mixed32", 1, 4},
                                                        {"mixed32", 4, 7},
                                                        {"perm:3", 1, 32},
                                                        {"perm:5", 2, 5}}) {
            const codebook book(spec, levels);
            for (const std::string name : {"ml", "zf", "mmse"}) {
                std::vector<double> gains;
                std::vector<float> samples;
                Labels expected, labels(count + 1);
                for (size_t b = 0; b < count; b++) {
                    const double scale = name == "ml" ? std::pow(1e25, int(b % 3) - 1) : 1;
                    auto h = random_gains(photodiodes, book.leds(), random);
                    for (double &gain : h)
                        gain *= scale;
                    reception one(book, h, 8e-5 * scale, 1, random);
                    auto options = one.options(name.c_str());
                    options.noise_variance = 1e-8;
                    expected.push_back(name == "ml" ? nearest(one)[0]
                                                    : one.decide(options).labels[0]);
                    gains.insert(gains.end(), h.begin(), h.end());
                    samples.insert(samples.end(), one.samples.begin(), one.samples.end());
                }
                pmstsk_detector_options options{};
                options.name = name.c_str();
                options.photodiodes = photodiodes;
                options.gains = gains.data();
                options.noise_variance = 1e-8;
                const owned<pmstsk_detector, pmstsk_detector_destroy> detector(
                    checked(pmstsk_detector_create, book.core(), &options));
                std::vector<const float *> rows(photodiodes);
                for (size_t n = 0; n < rows.size(); n++)
                    rows[n] = &samples[n * book.slots()];
                pmstsk_blocks blocks{rows.data(), samples.size() / count, count, nullptr};
                CPPUNIT_ASSERT(pmstsk_detector_run_varying(detector.get(), &blocks, gains.data(),
                                                           labels.data(), nullptr, nullptr));
                // The last channel stays set.
                for (const float *&row : rows)
                    row += (count - 1) * blocks.stride;
                blocks.count = 1;
                pmstsk_detector_run(detector.get(), &blocks, &labels[count], nullptr);
                expected.push_back(expected.back());
                CPPUNIT_ASSERT_MESSAGE(name + " on " + spec, labels == expected);
                gains[1] = NAN;
                CPPUNIT_ASSERT(!pmstsk_detector_run_varying(detector.get(), &blocks, gains.data(),
                                                            labels.data(), nullptr, nullptr));
            }
        }
    }

    void ml_by_subsets_matches_exhaustive_search_however_the_blocks_are_cut()
    {
        for (const int spare_photodiodes : {-1, 0, 3}) {
            for (const double noise : {0.15, 3.0}) {
                reception link = link_of("mixed32", 1, spare_photodiodes, 700, noise);
                const Labels expected = nearest(link);
                for (const size_t piece : {1, 23, 700})
                    CPPUNIT_ASSERT(link.decide(link.options("ml"), piece).labels == expected);
            }
        }
    }

    // Through the identity, samples of 0 and 1 give exact metrics, and most blocks have a tie.
    void ml_by_subsets_gives_a_tie_to_the_lowest_label_and_a_nan_to_label_0()
    {
        std::mt19937 random(5);
        reception link(codebook("mixed32"), {1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1}, 1,
                       3000, random);
        std::generate(link.samples.begin(), link.samples.end(), [&] { return random() % 2; });
        Labels expected = nearest(link);
        for (size_t entry = 0; entry < link.area; entry++) {
            link.block(entry)[entry] = NAN;
            expected[entry] = 0;
        }
        CPPUNIT_ASSERT(detect(link, "ml").labels == expected);
    }

    void blind_searches_match_the_greatest_sum()
    {
        for (double noise : {0.3, 3.0}) {
            for (const char *name : {"cb1", "perm:3", "perm:6", "perm:7"}) {
                reception link = link_of(name, 1, 0, 140, noise);
                const Labels expected = brightest(link);
                CPPUNIT_ASSERT_MESSAGE(name, detect(link, "iterative").labels == expected);
                CPPUNIT_ASSERT_MESSAGE(name, detect(link, "brute-force").labels == expected);
            }
            // 1,100 blocks are more than the detector takes in one piece.
            for (auto link :
                 {link_of("multi:5", 1, 0, 60, noise), link_of("mixed32", 1, 0, 1100, noise)})
                CPPUNIT_ASSERT(detect(link, "brute-force").labels == brightest(link));
        }
    }

    void branch_and_bound_follows_the_tree()
    {
        for (const char *name : {"perm:2", "cb2", "perm:7", "perm:16"}) {
            reception link = link_of(name, 1, 0, 150, 0.4);
            const auto result = detect(link, "branch-and-bound");
            for (size_t b = 0; b < link.labels.size(); b++)
                CPPUNIT_ASSERT_EQUAL(tree(link.book, link.block(b)), result.labels[b]);
            CPPUNIT_ASSERT((result.status.erasures > 0) == (link.book.leds() > 2));
        }
    }

    void large_codebooks_decode_a_clean_link()
    {
        for (const char *name :
             {"perm:9", "perm:13", "perm:16", "multi:6", "multi:8", "multi:10"}) {
            reception with_levels = link_of(name, 2, 1, 40, 0.005),
                      one_level = link_of(name, 1, 0, 40, 0.005);
            CPPUNIT_ASSERT_MESSAGE(name, detect(with_levels, "ml").labels == with_levels.labels);
            CPPUNIT_ASSERT_MESSAGE(name,
                                   detect(one_level, "brute-force").labels == one_level.labels);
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
            reception link = link_of(names[0], 1, 0, 24, 10);
            const size_t area = link.area;
            // Blocks with a value in every entry, in every seventh, and in a single one.
            for (size_t b = 0; b < link.labels.size(); b++)
                for (size_t entry = 0; entry < area; entry += b < 8 ? 1 : b < 16 ? 7 : area)
                    link.samples[b * area + entry] = wild[b % 8];
            for (size_t i = 1; i < names.size(); i++)
                for (uint64_t label : detect(link, names[i]).labels)
                    CPPUNIT_ASSERT(label < link.book.size());
        }
    }
};

CPPUNIT_TEST_SUITE_REGISTRATION(RulesTest);
