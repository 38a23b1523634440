# SPDX-License-Identifier: GPL-3.0-or-later
"""pmstsk net: IP over light, between two TUN interfaces."""
from __future__ import annotations

import argparse
import contextlib
import math
import time
from typing import Callable, Sequence

from gnuradio import gr

from ... import _core, checks
from ...blocks.net.block import check_interface, network
from ...blocks.net.ladder import Mcs, make_ladder
from ...blocks.net.simulation import SimulatedNetwork
from ...devices.base import Sink, Source
from ...modem import FEC_CODES
from ...sim.coverage.rates import FRAMES, frames_arrive
from ...transfer.running import Run, SinkStall
from .. import advice, endpoints, options, terminal, transfers
from ..medium import Medium
from ..parsing import flag_of, warn
from ..paths import Input

HELP = "Carry IP packets over light, at the best rate that the room allows."
_SIMULATED_RATE = 4e6
_SIMULATED_SNR_DB = 120.0
_STATUS_SECONDS = 1.0
_LEAST_PACE = 0.95
# ISI is to blame if no frame arrives with this much SNR to spare.
_SPARE_DB = 3.0
_FORMS = ("give --to and --from, for light both ways; or one of them with --feedback; or "
          "--simulate")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("names", metavar="NAME",
                        help="a TUN interface, made unless it exists; NAME,NAME with --simulate")
    parser.add_argument("--feedback", metavar="HOST:PORT",
                        help="for light one way: the UDP address of the end that has --to, where "
                             "it takes reports; give both ends the same")
    parser.add_argument("--ladder", metavar="MCS,...",
                        help="the modulation and coding schemes to choose from, each a codebook "
                             "with its levels and code if wanted, as in "
                             "manchester@ldpc-1/2,cb1*2@none,mixed32; both ends need the same "
                             "first codebook (default: manchester and then PM codebooks, with "
                             "each LDPC code and none)")
    parser.add_argument("--leds", type=int, default=4, metavar="L",
                        help="how many the default ladder drives (default: %(default)s)")
    parser.add_argument("--codebook", type=Input, metavar="SPEC",
                        help="keep to one codebook: a preset, a file or words")
    parser.add_argument("--levels", type=int, metavar="M",
                        help="the PAM levels of that codebook")
    parser.add_argument("--code", choices=FEC_CODES, metavar="NAME",
                        help=f"keep to one of {', '.join(FEC_CODES)}")
    transfers.add_samples_per_slot(parser)
    transfers.add_cell(parser)
    endpoints.add_both(parser)
    parser.add_argument("--simulate", action="store_true",
                        help="both ends, with a simulated room each way, in real time at --rate "
                             f"(default: {_SIMULATED_RATE:.0f})")
    options.add_snr(parser, f"a scene's own; else {_SIMULATED_SNR_DB:g}")
    parser.add_argument("--lose", type=float, default=0.0, metavar="SHARE",
                        help="drop this fraction of the simulated frames, at random")
    options.add_seed(parser)
    options.add_room(parser)


def _ladder(args: argparse.Namespace) -> Sequence[Mcs]:
    chosen = [name for name in ("ladder", "codebook", "leds") if name in args.given]
    if len(chosen) > 1:
        raise ValueError(f"--{chosen[0]} cannot go with --{chosen[1]}; give one of them")
    if args.levels is not None and chosen != ["codebook"]:
        raise ValueError("--levels needs --codebook; in --ladder, write mixed32*2")
    if args.code and args.ladder is not None:
        raise ValueError(f"--code cannot go with --ladder; there, write mixed32@{args.code}")
    # A front end may have chosen the codebook.
    has_one_book = args.codebook is not None and chosen in ([], ["codebook"])
    ladder = make_ladder([options.book_from(args)] if has_one_book else args.ladder, args.leds)
    if args.code:
        ladder = make_ladder((book, args.code) for book in dict.fromkeys(r.book for r in ladder))
    if args.sink and (unsteady := next((r for r in ladder if not r.book.is_steady), None)):
        warn(f"the light of {unsteady.book} is not flicker-free, which may show at a low --rate")
    return ladder


def _check_form(args: argparse.Namespace, names: list[str]) -> None:
    ways = sum(each is not None for each in (args.sink, args.source, args.feedback))
    if ways != (0 if args.simulate else 2):
        raise ValueError(_FORMS)
    if len(set(names)) != len(names) or len(names) != 1 + args.simulate:
        raise checks.refuse("NAME", args.names, "two different names with --simulate, as in "
                                                "vlc0,vlc1, and one without")
    simulated = ("snr", "received_snr", "lose", "seed", "channel", "scene",
                 *options.geometry_from(args).keys() - {"photodiodes"})
    for name in () if args.simulate else simulated:
        if name in args.given or name == "blocked":
            raise ValueError(f"{flag_of(name)} needs --simulate")


class _Devices:
    """Finds which of an end's devices has stopped, and remembers the first."""

    def __init__(self, end: network, sink: Sink | None, source: Source | None) -> None:
        self._transmitter, self._sink, self._source = end.transmitter, sink, source
        self._sink_stall = SinkStall(end.transmitter, sink) if end.transmitter and sink else None
        self._stopped: Sink | Source | None = None

    def has_stalled(self) -> bool:
        if not self._stopped and self._source and self._source.has_stalled():
            self._stopped = self._source
        if not self._stopped and self._sink_stall and self._sink_stall():
            self._stopped = self._sink
        return self._stopped is not None

    def find_fault(self) -> None:
        """Call it before the flowgraph is stopped, after which every device looks stopped."""
        if not self.has_stalled():  # a driver has failed, which ends its own side of the link
            has_lost_sink = self._transmitter and self._transmitter.has_stopped()
            self._stopped = self._sink if has_lost_sink else self._source or self._sink

    def show_fault(self) -> None:
        assert self._stopped
        action = "taking" if self._stopped is self._sink else "giving"
        transfers.show("stopped", f"the device stopped {action} samples")
        transfers.show("check", self._stopped.advice)


