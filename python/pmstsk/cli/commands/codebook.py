# SPDX-License-Identifier: GPL-3.0-or-later
"""pmstsk codebook: show, count, construct, design."""
from __future__ import annotations

import argparse
import math

import numpy as np
from numpy.typing import NDArray

from ... import _core, checks
from ...codebooks import (all_words, count_codewords, count_derangements, cyclic_shifts,
                          latin_words, least_distance, sort_by_gain, write_codebook)
from ...codebooks.book import Codebook, ComputedWords, codebook, modulate
from ...codebooks.bound import TARGET_BER
from ...codebooks.designer import design_with_snr
from ...codebooks.interference import memoryless
from ...rooms.arrivals import strongest_tap
from ...rooms.channel import as_channel, received_snr
from ...rooms.geometry import channel_matrix
from .. import experiment, options
from ..parsing import add_action
from ..paths import Input, Output
from ..terminal import one_line

HELP = "Show, count, construct or design codebooks."
PAPER_LEDS = 4
# Like PM-STSK, these are a few words times the PAM levels.
_SHOWN_BY_WORD = ("rc", "sm")


def _whole_bits(count: int) -> int:
    return count.bit_length() - 1


def _level_numbers(book: Codebook) -> list[int]:
    """The PAM level m of each of a word's labels. It counts from 1, but a dark level is 0."""
    totals = modulate(book, np.arange(book.levels)).sum(axis=(1, 2))
    return [int(np.count_nonzero((0 < totals) & (totals <= total))) for total in totals]


def _print_words(book: Codebook, indices: range) -> None:
    """A row for each label of these words, so one for each word and level."""
    words = [ComputedWords(book)[index] for index in indices]
    levels = _level_numbers(book)
    label_width, word_width = max(book.bits, len("label")), max(len("word"), *map(len, words))
    row = f"{{:<{label_width}}}  {{:<{word_width}}}  {{:<5}}  {{:<9}}  {{}}".format
    print("\n" + row("label", "word", "level", "intensity", "matrix, a row for each LED"))
    for index, word in zip(indices, words):
        labels = [index * book.levels + code for code in range(book.levels)]
        for label, level, light in zip(labels, levels, modulate(book, labels)):
            matrix = " ".join("".join("1" if lit else "0" for lit in led) for led in light)
            print(row(f"{label:0{book.bits}b}", word, level, f"{light.max():.4g}", matrix))


def _print_light(book: Codebook, labels: range) -> None:
    """Every label's matrix, for codebooks whose lit entries do not say enough."""
    cells = np.char.mod("%.4g", modulate(book, np.array(labels)))
    width, label_width = int(np.char.str_len(cells).max()), max(book.bits, len("label"))
    print(f"\n{'label':<{label_width}}  light at mean power 1: each LED's slots, LEDs parted by |")
    for label, light in zip(labels, cells):
        rows = " | ".join(" ".join(cell.rjust(width) for cell in row) for row in light)
        print(f"{f'{label:0{book.bits}b}':<{label_width}}  {rows}")


def _show(args: argparse.Namespace) -> None:
    if args.spec is not None and "codebook" in args.given and args.spec != args.codebook:
        raise ValueError("SPEC and --codebook name different codebooks; keep one")
    args.codebook = args.spec or args.codebook
    book = options.book_from(args)
    taps = options.taps_of(options.source_from(args, book.leds), options.slot_rate_from(args), 1)
    by_word = book.has_permutations or (isinstance(book.spec, str)
                                        and book.spec.partition(":")[0] in _SHOWN_BY_WORD)
    rows, noun = (book.size, "words") if by_word else (2**book.bits, "labels")
    first = checks.integer("--first", args.first, 0, rows - 1)
    limit = checks.integer("--limit", args.limit, 0, 2**20)
    try:
        channel = memoryless(book, taps, TARGET_BER, "it", "see 'pmstsk ber'")
        distance = f"{least_distance(book, channel):.4e}"
    except ValueError as error:
        distance = f"not computed: {error}"
    print(f"codebook          {one_line(book.name)}")
    print(f"LEDs              {book.leds}")
    print(f"slots             {book.slots}")
    weights = f", of weight {', '.join(map(str, book.weights))}" if by_word else ""
    print(f"{noun:<18}{rows:,}{weights}")
    print(f"levels            {book.levels}")
    print(f"bits per block    {book.bits}")
    print(f"bits per slot     {book.bits / book.slots:.4g}")
    print(f"minimum distance  {distance}")
    print("light             " + ("flicker-free: each LED emits the same light in every block"
                                  if book.is_steady else "not flicker-free: it varies with data"))
    if shown := range(first, min(first + limit, rows)):
        (_print_words if by_word else _print_light)(book, shown)
        if len(shown) < rows:
            print(f"({len(shown):,} of {rows:,} {noun}; see --first and --limit)")


