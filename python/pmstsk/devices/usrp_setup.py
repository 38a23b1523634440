# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens USRPs for streaming: finds and locks them, checks their boards, and aligns their clocks."""

import math
import os
import re
import time
import weakref
from collections.abc import Callable, Sequence
from typing import Any

from gnuradio import gr

from .. import checks
from ..io.locks import lock_address
from .base import TooFewChannels

SYNC_CHOICES = ("mimo", "external")

_FIND_ATTEMPTS = 3
_LOCK_SECONDS = 2.0
# How long the second board takes to get the first one's time over the MIMO cable.
_MIMO_TIME_SECONDS = 0.1
_TIME_TOLERANCE = 0.001

_N210_CLOCK = 100e6
# What an N200 or N210 can divide its clock by. Gigabit Ethernet carries 25 MS/s at most.
_N210_DIVISORS = (*range(4, 128), *range(128, 256, 2), *range(256, 513, 4))


class _Claim:
    """Keeps this computer's other processes off a device for as long as it exists.

    UHD would let a second process take over an N210 from the first.
    """

    def __init__(self, place: str) -> None:
        try:
            weakref.finalize(self, os.close, lock_address(place))
        except BlockingIOError:
            raise ValueError(f"the USRP at {place} is in use by another process; end that one, or "
                             "send and receive in one process, as `pmstsk inspect --to SINK --from "
                             "SOURCE` does") from None
        _claims[place] = self


# A sink and a source in one process share the claim on their device.
_claims: weakref.WeakValueDictionary[str, _Claim] = weakref.WeakValueDictionary()


def _places(address: str) -> list[str]:
    """Each device's address. Refuses whatever would make UHD search the network for one.

    UHD counts devices up to the highest number that ends any key, and searches for each one that
    has no address. A key with no number applies to every device.
    """
    pairs = [item.partition("=") for item in checks.text("address", address).split(",")]
    places, devices = {}, 1
    for key, _, value in pairs:
        name = key.strip().rstrip("0123456789")
        number = key.strip()[len(name):]
        devices = max(devices, int(number or 0) + 1)
        if name in ("addr", "resource"):
            places[number] = value.strip()
    is_whole = len(places) == devices and set(places) in ({""}, set(map(str, range(devices))))
    is_search = any(re.fullmatch(r"|0\.0\.0\.0|.*\.255|.*\s.*", place) for place in places.values())
    if not is_whole or is_search or len(set(places.values())) < devices:
        raise ValueError(f"the USRP's address is {address!r}; it must name each device once, "
                         "numbered from 0, as in addr=192.168.10.2, "
                         "addr0=192.168.10.2,addr1=192.168.10.3 or resource=RIO0")
    return list(places.values())


