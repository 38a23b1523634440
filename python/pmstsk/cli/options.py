# SPDX-License-Identifier: GPL-3.0-or-later
"""Options that mean the same in every command."""
from __future__ import annotations

import argparse
from typing import Any, Callable, Iterable, TypeVar, Union

import numpy as np
from numpy.typing import NDArray

from .. import _core, checks
from ..codebooks.book import PRESETS, Codebook, codebook
from ..codebooks.bound import TARGET_BER, is_estimated
from ..io.responses import is_folder, read_responses
from ..modem.detection import DETECTORS
from ..rooms.arrivals import Arrivals
from ..rooms.budget import DEFAULT_SLOT_RATE, MAX_SLOT_RATE, MIN_SLOT_RATE
from ..rooms.channel import as_channel, as_taps, check_leds, summed, transmit_snr
from ..rooms.geometry import channel_matrix
from ..rooms.scene import Scene, check_one_cell, dc_link
from ..rooms.scene_file import SCENES, read_scene
from .advice import DARK_ROOM
from .parsing import flag_of
from .paths import Input

_Number = TypeVar("_Number", int, float)
_GEOMETRY = ("tx_spacing", "rx_spacing", "height", "offset", "semi_angle", "fov", "photodiodes",
             "blocked", "tilt")
SCENE_HELP = f"a room with all its reflections: a scene file, or one of {', '.join(SCENES)}"
# What the room's options describe. An array is of taps.
Source = Union[Scene, Arrivals, NDArray[np.float64]]


def add_codebook(parser: argparse.ArgumentParser, receiving: bool = False) -> None:
    found = "found in a recording, else " if receiving else ""
    parser.add_argument("--codebook", type=Input, default="mixed32", metavar="SPEC",
                        help=f"a preset ({PRESETS}), a file of words or of matrices, or words "
                             f"such as 1234,2143 (default: {found}%(default)s)")
    parser.add_argument("--levels", type=int, metavar="M",
                        help=f"PAM levels: 1, 2, 4, 8 or 16, and up to 256 for rc or 128 for sm "
                             f"(default: {found}the file's, or 1)")


def book_from(args: argparse.Namespace) -> Codebook:
    book = codebook(str(args.codebook), args.levels)
    if args.levels not in (None, book.levels):
        raise ValueError(f"--levels is {args.levels}, but {book.name} has at least {book.levels}")
    return book


def describe_detectors() -> str:
    return "; ".join(f"{name}: {info.summary}" for name, info in _core.DETECTORS.items())


def add_detector(parser: argparse.ArgumentParser, default: str | None) -> None:
    usual = default or "the first of these that takes the codebook"
    parser.add_argument("--detector", choices=DETECTORS, default=default, metavar="NAME",
                        help=f"{describe_detectors()} (default: {usual})")


def add_seed(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seed", type=int, default=0,
                        help="seed of all randomness (default: %(default)s)")


def pair_of(convert: Callable[[str], _Number],
            form: str) -> Callable[[str], tuple[_Number, _Number]]:
    """An argument type for two numbers with a comma between. `form` describes it in the error."""
    def parse(text: str) -> tuple[_Number, _Number]:
        try:
            first, second = map(convert, text.split(","))
        except ValueError:
            raise argparse.ArgumentTypeError(f"{text!r} must be {form}") from None
        return first, second

    return parse


def whole_numbers(example: str) -> Callable[[str], list[int]]:
    """An argument type for whole numbers with commas between them."""
    def parse(text: str) -> list[int]:
        try:
            return [int(number) for number in text.split(",")]
        except ValueError:
            raise argparse.ArgumentTypeError(f"{text!r} must be numbers, like {example}") from None

    return parse


point = pair_of(float, "X,Y in metres, like 0.2,0")
_blocked_pair = pair_of(int, "PHOTODIODE,LED, like 0,3")


def add_room(parser: argparse.ArgumentParser, file: bool = True, offset: bool = True) -> None:
    room = parser.add_argument_group("room (default: the paper's)")
    if file:
        room.add_argument("--channel", type=Input, metavar="FILE",
                          help="read the channel instead of computing it: a file of H with a row "
                               "for each photodiode, a file of taps, or a folder of IEEE 802.11bb "
                               "responses")
        room.add_argument("--scene", type=Input, metavar="FILE", help=SCENE_HELP)
    room.add_argument("--tx-spacing", type=float, metavar="METRES",
                      help="the distance between LEDs (0.2); they fill a square grid row by row, "
                           "so eight are 3 x 3 with one corner empty")
    room.add_argument("--rx-spacing", type=float, metavar="METRES",
                      help="the distance between photodiodes (0.1)")
    room.add_argument("--height", type=float, metavar="METRES",
                      help="the height of the LEDs above the receiver (1.75)")
    if offset:
        room.add_argument("--offset", type=point, metavar="X,Y",
                          help="the receiver's offset from the centre, in metres (0,0)")
    room.add_argument("--semi-angle", type=float, metavar="DEGREES",
                      help="the angle at which an LED's intensity halves (15)")
    room.add_argument("--fov", type=float, metavar="DEGREES",
                      help="a photodiode's field of view, from its normal (15)")
    room.add_argument("--tilt", type=float, metavar="DEGREES",
                      help="the angle by which each photodiode leans outwards (0)")
    room.add_argument("--photodiodes", type=int, metavar="N", help="how many (one for each LED)")
    room.add_argument("--blocked", type=_blocked_pair, action="append", metavar="PHOTODIODE,LED",
                      help="cut this link, counting from 0; may be repeated")


