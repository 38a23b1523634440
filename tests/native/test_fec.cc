// SPDX-License-Identifier: GPL-3.0-or-later
// Every error-correcting code, through their common interface.
#include <pmstsk/fec.h>

#include <cppunit/extensions/HelperMacros.h>

#include <random>
#include <string>
#include <vector>

class Codes : public CppUnit::TestFixture
{
    CPPUNIT_TEST_SUITE(Codes);
    CPPUNIT_TEST(every_code_returns_what_it_was_given);
    CPPUNIT_TEST(the_convolutional_code_mends_any_four_wrong_bits);
    CPPUNIT_TEST(ldpc_codes_of_every_length_mend_one_wrong_bit_in_200);
    CPPUNIT_TEST(an_unknown_name_is_answered_with_the_known_ones);
    CPPUNIT_TEST_SUITE_END();

    std::mt19937 random{1};

    void check_round_trip(const pmstsk_fec *code, size_t count, int wrong_bits)
    {
        std::vector<uint8_t> sent(count), got(count), coded(pmstsk_fec_coded_bits(code, count));
        for (auto &byte : sent)
            byte = uint8_t(random());
        pmstsk_fec_encode(code, sent.data(), count, coded.data());
        std::vector<float> llrs(coded.begin(), coded.end());
        for (auto &llr : llrs)
            llr = 8 * llr - 4;
        for (int i = 0; i < wrong_bits; i++)
            llrs[random() % llrs.size()] *= -1;
        CPPUNIT_ASSERT(pmstsk_fec_decode(code, llrs.data(), count, got.data(), nullptr));
        CPPUNIT_ASSERT_MESSAGE(pmstsk_fec_name(code), sent == got);
    }

    void every_code_returns_what_it_was_given()
    {
        for (size_t index = 0; const pmstsk_fec *code = pmstsk_fec_at(index); index++) {
            CPPUNIT_ASSERT(code == pmstsk_fec_find(pmstsk_fec_name(code), nullptr));
            for (const size_t count : {0, 1, 3, 4, 90, 1500})
                check_round_trip(code, count, 0);
        }
    }

    // Its free distance is 10.
    void the_convolutional_code_mends_any_four_wrong_bits()
    {
        for (int trial = 0; trial < 300; trial++)
            check_round_trip(pmstsk_fec_find("conv-1/2", nullptr), 1 + trial % 2, 4);
    }

    // Each rate's three lengths are among these counts.
    void ldpc_codes_of_every_length_mend_one_wrong_bit_in_200()
    {
        for (const char *name : {"ldpc-1/2", "ldpc-2/3", "ldpc-3/4", "ldpc-5/6"}) {
            const pmstsk_fec *code = pmstsk_fec_find(name, nullptr);
            for (const size_t count : {40, 80, 120, 160, 500})
                check_round_trip(code, count, int(pmstsk_fec_coded_bits(code, count) / 200));
        }
    }

    void an_unknown_name_is_answered_with_the_known_ones()
    {
        pmstsk_error error{};
        CPPUNIT_ASSERT(!pmstsk_fec_find("turbo", &error));
        CPPUNIT_ASSERT(std::string(error.message).find("conv-1/2") != std::string::npos);
    }
};

CPPUNIT_TEST_SUITE_REGISTRATION(Codes);