class _PaceCheck:
    """Call it every second. It warns of two slow seconds in a row, once for each such spell."""

    def __init__(self, graph: SimulatedNetwork) -> None:
        self._graph, self._slow_seconds = graph, 0

    def __call__(self) -> None:
        pace = self._graph.pace()
        self._slow_seconds = self._slow_seconds + 1 if pace < _LEAST_PACE else 0
        if self._slow_seconds == 2:
            warn(f"the simulation runs at {100 * pace:.0f} % of real time, so rates and delays are "
                 "not the link's; lower --rate, or free the processor")


def _rows(ends: Sequence[network]) -> list[tuple[str, str]]:
    """Two simulated ends show only what each sends, since that is what the other receives."""
    return [(end.interface, part) for end in ends
            for part in end.status().parts()[:2 if len(ends) == 1 else 1]]


def _watch(flowgraph: gr.top_block, ends: Sequence[network],
           each_second: Callable[[], None] = lambda: None,
           devices: _Devices | None = None) -> bool:
    """Runs the flowgraph and shows its status. True if it was the user who ended it."""
    with Run(flowgraph, devices.has_stalled if devices else lambda: False) as running:
        transfers.show("running", "give each interface an address, as in `ip address add "
                                  f"10.0.0.1/24 dev {ends[0].interface}`; Ctrl-C ends it")
        with terminal.Panel() as panel:
            shown_at = time.monotonic()
            while running.going() and not any(end.has_stopped() for end in ends):
                running.pause()
                for end in ends:
                    end.check()
                if time.monotonic() - shown_at >= _STATUS_SECONDS:
                    each_second()
                    panel.show(_rows(ends))
                    shown_at = time.monotonic()
        last = _rows(ends)
        if devices and not running.interrupted:
            devices.find_fault()
    print("; ".join(map(" ".join, last)))
    if running.interrupted:
        transfers.show("stopped", "interrupted")
    return running.interrupted


def _simulate(args: argparse.Namespace, names: list[str], ladder: Sequence[Mcs]) -> int:
    endpoints.refuse_settings(args, ("rate", "photodiodes"), "--simulate")
    rate = checks.in_range("--rate", _SIMULATED_RATE if args.rate is None else args.rate, 1e3, 1e9,
                           "samples per second")
    checks.in_range("--lose", args.lose, 0, 1, "of the frames")
    args.slot_rate = rate / checks.oversampling(args.samples_per_slot)
    medium = Medium(args, ladder[0].book)
    options.require_light(medium.channel)
    snr_db = medium.own_snr_db
    if snr_db is None:
        snr_db = options.snr_from(args, medium.channel, _SIMULATED_SNR_DB)
    first, taps = ladder[0], medium.taps(args.samples_per_slot)
    if snr_db < (least := _core.mcs_thresholds(ladder[:1], medium.channel)[0]):
        warn(f"the first MCS, {ladder[0]}, " + (
            f"needs about --snr {least + 1:.0f} in this room" if math.isfinite(least) else
            "works at no SNR in this room; choose another codebook"))
    elif medium.has_isi and snr_db > least + _SPARE_DB and not frames_arrive(
            first.book, taps, snr_db, args.seed, FRAMES - 1, first.code, args.samples_per_slot):
        raise ValueError(f"no frame of the first MCS, {first}, arrives at --rate {rate:g}; check "
                         + advice.what_smears(medium.scene, medium.slot_rate))
    graph = SimulatedNetwork(names, taps, snr_db, rate, ladder, args.samples_per_slot, args.seed,
                             args.cell)
    with contextlib.closing(graph):
        for way, end in enumerate(graph.ends):
            end.lose_frames(args.lose, (args.seed + way) % 2**64)
        if _watch(graph, graph.ends, each_second=_PaceCheck(graph)):
            return 0
    transfers.show("stopped", "the simulation ended by itself; see any error above")
    return 1


def _on_devices(args: argparse.Namespace, name: str, ladder: Sequence[Mcs]) -> int:
    leds = ladder[0].book.leds
    sink, source = endpoints.open_both(args, args.sink, args.source, leds)
    rates = [device.rate for device in (sink, source) if device]
    end = network(name, rates[0], "both" if sink and source else "send" if sink else "receive",
                  args.feedback or "", ladder, photodiodes=source.photodiodes if source else None,
                  samples_per_slot=args.samples_per_slot, full_scale=1.0, cell=args.cell)
    with contextlib.closing(end):
        flowgraph = gr.top_block()
        for led in range(leds if sink else 0):
            flowgraph.connect((end, led), (sink, led))
        for photodiode in range(source.photodiodes if source else 0):
            flowgraph.connect((source, photodiode), (end, photodiode))
        devices = _Devices(end, sink, source)
        if _watch(flowgraph, [end], devices=devices):
            return 0
    devices.show_fault()
    return 1


def run(args: argparse.Namespace) -> int:
    names = [check_interface(name) for name in args.names.split(",")]
    _check_form(args, names)
    ladder = _ladder(args)
    return _simulate(args, names, ladder) if args.simulate else _on_devices(args, names[0], ladder)
