# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads a scene's TOML. Keys and types are checked here, and ranges by the scene itself."""
from __future__ import annotations

import dataclasses
import functools
import os
import re
from pathlib import Path
from typing import Any, Callable, Collection, NamedTuple

from .. import _core, checks
from ..io.output import PathLike
from ..io.photometry import Photometry, read_photometry
from ..io.source import Unreadable, blamed_on, excerpt, read_text
from .parts import Box, Led, Photodiode, Receiver, Room
from .scene import Scene

# Version 2 adds the key `cell`.
FORMAT, FORMAT_WITH_CELLS = "pmstsk-scene 1", "pmstsk-scene 2"
_SHIPPED = Path(__file__).parent / "scenes"
SCENES = tuple(sorted(path.stem for path in _SHIPPED.glob("*.toml")))
_POINTS = ("size", "position", "direction", "offset", "low", "high")
_AMPLIFIER_KEYS = ("capacitance", "temperature", "open_loop_gain", "transconductance")
# In each pair, the second key would leave the first without effect.
_EXCLUSIVE_KEYS = [("semi_angle", "photometry")]
_EXCLUSIVE_KEYS += [(key, "amplifier_noise") for key in _AMPLIFIER_KEYS]
_ReadLamp = Callable[[str], Photometry]


def _number(name: str, value: object) -> float:
    if isinstance(value, bool):
        raise checks.refuse(name, value, "a number")
    return checks.number(name, value)


def _numbers(name: str, value: object, count: int, allowed: str) -> tuple[float, ...]:
    if not isinstance(value, list) or len(value) != count:
        raise checks.refuse(name, value, allowed)
    return tuple(_number(name, each) for each in value)


def _value(name: str, key: str, value: object, read_lamp: _ReadLamp) -> object:
    if key in _POINTS:
        return _numbers(name, value, 3, "[x, y, z]")
    if key == "walls" and isinstance(value, list):
        return _numbers(name, value, 4, "a number, or four: for x = 0, x = max, y = 0 and y = max")
    if key == "array":
        return tuple(checks.count(name, side, 1, _core.MAX_ARRAY_SIDE)
                     for side in _numbers(name, value, 2, "two counts, like [8, 4]"))
    if key == "cell":
        return checks.count(name, _number(name, value), 0, _core.CELLS - 1)
    if key == "photometry":
        file = checks.text(name, value)
        try:
            return read_lamp(file)
        except ValueError as error:
            raise Unreadable(str(error), name) from None
    if key == "area" and _number(name, value) >= 1:
        raise checks.refuse(name, value, "below 1, in square metres: 1 cm² is 1e-4")
    # Here 0 would be taken for a key that was left out.
    if key in ("pitch", "concentrator"):
        return checks.positive(name, _number(name, value))
    return _number(name, value)


def _check_keys(name: str, table: dict[str, Any], known: Collection[str]) -> None:
    for key in table:
        if key not in known:
            import difflib  # slow to import

            near = difflib.get_close_matches(key[:40].lower(), known, 1)
            remedy = f"did you mean {near[0]}?" if near else f"its keys are {', '.join(known)}"
            raise ValueError(f"{name} has the unknown key {excerpt(key)}; {remedy}")


def _part(kind: Any, name: str, table: object, read_lamp: _ReadLamp) -> Any:
    if not isinstance(table, dict):
        raise ValueError(f"it needs one [{name}] table")
    fields = {field.name: field for field in dataclasses.fields(kind)}
    _check_keys(name, table, fields)
    owner = f"{name}'s " if name[-1].isdigit() else f"{name}."
    for key, field in fields.items():
        if field.default is dataclasses.MISSING and key not in table:
            raise ValueError(f"{owner}{key} is missing")
    for first, second in _EXCLUSIVE_KEYS:
        if first in table and second in table:
            raise ValueError(f"{name} has both {first} and {second}; keep one")
    if ("array" in table) != ("pitch" in table):
        raise ValueError(f"{name} needs both array and pitch, or neither")
    return kind(**{key: _value(f"{owner}{key}", key, value, read_lamp)
                   for key, value in table.items()})


