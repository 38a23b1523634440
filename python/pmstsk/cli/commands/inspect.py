# SPDX-License-Identifier: GPL-3.0-or-later
"""pmstsk inspect: what is wrong with a link, and its measurements."""
from __future__ import annotations

import argparse
import json
from typing import Any

from ... import checks
from ..._core import MAX_PAYLOAD
from ...health import numbered
from ...io.output import PathLike
from ...measure.bit_errors import FRAMED
from ...measure.diagnosis import diagnose, frequency, named_cells
from ...measure.inspection import Inspection
from ...measure.measured_link import FREQUENCIES, MeasuredLink
from ...measure.record import record
from ...modem import FEC_CODES
from ...sim import SimulationResult
from .. import endpoints, experiment, live, options, recordings, transfers
from ..parsing import flag_of
from ..paths import Output
from ..transfers import show
from ..watch import watch

HELP = "Measure a link through its devices or from a recording, and say what is wrong with it."
_OUTPUTS = ("plot", "json", "save_channel")


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_codebook(parser, receiving=True)
    transfers.add_bodies(parser)
    transfers.add_cell(parser, None)
    transfers.add_samples_per_slot(parser, receiving=True)
    parser.add_argument("--seconds", type=float, metavar="SECONDS",
                        help=f"how long to listen to a device, for up to {live.MAX_VALUES:,} "
                             f"samples over all its inputs (default: {live.SECONDS:g}, or more at "
                             "a low rate; with --watch, until Ctrl-C)")
    parser.add_argument("--watch", action="store_true",
                        help="show the SNR margin and lost frames as they change, for aiming")
    parser.add_argument("--frame-bytes", type=int, metavar="N",
                        help="with --to, the payload of a test frame (default: to suit the rate)")
    parser.add_argument("--code", choices=FEC_CODES, default="none", metavar="NAME",
                        help=f"with --to, the error correction: {', '.join(FEC_CODES)} "
                             "(default: none)")
    experiment.add_plot(parser, "waveforms, eye, H, responses and noise")
    parser.add_argument("--json", type=Output, metavar="FILE", help="write all results as JSON")
    parser.add_argument("--save-channel", type=Output, metavar="FILE",
                        help="write H as text, for the --channel of other commands")
    endpoints.add_source(parser, "send test frames to this device meanwhile: ")


def _check_live_options(args: argparse.Namespace) -> None:
    if args.seconds is not None:
        checks.positive("--seconds", args.seconds)
    if args.frame_bytes is not None:
        checks.integer("--frame-bytes", args.frame_bytes, live.LEAST_FRAME_BYTES, MAX_PAYLOAD)
    for flag, value in ("--seconds", args.seconds), ("--watch", args.watch), ("--to", args.sink):
        if args.endpoint.paths and value:
            raise ValueError(f"{flag} does not apply to {args.endpoint.name}: it needs a device in "
                             "--from, and a recording is read to its end")
    for name in ("frame_bytes", "code"):
        if name in args.given and not args.sink:
            raise ValueError(f"{flag_of(name)} needs --to; a received frame's header states it")
    for name in _OUTPUTS:
        if name in args.given and args.watch:
            raise ValueError(f"{flag_of(name)} cannot go with --watch; aim first, and then run the "
                             "command again without --watch")


def _check(args: argparse.Namespace) -> None:
    _check_live_options(args)
    if (args.save_channel or "").lower().endswith((".npy", ".mat")):
        raise ValueError(f"--save-channel is {args.save_channel!r}, but H is written as text; end "
                         "the name in .txt or .csv")
    experiment.check_outputs(args, _OUTPUTS)


def _numbers(values: Any, form: str = "10.4g") -> str:
    return " ".join(format(value, form) for value in values)


def _show_signal(inspection: Inspection, data: dict[str, Any]) -> None:
    found = inspection.found
    recordings.show_capture(inspection.capture, inspection.rate)
    for name in ("lowest", "mean", "highest"):
        show(name, _numbers(level[name] for level in data["inputs"]))
    if inspection.samples_per_slot:
        slots = f"{inspection.slot_rate:.7g} per second, " if inspection.slot_rate else ""
        show("slots", f"{slots}{inspection.samples_per_slot:.6g} samples each")
    if data["clock_ppm"] is not None:
        show("clock", f"{data['clock_ppm']:+.1f} ppm, if a slot should have "
                      f"{data['nominal_samples_per_slot']:.6g} samples")
    elif inspection.segment and inspection.rate:
        show("clock", "an offset needs a nominal rate: give the sender's --rate")
    if others := [cell for cell in data["cells"] if cell != data["cell"]]:
        show("cell", f"only {named_cells(others)} can be heard" if data["cell"] is None else
             f"{data['cell']}, and {named_cells(others)} can be heard too; --cell chooses which "
             "to measure")
    elif data["cell"] is not None:
        show("cell", data["cell"])
    if found.book:
        show("codebook", found.book)
        if found.alike:
            show("", f"or {', '.join(book.name for book in found.alike)}, through another H; if "
                     "that was sent, give --codebook")
    elif inspection.link:
        show("codebook", f"{inspection.link.book} fits the training, but no header confirms it")
    if frames := inspection.frames:
        if frames.has_version_2:
            show("bodies", "; ".join(f"{name}{f', M={levels}' * (levels > 1)}, code {code}"
                                     for name, levels, code in frames.modes))
        show("frames", f"{frames.good} good, {frames.bad} bad, {frames.missed} missed"
                       + ", and one cut short by the capture's end" * bool(frames.unfinished))


