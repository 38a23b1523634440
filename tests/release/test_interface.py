# SPDX-License-Identifier: GPL-3.0-or-later
"""Python names, flags and GRC blocks may be added to, and never changed."""
import json
import runpy
import sys

import pytest
from gnuradio import pmstsk

import interface

# A saved value of the first type means the same under each of the others.
WIDER = {"int": ("real", "float", "raw"), "real": ("float", "raw"), "float": ("real", "raw"),
         "int_vector": ("real_vector", "raw"), "real_vector": ("raw",)}


def recorded(release, name):
    return json.loads((release / f"{name}.json").read_text())


def in_order(old, new):
    return [item for item in new if item in old] == list(old)


def call_faults(old, new):
    old, new = ([text.split(" ", 1) for text in each] for each in (old, new))
    kept = []
    for place, (kind, text) in enumerate(old):
        if kind == "VAR_KEYWORD":
            continue  # the keywords behind it are held by tests that pass them
        if kind == "KEYWORD_ONLY":
            fits = [each for each in new if each[1] == text and "KEYWORD" in each[0]]
        elif kind == "POSITIONAL_OR_KEYWORD":
            fits = [each for each in new[place:place + 1] if each[0] == kind
                    and text in (each[1], each[1].partition("=")[0] * ("=" not in text))]
        else:
            fits = [each for each in new[place:place + 1] if each[0] != "KEYWORD_ONLY"
                    and ("=" not in text or each[1].partition("=")[2] == text.partition("=")[2])]
        kept += fits
        if not fits:
            yield f"{text} is gone, has moved or has another default"
    for kind, text in new:
        if [kind, text] not in kept and "=" not in text and not kind.startswith("VAR"):
            yield f"{text} is now required"


def name_faults(name, old):
    try:
        new = interface.describe_name(name)
    except AttributeError:
        yield "is gone"
        return
    if ("parameters" in old) != ("parameters" in new):
        yield "has changed between a method and a value"
    yield from call_faults(old.get("parameters", []), new.get("parameters", []))
    if not set(old.get("bases", [])) <= set(new.get("bases", [])):
        yield f"is no longer a {old['bases']}"
    if new.get("items", [])[:len(old.get("items", []))] != old.get("items", []):
        yield f"no longer starts with {old['items']}"
    if old.get("value") != new.get("value"):
        yield f"is no longer {old.get('value')}"
    if name[0] != "_" and name.partition(".")[0] not in getattr(pmstsk, "__all__", dir(pmstsk)):
        yield "is not in __all__"


def test_python_names_keep_their_arguments(release):
    assert [f"{name}: {fault}" for name, old in recorded(release, "python").items()
            for fault in name_faults(name, old)] == []


def test_objects_keep_the_attributes_that_their_constructors_set():
    sink, monitor = pmstsk.wav_sink("light.wav"), pmstsk.link_monitor("Title", True)
    assert (sink.leds, sink.rate, sink.padding) == (4, 96000, 0)
    assert (monitor.title, monitor.compare) == ("Title", True)
    assert pmstsk.codebook("cb1").name == "cb1"


def command_faults(old, new):
    for flag, was in old.items():
        if (now := new.get(flag)) is None:
            yield f"{flag} is gone"
            continue
        if now["nargs"] != was["nargs"] and (was["nargs"], now["nargs"]) != (None, "?"):
            yield f"{flag} takes another number of values"
        if now["default"] != was["default"] and not was["required"]:
            yield f"{flag} had the default {was['default']}, and has {now['default']}"
        if was["repeats"] and not now["repeats"]:
            yield f"{flag} can no longer be repeated"
        if now["choices"] and was["choices"] and not in_order(was["choices"], now["choices"]):
            yield f"{flag} had the choices {was['choices']}"
        if lost := set(was["forms"]) - set(now["forms"]):
            yield f"{flag} no longer takes {sorted(lost)}"
    for flag, now in new.items():
        if now["required"] and not old.get(flag, {}).get("required"):
            yield f"{flag} is now required"


def test_commands_keep_their_flags(release):
    assert [f"{command}: {fault}" for command, old in recorded(release, "command").items()
            for fault in command_faults(old, interface.describe_command(command.split()[1:]))] == []


def test_the_package_runs_as_the_command(monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["pmstsk", "--version"])
    with pytest.raises(SystemExit):
        runpy.run_module("gnuradio.pmstsk", run_name="__main__")
    assert capsys.readouterr().out == f"pmstsk {pmstsk.__version__}\n"


def block_faults(old, new):
    if not in_order(old["parameters"], new["parameters"]):
        yield f"had the parameters {list(old['parameters'])}"
        return
    for name, was in old["parameters"].items():
        now = new["parameters"][name]
        if now["default"] != was["default"]:
            yield f"{name} had the default {was['default']}"
        if now["dtype"] not in (was["dtype"], *WIDER.get(was["dtype"], ())):
            yield f"{name} had the type {was['dtype']}"
        if not in_order(was["options"], now["options"]):
            yield f"{name} had the options {was['options']}"
    for side in ("inputs", "outputs"):
        was, now = old[side], new[side]
        needed = set(now["messages"]) - set(now["optional"])
        if (not in_order(was["messages"], now["messages"]) or now["streams"] < was["streams"]
                or not needed <= set(was["messages"]) - set(was["optional"])):
            yield f"had the {side} {was}"


def test_grc_blocks_keep_their_parameters_and_ports(release):
    today = interface.grc_blocks()
    assert [f"{name}: {fault}" for name, old in recorded(release, "grc").items()
            for fault in (block_faults(old, today[name]) if name in today else ["is gone"])] == []
