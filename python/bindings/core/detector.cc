// SPDX-License-Identifier: GPL-3.0-or-later
#include "status.h"

#include <mutex>
#include <optional>

class array_detector
{
public:
    array_detector(const codebook &book, const std::string &name, int photodiodes,
                   const std::optional<array<double>> &channel, bool soft, double noise_variance,
                   bool allows_floor)
        : d_book(book), d_photodiodes(photodiodes), d_soft(soft)
    {
        require(!channel || photodiodes_of(*channel, book) == photodiodes,
                "channel must have a row for each photodiode");
        pmstsk_detector_options options{};
        options.name = name.c_str();
        options.photodiodes = photodiodes;
        options.gains = channel ? channel->data() : nullptr;
        options.soft = soft;
        options.noise_variance = noise_variance;
        options.allows_floor = allows_floor;
        d_core.reset(checked(pmstsk_detector_create, book.core(), &options));
    }

    py::array run(const array<float> &y, bool flush)
    {
        const py::ssize_t slots = d_book.slots(), bits = d_book.bits();
        require(y.ndim() == 3 && y.shape(1) == d_photodiodes && y.shape(2) == slots,
                "y must have the shape (blocks, photodiodes, slots)");
        const auto lock = claim();
        const py::ssize_t room = d_held + y.shape(0);
        array<uint64_t> labels(room);
        array<float> llrs({d_soft ? room : 0, bits});
        const float *rows[PMSTSK_MAX_PHOTODIODES] = {};
        for (int n = 0; y.size() > 0 && n < d_photodiodes; n++)
            rows[n] = y.data() + n * slots;
        const pmstsk_blocks blocks{rows, size_t(d_photodiodes * slots), size_t(y.shape(0)),
                                   nullptr};
        uint64_t *label = labels.mutable_data();
        float *llr = d_soft ? llrs.mutable_data() : nullptr;
        py::ssize_t made = 0;
        {
            const py::gil_scoped_release unlocked;
            made = py::ssize_t(pmstsk_detector_run(d_core.get(), &blocks, label, llr));
            if (flush)
                made += py::ssize_t(pmstsk_detector_flush(d_core.get(), label + made,
                                                          llr ? llr + made * bits : nullptr));
        }
        d_held = room - made;
        checked(pmstsk_detector_check_levels, d_core.get());
        const py::array result = d_soft ? py::array(llrs) : py::array(labels);
        return made == room ? result : py::array(result[py::slice(0, made, 1)]);
    }

    py::dict status()
    {
        const auto lock = claim();
        pmstsk_detector_status status;
        pmstsk_detector_get_status(d_core.get(), &status);
        return status_fields(status, d_photodiodes, d_book.leds());
    }

private:
    std::unique_lock<std::mutex> claim()
    {
        const py::gil_scoped_release unlocked;
        return std::unique_lock(d_mutex);
    }

    const codebook d_book;
    const int d_photodiodes;
    const bool d_soft;
    owned<pmstsk_detector, pmstsk_detector_destroy> d_core;
    std::mutex d_mutex;
    py::ssize_t d_held = 0;
};

void bind_detector(py::module &module)
{
    py::class_<array_detector>(module, "Detector")
        .def(py::init<const codebook &, const std::string &, int,
                      const std::optional<array<double>> &, bool, double, bool>())
        .def("run", &array_detector::run)
        .def("status", &array_detector::status);
}
