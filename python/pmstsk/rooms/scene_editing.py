# SPDX-License-Identifier: GPL-3.0-or-later
"""Changes a scene's file, and keeps its comments, its layout and every other key."""
from __future__ import annotations

import os
from pathlib import Path
from typing import Any, Sequence

import tomli
import tomlkit

from ..io.output import PathLike, is_stream, refuse_same_file
from .parts import Point
from .scene_file import SceneFile


def _lamp_from(name: str, folder: Path, output: PathLike) -> str:
    """The name by which a scene at `output` finds the same file."""
    lamp = folder / os.path.expanduser(name)
    refuse_same_file(lamp, output)
    if os.path.isabs(os.path.expanduser(name)):
        return name
    whole = os.path.join(os.path.realpath(lamp.parent), lamp.name)
    if is_stream(output) or os.path.islink(output):  # it may be read from any folder
        return whole
    start = os.path.realpath(Path(output).parent)
    return name if start == os.path.realpath(folder) else os.path.relpath(whole, start)


def _edit(top: Any, directions: Sequence[Point], folder: Path, output: PathLike) -> None:
    for table, direction in zip(top["photodiode"], directions, strict=True):
        if list(table.get("direction", (0, 0, 1))) != list(direction):
            table["direction"] = list(direction)
    for table in top["led"]:
        if "photometry" in table:
            name = _lamp_from(str(table["photometry"]), folder, output)
            if name != table["photometry"]:
                table["photometry"] = name


def with_directions(source: SceneFile, directions: Sequence[Point], output: PathLike) -> str:
    """The text to write at `output`, for photodiodes that face these ways."""
    text = source.text
    if "photodiode" not in tomli.loads(text):
        text += "\n[[photodiode]]\n"
    wanted, document = tomli.loads(text), tomlkit.parse(text)
    for top in (wanted, document):
        _edit(top, directions, source.folder, output)
    edited = tomlkit.dumps(document)
    if tomli.loads(edited) != wanted:
        raise ValueError("the scene's layout cannot be kept; write each photodiode and LED as a "
                         "[[photodiode]] or [[led]] table")
    return edited
