# SPDX-License-Identifier: GPL-3.0-or-later
"""Describes the Python names, the command and the GRC blocks of the copy in the environment."""
import argparse
import ast
import dataclasses
import inspect
import os
import re
from pathlib import Path
from typing import Any, Callable, Iterator
from unittest import mock

import yaml
from gnuradio import pmstsk
from gnuradio.pmstsk.cli import main

Description = dict[str, Any]

# Tried on each option that parses its own text, to learn which forms it takes.
_FORMS = ("200", "1e7", "0,3", "-0.2,0.5", "1,2,5,6", "100:110", "100:110:2", "ml,adaptive",
          *pmstsk.DETECTORS, "wav:a", "raw:a,b", "audio:a", "usrp:a", "pluto:a")


def releases() -> list[Path]:
    return sorted(path.parent for path in Path(__file__).parent.glob("[0-9]*/python.json"))


def _bound_signature(function: Any) -> inspect.Signature:
    """pybind11 gives a signature only as the first line of the docstring."""
    listed = re.sub(r"<[^<>]*>", "...", function.__doc__.splitlines()[0].rpartition(" -> ")[0])
    given = ast.parse(f"def {listed}: pass").body[0].args
    defaults = [None] * (len(given.args) - len(given.defaults)) + given.defaults
    kinds, unnamed = inspect.Parameter, any(each.arg == "arg0" for each in given.args)
    return inspect.Signature([
        kinds(each.arg, kinds.POSITIONAL_ONLY if unnamed else kinds.POSITIONAL_OR_KEYWORD,
              default=kinds.empty if default is None else ast.literal_eval(default))
        for each, default in zip(given.args, defaults)])


def _parameters(function: Any) -> list[str]:
    """Each as "KIND name" or "KIND name=default"."""
    try:
        signature = inspect.signature(function)
    except ValueError:
        signature = _bound_signature(function)
    return [f"{each.kind.name} {each.name}"
            + ("" if each.default is each.empty else f"={each.default!r}")
            for each in signature.parameters.values() if each.name != "self"]


def _members(kind: type) -> Iterator[str]:
    """What our classes define, the bindings' too. GNU Radio's own methods are its affair."""
    for base in kind.__mro__:
        if base.__module__.startswith("gnuradio.pmstsk"):
            yield from (name for name in vars(base) if not name.startswith("_"))
    if dataclasses.is_dataclass(kind):
        yield from (field.name for field in dataclasses.fields(kind))


def describe_name(path: str) -> Description:
    """Of "function", "Class" or "Class.member". Raises AttributeError if it is gone."""
    name, _, member = path.partition(".")
    value = getattr(pmstsk, name)
    if member:
        if member in getattr(value, "__dataclass_fields__", ()):
            return {}
        value = getattr(value, member)
        return {"parameters": _parameters(value)} if callable(value) else {}
    if inspect.isclass(value):
        bases = {base.__name__ for base in value.__mro__
                 if base.__module__.startswith("gnuradio.gr.")}
        return {"parameters": _parameters(value.__init__), "bases": sorted(bases)}
    if callable(value):
        return {"parameters": _parameters(value)}
    if name == "__version__":
        return {}
    return {"items": list(value)} if isinstance(value, tuple) else {"value": value}


def python_names() -> Description:
    names = ["__version__"]
    for name, value in sorted(vars(pmstsk).items()):
        if not name.startswith("_") and not inspect.ismodule(value):
            names.append(name)
            if inspect.isclass(value):
                names += [f"{name}.{member}" for member in sorted(set(_members(value)))]
    return {name: describe_name(name) for name in names}


class _Found(BaseException):
    pass


def _parser(words: list[str]) -> argparse.ArgumentParser:
    """The one that would answer `pmstsk WORDS --help`, however the command builds it."""
    def found(parser: argparse.ArgumentParser, file: object = None) -> None:
        raise _Found(parser)

    with mock.patch.object(argparse.ArgumentParser, "print_help", found):
        try:
            main([*words, "--help"])
        except _Found as stop:
            return stop.args[0]
    raise LookupError(f"pmstsk {' '.join(words)} has no --help")


def _takes(convert: Callable[[str], object], text: str) -> bool:
    try:
        convert(text)
    except (ValueError, argparse.ArgumentTypeError):
        return False
    return True


def _argument(action: argparse.Action) -> Description:
    convert = action.type or str
    default = action.default
    if isinstance(default, str) and default != argparse.SUPPRESS:
        default = convert(default)
    forms = _FORMS if inspect.isfunction(convert) else ("0.5",) if convert is float else ()
    return {"nargs": action.nargs, "required": action.required,
            "default": str(float(default) if type(default) is int else default),
            "repeats": isinstance(action, argparse._AppendAction),
            "choices": [str(choice) for choice in action.choices or ()],
            "forms": [form for form in forms if _takes(convert, form)]}


def describe_command(words: list[str]) -> Description:
    """By flag; positional arguments are "#0", "#1" and so on."""
    actions = _parser(words)._actions
    positional = [action for action in actions if not action.option_strings]
    return {**{f"#{place}": _argument(action) for place, action in enumerate(positional)},
            **{flag: _argument(action) for action in actions for flag in action.option_strings}}


def commands(words: tuple[str, ...] = ()) -> Description:
    """By the words that lead to each, as "pmstsk codebook show"."""
    described = describe_command(list(words))
    found = {" ".join(("pmstsk", *words)): described}
    if described.get("#0", {}).get("nargs") == argparse.PARSER:
        for word in described["#0"]["choices"]:
            found.update(commands((*words, word)))
    return found


def grc_folders() -> list[str]:
    return os.environ["GRC_BLOCKS_PATH"].split(os.pathsep)


def _grc_parameter(given: Description) -> Description:
    options = [str(option) for option in given.get("options", ())]
    return {"dtype": given.get("dtype", "raw"), "options": options,
            "default": str(given.get("default", options[0] if options else ""))}


def _ports(ports: list[Description]) -> Description:
    return {"messages": [port["id"] for port in ports if port.get("domain") == "message"],
            "optional": [port["id"] for port in ports
                         if port.get("domain") == "message" and port.get("optional")],
            "streams": sum(port.get("domain") != "message" for port in ports)}


def grc_blocks() -> Description:
    files = [file for folder in reversed(grc_folders())
             for file in sorted(Path(folder).rglob("pmstsk_*.block.yml"))]
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    return {block["id"]: {"parameters": {each["id"]: _grc_parameter(each)
                                         for each in block.get("parameters", ())},
                          "inputs": _ports(block.get("inputs", [])),
                          "outputs": _ports(block.get("outputs", []))}
            for block in (yaml.load(file.read_text(), loader) for file in files)}
