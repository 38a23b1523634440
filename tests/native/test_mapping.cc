// SPDX-License-Identifier: GPL-3.0-or-later
#include "plain.h"

#include <pmstsk/mapping.h>
#include <pmstsk/modulator.h>

#include <numeric>

using namespace plain;

class MappingTest : public CppUnit::TestFixture
{
    CPPUNIT_TEST_SUITE(MappingTest);
    CPPUNIT_TEST(labels_of_any_width_carry_the_bits_in_order);
    CPPUNIT_TEST(the_printed_word_has_the_printed_entries);
    CPPUNIT_TEST(light_follows_the_intensity_formula);
    CPPUNIT_TEST(mapper_and_modulator_give_the_matrices);
    CPPUNIT_TEST_SUITE_END();

    static std::vector<uint64_t> unpack_in_pieces(const std::vector<uint8_t> &bytes, int bits,
                                                  std::mt19937 &random)
    {
        std::vector<uint64_t> labels(8 * bytes.size() + 4);
        pmstsk_bit_queue queue{};
        size_t made = 0;
        for (size_t taken = 0, used = 0; taken < bytes.size() || queue.count >= bits; taken += used)
            made += pmstsk_unpack_labels(&queue, bits, bytes.data() + taken,
                                         std::min<size_t>(random() % 12, bytes.size() - taken),
                                         &used, &labels[made], random() % 4);
        labels.resize(made + pmstsk_pad_label(&queue, bits, &labels[made]));
        return labels;
    }

    void labels_of_any_width_carry_the_bits_in_order()
    {
        std::mt19937 random(1);
        for (int bits = 1; bits <= 64; bits++) {
            std::vector<uint8_t> bytes(1 + random() % 90);
            for (uint8_t &byte : bytes)
                byte = static_cast<uint8_t>(random());
            std::vector<uint64_t> expected((8 * bytes.size() + bits - 1) / bits);
            for (size_t i = 0; i < 8 * bytes.size(); i++)
                expected[i / bits] |= uint64_t(bytes[i / 8] >> (7 - i % 8) & 1)
                                      << (bits - 1 - i % bits);
            CPPUNIT_ASSERT(expected == unpack_in_pieces(bytes, bits, random));

            std::vector<uint8_t> packed(expected.size() * bits / 8);
            pmstsk_bit_queue queue{};
            size_t made = 0;
            for (const uint64_t label : expected)
                made += pmstsk_pack_labels(&queue, bits, &label, 1, packed.data() + made);
            bytes.resize(made);
            CPPUNIT_ASSERT(bytes == packed);
        }
    }

    void the_printed_word_has_the_printed_entries()
    {
        const codebook book(std::vector<std::string>{"1234", "2314+3142"}, 4);
        const uint64_t label = 0b111; // word 1, and the Gray code of level 3
        std::vector<uint8_t> entries(16);
        pmstsk_map(book.core(), &label, 1, entries.data());
        CPPUNIT_ASSERT(entries ==
                       std::vector<uint8_t>({0, 3, 3, 0, 3, 0, 0, 3, 3, 3, 0, 0, 0, 0, 3, 3}));
    }

    void light_follows_the_intensity_formula()
    {
        std::mt19937_64 random(2);
        for (const auto &book :
             {codebook("mixed32", 8), codebook("perm:7", 2), codebook("multi:9")}) {
            const size_t leds = book.leds();
            std::vector<float> values(leds * leds);
            float *rows[PMSTSK_MAX_LEDS];
            for (size_t led = 0; led < leds; led++)
                rows[led] = &values[led * leds];
            for (int trial = 0; trial < 100; trial++) {
                const uint64_t label = random() >> (64 - book.bits());
                pmstsk_modulate(book.core(), &label, 1, rows, leds * leds);
                const auto expected = light(book, label);
                for (size_t entry = 0; entry < values.size(); entry++)
                    CPPUNIT_ASSERT_DOUBLES_EQUAL(expected[entry], values[entry], 1e-6);
            }
        }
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

        std::vector<uint8_t> entries(2 * count);
        std::vector<float> first(3 * count), second(3 * count);
        float *const streams[] = {first.data(), second.data()};
        pmstsk_map(book.core(), labels.data(), count, entries.data());
        const owned<pmstsk_modulator, pmstsk_modulator_destroy> modulator(
            checked(pmstsk_modulator_create, book.core(), 2.0, 3));
        pmstsk_modulator_run(modulator.get(), entries.data(), count, streams);
        for (size_t sample = 0; sample < 3 * count; sample++) {
            CPPUNIT_ASSERT_DOUBLES_EQUAL(2 * light[sample / 3 * 2] / count, first[sample], 1e-6);
            CPPUNIT_ASSERT_DOUBLES_EQUAL(2, first[sample] + second[sample], 1e-6);
        }
    }
};

CPPUNIT_TEST_SUITE_REGISTRATION(MappingTest);
