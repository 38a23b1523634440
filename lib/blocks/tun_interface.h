// SPDX-License-Identifier: GPL-3.0-or-later
// Opens a station's TUN interface, and explains each failure. Only Linux has such interfaces.
#ifndef GR_PMSTSK_TUN_INTERFACE_H
#define GR_PMSTSK_TUN_INTERFACE_H

#include <gnuradio/pmstsk/network_error.h>
#include <pmstsk/network.h>

#include <boost/asio/ip/udp.hpp>
#include <boost/asio/posix/stream_descriptor.hpp>

#ifdef __linux__
#include <fcntl.h>
#include <linux/if_tun.h>
#include <net/if.h>
#include <sched.h>
#include <sys/ioctl.h>
// It came with Linux 5.2, and conda-forge builds against older headers.
#ifndef TUNGETDEVNETNS
#define TUNGETDEVNETNS _IO('T', 227)
#endif
#endif

#include <future>

namespace gr::pmstsk
{

namespace asio = boost::asio;
using asio::ip::udp;

#ifdef __linux__

inline std::string explain_tun_error(const std::string &name, int number)
{
    switch (number) {
    case EPERM:
        return "no right to make or open the interface " + name +
               ". Run this as root, or have root make it for you once: `sudo ip tuntap add " +
               name + " mode tun user $USER`";
    case EBUSY:
        return "another program has the interface " + name + "; stop it, or choose another name";
    case EINVAL:
        return name + " exists, and is no TUN interface with one queue; choose another name";
    default:
        return "cannot open the interface " + name + ": " + std::generic_category().message(number);
    }
}

// Lowers the interface's MTU to PMSTSK_MAX_DATAGRAM if it is higher, and returns whether it was.
// `control` is a socket in the interface's network namespace.
inline bool limit_mtu(asio::posix::stream_descriptor &tun, udp::socket &control)
{
    ifreq request{};
    if (::ioctl(tun.native_handle(), TUNGETIFF, &request) == 0 &&
        ::ioctl(control.native_handle(), SIOCGIFMTU, &request) == 0) {
        if (request.ifr_mtu <= PMSTSK_MAX_DATAGRAM)
            return false;
        request.ifr_mtu = PMSTSK_MAX_DATAGRAM;
        if (::ioctl(control.native_handle(), SIOCSIFMTU, &request) == 0)
            return true;
    }
    const std::string name = request.ifr_name, most = std::to_string(PMSTSK_MAX_DATAGRAM);
    throw network_error(EMSGSIZE, "the MTU of " + name + " is above " + most +
                                      " bytes, the most that the link carries. Lower it with "
                                      "`sudo ip link set " +
                                      name + " mtu " + most + "`");
}

// A socket in the network namespace that the interface is now in. It is closed if this process has
// no right to enter there. A namespace is entered by a thread, so one is started for the purpose.
inline udp::socket socket_beside(asio::posix::stream_descriptor &tun)
{
    udp::socket control(tun.get_executor());
    std::async(std::launch::async, [&] {
        const int space = ::ioctl(tun.native_handle(), TUNGETDEVNETNS);
        if (space < 0)
            return;
        boost::system::error_code ignored;
        if (::setns(space, CLONE_NEWNET) == 0)
            control.open(udp::v4(), ignored);
        ::close(space);
    }).get();
    return control;
}

// Linux lets the MTU of an open interface be raised to 65,535 at any time. This lowers it again if
// need be, and returns whether it did.
inline bool restore_mtu(asio::posix::stream_descriptor &tun)
{
    udp::socket control = socket_beside(tun);
    return limit_mtu(tun, control);
}

// Makes the interface, which lasts until `tun` is closed, or opens one that was made before. It
// goes on working in whatever network namespace it is moved to.
inline void open_tun(asio::posix::stream_descriptor &tun, const std::string &name)
{
    if (name.empty() || name.size() >= IFNAMSIZ)
        throw std::invalid_argument("interface is '" + name + "'; it must have 1 to 15 characters");
    const int file = ::open("/dev/net/tun", O_RDWR | O_NONBLOCK | O_CLOEXEC);
    if (const int number = errno; file < 0)
        throw network_error(number,
                            "cannot open /dev/net/tun: " + std::generic_category().message(number) +
                                ". Load the driver with `sudo modprobe tun`, let users open it "
                                "with `sudo chmod 666 /dev/net/tun`, or give a container "
                                "`--device /dev/net/tun --cap-add NET_ADMIN`");
    ifreq request{};
    name.copy(request.ifr_name, name.size());
    request.ifr_flags = IFF_TUN | IFF_NO_PI;
    // An interface keeps the offloads of its last user. With those, the kernel would hand over
    // packets with no checksum, and TCP segments of any size.
    if (::ioctl(file, TUNSETIFF, &request) < 0 || ::ioctl(file, TUNSETOFFLOAD, 0UL) < 0) {
        const int number = errno;
        ::close(file);
        throw network_error(number, explain_tun_error(name, number));
    }
    tun.assign(file);

    udp::socket control(tun.get_executor());
    boost::system::error_code ignored;
    control.open(udp::v4(), ignored);
    limit_mtu(tun, control);
    // The owner of an interface may lack the right to bring it up, and then leaves that to root.
    if (::ioctl(control.native_handle(), SIOCGIFFLAGS, &request) == 0) {
        request.ifr_flags |= IFF_UP;
        ::ioctl(control.native_handle(), SIOCSIFFLAGS, &request);
    }
}

#else

inline bool restore_mtu(asio::posix::stream_descriptor &)
{
    return false;
}

inline void open_tun(asio::posix::stream_descriptor &, const std::string &)
{
    throw network_error(ENOTSUP,
                        "the network needs a TUN interface, which only Linux has; on this system, "
                        "carry files and streams with `pmstsk send` and `pmstsk receive`");
}

#endif

} // namespace gr::pmstsk

#endif
