// SPDX-License-Identifier: GPL-3.0-or-later
#ifndef GR_PMSTSK_NETWORK_ERROR_H
#define GR_PMSTSK_NETWORK_ERROR_H

#include <gnuradio/pmstsk/api.h>

#include <stdexcept>
#include <string>

namespace gr::pmstsk
{

// A failure of a station's interface or socket. The message gives the cause and the remedy.
struct GR_PMSTSK_API network_error : std::runtime_error {
    network_error(int number, const std::string &message)
        : std::runtime_error(message), error_number(number)
    {
    }
    int error_number; // as in errno
};

} // namespace gr::pmstsk

#endif
