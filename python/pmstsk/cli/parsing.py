# SPDX-License-Identifier: GPL-3.0-or-later
"""A parser that drops no option in silence."""
from __future__ import annotations

import argparse
import re
from typing import Any


class _StoreOnce(argparse.Action):
    """argparse would keep the last of two values. The same one twice loses nothing."""

    def __call__(self, parser: argparse.ArgumentParser, namespace: argparse.Namespace,
                 values: Any, option_string: str | None = None) -> None:
        if self.dest in namespace.given and getattr(namespace, self.dest) != values:
            raise argparse.ArgumentError(self, "is given twice, with different values; keep one")
        namespace.given |= {self.dest}
        setattr(namespace, self.dest, values)


class Parser(argparse.ArgumentParser):
    """Takes no abbreviations, which a later option could break, and takes -0.2,0 as a value.

    `given`, in what it returns, names the single-valued arguments that the user wrote.
    """

    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)
        self._negative_number_matcher = re.compile(r"-\.?\d|-:")
        self.register("action", None, _StoreOnce)
        self.set_defaults(given=frozenset())
