// What the extension modules share. Python checks types and shapes first, for better messages;
// the checks here keep memory safe.
#ifndef PMSTSK_GLUE_H
#define PMSTSK_GLUE_H

#include <gnuradio/pmstsk/codebook.h>
#include <pmstsk/detector.h>

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace py = pybind11;
using namespace pybind11::literals;
using gr::pmstsk::checked;
using gr::pmstsk::codebook;
using gr::pmstsk::owned;

template <typename Value>
using array = py::array_t<Value, py::array::c_style | py::array::forcecast>;

using without_gil = py::call_guard<py::gil_scoped_release>;

inline void require(bool condition, const char *message)
{
    if (!condition)
        throw std::invalid_argument(message);
}

// The number of photodiodes of an H that suits the codebook.
inline int photodiodes_of(const array<double> &channel, const codebook &book)
{
    require(channel.ndim() == 2 && channel.shape(1) == book.leds(),
            "channel must have a column for each LED");
    return static_cast<int>(std::min<py::ssize_t>(channel.shape(0), INT32_MAX));
}

// The fields of pmstsk.Status.
inline py::dict status_fields(const pmstsk_detector_status &status, int photodiodes, int leds)
{
    py::dict fields("blocks"_a = status.blocks, "erasures"_a = status.erasures,
                    "overruns"_a = status.overruns);
    if (status.learns) {
        fields["state"] = pmstsk_lock_name(status.lock);
        fields["losses"] = status.losses;
        fields["channel"] = array<double>({photodiodes, leds}, status.gains);
        fields["noise_variance"] = status.noise_variance;
        fields["snr_db"] = status.snr_db;
        fields["received_snr_db"] = status.received_snr_db;
    }
    return fields;
}

#endif
