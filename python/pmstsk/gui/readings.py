# SPDX-License-Identifier: GPL-3.0-or-later
"""What a panel asks of the block that it shows."""
from __future__ import annotations

from typing import Any, NamedTuple, Protocol


class BitCount(NamedTuple):
    bits: int
    errors: int


class Monitor(Protocol):
    title: str
    compare: bool

    def status(self) -> dict[str, Any]: ...

    def status_age(self) -> float: ...

    def bit_count(self) -> BitCount: ...