def _count(args: argparse.Namespace) -> None:
    if args.weight is not None:
        print(count_codewords(args.leds, args.weight))
        return
    partners = count_derangements(args.leds)
    every_weight = args.leds <= _core.MAX_MULTI_LEDS
    counts = [count_codewords(args.leds, w) for w in range(1, args.leds if every_weight else 2)]
    width = max(len(str(sum(counts))), len("words"))
    print(f"weight  {'words':>{width}}")
    for weight, count in enumerate(counts, 1):
        print(f"{weight:>6}  {count:>{width}}")
    if every_weight:
        print(f"{'all':>6}  {sum(counts):>{width}}")
    print(f"\nperm:{args.leds} carries {_whole_bits(counts[0])} bits per block")
    if every_weight:
        print(f"multi:{args.leds} carries {_whole_bits(sum(counts))} bits per block")
    else:
        print(f"other weights are counted up to {_core.MAX_MULTI_LEDS} LEDs")
    print(f"{partners} permutations differ from a given one in every place")


def _write(path: str, book: Codebook, comment: str) -> None:
    with experiment.rescuing(comment, lambda: {path: "\n".join([*book.words, ""]).encode()}):
        write_codebook(path, book.words, None, comment)
    print(f"{one_line(path)}: {book.size} words of weight {', '.join(map(str, book.weights))}, "
          f"{book.bits} bits per block")


def _shares(text: str) -> list[tuple[int, int | None]]:
    try:
        items = [item.partition(":") for item in text.split(",")]
        return [(int(weight), int(count) if colon else None) for weight, colon, count in items]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} must be like 2, 1,2,3 or 1:24,2:8") from None


def _construct(args: argparse.Namespace) -> None:
    if not args.gain and (args.channel or args.scene or options.geometry_from(args)):
        raise ValueError("a room or a channel is used only with --gain least or --gain greatest")
    rows = cyclic_shifts(args.shifts) if args.shifts is not None else args.latin
    leds = PAPER_LEDS if args.leds is None else args.leds
    if rows is not None:
        leds = len(cyclic_shifts(latin_words(rows, 1)[0]))
    channel = options.channel_from(args, leds) if args.gain else None
    words: list[str] = []
    for weight, count in args.weights:
        found = all_words(leds, weight) if rows is None else latin_words(rows, weight)
        if channel is not None:
            found = sort_by_gain(found, channel, args.gain == "greatest")
        if count is not None:
            found = found[:checks.integer(f"the count of weight {weight}", count, 1, len(found))]
        words += found
    book = codebook(words[:2**_whole_bits(len(words))])
    source = "all words" if rows is None else f"the Latin square {' '.join(rows)}"
    _write(args.output, book, f"From {source}" + (f", by {args.gain} gain." if args.gain else "."))
    if book.size < len(words):
        print(f"the last {len(words) - book.size} were left out, to make a power of two")


def _design_taps(args: argparse.Namespace) -> list[NDArray[np.float64]]:
    """Slot-spaced taps for each channel."""
    geometry = options.geometry_from(args)
    if args.files or args.scenes:
        options.refuse_geometry("--channel" if args.files else "--scene",
                                [*geometry, "offset"] if args.offsets else geometry)
        rate = options.slot_rate_from(args)
        return ([np.atleast_3d(as_channel(path, args.leds)) for path in args.files or []]
                + [options.taps_of(options.lit_scene(path, args.leds), rate, 1)
                   for path in args.scenes or []])
    leds = PAPER_LEDS if args.leds is None else args.leds
    return [np.atleast_3d(channel_matrix(leds=leds, offset=at, **geometry))
            for at in args.offsets or [(0, 0)]]


