# SPDX-License-Identifier: GPL-3.0-or-later
"""What the commands that work on a whole scene share."""
from __future__ import annotations

import argparse

from ..codebooks.book import Codebook
from ..codebooks.bound import TARGET_BER, is_estimated
from ..rooms.scene_file import SCENES
from .paths import Input


def add_scene(parser: argparse._ActionsContainer, name: str, metavar: str) -> None:
    parser.add_argument(name, type=Input, metavar=metavar,
                        help=f"a scene file, or one of {', '.join(SCENES)}")
    parser.add_argument("--bounces", type=int, metavar="N",
                        help="the most reflections; 0 for direct light alone (default: all)")


def describe(args: argparse.Namespace) -> str:
    light = {None: "all reflections", 0: "direct light only", 1: "1 bounce"}
    return f"scene {args.scene}, {light.get(args.bounces, f'{args.bounces} bounces')}"


def add_target(parser: argparse._ActionsContainer) -> None:
    parser.add_argument("--target-ber", type=float, default=TARGET_BER, metavar="BER",
                        help="a position is covered if its union bound is below this BER "
                             "(default: %(default)g)")


def describe_target(args: argparse.Namespace, book: Codebook) -> str:
    return f"{'an estimated BER' if is_estimated(book) else 'a union bound'} of {args.target_ber:g}"