def geometry_from(args: argparse.Namespace) -> dict[str, Any]:
    """The arguments of `channel_matrix` that the user gave."""
    given = {name: getattr(args, name, None) for name in _GEOMETRY}
    return {name: value for name, value in given.items() if value is not None}


def refuse_geometry(flag: str, names: Iterable[str]) -> None:
    for name in names:
        raise ValueError(f"{flag} gives H itself, so it cannot go with {flag_of(name)}")


def add_scene(parser: argparse._ActionsContainer, name: str, metavar: str,
              **settings: Any) -> None:
    parser.add_argument(name, type=Input, metavar=metavar, **settings,
                        help=f"a scene file, or one of {', '.join(SCENES)}")
    parser.add_argument("--bounces", type=int, metavar="N",
                        help="the most reflections; 0 for direct light alone (default: all)")


def describe_scene(args: argparse.Namespace) -> str:
    light = {None: "all reflections", 0: "direct light only", 1: "1 bounce"}
    return f"scene {args.scene}, {light.get(args.bounces, f'{args.bounces} bounces')}"


def add_target(parser: argparse._ActionsContainer) -> None:
    parser.add_argument("--target-ber", type=float, default=TARGET_BER, metavar="BER",
                        help="a position is covered if its union bound is below this BER "
                             "(default: %(default)g)")


def describe_target(args: argparse.Namespace, book: Codebook) -> str:
    return f"{'an estimated BER' if is_estimated(book) else 'a union bound'} of {args.target_ber:g}"


def add_slot_rate(parser: argparse._ActionsContainer) -> None:
    parser.add_argument("--slot-rate", type=float, metavar="HZ",
                        help="slots per second, which set a scene's noise and the length of its "
                             "ISI (default: 1e6)")


def slot_rate_from(args: argparse.Namespace) -> float:
    rate = getattr(args, "slot_rate", None)
    return checks.in_range("--slot-rate", DEFAULT_SLOT_RATE if rate is None else rate,
                           MIN_SLOT_RATE, MAX_SLOT_RATE, "slots per second")


def lit_scene(path: str, leds: int | None) -> Scene:
    scene = read_scene(path)
    check_one_cell(scene, leds, f"scene '{path}'")
    if not scene.channel().any():
        raise ValueError(f"in scene '{path}', no light reaches the photodiodes; check their "
                         "direction and fov, and the boxes")
    return scene


def source_from(args: argparse.Namespace, leds: int) -> Source:
    geometry = geometry_from(args)
    file, scene = getattr(args, "channel", None), getattr(args, "scene", None)
    if file is not None:
        refuse_geometry("--channel", geometry if scene is None else ["scene"])
        if not is_folder(file):
            return as_taps(file, leds)
        arrivals = Arrivals(*read_responses(file))
        check_leds(arrivals.gains, leds)
        return arrivals
    if scene is not None:
        refuse_geometry("--scene", geometry)
        return lit_scene(scene, leds)
    return np.atleast_3d(channel_matrix(leds=leds, **geometry))


def gains_of(source: Source, slot_rate: float) -> NDArray[np.float64]:
    """H: the DC gains, with every path summed."""
    if isinstance(source, Scene):
        return as_channel(dc_link(source, slot_rate)[0])
    taps = source.gains if isinstance(source, Arrivals) else source
    return as_channel(summed(taps))


def taps_of(source: Source, slot_rate: float, samples_per_slot: int) -> NDArray[np.float64]:
    if isinstance(source, np.ndarray):
        return source
    try:
        return as_taps(source.link_response(slot_rate, samples_per_slot)[0]
                       if isinstance(source, Scene) else
                       source.link_taps(slot_rate, samples_per_slot))
    except ValueError as error:
        raise ValueError(f"--slot-rate is {slot_rate:g}: {error}") from None


def channel_from(args: argparse.Namespace, leds: int) -> NDArray[np.float64]:
    return gains_of(source_from(args, leds), slot_rate_from(args))


def add_snr(parser: argparse.ArgumentParser, default: str) -> None:
    """One SNR, stated either way. `default` describes it in the help."""
    either = parser.add_mutually_exclusive_group()
    either.add_argument("--snr", type=float, metavar="DB",
                        help="transmit SNR, as in the paper: about 80 dB above the received SNR; "
                             f"inf for no noise (default: {default})")
    either.add_argument("--received-snr", type=float, metavar="DB",
                        help="SNR at the photodiodes, in place of --snr")


def require_light(channel: NDArray[np.float64]) -> None:
    """For whatever starts from a received SNR."""
    if not channel.any():
        raise ValueError(f"there is no received SNR; check {DARK_ROOM}")


def snr_from(args: argparse.Namespace, channel: NDArray[np.float64], default: float) -> float:
    """The transmit SNR."""
    if args.received_snr is not None:
        require_light(channel)
        return transmit_snr(channel, args.received_snr)
    return default if args.snr is None else float(args.snr)