def _design(args: argparse.Namespace) -> None:
    responses = _design_taps(args)
    channels = [taps[..., strongest_tap(taps)] for taps in responses]
    book, snr_db = design_with_snr(channels, args.bits, args.detector, args.seed, args.target_ber,
                                   args.weights, args.code)
    for taps in responses:
        memoryless(book, taps, args.target_ber, "the design",
                   "compare codebooks with 'pmstsk ber --framed'")
    labels = "" if args.code == "none" else f", with labels for {args.code}"
    summary = f"Designed for {args.detector}{labels}, seed {args.seed}."
    if not math.isnan(snr_db):
        bound = "Its bound" if len(channels) == 1 else f"Its mean bound on {len(channels)} channels"
        bound += " without the code" if labels else ""
        received = received_snr(np.mean([abs(taps.sum(axis=2)) for taps in responses], axis=0),
                                snr_db)
        summary += (f"\n{bound} reaches a BER of {args.target_ber:g} at {snr_db:.2f} dB "
                    f"({received:.2f} dB received).")
    _write(args.output, book, summary)
    print(summary)


def _configure_show(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("spec", nargs="?", type=Input, metavar="SPEC",
                        help="the same as --codebook")
    options.add_codebook(parser)
    parser.add_argument("--first", type=int, default=0, metavar="INDEX",
                        help="the first word to print, from 0; or the first label, where the "
                             "table has no words")
    parser.add_argument("--limit", type=int, default=128, metavar="N",
                        help="the most words to print, each at every level (default: %(default)s)")
    options.add_slot_rate(parser)
    options.add_room(parser)


def _configure_count(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--leds", type=int, default=PAPER_LEDS, metavar="L",
                        help="2 to 16 (default: %(default)s)")
    parser.add_argument("--weight", type=int, metavar="W", help="print this one count alone")


def _configure_construct(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("output", type=Output, metavar="OUT", help="the codebook file to write")
    source = parser.add_mutually_exclusive_group()
    source.add_argument("--leds", type=int, metavar="L",
                        help=f"choose among all words of L LEDs (default: {PAPER_LEDS})")
    source.add_argument("--shifts", metavar="WORD",
                        help="choose among sums of this permutation's cyclic shifts")
    source.add_argument("--latin", type=lambda text: text.split(","), metavar="ROW,ROW,...",
                        help="choose among sums of these rows of a Latin square")
    parser.add_argument("--weights", type=_shares, default="1", metavar="W[:N],...",
                        help="the weights, and how many words of each, as in 1:24,2:8 "
                             "(default: all of weight 1)")
    parser.add_argument("--gain", choices=("least", "greatest"),
                        help="take the words of least or greatest channel gain first")
    options.add_room(parser)


def _configure_design(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("output", type=Output, metavar="OUT", help="the codebook file to write")
    parser.add_argument("--bits", type=int, required=True, metavar="K",
                        help=f"bits per block, at one PAM level: 1 to {_core.MAX_DESIGN_BITS}")
    parser.add_argument("--leds", type=int, metavar="L",
                        help=f"how many (default: the channel's, or {PAPER_LEDS})")
    parser.add_argument("--weights", type=options.whole_numbers("2 or 1,2"), metavar="W,...",
                        help="use only words that light this many LEDs at once; one weight gives "
                             "a duty cycle of W / L (default: any)")
    options.add_detector(parser, "ml")
    parser.add_argument("--target-ber", type=float, default=TARGET_BER, metavar="BER",
                        help="the BER to reach at the lowest SNR (default: %(default)g)")
    parser.add_argument("--code", choices=_core.FEC_CODES, default="none", metavar="NAME",
                        help="choose the labels for a link with this error-correcting code: "
                             "%(choices)s (default: %(default)s)")
    options.add_seed(parser)
    parser.add_argument("--channel", dest="files", type=Input, action="append", metavar="FILE",
                        help="H from a file, in place of geometry; repeat it for a set")
    parser.add_argument("--scene", dest="scenes", type=Input, action="append", metavar="FILE",
                        help=f"{options.SCENE_HELP}; repeat it for a set")
    parser.add_argument("--offset", dest="offsets", type=options.point, action="append",
                        metavar="X,Y",
                        help="of the receiver from the centre, in metres; repeat it for a set")
    options.add_slot_rate(parser)
    options.add_room(parser, file=False, offset=False)


def configure(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(metavar="ACTION", required=True)
    _configure_show(add_action(actions, "show", _show,
                               "print each label's word, level and light, the rate, the minimum "
                               "distance and whether the light is flicker-free"))
    _configure_count(add_action(actions, "count", _count, "count the words of each weight"))
    _configure_construct(add_action(actions, "construct", _construct,
                                    "build a codebook in one of the paper's ways"))
    _configure_design(add_action(actions, "design", _design,
                                 "choose words and labels for a channel and a detector"))


def run(args: argparse.Namespace) -> int:
    args.action(args)
    return 0
