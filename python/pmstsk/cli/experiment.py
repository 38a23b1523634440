# SPDX-License-Identifier: GPL-3.0-or-later
"""What the commands that simulate share: their options, and how their results reach files."""
from __future__ import annotations

import argparse
import contextlib
import itertools
import logging
import os
import sys
from pathlib import Path
from typing import Callable, Iterator, Mapping, Sequence

from ..codebooks.book import Codebook
from ..io.output import PathLike, check_writable, is_stream, replacing
from ..modem.detection import detectors_offering
from ..plot import PLOT_KINDS
from ..sim.curves import Curve
from ..sim.plans import Plan
from ..sim.series import room_name
from ..sim.tables import printable
from . import advice, options
from .parsing import flag_of
from .paths import Output

Files = dict[PathLike, bytes]
Results = tuple[str, Files]  # the text to print, and the files to write
_TAKE_THE_WEIGHT = detectors_offering("known-weight")


def count(text: str) -> int:
    with contextlib.suppress(ValueError):
        if float(text).is_integer() and float(text) >= 1:
            return int(text) if text.isdigit() else int(float(text))
    raise argparse.ArgumentTypeError(f"{text!r} must be a whole number from 1, like 200 or 1e7")


def add_workers(group: argparse._ArgumentGroup) -> None:
    where = group.add_mutually_exclusive_group()
    where.add_argument("--threads", type=int, metavar="N", help="(default: one for each core)")
    where.add_argument("--scheduler", metavar="tcp://HOST:PORT", help="run on this Dask cluster")
    group.add_argument("--quiet", action="store_true", help="show no progress bar")


def silence_dask(args: argparse.Namespace) -> None:
    """Dask logs pages of tracebacks for a lost scheduler, which the command reports in a line."""
    if args.scheduler is not None:
        logging.disable(logging.ERROR)


def add_plot(parser: argparse.ArgumentParser, what: str, default: str = "",
             required: bool = False) -> None:
    parser.add_argument("--plot", type=Output, metavar="FILE", required=required,
                        help=f"draw {what} here: .{', .'.join(PLOT_KINDS)}"
                             + (f" (default: {default})" if default else ""))


def add_effort(parser: argparse.ArgumentParser, min_errors: str, max_bits: str) -> None:
    effort = parser.add_argument_group("simulation")
    effort.add_argument("--min-errors", type=count, default=min_errors, metavar="N",
                        help="a point ends once it has this many bit errors (default: %(default)s)")
    effort.add_argument("--max-bits", type=count, default=max_bits, metavar="N",
                        help="a point also ends once this many bits are sent (default: "
                             "%(default)s)")
    add_workers(effort)
    effort.add_argument("--fresh", action="store_true",
                        help="start again, even if an interrupted run could be resumed")
    options.add_seed(parser)


def add_known_weight(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--known-weight", action="store_true",
                        help="give the paper's blind detectors each block's weight; the paper "
                             "assumes this, but no real receiver knows it")


def knows_weight(args: argparse.Namespace, detector: str, detectors: list[str]) -> bool:
    if args.known_weight and not set(detectors) & set(_TAKE_THE_WEIGHT):
        raise ValueError("--known-weight needs one of these detectors: "
                         + ", ".join(_TAKE_THE_WEIGHT))
    return bool(args.known_weight and detector in _TAKE_THE_WEIGHT)


def describe_book(book: Codebook) -> str:
    slots = "" if book.has_permutations else f"T = {book.slots}, "
    return f"{book.name} (L = {book.leds}, {slots}Q = {book.size}, M = {book.levels})"


def describe_room(args: argparse.Namespace) -> str:
    """Without the setting that --vary changes."""
    if getattr(args, "channel", None) is not None:
        return str(args.channel)
    if getattr(args, "scene", None) is not None:
        return f"scene {args.scene}"
    geometry = options.geometry_from(args)
    varied = args.vary.name if getattr(args, "vary", None) else ""
    geometry.pop(varied.replace("-", "_"), None)
    if varied in ("offset-x", "offset-y"):
        x, y = geometry.pop("offset")
        fixed = {"offset_y": y} if varied == "offset-x" else {"offset_x": x}
        geometry |= {name: value for name, value in fixed.items() if value}
    return room_name(geometry)


