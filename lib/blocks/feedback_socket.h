// SPDX-License-Identifier: GPL-3.0-or-later
// The UDP path that carries a station's reports if the light goes only one way.
#ifndef GR_PMSTSK_FEEDBACK_SOCKET_H
#define GR_PMSTSK_FEEDBACK_SOCKET_H

#include <gnuradio/pmstsk/network_error.h>

#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/udp.hpp>

#include <fcntl.h>

namespace gr::pmstsk
{

namespace asio = boost::asio;
using asio::ip::udp;

inline std::string address_text(const std::string &host, uint16_t port)
{
    const bool is_ipv6 = host.find(':') != std::string::npos;
    return (is_ipv6 ? "[" + host + "]" : host) + ":" + std::to_string(port);
}

inline udp::endpoint resolve_feedback(asio::io_context &io, const std::string &host, uint16_t port)
{
    const std::string given = "feedback is '" + address_text(host, port) + "'";
    boost::system::error_code error;
    const auto found = udp::resolver(io).resolve(host, std::to_string(port), error);
    if (error || found.empty())
        throw std::invalid_argument(given + ", but no host is called " + host +
                                    "; give the address of the end that sends the light");
    udp::endpoint address = *found.begin();
    if (address.address().is_unspecified() || port == 0)
        throw std::invalid_argument(given + "; it must be one address of the end that sends the "
                                            "light, at which the far end can reach it");
    return address;
}

inline void listen_for_reports(udp::socket &socket, const udp::endpoint &address)
{
    boost::system::error_code error;
    socket.open(address.protocol(), error);
    if (!error) {
        ::fcntl(socket.native_handle(), F_SETFD, FD_CLOEXEC);
        socket.bind(address, error);
    }
    if (!error)
        return;
    const char *remedy = error.value() == EADDRNOTAVAIL
                             ? "give an address of this machine, which sends the light"
                             : "choose another port";
    const std::string place = address_text(address.address().to_string(), address.port());
    throw network_error(error.value(),
                        "cannot listen at " + place + ": " + error.message() + "; " + remedy);
}

// The socket lasts only as long as the report takes to leave, so this end listens nowhere. A report
// that cannot leave is lost like any other, since the network may yet come up.
inline void send_report(asio::io_context &io, const udp::endpoint &address,
                        asio::const_buffer report)
{
    udp::socket socket(io);
    boost::system::error_code ignored;
    socket.connect(address, ignored);
    socket.non_blocking(true, ignored);
    socket.send(report, 0, ignored);
}

} // namespace gr::pmstsk

#endif
