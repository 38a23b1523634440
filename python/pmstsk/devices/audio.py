# SPDX-License-Identifier: GPL-3.0-or-later
"""A multichannel sound card, through gr-audio."""

import contextlib
import os
from collections.abc import Iterator, Sequence

from gnuradio import gr

from .. import checks
from .alsa import Offer, ask_card
from .base import MultichannelSink, Source, TooFewChannels, connector_indices
from .latency import DEFAULT_LATENCY, LatencyTarget

DEFAULT_RATE = 96_000
# The rates that cards have, in the order in which they are chosen if none is given.
_USUAL_RATES = (DEFAULT_RATE, 88_200, 64_000, 48_000, 44_100, 192_000, 176_400, 384_000, 32_000,
                22_050, 16_000, 11_025, 8_000)
_MOST_CONNECTORS = 128
_PERIODS = 8


def _offer(device: str, playback: bool, channels: int, rates: Sequence[int] = ()) -> Offer:
    """What the card has of `rates` and the usual ones. All of them, if it cannot be asked."""
    if not checks.text("device", device).strip():
        raise ValueError("the sound card's name is empty; give one such as plughw:1,0 "
                         "(`aplay -l` and `arecord -l` list the cards)")
    rates, offer = [*_USUAL_RATES, *rates], None
    if gr.prefs().get_string("audio", "audio_module", "auto") in ("auto", "alsa"):
        # gr-audio and sound servers make one input by averaging two, so two are recorded.
        offer = ask_card(device, playback, channels if playback else max(channels, 2), rates)
    return offer or Offer(channels, rates, max(rates))


def shared_rate(output: str, outputs: int, input_: str, inputs: int) -> int | None:
    """The default rate for one card that plays and another that records, if they have one."""
    recorded = _offer(input_, False, inputs).rates
    return next((rate for rate in _offer(output, True, outputs).rates if rate in recorded), None)


def _check_channels(device: str, playback: bool, indices: Sequence[int], present: int) -> None:
    fact = (f"the sound card {device!r} has {present} channel{'s' * (present != 1)}, and "
            f"{max(indices) + 1} are needed")
    if len(indices) > present:
        raise TooFewChannels(fact, present, playback)
    if max(indices) >= present:
        raise ValueError(f"{fact}; choose connectors from 1 to {present}")


def _open(device: str, playback: bool, indices: Sequence[int],
          rate: float | None) -> tuple[gr.basic_block, int, float]:
    """The driver's block for the channels `indices`, how many to connect, and the rate."""
    from gnuradio import audio

    if rate is not None:
        rate = checks.in_range("rate", rate, 8_000, 1_536_000, "samples per second")
    offer = _offer(device, playback, max(indices) + 1, [] if rate is None else [round(rate)])
    _check_channels(device, playback, indices, offer.channels)
    usable = offer.rates or [offer.highest_rate]
    if rate is None:
        rate = float(usable[0])
    elif round(rate) not in offer.rates:
        raise ValueError(f"rate is {rate:.10g}, but with {offer.channels} channels the sound card "
                         f"{device!r} offers {'only ' * (len(usable) == 1)}"
                         f"{', '.join(map(str, sorted(usable)))}; use such a rate at both ends")
    try:
        card = (audio.sink if playback else audio.source)(round(rate), device, True)
    except RuntimeError as error:
        raise ValueError(f"cannot open the sound card {device!r}: it is absent, busy or has no "
                         "16 or 32-bit format. `aplay -l` and `arecord -l` list the cards; name "
                         "one as plughw:CARD,DEVICE") from error
    signature = card.input_signature() if playback else card.output_signature()
    if signature.max_streams() >= 0:
        _check_channels(device, playback, indices, signature.max_streams())
    return card, max(offer.channels, signature.min_streams()), rate


@contextlib.contextmanager
def _ring_of(target: LatencyTarget) -> Iterator[None]:
    """Sizes the ring buffer of an ALSA sink that is made meanwhile. gr-audio has no argument for
    that. It reads GNU Radio's preferences, which Python can set only through the environment."""
    ring = {"GR_CONF_AUDIO_ALSA_NPERIODS": str(_PERIODS),
            "GR_CONF_AUDIO_ALSA_PERIOD_TIME": f"{target.in_driver / _PERIODS:f}"}
    before = {name: os.environ[name] for name in ring if name in os.environ}
    os.environ.update(ring if target.is_set else {})
    try:
        yield
    finally:
        for name in ring:
            os.environ.pop(name, None)
        os.environ.update(before)


def _buffered_seconds() -> float:
    """What the ALSA driver can hold: its ring of periods, and the period being filled."""
    preferences = gr.prefs()
    periods = preferences.get_long("audio_alsa", "nperiods", 32)
    return float((periods + 2) * preferences.get_double("audio_alsa", "period_time", 0.01))


class audio_sink(MultichannelSink):
    """Plays each LED's drive on one channel of a sound card.

    `swing` holds the output for drives 0 and 1, as fractions of full scale. `connectors` lists
    the card's channel for each LED, from 1. A `rate` that the card lacks is refused. By default it
    is 96,000, or else one that the card has; the attribute `rate` says which.

    `latency` is the most seconds of idle light that wait before the LEDs; math.inf sets no target.
    """

    def __init__(self, device: str, leds: int = 4, rate: float | None = None,
                 swing: Sequence[float] = (-0.9, 0.9),
                 connectors: Sequence[int] | None = None, vector: bool = False,
                 latency: float = DEFAULT_LATENCY) -> None:
        super().__init__("pmstsk_audio_sink", leds, DEFAULT_RATE if rate is None else rate, swing,
                         connectors, _MOST_CONNECTORS, vector)
        target, usual = LatencyTarget(latency), _buffered_seconds()
        with _ring_of(target):
            card, self._channels, self.rate = _open(device, True, list(self._ports), rate)
            # A card may refuse a small ring.
            self.padding = round(max(_buffered_seconds(), usual) * self.rate)
        target.hold_before(self._route(card), self.rate)


class audio_source(Source):
    """Records each photodiode from one channel of a sound card.

    `connectors` lists the card's channel for each photodiode, from 1. `rate` is as for
    `audio_sink`.
    """

    def __init__(self, device: str, photodiodes: int = 4, rate: float | None = None,
                 connectors: Sequence[int] | None = None, vector: bool = False) -> None:
        super().__init__("pmstsk_audio_source", photodiodes, vector)
        indices = connector_indices(connectors, self.photodiodes, _MOST_CONNECTORS)
        card, channels, rate = _open(device, False, indices, rate)
        ports = [(card, channel) for channel in range(channels)]
        ports[indices[0]] = self._watched(ports[indices[0]], gr.sizeof_float, rate)
        self._route(ports, indices)
        self.rate = float(rate)