def show_advice(curve: Curve) -> None:
    """Says what to change, going by the curve's highest SNR."""
    snr_db = max(result.snr_db for result in curve.results)
    cause = advice.what_to_check(curve.scenario.book, curve.scenario.channel, snr_db)
    if curve.scenario.impairments and not curve.scenario.framed:
        flags = ", ".join(map(flag_of, curve.scenario.impairments))
        print(f"Check the impairments ({flags})."
              + (f" Even without them, check {cause}." if cause else ""))
    elif cause:
        print(f"Check {cause}.")
    elif curve.scenario.framed:
        print("Check the SNR, the impairments and multipath: the receiver decodes few frames.")
    elif curve.scenario.has_isi and curve.scenario.bits <= advice.MOST_BITS_TO_BOUND:
        print(f"Check {advice.what_smears()}, or the equaliser of 'pmstsk ber --framed'.")


def plot_kind(path: str) -> str:
    kind = Path(path).suffix[1:].lower() or ("png" if is_stream(path) else "")
    if kind not in PLOT_KINDS:
        raise ValueError(f"--plot is {path!r}; it must end in .{', .'.join(PLOT_KINDS)}")
    return kind


def check_outputs(args: argparse.Namespace, names: Sequence[str] = ("csv", "plot")) -> None:
    """Finds a fault in the output files of these options now, and not after the simulation."""
    paths = {flag_of(name): path for name in names if (path := getattr(args, name)) is not None}
    if "--plot" in paths:
        plot_kind(args.plot)
    for first, second in itertools.combinations(paths, 2):
        if os.path.realpath(paths[first]) == os.path.realpath(paths[second]):
            raise ValueError(f"{first} and {second} are both {paths[second]!r}; they must differ")
    for path in paths.values():
        check_writable(path)


def write_all(files: Files) -> None:
    """No file is replaced until all are written."""
    with contextlib.ExitStack() as stack:
        for path, content in files.items():
            stack.enter_context(replacing(path)).write_bytes(content)


@contextlib.contextmanager
def rescuing(text: str, files: Callable[[], Files]) -> Iterator[None]:
    """If writing fails within this, as on a full disk, prints `text` and the files of text."""
    try:
        yield
    except BrokenPipeError:
        raise
    except (OSError, ValueError):
        print(text)
        for path, content in files().items():
            if Path(path).suffix[1:].lower() not in PLOT_KINDS and not is_stream(path):
                print(f"\n{printable(os.fspath(path))} was not written. It would hold:")
                print(content.decode("utf-8-sig"), end="")
        raise


def publish(text: str, files: Files) -> None:
    with rescuing(text, lambda: files):
        write_all(files)
    print(text)


def show_written(*paths: PathLike | None) -> None:
    if names := [os.fspath(path) for path in paths if path is not None]:
        print(printable("Wrote " + " and ".join(names)))


def _write_unfinished(files: Files) -> None:
    """Writes the results of a run that was stopped, but only where nothing is lost by it."""
    for path, content in files.items():
        if os.path.isfile(path) and not is_stream(path) and not (
            os.path.getsize(path) <= len(content)
            and set(Path(path).read_bytes().splitlines()) <= set(content.splitlines())
        ):
            print(f"pmstsk: {os.fspath(path)} stays as it was until the run is finished",
                  file=sys.stderr)
        else:
            write_all({path: content})


def simulate(args: argparse.Namespace, plans: Mapping[Curve, Plan], report: Callable[[], Results],
             reports_partial: bool = True, spare: Callable[[], Files] | None = None) -> None:
    """Simulates the curves, and publishes what `report` then gives.

    If the run is interrupted and `reports_partial`, the finished points are still reported.
    `spare` gives numbers that only a picture holds, to be printed if nothing can be stored.
    """
    from ..sim.campaign import Campaign

    silence_dask(args)
    campaign = Campaign(plans, args.min_errors, args.max_bits, args.fresh)
    if getattr(args, "scene", None) and not args.fresh:
        campaign.mention_old_scenes()
    try:
        campaign.run(args.threads, args.scheduler, args.quiet)
    except (KeyboardInterrupt, ConnectionError):
        if reports_partial and any(curve.results for curve in plans):
            text, files = report()
            try:
                _write_unfinished(files)
            finally:
                print(text)
        raise
    text, files = report()

    def unsaved() -> Files:
        if not campaign.is_saved:
            return files | (spare() if spare else {})
        print("\nThe counts are saved; run the command again with an output that can be written.")
        return {}

    with rescuing(text, unsaved):
        write_all(files)
    campaign.close()
    print(text)
