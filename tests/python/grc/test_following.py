# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks that follow the Codebook and the Room, their ports, and controls that go too far."""
import random

import numpy as np
import pmt
import pytest
from gnuradio import blocks, pmstsk

import flow
from companion import BLOCKS, Canvas, complaints, platform, streams

LINK = ("mapper", "intensity_modulator", "vlc_channel", "soft_decoder")
WITH_PORTS_MENU = [key for key in BLOCKS if any(
    each["id"] == "vector" for each in platform().blocks[key].parameters_data)]
DATA = np.random.default_rng(0).integers(0, 256, 6000).tolist()


@pytest.fixture
def canvas():
    return Canvas()


def width(ports):
    return sum(port.vlen for port in streams(ports) if port.dtype == "float")


def reopened(canvas, data=None):
    again = Canvas()
    assert not again.graph.import_data(data or canvas.graph.export_data())
    again.update()
    return again


def bare_link(canvas):
    chain = [canvas.drop("blocks_vector_source_x", type="byte", vector=DATA, repeat=False),
             *(canvas.drop(f"pmstsk_{name}", name) for name in LINK),
             canvas.drop("blocks_vector_sink_x", "sink", type="byte")]
    canvas.wire(*chain)
    return chain[1:-1]


@pytest.mark.parametrize("has_room", [False, True])
def test_a_link_of_five_wires_follows_one_edit_of_the_codebook(canvas, has_room):
    bare_link(canvas)
    book = canvas.drop("pmstsk_codebook", "zebra")
    if has_room:
        canvas.drop("pmstsk_room", "attic")
    canvas.edit(book, preset="perm:8")
    assert len(canvas.graph.connections) == 5
    graph = canvas.generate()()
    assert np.shape(graph.vlc_channel.channel()) == (8, 8)
    flow.run(graph)
    assert graph.sink.data()[:len(DATA)] == DATA


def test_ml_follows_a_room_that_a_setter_moves(canvas):
    canvas.drop("variable", "x", value=0)
    canvas.drop("pmstsk_codebook", "words", preset="cb1")
    canvas.drop("pmstsk_room", "hall", offset="x, 0", fov=90, tx_spacing=0.6, photodiodes=6)
    *_, decoder = bare_link(canvas)
    canvas.edit(decoder, detector="ml")
    graph = canvas.generate()()
    graph.set_x(0.3)
    assert np.array_equal(graph.vlc_channel.channel(), pmstsk.channel_matrix(
        0.6, offset=(0.3, 0), fov=90, photodiodes=6))
    flow.run(graph)
    assert graph.sink.data() == DATA


def test_ports_follow_any_sequence_of_edits(canvas):
    rng = random.Random(1)
    book, room = canvas.drop("pmstsk_codebook", "book"), canvas.drop("pmstsk_room", "room")
    sides = {"transmitter": "led", "wav_sink": "led", "audio_sink": "led", "impairments": "led",
             "receiver": "pd", "soft_decoder": "pd", "usrp_source": "pd", "raw_source": "pd"}
    for name in sides:
        canvas.drop(f"pmstsk_{name}", name)
    leds, photodiodes, vectors = 4, None, dict.fromkeys(sides, True)
    for step in range(40):
        action = rng.randrange(5)
        if action == 0:
            canvas.edit(book, preset=f"perm:{(leds := rng.randint(2, 8))}")
        elif action == 1:
            canvas.edit(room, photodiodes=(photodiodes := rng.choice([None, 3, 9])))
        elif action == 2:
            canvas.edit(rng.choice([book, room]), id=f"name_{step}")
        elif action == 3:
            name = rng.choice(list(sides))
            vectors[name] = not vectors[name]
            canvas.edit(canvas.graph.get_block(name), vector=vectors[name])
        else:
            canvas = reopened(canvas)
            book, room = canvas.graph.get_block(book.name), canvas.graph.get_block(room.name)
        assert complaints(canvas.graph) == ""
        for name, side in sides.items():
            block = canvas.graph.get_block(name)
            ports = streams(block.active_sinks) or streams(block.active_sources)
            count = leds if side == "led" else photodiodes or leds
            assert (len(ports), width(ports)) == (1 if vectors[name] else count, count)