def _n210_peak(divisor: int) -> float:
    """The highest level that an N210 can transmit at this divisor, as a fraction of full scale.

    Two half-band filters take what factors of 2 they can, and a CIC filter interpolates by the
    rest. Where the FPGA's scaler cannot make up for that filter's gain, UHD doubles the samples on
    the host, and they saturate there.
    """
    growth = (divisor // math.gcd(divisor, 4)) ** 3
    return 0.5 if 2 ** math.ceil(math.log2(growth)) > 1.65 * growth else 1.0


def _check_n210_rate(rate: float, peak: float) -> None:
    """`peak` is the highest level that will be transmitted, or 0 for a receiver."""
    if rate > _N210_CLOCK / _N210_DIVISORS[0]:
        raise ValueError(f"rate is {rate:.10g}, but the gigabit Ethernet of an N200 or N210 "
                         "carries at most 25e6 samples per second")

    def distance(divisor: int) -> float:
        return abs(_N210_CLOCK / divisor / rate - 1)

    # An odd divisor uses no half-band filter. A receiver's rate should suit the sender too.
    best = min((each for each in _N210_DIVISORS if each % 2 == 0 and _n210_peak(each) == 1),
               key=distance)
    remedy = f"the nearest rate that suits it is {_N210_CLOCK / best:.10g}"
    divisor = min(_N210_DIVISORS, key=distance)
    if distance(divisor) > 1e-6:
        raise ValueError(f"rate is {rate:.10g}, which this USRP cannot make; {remedy}")
    if peak > _n210_peak(divisor):
        raise ValueError(f"rate is {rate:.10g}, at which this USRP clips above 0.5 of full scale, "
                         f"but the swing reaches {peak:g}; {remedy}, or give a swing of 0,0.5")


def _await_lock(device: Any, board: int, sensor: str, cable: str) -> None:
    deadline = time.monotonic() + _LOCK_SECONDS
    while not device.get_mboard_sensor(sensor, board).to_bool():
        if time.monotonic() > deadline:
            raise ValueError(f"the clock of USRP {board} does not lock ({sensor} is false); "
                             f"check {cable}")
        time.sleep(0.01)


def _check_times(device: Any, boards: int, cable: str) -> None:
    """UHD gives at most a warning if a board's time differs from the others'."""
    for board in range(1, boards):
        before, own, after = (device.get_time_now(each).get_real_secs() for each in (0, board, 0))
        if not before - _TIME_TOLERANCE <= own <= after + _TIME_TOLERANCE:
            raise ValueError(f"the time of USRP {board} is {own - before:+.3f} s from that of "
                             f"USRP 0; check {cable}")


def _synchronise(device: Any, boards: int, streams: int, sync: str) -> None:
    """Gives all streams one time, so that gr-uhd's timed start lines them up."""
    from gnuradio import uhd

    if sync == "mimo" and boards > 1:
        device.set_clock_source("mimo", 1)
        device.set_time_source("mimo", 1)
        _await_lock(device, 1, "mimo_locked", "the MIMO cable")
        device.set_time_now(uhd.time_spec(0.0), 0)
        time.sleep(_MIMO_TIME_SECONDS)
        _check_times(device, boards, "the MIMO cable")
        return
    if sync == "external":
        for board in range(boards):
            device.set_clock_source("external", board)
            device.set_time_source("external", board)
            _await_lock(device, board, "ref_locked", "its 10 MHz cable")
    if streams > 1:
        device.set_time_unknown_pps(uhd.time_spec(0.0))
        _check_times(device, boards, "its PPS cable")


def _check_daughterboards(device: Any, side: str, slots: Sequence[str]) -> None:
    """`side` is "TX" or "RX", and `slots` names the place of each stream's board."""
    for stream, slot in enumerate(slots):
        name = device.get_usrp_info(stream)[f"{side.lower()}_subdev_name"]
        if not name.startswith(f"LF{side}"):
            cause = ("is empty, or its board is unknown to UHD" if name.startswith("Unknown") else
                     f"holds a {name}, which does not pass low frequencies")
            raise ValueError(f"{slot} {cause}; it needs an LF{side} board")


def _tune(device: Any, side: str, stream: int, slot: str, is_x300: bool) -> None:
    """`slot` names the place of the stream's daughterboard."""
    if is_x300:
        device.set_antenna("AB", stream)
        if (antenna := device.get_antenna(stream)) != "AB":
            raise ValueError(f"the board in {slot} stays in the antenna mode {antenna!r}; "
                             "two connectors need AB")
    device.set_center_freq(0.0, stream)
    if frequency := device.get_center_freq(stream):
        raise ValueError(f"the board in {slot} is tuned to {frequency:g} Hz and not 0, "
                         "which would mix its two connectors")
    if side == "RX":
        # DC offset correction would hide light that saturates the ADC. Turning it off leaves its
        # last estimate in force, so that is cleared too.
        device.set_auto_dc_offset(False, stream)
        device.set_dc_offset(0j, stream)


def _set_up(device: Any, side: str, streams: int, rate: float, sync: str, peak: float) -> None:
    model = device.get_usrp_info(0)["mboard_id"]
    is_x300 = "X3" in model
    if not is_x300 and not model.startswith(("N2", "USRP2")):
        raise ValueError(f"the USRP is a {model}; an X300, X310, N200 or N210 is needed")
    boards = device.get_num_mboards()
    if boards > 1 and sync == "mimo" and (is_x300 or boards > 2):
        raise ValueError(f"sync is 'mimo', but the MIMO cable joins two N200s or N210s, not "
                         f"{boards} of {model}; share 10 MHz and PPS, and use 'external'")
    available = boards * (2 if is_x300 else 1)
    if streams > available:
        raise TooFewChannels(f"{boards} {model} has {2 * available} connectors each way, and "
                             f"{2 * streams} are needed", 2 * available, side == "TX")

    if is_x300:
        letters = "AB"[:streams]
        slots = [f"slot {letters[stream % 2]} of USRP {stream // 2}" for stream in range(streams)]
        for board in range(boards):
            device.set_subdev_spec(" ".join(f"{letter}:0" for letter in letters), board)
        _check_daughterboards(device, side, slots)
    else:
        slots = [f"the slot of USRP {stream}" for stream in range(streams)]
        _check_n210_rate(rate, peak)
        # Checked first, since UHD refuses AB for other boards without naming them.
        _check_daughterboards(device, side, slots)
        for board in range(boards):
            device.set_subdev_spec("A:AB", board)
    device.set_samp_rate(rate)
    actual = device.get_samp_rate()
    if not math.isclose(actual, rate, rel_tol=1e-6):
        raise ValueError(f"rate is {rate:.10g}, but the nearest this USRP offers is {actual:.10g}; "
                         "1e6, 2e6, 2.5e6, 5e6 and 10e6 suit every model")
    for stream, slot in enumerate(slots):
        _tune(device, side, stream, slot, is_x300)
    _synchronise(device, boards, streams, sync)


def _find(make: Callable[..., Any], *arguments: object) -> Any:
    """UHD waits only 0.1 s for a device's first answer, and does not ask again."""
    for _ in range(_FIND_ATTEMPTS - 1):
        try:
            return make(*arguments)
        except (RuntimeError, LookupError) as error:
            if "No devices found" not in str(error):
                raise
    return make(*arguments)


def open_device(side: str, address: str, streams: int, rate: float, sync: str,
                peak: float = 0.0) -> gr.basic_block:
    """gr-uhd's sink for the side "TX", or its source for "RX". `peak` is a sink's highest level."""
    # UHD reads these as it is loaded. Its warnings come in every good run, and the letters that
    # it prints for each fault repeat the reports that we read.
    os.environ.setdefault("UHD_LOG_CONSOLE_LEVEL", "error")
    os.environ.setdefault("UHD_LOG_FASTPATH_DISABLE", "1")
    from gnuradio import uhd

    places = _places(address)
    checks.in_range("rate", rate, 195_000, 200e6, "samples per second")
    checks.choice("sync", sync, SYNC_CHOICES)
    claims = [_claims.get(place) or _Claim(place) for place in places]
    make = uhd.usrp_sink if side == "TX" else uhd.usrp_source
    try:
        device = _find(make, address,
                       uhd.stream_args(cpu_format="fc32", channels=list(range(streams))))
        weakref.finalize(device, claims.clear)
        _set_up(device, side, streams, float(rate), sync, peak)
    except (RuntimeError, LookupError) as error:
        reason = " ".join(str(error).split())
        raise ValueError(f"cannot use the USRP at {address!r} with {streams} LF boards: "
                         f"{reason}") from error
    return device
