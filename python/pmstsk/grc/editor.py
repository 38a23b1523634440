# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps our blocks up to date on the canvas of GNU Radio Companion (GRC).

GRC evaluates a block's fields with no view of the other blocks. It does, however, render every
block's `imports` template at the start of each update, before it evaluates anything, and again
after it has redrawn that block's ports. Our templates call `prepare` there. No class of GRC is
changed.
"""
from __future__ import annotations

from typing import Any

from .cpp import stays_an_id
from .fields import Field, dependents_of, names_in


def _is_unchosen(block: Any, key: str) -> bool:
    """Whether the block has this menu, and has just been dragged in."""
    menu = block.params.get(key)
    # A script that builds a flowgraph may have chosen already. Its text is then another object.
    return bool(menu and menu.value is menu.default and block.params["id"].get_evaluated() is None)


def _choose_ports(block: Any) -> None:
    """A new block gets vector ports, unless the flowgraph uses only separate ones.

    GRC evaluates a block from a file or the clipboard as soon as it has set its fields, so only a
    block that was dragged in arrives here unevaluated. The description's default, separate ports,
    is thus left to the flowgraphs that were saved before there was a choice.
    """
    if _is_unchosen(block, "vector"):
        chosen = {each.params["vector"].value for each in block.parent_flowgraph.blocks
                  if each.key.startswith("pmstsk_") and "vector" in each.params and each != block}
        block.params["vector"].set_value(chosen != {"False"})


def _choose_snr(block: Any) -> None:
    """A new channel takes the SNR of a slot. One saved before that choice keeps its noise."""
    if block.key == "pmstsk_vlc_channel" and _is_unchosen(block, "samples_per_slot"):
        block.params["samples_per_slot"].set_value("slot")


def _flag_pacing(block: Any) -> None:
    """GRC advises a Throttle unless a block has this flag, and advises against one if it has.

    A paced transmitter needs no Throttle. Nor does an Error Counter, whose run ends by itself and
    should be fast, but there a Throttle does no harm.
    """
    if block.key == "pmstsk_transmitter":
        is_flagged = block.params["sample_rate"].value.strip() not in ("", "0", "None")
    elif block.key == "pmstsk_error_counter":
        is_flagged = not any(each.key.startswith("blocks_throttle")
                             for each in block.parent_flowgraph.iter_enabled_blocks())
    else:
        return
    block.flags = type(block.flags)([*type(block).flags.data, *["throttle"] * is_flagged])


def _number_ports(block: Any) -> None:
    """GRC counts ports from 0, but codewords, the monitor and `inspect` count LEDs from 1."""
    for port in block.ports():
        if port.domain == "stream" and getattr(port, "clones", None):
            label = port.name.rstrip("0123456789")
            for number, each in enumerate((port, *port.clones), 1):
                each.name = f"{label}{number}"


def _mend_buses(block: Any) -> None:
    """GRC makes a block's bus ports anew at each update, and finds their wires again by number.

    It miscounts where there is a message port. It also gives the decoder's input of weights a
    second bus, and even while that input is hidden, the number under which flowgraphs saved the
    first.
    """
    for ports, shown, end in ((block.sinks, block.active_sinks, "sink_port"),
                              (block.sources, block.active_sources, "source_port")):
        buses = [port for port in ports if port.dtype == "bus"]
        for bus in buses[1:]:
            ports.remove(bus)
            shown[:] = [port for port in shown if port is not bus]
            if (weights := ports[len(buses[0].bus_structure)]).hidden:
                weights.key, buses[0].key = buses[0].key, weights.key
        wires = block.parent_flowgraph.connections
        for wire in list(wires) if buses else ():
            port = getattr(wire, end)
            if port.parent_block is block and port.dtype == "bus" and port not in ports:
                wires.remove(wire)  # its hash is that of its ports
                setattr(wire, end, buses[0])
                wires.add(wire)


def _guard_callbacks(block: Any) -> None:
    """No control may end the program, and none may do nothing in silence."""
    calls = type(block).templates["callbacks"]
    guarded = ["with pmstsk.grc.keeping('${id}'): "
               + (call if call.startswith("self.") else "self.${id}." + call) for call in calls]
    controls = {each.name for each in block.parent_flowgraph.iter_enabled_blocks()
                if each.key.startswith("variable_qtgui")}
    block.templates["callbacks"] = guarded
    for key, field in block.params.items():
        tied = controls & names_in(field.value)
        if not tied or field.hide == "all" or field.is_enum() or key == "comment":
            continue
        if {key, f"{key}_value"} & names_in(" ".join(calls)):
            tied -= names_in(" ".join(block.templates.render("callbacks")[:len(calls)]))
        guarded += [f"pmstsk.grc.fixed('${{id}}', {field.name!r}, self.{control})"
                    for control in sorted(tied)]


def _check_cpp(block: Any) -> None:
    """What is written into a C++ program as a value must not be meant to change there."""
    blocks = list(block.parent_flowgraph.iter_enabled_blocks())
    inputs = [each.name for each in blocks
              if each.key == "parameter" or each.key.startswith("variable_qtgui")]
    # Our own variables complain for themselves.
    others = [each for each in blocks if not each.key.startswith("pmstsk_")]
    changing = set().union(*(dependents_of(name, others) for name in inputs))
    for key, field in block.params.items():
        if field.hide == "all" or field.is_enum() or key in ("id", "alias", "comment"):
            continue
        used = changing & names_in(field.value)
        if hasattr(block.params.get(f"{key}_value", field).get_evaluated(), "start") or (
                key == "velocity" and field.value != field.default):
            message = "A moving receiver needs the output language Python."
        elif used and not stays_an_id(field):
            message = (f"In C++, this value is fixed when the program is generated, so it cannot "
                       f"follow {min(used)}. Use a constant, or the output language Python.")
        else:
            continue
        if message not in field.get_error_messages():
            field.add_error_message(message)


def prepare(identifier: Any) -> None:
    """Brings a block up to date with its flowgraph. `identifier` is the template's `id`."""
    block = identifier._param.parent_block
    graph = block.parent_flowgraph
    # GRC evaluates the fields of variables from a cache of the previous update. A Room would then
    # follow its Codebook one edit late.
    graph._eval_cache.clear()
    graph.namespace["__file__"] = graph.grc_file_path or ""
    _choose_ports(block)
    _choose_snr(block)
    for key, twin in block.params.items():
        if key.endswith("_value"):
            expression = Field(block, key.removesuffix("_value")).expression()
            if expression != twin.value:
                twin.set_value(expression)
                twin.rewrite()
    if "cpp" in block.flags and graph.get_option("output_language") == "cpp":
        _check_cpp(block)
    # The assertions all fail on a field that has no value, and would bury its own message.
    is_whole = all(field.is_valid() for field in block.params.values())
    block.asserts = type(block).asserts if is_whole else []
    _flag_pacing(block)
    _number_ports(block)
    _mend_buses(block)
    _guard_callbacks(block)
