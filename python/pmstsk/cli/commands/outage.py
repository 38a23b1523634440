# SPDX-License-Identifier: GPL-3.0-or-later
"""pmstsk outage"""
from __future__ import annotations

import argparse
import contextlib
import math
from typing import Sequence

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

from ... import _core, checks
from ...codebooks.book import Codebook
from ...rooms.delay_profiles import DelayProfiles
from ...rooms.scene import Scene, check_cell_sizes
from ...rooms.scene_file import read_scene
from ...sim import tables
from ...sim.coverage.drops import ORIENTATIONS, draw_drop
from ...sim.coverage.floor import MAP_POINTS, floor_of
from ...sim.coverage.outage import MAX_DROPS, Results, Study, run_study
from .. import experiment, options
from ..comparison import books_from
from ..parsing import repeatable, warn
from ..paths import Output

HELP = "Drop users at random in a scene, and give the outage probability, margins and rates."

_BLIND = ("These figures hold for the framed receiver, which trains on each preamble. A blind "
          "detector that is turned can lock with its LEDs swapped, if the codebook is symmetric, "
          "as perm:4 is.")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = ("A drop is in outage if its margin, as in 'pmstsk map --show margin', is "
                     "below 0 dB. Repeat --codebook to compare several on the same drops.")
    options.add_scene(parser, "--scene", "FILE", required=True)
    parser.add_argument("--drops", type=experiment.count, default=1000, metavar="N",
                        help="how many users to drop, one at a time (default: %(default)s)")
    parser.add_argument("--orientation", choices=ORIENTATIONS, default="fixed",
                        help="as in the scene, or at the angles measured on people who hold a "
                             "phone (default: %(default)s)")
    parser.add_argument("--people", type=int, default=0, metavar="N",
                        help="how many people stand at random places in each drop (default: 0)")
    with repeatable(parser):
        options.add_codebook(parser)
    options.add_slot_rate(parser)
    options.add_target(parser)
    parser.add_argument("--csv", type=Output, metavar="FILE",
                        help="write a row for each drop and codebook here")
    experiment.add_plot(parser, "the distributions of margin and rate")
    experiment.add_workers(parser.add_argument_group("simulation"))
    options.add_seed(parser)


def _study(args: argparse.Namespace, scene: Scene, books: Sequence[Codebook]) -> Study:
    name = f"scene '{args.scene}'"
    if not scene.watts.any():
        raise ValueError(f"in {name}, every LED's power is 0; raise it")
    for book in books:
        check_cell_sizes(scene, book.leds, name)
    people = checks.integer("--people", args.people, 0, _core.MAX_BOXES - len(scene.boxes))
    seed, rate = checks.seed(args.seed), options.slot_rate_from(args)
    draw_drop(scene, args.orientation, people, seed, 0)  # fails before the long trace, if at all
    light = DelayProfiles(scene, floor_of(scene, MAP_POINTS).places, args.bounces)
    return Study(light, books, args.orientation, people, args.bounces, rate, args.target_ber, seed)


def _run(args: argparse.Namespace, study: Study) -> Results:
    from ...sim.cluster import open_workers

    experiment.silence_dask(args)
    with contextlib.closing(open_workers(args.threads, args.scheduler, warn)) as workers, tqdm(
            total=args.drops, unit="drop", leave=False, disable=args.quiet or None) as bar:
        return run_study(study, args.drops, workers, bar.update)


def _percent(share: float, low: float, high: float) -> tuple[str, str]:
    return f"{100 * share:.3g} %", f"{100 * low:.3g} to {100 * high:.3g} %"


def _table(books: Sequence[Codebook], results: Results) -> str:
    def ranked(values: NDArray[np.float64], form: str) -> list[str]:
        tenth, median = np.sort(values)[[len(values) // 10, (len(values) - 1) // 2]]
        return ["-" if math.isnan(each) else format(each, form) for each in (tenth, median)]

    return tables.aligned(
        ["codebook", "outage", "95 % interval", "dB: 10th pct.", "median", "Mbit/s: 10th pct.",
         "median"],
        ([tables.printable(str(book)), *_percent(*results.outage(index)),
          *ranked(results.margins_db[:, index], ".1f"),
          *ranked(results.bit_rates[:, index] / 1e6, ".3g")] for index, book in enumerate(books)))


def _csv(args: argparse.Namespace, study: Study, results: Results) -> bytes:
    return tables.to_csv("outage", (
        {"drop": drop, "x_m": x, "y_m": y, "z_m": z, "polar_deg": polar,
         "azimuth_deg": None if study.orientation == "fixed" else azimuth,
         "codebook": book.name, "levels": book.levels, "cell": int(cell), "margin_db": margin,
         "mbit_s": None if math.isnan(rate) else rate / 1e6, "scene": str(args.scene),
         "bounces": study.bounces, "orientation": study.orientation, "people": study.people,
         "slot_rate": study.slot_rate, "target_ber": study.target_ber, "seed": study.seed}
        for drop, ((x, y, z), (polar, azimuth), *links) in enumerate(zip(*results))
        for book, cell, margin, rate in zip(study.books, *links)))


def _report(args: argparse.Namespace, study: Study, results: Results) -> experiment.Results:
    cells = len(study.light.scene.cells)
    title = [options.describe_scene(args) + (f"; {cells} cells, all sending" if cells > 1 else ""),
             f"{args.drops} drops; {study.orientation} orientation; {study.people} "
             f"{'person' if study.people == 1 else 'people'} in the way",
             f"{study.slot_rate / 1e6:g} Mslot/s; margin for a BER of {study.target_ber:g}, with "
             "no equaliser"]
    files: experiment.Files = {}
    if args.csv is not None:
        files[args.csv] = _csv(args, study, results)
    if args.plot is not None:
        from ...plot.outage import outage_picture

        labels = ["{}: outage {} ({})".format(book, *_percent(*results.outage(index)))
                  for index, book in enumerate(study.books)]
        files[args.plot] = outage_picture([f"{title[0]}; {title[1]}", title[2]], labels, results,
                                          "SINR margin" if cells > 1 else "SNR margin",
                                          experiment.plot_kind(args.plot))
    lines = [tables.printable("; ".join(title)), _table(study.books, results)]
    if np.isnan(results.bit_rates).any():
        lines.append("A codebook with no rate has too many labels to predict what its codes need.")
    if study.orientation != "fixed":
        lines.append(_BLIND)
    return "\n".join(lines), files


def run(args: argparse.Namespace) -> int:
    checks.integer("--drops", args.drops, 1, MAX_DROPS)
    experiment.check_outputs(args)
    study = _study(args, read_scene(args.scene), books_from(args))
    text, files = _report(args, study, _run(args, study))
    experiment.publish(text, files)
    experiment.show_written(*files)
    return 0