def _show_link(inspection: Inspection, link: MeasuredLink, data: dict[str, Any]) -> None:
    for index, row in enumerate(link.channel):
        show("" if index else "H", _numbers(row))
    if ambiguity := inspection.channel_ambiguity:
        show("", f"a row for each photodiode; this is only one H that fits, since {ambiguity}")
    else:
        show("", f"a row for each photodiode; standard error {100 * link.uncertainty:.2g} %")
    show("noise", _numbers(link.noise, "10.3g") + "  rms per slot, with distortion and tones")
    if corner := max(data["ac_corner"]):
        show("AC coupling", f"corner at {frequency(inspection, corner)}")
    widths = ["none" if dead else frequency(inspection, width) if width
              else f"over {frequency(inspection, FREQUENCIES[-1])}"
              for width, dead in zip(data["bandwidths"], link.dead_leds)]
    show("bandwidth", "; ".join(widths))
    if not inspection.rate:
        show("", "the capture's sample rate is unknown; for hertz, give the sender's --rate"
             + (", or name the time column's unit, as in 'Time (ms)'" if inspection.capture.rate
                else " and --samples-per-slot, if the capture is at that rate too"))
    show("margin", f"not computed: {link.book.name} is too large" if link.margin_db is None
         else f"{link.margin_db:.1f} dB, to a pairwise error probability of 1e-6")


def _ber(result: SimulationResult | None) -> str:
    if result is None:
        return "-"
    low, high = result.interval
    return f"{result.ber:.2e} ({low:.1e} to {high:.1e})" if result.errors else f"< {high:.1e}"


def _show_error_rates(inspection: Inspection) -> None:
    frames, detectors, link = inspection.frames, inspection.detectors, inspection.link
    assert frames
    show("test frames", f"{frames.tests.received}"
         + (f", and {frames.lost} lost: {FRAMED} counts half their bits as wrong, and the "
            "detectors' rows leave them out") * bool(frames.lost)
         + f"; the detectors skip {frames.slipped} that lost their timing" * bool(frames.slipped)
         + "; only the framed receiver decodes the FEC" * frames.has_fec)
    row = "{:<17}{:>10}{:>9}  {:<31}{}".format
    print(row("", "bits", "errors", "BER (95 % interval)", "predicted"))
    for rate in inspection.error_rates:
        print(row(rate.name, rate.counted.bits, rate.counted.errors, _ber(rate.counted),
                  _ber(rate.predicted)))
    if detectors and link:
        for cause, names in detectors.refusals.items():
            show("not run", f"{', '.join(names)}: {'each ' * (len(names) > 1)}{cause}")
        inverted = link.polarity < 0
        done = ["each photodiode's timing, bandwidth, baseline and gain"]
        done += [f"the polarity of {numbered('photodiode', inverted)}"] if inverted.any() else []
        if detectors.facing != list(range(len(link.noise))):
            done.append("the order: photodiodes " + ", ".join(str(n + 1) for n in detectors.facing))
        show("corrected", "for the detectors, " + "; ".join(done))


def _channel_text(link: MeasuredLink) -> bytes:
    rows = [",".join(f"{gain:.8e}" for gain in row) for row in link.rectified]
    return "\n".join(["# pmstsk-channel 1: a row for each photodiode",
                      f"# simulate with --snr {link.snr_db:.2f}", *rows, ""]).encode()


def run(args: argparse.Namespace) -> int:
    _check(args)
    if args.sink and args.cell is None:
        args.cell = 0
    if args.watch:
        return watch(args)
    inspection, fault = (
        (recordings.inspect_recording(args, recordings.open_recording(args, True)), "")
        if args.endpoint.paths else live.inspect_devices(args))
    if inspection is None:
        show("result", fault)
        return 1
    findings, link = diagnose(inspection), inspection.link
    data = record(inspection, findings, args.rate)
    _show_signal(inspection, data)
    if link:
        _show_link(inspection, link, data["link"])
    if inspection.error_rates:
        _show_error_rates(inspection)
    for note in inspection.capture.notes:
        show("note", note)
    recordings.show_findings(findings)

    files: dict[PathLike, bytes] = {}
    if args.json is not None:
        files[args.json] = (json.dumps(data, indent=1, allow_nan=False) + "\n").encode()
    if args.plot is not None:
        from ...measure.page import page
        from ...plot.rendering import render

        heading = str(args.endpoint) + (f": {link.book}" if link else "")
        if link and link.margin_db is not None:
            heading += f", margin {link.margin_db:.1f} dB"
        files[args.plot] = render(page(inspection, findings, heading),
                                  experiment.plot_kind(args.plot))
    ambiguity = inspection.channel_ambiguity
    if args.save_channel is not None and link and not ambiguity:
        files[args.save_channel] = _channel_text(link)
    experiment.write_all(files)
    if args.save_channel is not None:
        if ambiguity:
            raise ValueError(f"{args.save_channel} was not written, because the capture does not "
                             f"determine H: {ambiguity}")
        show("channel", f"in {args.save_channel}; simulate it with --snr {link.snr_db:.2f}" if link
             else f"not measured, so {args.save_channel} was not written")
    show("result", fault or (f"{len(findings)} finding{'s' * (len(findings) != 1)}" if findings
                             else "nothing is wrong"))
    return 1 if fault or findings else 0
