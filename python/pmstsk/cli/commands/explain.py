# SPDX-License-Identifier: GPL-3.0-or-later
"""pmstsk explain: one simulated block, and what a detector did with it."""
from __future__ import annotations

import argparse
import textwrap
from typing import Sequence

import numpy as np

from ... import _core, checks
from ...codebooks.book import modulate
from ...modem.detection import MeasuredDetector
from ...modem.explanation import Candidate, Explanation, explain
from ...plot import narrative
from ...rooms.channel import apply_channel
from ...sim.tables import aligned, printable
from .. import experiment, options

HELP = "Show what a detector does with one block."
_BLOCKS = 1024  # enough for a blind estimate of each block's weight and level
_DEFAULT_SNR_DB = 104.0
_MOST_ROWS = 160


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_codebook(parser)
    parser.add_argument("--detector", default="iterative", metavar="NAME",
                        help="brute-force, branch-and-bound, iterative or ml "
                             "(default: %(default)s)")
    options.add_snr(parser, f"{_DEFAULT_SNR_DB:g}")
    parser.add_argument("--block", type=int, default=0, metavar="N",
                        help=f"which of {_BLOCKS:,} random blocks to show, counting from 0 "
                             "(default: %(default)s)")
    options.add_seed(parser)
    experiment.add_plot(parser, "the detector's search")
    options.add_room(parser)


def _unit(exponent: int) -> str:
    return f", in units of 1e{exponent}" if exponent else ""


def _print_matrix(trace: Explanation) -> None:
    name, row_name, values = narrative.matrix_of(trace)
    exponent = narrative.exponent_of(values)
    print(f"\n{name}{_unit(exponent)}")
    print(aligned(["", *(f"slot {slot + 1}" for slot in range(values.shape[1]))],
                  [[f"{row_name} {number}", *(f"{value:.1f}" for value in row)]
                   for number, row in enumerate(values / 10.0**exponent, 1)], left=1))


def _print_list(title: str, candidates: Sequence[Candidate], notes: Sequence[str],
                exponent: int) -> None:
    """A long list is cut short, but keeps its rows that have a note."""
    rows = [[str(number), word, f"{cost / 10.0**exponent:.1f}", note]
            for number, ((word, cost), note) in enumerate(zip(candidates, notes), 1)
            if len(candidates) <= _MOST_ROWS or number <= 16 or note]
    width = max((len(note) for note in notes), default=0)
    print(f"\n{title}, in the order tried, with costs{_unit(exponent)[1:]}")
    print(aligned(["", "word", "cost", ""], [[*row[:3], row[3].ljust(width)] for row in rows]))
    if len(rows) < len(candidates):
        print(f"({len(rows)} of {len(candidates):,}; pmstsk.explain in Python gives them all)")


def _print_trace(trace: Explanation) -> None:
    print(textwrap.fill(narrative.describe_method(trace), 100))
    _print_matrix(trace)
    exponent = narrative.cost_exponent(trace)
    title = {"iterative": "Permutations", "branch-and-bound": "Nodes"}.get(trace.detector, "Words")
    _print_list(title, trace.candidates, narrative.notes_of(trace), exponent)
    if trace.finalists:
        _print_list("Whole words", trace.finalists,
                    ["decided" * (word == trace.word) for word, _ in trace.finalists], exponent)


def run(args: argparse.Namespace) -> int:
    _core.check_explainable(checks.detector(args.detector))
    kind = None if args.plot is None else experiment.plot_kind(args.plot)
    block, seed = checks.integer("--block", args.block, 0, _BLOCKS - 1), checks.seed(args.seed)
    book = options.book_from(args)
    channel = options.channel_from(args, book.leds)
    snr_db = options.snr_from(args, channel, _DEFAULT_SNR_DB)
    detector = MeasuredDetector(book, args.detector, channel)
    labels = np.random.default_rng(seed).integers(0, 2**book.bits, _BLOCKS, dtype=np.uint64)
    y = apply_channel(modulate(book, labels), channel, snr_db, seed)
    wrong = np.flatnonzero(detector.run(y, flush=True) != labels)
    trace, sent = explain(book, y, args.detector, channel, block=block), int(labels[block])

    setting = printable(f"{args.detector} on block {block} of {book}, at {snr_db:.4g} dB")
    print(f"{setting}\n")
    _print_trace(trace)
    print(f"\n{narrative.describe_outcome(trace, sent)}")
    print(f"{trace.operations:,} operations, each one matrix entry in a sum or a comparison")
    others = [str(number) for number in wrong if number != block][:3]
    print(f"{len(wrong):,} of the {_BLOCKS:,} blocks were decided wrongly"
          + (f"; to see one, give --block {' or '.join(others)}" if others else ""))
    if kind:
        from ...plot.explanation import draw_explanation
        from ...plot.rendering import render

        experiment.write_all({args.plot: render(draw_explanation(trace, sent, setting), kind)})
        experiment.show_written(args.plot)
    return 0
