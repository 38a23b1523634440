# SPDX-License-Identifier: GPL-3.0-or-later
"""Fields of GNU Radio Companion (GRC) that take "auto", or a preset's bare name.

Such a field NAME is plain text, and has a hidden twin NAME_value. The twin gets the Python
expression that the text stands for, and the block's description uses only the twin. GRC then
evaluates it, orders the variables and generates the setters as if the user had typed it. The user's
text is never changed.
"""
from __future__ import annotations

import builtins
import contextlib
import re
from typing import Any

from ..rooms.scene_file import SCENES

AUTO = "auto"
_DEFAULT_BOOK, _DEFAULT_LEDS = "mixed32", "4"


def names_in(text: str) -> set[str]:
    return set(re.findall(r"\w+", text))


def dependents_of(name: str, blocks: list[Any]) -> set[str]:
    """The variables that are computed from `name`, directly or through others."""
    uses = {each.name: names_in(each.get_var_make()) for each in blocks if each.is_variable}
    found = {name}
    while more := {each for each, used in uses.items() if used & found} - found:
        found |= more
    return found


def _is_designed_for(book: Any, variable: Any) -> bool:
    """By what was typed, since a Codebook's own fields may not be up to date yet."""
    text = book.params["design_channel"].value.strip()
    return bool(book.params["source"].value == "design" and variable.is_variable
                and (text == AUTO or variable.name in names_in(text)))


def _feeder(block: Any, port: int = 0) -> Any:
    """The block that is wired to this input, or None."""
    return next((wire.source_block for wire in block.sinks[port].connections(enabled=True)), None)