@pytest.mark.parametrize("variable, follower, field", [
    ("codebook", "mapper", "book"), ("room", "vlc_channel", "channel")])
def test_a_block_says_when_it_has_none_or_several_to_follow(canvas, variable, follower, field):
    block = canvas.drop(f"pmstsk_{follower}")
    assert f"no {variable.title()}" in block.params[field].options["auto"]
    canvas.drop(f"pmstsk_{variable}", "one")
    assert block.params[field].options["auto"] == "auto (one)"
    second = canvas.drop(f"pmstsk_{variable}", "two")
    assert complaints(block).count(f"could mean any {variable.title()} of one, two") == 1
    assert list(block.params[field].options) == ["auto", "one", "two"]
    second.state = "disabled"
    canvas.update()
    assert complaints(block) == ""


def test_a_scene_is_followed_only_if_it_holds_a_channel(canvas):
    canvas.drop("pmstsk_scene", "lux", scene="paper", holds="lux")
    canvas.drop("pmstsk_scene", "gains", scene="paper")
    assert canvas.drop("pmstsk_vlc_channel").params["channel"].options["auto"] == "auto (gains)"


def test_a_room_does_not_follow_a_codebook_that_is_made_from_it(canvas):
    room = canvas.drop("pmstsk_room", "room")
    canvas.drop("variable", "words", value="pmstsk.sort_by_gain(['1234', '2143'], room)")
    canvas.drop("pmstsk_codebook", "book", source="words", words="words")
    assert complaints(canvas.graph) == "" and "no Codebook" in room.params["leds"].options["auto"]


@pytest.mark.parametrize("text", ["perm:8", "'perm:8'", '"perm:8"', " perm:8 ", "chosen"])
def test_a_field_takes_the_name_of_a_preset(canvas, text):
    canvas.drop("parameter", "chosen", type="str", value="'perm:8'")
    block = canvas.drop("pmstsk_transmitter", "sender", book=text, body=text, bodies=text)
    canvas.terminate(block)
    assert width(block.sources) == canvas.generate()().sender.body().leds == 8


def test_a_mistyped_preset_gets_one_message(canvas):
    message, = [text for text in canvas.drop("pmstsk_soft_decoder", book="cb9").get_error_messages()
                if "not connected" not in text]
    assert "neither a file nor a preset" in message


def test_a_variable_wins_over_the_preset_of_its_name(canvas):
    canvas.drop("pmstsk_codebook", "cb1", preset="perm:3")
    assert width(canvas.drop("pmstsk_transmitter", book="cb1").sources) == 3


@pytest.mark.parametrize("key", WITH_PORTS_MENU)
def test_a_new_block_has_vectors_and_one_saved_without_the_menu_keeps_its_ports(canvas, key):
    def counts(block):
        return {len([port for port in ports if port.dtype == "float"])
                for ports in (block.active_sinks, block.active_sources)} - {0}

    assert counts(canvas.drop(key, "tested")) == {1}
    data = canvas.graph.export_data()
    del data["blocks"][0]["parameters"]["vector"]
    old = reopened(canvas, data)
    assert counts(old.graph.get_block("tested")) == {4}
    assert counts(old.drop(key)) == {4}  # as its neighbours have


def test_a_new_channel_takes_the_snr_of_a_slot_and_an_older_one_keeps_its_noise(canvas):
    def script(graph):
        return graph.get_block("tested").templates.render("make")

    canvas.drop("pmstsk_vlc_channel", "tested")
    data = canvas.graph.export_data()
    assert "samples_per_slot=(None)" in script(reopened(canvas, data).graph)
    del data["blocks"][0]["parameters"]["samples_per_slot"]
    assert "samples_per_slot=(1)" in script(reopened(canvas, data).graph)


@pytest.mark.parametrize("choice, ports", [(None, 1), ("False", 8), (False, 8), ("True", 1)])
def test_a_script_may_set_everything_before_the_first_update(canvas, choice, ports):
    sender, book = map(canvas.graph.new_block, ("pmstsk_transmitter", "pmstsk_codebook"))
    sender.params["id"].set_value("sender")
    book.params["id"].set_value("book")
    book.params["preset"].set_value("perm:8")
    if choice is not None:
        sender.params["vector"].set_value(choice)
    canvas.update()
    assert (len(streams(sender.sources)), width(sender.sources)) == (ports, 8)