def _parts(kind: type, tables: object, most: int, read_lamp: _ReadLamp) -> tuple[Any, ...]:
    name = kind.__name__.lower()
    if not isinstance(tables, list) or not all(isinstance(each, dict) for each in tables):
        raise ValueError(f"each {name} must be a [[{name}]] table, with two brackets")
    if len(tables) > most:
        raise ValueError(f"it has {len(tables)} [[{name}]] tables; the limit is {most}")
    return tuple(_part(kind, f"{name.replace('led', 'LED')} {number}", table, read_lamp)
                 for number, table in enumerate(tables, 1))


def _explained(error: Exception, text: str) -> str:
    """The parser's message, with the line that it refers to and the usual remedy."""
    found = re.search(r"\(at line (\d+)", str(error))
    if not found:
        return str(error)
    line = text.split("\n")[int(found[1]) - 1].strip()
    if table := re.fullmatch(r"\[(led|photodiode|box)\]", line):
        remedy = f"write [[{table[1]}]], with two brackets"
    elif re.search("[“”„‘’]", line.partition("#")[0]):
        remedy = 'use straight quotes, as in "lamp.ies"'
    elif "\\" in line:
        remedy = "write the folders of a path with /, not with a backslash"
    elif "=" not in line and not line.startswith("["):
        remedy = "start a title or a comment with #"
    else:
        remedy = "write numbers as in 0.7 or 5e6, with no unit, and text in quotes"
    return f"{error}, in {excerpt(line)}; {remedy}"


def _scene(text: str, folder: Path) -> Scene:
    import tomli  # slow to import

    try:
        top = tomli.loads(text)
    except (tomli.TOMLDecodeError, RecursionError) as error:
        raise ValueError(f"it is not TOML: {_explained(error, text)}") from None
    if "format" not in top:
        raise ValueError(f'it must begin with the line format = "{FORMAT}"')
    if top["format"] not in (FORMAT, FORMAT_WITH_CELLS):
        raise checks.refuse("format", top["format"],
                            f'"{FORMAT}" or "{FORMAT_WITH_CELLS}" for this version of pmstsk')
    _check_keys("it", top, ("format", "room", "led", "receiver", "photodiode", "box"))
    read_lamp = functools.cache(lambda file: read_photometry(folder / os.path.expanduser(file)))
    room = _part(Room, "room", top.get("room"), read_lamp)
    leds = _parts(Led, top.get("led", []), _core.MAX_SCENE_LEDS, read_lamp)
    if top["format"] == FORMAT and any("cell" in table for table in top.get("led", [])):
        raise ValueError(f'its LEDs have cells, so it must begin with format = '
                         f'"{FORMAT_WITH_CELLS}"')
    return Scene(room, leds, _part(Receiver, "receiver", top.get("receiver"), read_lamp),
                 _parts(Photodiode, top.get("photodiode", [{}]), _core.MAX_PHOTODIODES, read_lamp),
                 _parts(Box, top.get("box", []), _core.MAX_BOXES, read_lamp))


class SceneFile(NamedTuple):
    scene: Scene
    text: str
    folder: Path  # where the names of its lamps' files start


def read_scene(path: PathLike) -> Scene:
    """A scene from a TOML file, or a shipped one: "paper", "office", "bench" or "desk"."""
    return read_scene_file(path).scene


def read_scene_file(path: PathLike) -> SceneFile:
    with blamed_on("scene", path):
        file = Path(os.path.expanduser(path))
        if os.fspath(path) in SCENES and not file.is_file():
            file = _SHIPPED / f"{file}.toml"
        try:
            # A pipe has no folder of its own.
            folder = file.parent if file.is_file() and file.parts[:2] != ("/", "dev") else Path()
            text = read_text(file, "a scene in TOML")
            return SceneFile(_scene(text, folder), text, folder)
        except FileNotFoundError:
            raise Unreadable("there is no such file; the shipped scenes are "
                             + ", ".join(SCENES)) from None
        except Unreadable:
            raise
        except ValueError as error:
            raise Unreadable(str(error)) from None