class Field:
    """Translates the text of one field into a Python expression."""

    def __init__(self, block: Any, key: str) -> None:
        self.block, self.field = block, block.params[key]
        self.text = self.field.get_value().strip()
        others = [each for each in block.parent_flowgraph.iter_enabled_blocks() if each != block]
        self.names = {each.name for each in others}
        # A codebook that is designed for a Room cannot also give that Room its LEDs.
        dependents = dependents_of(block.name, others) if block.is_variable else set()
        self.books = [each.name for each in others
                      if each.key == "pmstsk_codebook" and each.name not in dependents
                      and not _is_designed_for(each, block)]
        self.rooms = [each.name for each in others if each.key == "pmstsk_room" or (
            each.key == "pmstsk_scene" and each.params["holds"].value in ("channel", "taps"))]

    def _offer(self, choices: list[str]) -> None:
        """Puts ids in the field's menu, so that choosing among them takes no typing.

        The field's own text is there too, or the Qt version of GRC could not open the dialog.
        """
        self.field.options.clear()
        self.field.options.update({choice: choice for choice in (AUTO, *choices, self.field.value)})

    def _chosen(self, ids: list[str], kind: str, otherwise: str) -> str | None:
        """The id that "auto" stands for, which the block then shows."""
        self.field.options[AUTO] = (f"{AUTO} ({ids[0] if len(ids) == 1 else 'which one?'})" if ids
                                    else f"{otherwise} (no {kind})")
        message = (f'"{AUTO}" could mean any {kind} of {", ".join(ids)}. Choose one in this field, '
                   "or disable the others.")
        if (len(ids) > 1 and self.field.hide != "all"
                and message not in self.field.get_error_messages()):
            self.field.add_error_message(message)
        return ids[0] if ids else None

    def _quoted(self, text: str) -> str:
        """A bare name that means nothing to Python, such as cb1 or perm:8, as a string."""
        is_bare = re.fullmatch(r"[A-Za-z][\w:]*", text) and not hasattr(builtins, text)
        return repr(text) if is_bare and text not in self.names else text

    def book(self) -> str:
        self._offer(self.books)
        if self.text == AUTO:
            return (self._chosen(self.books, "Codebook", _DEFAULT_BOOK)
                    or f"pmstsk.codebook({_DEFAULT_BOOK!r})")
        if self.text in self.books:
            return self.text
        return f"pmstsk.codebook(({self._quoted(self.text)}))"

    def body(self) -> str:
        return f"pmstsk.grc.optional_codebook(({self._quoted(self.text) or None}))"

    def bodies(self) -> str:
        items = [item.strip() for item in self.text.strip("[]()").split(",") if item.strip()]
        is_plain = all(re.fullmatch(r"""[\w:'"]+""", item) for item in items)
        listed = f"[{', '.join(map(self._quoted, items))}]" if is_plain else self.text
        return f"list(map(pmstsk.codebook, ({listed})))"

    def channel(self) -> str:
        if self.field.default == AUTO:
            self._offer(self.rooms)
        if (name := self._quoted(self.text))[1:-1] in SCENES and name[0] in "'\"":
            return f"pmstsk.scene_link({name}).channel"
        if self.text != AUTO:
            return self.text
        leds = None if self.rooms else self._chosen_count(self.books, "Codebook", _DEFAULT_LEDS)
        return (self._chosen(self.rooms, "Room", "paper")
                or f"pmstsk.channel_matrix(**{{'leds': {leds or _DEFAULT_LEDS}}})")

    def design_channel(self) -> str:
        """Any other Codebook must not depend on the Room, which takes its LEDs from it."""
        return self.channel() if self.block.params["source"].value == "design" else "None"

    def _count(self, name: str) -> str:
        # Without the brackets, GRC would not see the variable, and a setter would lack its "self.".
        if name in self.books:
            return f"({name}).leds"
        return f"len(getattr({name}, 'start', {name}))" if name in self.rooms else name

    def _chosen_count(self, ids: list[str], kind: str, otherwise: str) -> str | None:
        """Several variables leave no doubt if they all give the same count."""
        with contextlib.suppress(Exception):
            if len({self.block.parent_flowgraph.evaluate(self._count(each)) for each in ids}) == 1:
                ids = ids[:1]
        chosen = self._chosen(ids, kind, otherwise)
        return chosen and self._count(chosen)

    def leds(self) -> str:
        self._offer(self.books)
        if self.text != AUTO:
            return self._count(self.text)
        return self._chosen_count(self.books, "Codebook", _DEFAULT_LEDS) or _DEFAULT_LEDS

    def channels(self) -> str:
        """The impairments stand among the LEDs, unless the user chooses a Room's photodiodes."""
        count = self.leds()
        self.field.options.update({room: f"photodiodes of {room}" for room in self.rooms})
        return count

    def photodiodes(self) -> str:
        has_own_leds = "book" in self.block.params or "leds" in self.block.params
        if self.text == AUTO and not self.rooms and not has_own_leds:
            return self.leds()
        self._offer(self.rooms)
        if self.text != AUTO:
            return self._count(self.text)
        return self._chosen_count(self.rooms, "Room", "as LEDs") or "0"

    def set_snr_db(self) -> str:
        """A lambda, since the script may make the channel after this block."""
        channels = [each.name for each in self.block.parent_flowgraph.iter_enabled_blocks()
                    if each.key == "pmstsk_vlc_channel"]
        self._offer(channels)
        name = self._chosen(channels, "Channel", "none") if self.text == AUTO else self.text
        return f"lambda db: self.{name}.set_snr_db(db)" if name in channels else name or "None"

    def labels(self) -> str:
        """Each input is named after the detector that feeds it, or else the block."""
        if self.text != AUTO:
            return self.text
        names = []
        for port in range(len(self.block.sinks)):
            feeder = _feeder(self.block, port) or self.block
            name = feeder.params["detector"].value if "detector" in feeder.params else feeder.name
            is_variable = any(each.is_variable and each.name == name
                              for each in self.block.parent_flowgraph.iter_enabled_blocks())
            names.append(f"str({name})" if is_variable else repr(name.strip("'\"")))
        return f"[{', '.join(names)}]"

    def file(self) -> str:
        # GRC's own rule: the text is a file's name unless it evaluates to a string.
        with contextlib.suppress(Exception):
            if isinstance(self.block.parent_flowgraph.evaluate(self.text), str):
                return f"pmstsk.grc.beside(__file__, ({self.text}))"
        return f"pmstsk.grc.beside(__file__, {self.text!r})"

    scene = path = file

    def expression(self) -> str:
        """Other fields are text only so that GRC shows 0.2 metres as 0.2, and not as 200m."""
        translate = getattr(self, self.field.key, None)
        return translate() if translate else self.text