def test_a_menu_holds_the_text_of_its_field_as_the_qt_version_of_grc_needs(canvas):
    assert "perm:5" in canvas.drop("pmstsk_mapper", book="perm:5").params["book"].options


@pytest.mark.parametrize("key", ["pmstsk_room", "pmstsk_scene"])
def test_no_length_is_shown_with_a_prefix_that_reads_as_metres(canvas, key):
    # GRC shows a number of 0.2 as 200m, and text as it is.
    assert not [field.name for field in canvas.drop(key).params.values()
                if "(m" in field.name and field.hide == "none" and field.dtype != "string"]


def test_separate_ports_are_numbered_from_1(canvas):
    block = canvas.drop("pmstsk_vlc_channel", vector=False, channel="[[1, 0], [0, 1], [1, 1]]")
    assert [port.name for port in block.ports()] == ["pd1", "pd2", "pd3", "led1", "led2"]


def test_bus_wires_survive_a_change_in_the_number_of_leds(canvas):
    book = canvas.drop("pmstsk_codebook", "book")
    canvas.drop("pmstsk_room", "room")
    chain = [canvas.drop(f"pmstsk_{name}", vector=False)
             for name in ("transmitter", "vlc_channel", "synchroniser", "soft_decoder")]
    canvas.graph.connect(chain[-1].sources[0],
                         canvas.drop("blocks_null_sink", type="byte").sinks[0])
    for before, after in zip(chain, chain[1:]):
        before.bussify("source")
        after.bussify("sink")
        canvas.update()
        canvas.graph.connect(before.sources[-1], after.sinks[-1])
    for leds in 8, 3, 4:
        canvas.edit(book, preset=f"perm:{leds}")
        for each in canvas, reopened(canvas):
            assert each.graph.get_error_messages() == []
            each.generate()
            assert open("canvas.py").read().count("self.connect(") == 3 * leds + 1
    assert chain[-1].sinks[-1].key == "4"  # as in flowgraphs saved with release 2


@pytest.mark.parametrize("name, field, good", [
    ("room", "fov", 15), ("room", "height", 1.75), ("room", "tx_spacing", 0.2),
    ("impairments", "bandwidth", 1e5), ("vlc_channel", "mean_power", 2),
    ("intensity_modulator", "dimming", 1), ("packetizer", "frame_bytes", 100),
    ("transmitter", "bundle", 2)])
def test_a_bad_value_while_running_is_refused_with_its_cause(canvas, capsys, name, field, good):
    canvas.drop("variable", "slider", value=good)
    canvas.terminate(canvas.drop(f"pmstsk_{name}", "tested", **{field: "slider"}))
    graph = canvas.generate()()
    graph.set_slider(-1)
    said = capsys.readouterr().err
    assert "tested keeps its last good setting" in said and "-1" in said
    if name == "room":
        assert np.array_equal(graph.tested, pmstsk.channel_matrix())
    graph.set_slider(good)
    assert capsys.readouterr().err == ""


def test_variables_reach_the_code_the_delay_and_the_clock_offset(canvas):
    for name, value in dict(code="'none'", delay=0, ppm=0).items():
        canvas.drop("variable", name, value=value)
    canvas.terminate(canvas.drop("pmstsk_transmitter", "sender", code="code"))
    canvas.drop("pmstsk_impairments", "faults", channels=1, delay="delay", clock_ppm="ppm")
    graph = canvas.generate()()
    graph.set_code("ldpc-1/2")
    assert graph.sender.code() == "ldpc-1/2"
    graph.disconnect_all()
    graph.set_delay(10)
    graph.set_ppm(1000)
    late, = flow.samples(graph.faults, streams=[np.arange(20_000)], graph=graph)
    assert late[15_000] == pytest.approx(15_000 / 1.001 - 10, abs=0.5)


def test_a_variable_reaches_the_payload_size(canvas):
    canvas.drop("variable", "size", value=100)
    canvas.wire(canvas.drop("blocks_vector_source_x", type="byte", vector=DATA, repeat=False),
                canvas.drop("pmstsk_packetizer", "cutter", frame_bytes="size"))
    graph, sink = canvas.write()(), blocks.message_debug()
    graph.msg_connect(graph.cutter, "pdus", sink, "store")
    graph.set_size(2000)
    with flow.running(graph):
        flow.wait_for(sink.num_messages)
    assert pmt.length(pmt.cdr(sink.get_message(0))) == 2000


