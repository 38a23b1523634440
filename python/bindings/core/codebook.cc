// SPDX-License-Identifier: GPL-3.0-or-later
#include "glue.h"

#include <pmstsk/mapping.h>

static std::string word_text(const codebook &book, uint64_t index)
{
    char text[PMSTSK_WORD_TEXT_SIZE];
    pmstsk_codebook_word_text(book.core(), index, text);
    return text;
}

static array<float> modulate(const codebook &book, const array<uint64_t> &labels)
{
    array<float> light({labels.size(), py::ssize_t(book.leds()), py::ssize_t(book.slots())});
    if (labels.size() == 0)
        return light;
    float *rows[PMSTSK_MAX_LEDS];
    for (int led = 0; led < book.leds(); led++)
        rows[led] = light.mutable_data() + led * book.slots();
    {
        const py::gil_scoped_release unlocked;
        pmstsk_modulate(book.core(), labels.data(), labels.size(), rows,
                        book.leds() * book.slots());
    }
    return light;
}

static codebook from_matrices(const array<double> &light)
{
    require(light.ndim() == 3, "matrices must have the shape (labels, LEDs, slots)");
    return {light.data(), size_t(light.shape(0)), extent(light, 1), extent(light, 2)};
}

void bind_codebook(py::module &module)
{
    py::class_<codebook>(module, "Codebook")
        .def(py::init<const std::string &, int>(), "preset"_a, "levels"_a)
        .def(py::init<const std::vector<std::string> &, int>(), "words"_a, "levels"_a)
        .def(py::init(&from_matrices), "matrices"_a)
        .def_property_readonly("identity", &codebook::identity,
                               "What a frame's header calls it, whatever its levels.")
        .def_property_readonly("leds", &codebook::leds, "L, the number of LEDs.")
        .def_property_readonly("slots", &codebook::slots, "T, the slots in a block.")
        .def_property_readonly("levels", &codebook::levels, "M, the number of PAM levels.")
        .def_property_readonly("bits", &codebook::bits, "Bits in a block.")
        .def_property_readonly("size", &codebook::size, "Q, the number of words.")
        .def_property_readonly(
            "has_permutations",
            [](const codebook &book) { return pmstsk_codebook_has_permutations(book.core()); },
            "Whether its words are sums of permutations, as in PM-STSK.")
        .def_property_readonly(
            "is_steady",
            [](const codebook &book) { return pmstsk_codebook_is_steady(book.core()); },
            "Whether every block gives each LED the same light.");
    module.def("weight_mask",
               [](const codebook &book) { return pmstsk_codebook_weights(book.core()); });
    module.def("word_text", word_text, "book"_a, "index"_a);
    module.def("modulate", modulate, "book"_a, "labels"_a);
}
