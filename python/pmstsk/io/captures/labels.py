# SPDX-License-Identifier: GPL-3.0-or-later
"""What the names of columns, variables and settings say: units, time, and the sample rate."""

import math
import re
from typing import Iterable, Sequence

from ..lines import NUMBER, to_float

# No instrument gives megaseconds or megavolts, so case does not matter.
_SMALL = {"": 1.0, "k": 1e3, "m": 1e-3, "milli": 1e-3, "u": 1e-6, "µ": 1e-6, "μ": 1e-6,
          "micro": 1e-6, "n": 1e-9, "nano": 1e-9, "p": 1e-12, "pico": 1e-12}
_LARGE = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}
_UNIT = r"(?:^|[\s(\[_/])({}) ?(?:{})\s*[)\]]?$"
_SECONDS = re.compile(_UNIT.format("|".join(_SMALL), "s|secs?|seconds?"))
_LEVEL = re.compile(_UNIT.format("|".join(_SMALL), "v|volts?|a|amps?|amperes?|w|watts?"))
_HERTZ = re.compile(_UNIT.format("|".join(_LARGE), "hz|sa?/s|sps|samples/s(?:ec|econd)?"))
IN_BRACKETS = re.compile(r"[(\[][^()\[\]]{1,20}[)\]]")
_BRACKETS = rf"\s*{IN_BRACKETS.pattern}"
# As in "(x1e-6 s)" or "(10 mV)", where the unit alone would give the wrong scale.
_FACTOR = re.compile(r"[(\[][^()\[\]]{0,20}(?<![a-wyz\d])\d+ ?[^\W\d]+\s*[)\]]$")
_CHANNEL_NUMBER = re.compile(r"(?:[(\[]|[^\W\d]{2} ?|[^\W\deExX] ?)\d{1,2}[)\]]$")
_TIME = re.compile(rf"(?:time|zeit|temps|tiempo|tempo|seconds?|x-axis|timestamp|millis|micros)"
                   rf"(?:{_BRACKETS}|_\w?s)?|t(?: ?[(\[]\w?s[)\]]|_\w?s)")
_SETTING = re.compile(
    r"(?<![a-z])(?:(?P<rate>sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|^(?:fs|rate|srate))"
    r"|(?:sampl(?:e|ing)|time|[xt])[ _]?(?:interval|inc(?:rement)?)|sampl(?:e|ing)[ _]?period"
    r"|^(?:increment|dt|ts|delta[ _]?[tx]))"
    rf"(?P<unit>{_BRACKETS}|_[a-z]{{1,3}})?[\s:=]+(?:ch?\d:\s*)?(?P<value>{NUMBER})"
    rf"(?: ?/ ?(?P<divisor>{NUMBER}))? ?(?P<suffix>[^\W\d_][\w/]*)?")
_START = re.compile(rf"(?:t0|x0|xorg)[\s:=]+({NUMBER})(?: ?s)?(?: |$)")


def _factor(unit: re.Pattern[str], prefixes: dict[str, float],
            labels: Sequence[str]) -> float | None:
    """The last label comes first: under "Channel A", which is no current, may stand "(mV)"."""
    for label in (each.strip().lower() for each in reversed(labels)):
        if match := unit.search(label):
            return None if _FACTOR.search(label) else prefixes[match[1]]
    return None


def seconds(labels: Sequence[str]) -> float | None:
    """The unit of time that one of a column's labels names."""
    return _factor(_SECONDS, _SMALL, labels)


def level(labels: Sequence[str]) -> float | None:
    """What turns a column into volts, amperes or watts."""
    return _factor(_LEVEL, _SMALL, labels)


def names_time(labels: Sequence[str]) -> bool:
    return any(_TIME.fullmatch(label.strip().lower()) for label in labels)


def is_envelope(labels: Sequence[str]) -> bool:
    """Whether a column is the minima and maxima that Tektronix saves beside a channel."""
    return any(re.search(r"peak[ _]?detect", label.lower()) for label in labels)


def has_unit(labels: Sequence[str]) -> bool:
    """Whether a label ends in brackets, and they do not just name a channel."""
    return any(re.search(_BRACKETS + "$", label) and not _CHANNEL_NUMBER.search(label)
               for label in labels)


def stated_start(settings: Iterable[str]) -> float | None:
    """The time of the first sample, in seconds, from a text like "t0 = -4e-04"."""
    found = (_START.match(setting[:400].lower()) for setting in settings)
    return next((start for match in found if match and abs(start := to_float(match[1])) < 1e15),
                None)


def stated_rate(settings: Iterable[str]) -> float | None:
    """The rate in the first of texts like "Sample Interval 4e-08" or "fs = 2.5 MSa/s"."""
    for setting in settings:
        for match in _SETTING.finditer(setting[:400].lower()):
            units = [unit for unit in (match["suffix"], match["unit"]) if unit]
            factor = _factor(_HERTZ, _LARGE, units) if match["rate"] else seconds(units)
            value = to_float(match["value"]) * (factor or 1.0)
            value /= to_float(match["divisor"] or "1") or math.nan
            # A unit that is not understood must not be taken for seconds or hertz.
            if 1e-15 < value < 1e15 and (factor or not units):
                return float(f"{value if match['rate'] else 1 / value:.12g}")
    return None