def test_a_control_on_a_field_with_no_setter_says_so():
    graph = platform("variable_qtgui_range").make_flow_graph()
    graph.new_block("variable_qtgui_range").params["id"].set_value("rate")
    block = graph.new_block("pmstsk_receiver")
    block.import_data("tested", {}, {"samples_per_slot": "rate"})
    assert block.get_callbacks() == ["pmstsk.grc.fixed('tested', 'Samples per slot', self.rate)"]


@pytest.mark.parametrize("name, values, message", [
    ("room", dict(offset="x, 0"), "cannot follow x"),
    ("room", dict(velocity="0.1, 0"), "A moving receiver"),
    ("vlc_channel", dict(snr_db="100 + twice"), "cannot follow twice"),
    ("vlc_channel", dict(snr_db="x"), "")])
def test_cpp_output_refuses_to_freeze_what_is_meant_to_change(canvas, name, values, message):
    canvas.drop("parameter", "x", type="eng_float", value=0.1)
    canvas.drop("variable", "twice", value="2 * x")
    block = canvas.drop(f"pmstsk_{name}", **values)
    assert complaints(block) == ""
    canvas.edit(canvas.graph.options_block, output_language="cpp")
    assert message in complaints(block) and bool(message) == bool(complaints(block))


def test_files_are_found_beside_the_flowgraph(canvas, tmp_path, monkeypatch):
    (project := tmp_path / "project").mkdir()
    (project / "words.txt").write_text("12\n21\n")
    (project / "h.csv").write_text("1,2\n3,4\n")
    canvas.graph.grc_file_path = str(project / "link.grc")
    canvas.drop("pmstsk_codebook", "book", source="file", file="words.txt")
    canvas.drop("pmstsk_room", "room", source="file", file="h.csv")
    with monkeypatch.context() as patch:
        assert complaints(canvas.graph) == ""
        patch.chdir(project)
        top = canvas.write()
    graph = top()
    assert (graph.book.words, graph.room.tolist()) == (["12", "21"], [[1, 2], [3, 4]])


@pytest.mark.parametrize("key", [key for key in BLOCKS if key in WITH_PORTS_MENU or key in (
    "pmstsk_codebook", "pmstsk_room", "pmstsk_scene", "pmstsk_mapper", "pmstsk_file_sender",
    "pmstsk_file_receiver", "pmstsk_link_monitor", "pmstsk_ber_tester", "pmstsk_floor_plan")])
def test_the_help_has_an_example_and_tells_the_truth_about_cpp(key):
    block = platform().blocks[key]
    assert len(block.category) == 2 and "\nExample: " in block.documentation[""]
    assert ("C++ output: not supported" in block.documentation[""]) == ("cpp" not in block.flags)


@pytest.mark.parametrize("room_comes_first", [False, True])
def test_a_codebook_designed_for_the_room_dims_a_link(canvas, room_comes_first):
    variables = [("pmstsk_codebook", "book"), ("pmstsk_room", "room")]
    dropped = {name: canvas.drop(key, name)
               for key, name in variables[::-1 if room_comes_first else 1]}
    canvas.edit(dropped["room"], tx_spacing=0.6)
    canvas.terminate(canvas.drop("pmstsk_transmitter", "lamp"))
    canvas.edit(dropped["book"], source="design", weights=[3], bits=2)
    assert complaints(canvas.graph) == ""
    canvas.edit(canvas.graph.get_block("lamp"), mean_power=3, full_scale=1)
    graph = reopened(canvas).generate()()
    assert graph.book.words == pmstsk.design(pmstsk.channel_matrix(0.6), 2, weights=[3]).words
    assert graph.lamp.mean() == pytest.approx(0.75)

    canvas.edit(dropped["book"], weights=[4])
    assert "from 1 to 3" in complaints(dropped["book"])
    canvas.edit(dropped["book"], source="preset", preset="perm:8")
    canvas.update()
    assert canvas.graph.evaluate("room").shape == (8, 8)
