# SPDX-License-Identifier: GPL-3.0-or-later
"""The codebook, the drive and H travel with the samples, and the blocks act on them."""
import math
import subprocess
import sys

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, pmstsk

import flow
import model
from loops import listen, reports

ROOM = model.ROOMS["H0.2"]
DATA = np.random.default_rng(0).bytes(6000)


def chain(*stages, data=DATA):
    """Runs bytes through these blocks. A list is a block for each of four streams."""
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    ends = [(blocks.vector_source_b(list(data)), 0)]
    for stage in (*stages, sink):
        if isinstance(stage, list):
            starts = outputs = [(each, 0) for each in stage]
        else:
            starts = [(stage, port) for port in range(len(ends))]
            outputs = [(stage, port) for port in range(stage.output_signature().min_streams())]
        for wire in zip(ends, starts):
            graph.connect(*wire)
        ends = outputs
    flow.run(graph)
    return bytes(sink.data())


def sender(book, **drive):
    return pmstsk.mapper(book), pmstsk.intensity_modulator(book, **drive)


def gates():
    return [blocks.tag_gate(4) for _ in range(4)]


@pytest.mark.parametrize("sent, taken, names", [
    (("mixed32", 1), ("cb1", 4), "mixed32 at 1 level, but the decoder's is cb1 at 4 levels"),
    (("cb1", 1), ("cb2", 1), "cb1 at 1 level, but the decoder's is cb2 at 1 level"),
    (("cb1", 2), ("cb1", 4), "cb1 at 2 levels, but the decoder's is cb1 at 4 levels"),
    (("sm", 1), ("gsm:4:2", 1), "sm at 1 level, but the decoder's is gsm:4:2"),
    (("1234,2143", 1), ("2143,1234", 1), "own-")])
def test_another_codebook_stops_the_decoder_which_names_both(sent, taken, names, capfd):
    decoder = pmstsk.soft_decoder(pmstsk.codebook(*taken), "ml")
    assert chain(*sender(pmstsk.codebook(*sent)), pmstsk.vlc_channel(ROOM, 140), decoder) == b""
    assert names in decoder.status().error
    assert decoder.status().error in "".join(capfd.readouterr())


def test_a_preset_matches_the_list_of_its_words():
    decoder = pmstsk.soft_decoder(list(pmstsk.codebook("perm:4").words))
    assert chain(*sender("perm:4"), pmstsk.vlc_channel(ROOM, 140), decoder) == DATA


def test_the_modulator_stops_only_if_its_codebook_has_other_intensities(capfd):
    def through(book):
        return chain(pmstsk.mapper("cb1"), pmstsk.intensity_modulator(book),
                     pmstsk.vlc_channel(ROOM, 140), pmstsk.soft_decoder("cb1", "ml"))

    assert through("mixed32") == DATA
    assert through(pmstsk.codebook("cb1", 2)) == b""
    assert "cb1 at 1 level, but the modulator's is cb1 at 2 levels" in "".join(capfd.readouterr())


def test_the_synchroniser_stops_for_another_codebook(capfd):
    assert chain(*sender("cb1", samples_per_slot=4), pmstsk.vlc_channel(ROOM, 140),
                 pmstsk.synchroniser("cb2", 4), pmstsk.soft_decoder("cb2")) == b""
    assert "cb1 at 1 level, but the synchroniser's is cb2" in "".join(capfd.readouterr())


@pytest.mark.parametrize("book", ["mixed32", "ook"])
@pytest.mark.parametrize("samples", [2, 4, 1000])
def test_several_samples_a_slot_stop_the_decoder_until_they_are_averaged(book, samples):
    def through(*filters):
        decoder = pmstsk.soft_decoder(book, "ml")
        return chain(*sender(book, samples_per_slot=samples), pmstsk.vlc_channel(ROOM, 140),
                     *filters, decoder, data=DATA[:20]), decoder.status().error

    assert f"has {samples} samples a slot, but the decoder takes 1" in through()[1]
    assert through([blocks.integrate_ff(samples) for _ in range(4)],
                   [blocks.multiply_const_ff(1 / samples) for _ in range(4)]) == (DATA[:20], None)


def in_vectors(length):
    return ([blocks.stream_to_vector(4, length) for _ in range(4)],
            [blocks.vector_to_stream(4, length) for _ in range(4)])


@pytest.mark.parametrize("between, late_bytes", [
    (lambda: [blocks.streams_to_vector(4, 4), blocks.vector_to_streams(4, 4)], 0),
    (lambda: [blocks.multiply_matrix_ff(np.eye(4).tolist())], 0),
    (lambda: [[blocks.delay(4, 32) for _ in range(4)]], 5),
    *((lambda length=length: in_vectors(length), 0) for length in (10, 16, 32, 64))])
def test_stock_blocks_that_copy_round_or_delay_tags_do_no_harm(between, late_bytes):
    book = pmstsk.codebook("cb1", 4)
    received = chain(*sender(book, dimming=0.5), pmstsk.vlc_channel(ROOM, 150), *between(),
                     pmstsk.soft_decoder(book, "ml"))
    assert received[late_bytes:] == DATA


def test_the_drive_is_tagged_again_after_a_skipped_start():
    book = pmstsk.codebook("perm:4", 16)  # a byte a block
    received = chain(*sender(book, dimming=0.5), [blocks.skiphead(4, 4) for _ in range(4)],
                     pmstsk.vlc_channel(ROOM, 160), pmstsk.soft_decoder(book, "ml"))
    assert received[6:] == DATA[7:]


def test_a_channel_takes_modulators_that_differ_only_in_dimming():
    graph, channel = gr.top_block(), pmstsk.vlc_channel(np.ones((1, 8)), 100)
    for first, dimming in (0, 1), (4, 0.3):
        mapper, modulator = sender("cb1", mean_power=2, dimming=dimming)
        graph.connect(blocks.vector_source_b(list(DATA)), mapper, modulator)
        for led in range(4):
            graph.connect((modulator, led), (channel, first + led))
    (photodiode,) = flow.samples(channel, graph=graph)
    assert (len(photodiode), channel.mean_power()) == (64_000, 2)


def test_the_status_message_says_why_the_decoder_stopped():
    link = flow.Link("cb1", DATA, ROOM, 140, told=False, between=[pmstsk.impairments(4)])
    messages = listen(link.graph, link.decoder, "status")
    assert link.run() == b""
    assert "needs the channel" in reports(messages)[-1]["error"] == link.decoder.status().error


@pytest.mark.parametrize("spec, levels", [("mixed32", 1), ("cb1", 4), ("sm", 4), ("smp", 4),
                                          ("perm:6", 4), ("multi:5", 4)])
@pytest.mark.parametrize("drive", [
    dict(dimming=0.5), dict(full_scale=0.3), dict(bias=0.4), dict(mean_power=3),
    dict(gains=[1, 0.4, 2, 0.7, 1, 3], bias=0.2, dimming=0.6),
    dict(predistortion=[0.3, 1.5], full_scale=2)], ids=str)
@pytest.mark.parametrize("told", [True, False])
def test_ml_follows_the_modulators_drive(spec, levels, drive, told):
    book = pmstsk.codebook(spec, levels)
    drive = drive | {"gains": drive.get("gains", [])[:book.leds]}
    room = 1e-4 * (np.eye(book.leds) + 0.5)
    link = flow.Link(book, DATA[:600], room, 150, told=told, drive=drive)
    assert link.run()[:600] == DATA[:600]


@pytest.mark.parametrize("source", ["modulator", "transmitter"])
@pytest.mark.parametrize("drive, given, power", [
    (dict(mean_power=3), None, 3), (dict(mean_power=3), 0.5, 0.5), (dict(mean_power=3), 1, 1),
    (dict(mean_power=2, dimming=0.5, full_scale=1), None, 2), (dict(mean_power=0), None, 0)])
def test_the_noise_is_for_the_senders_mean_power_unless_one_is_given(source, drive, given, power):
    channel = pmstsk.vlc_channel(np.zeros((1, 4)), 20, mean_power=given)
    if source == "modulator":
        noise = flow.samples(blocks.vector_source_b(list(DATA)), *sender("cb1", **drive), channel)
    else:
        transmitter = pmstsk.transmitter("cb1", idle=False, **drive)
        transmitter.send(DATA)
        transmitter.finish()
        noise = flow.samples(transmitter, channel)
    assert noise.var() == pytest.approx(power**2 / 100 / 2, rel=0.03)
    assert channel.mean_power() == power


def test_what_the_decoder_is_given_wins_over_the_tags():
    book = pmstsk.codebook("cb1", 4)

    def through(*filters, **given):
        return chain(*sender(book, mean_power=3), pmstsk.vlc_channel(ROOM, 150), *filters,
                     pmstsk.soft_decoder(book, "ml", **given))

    def halvers():
        return [blocks.multiply_const_ff(0.5) for _ in range(4)]

    assert through(halvers()) != DATA
    assert through(halvers(), channel=ROOM / 2) == DATA
    assert through(halvers(), mean_power=1.5) == DATA
    assert through(channel=3 * ROOM, mean_power=1) == DATA
    assert through(gates(), channel=3 * ROOM) == DATA


@pytest.mark.parametrize("detector", ["adaptive", "brute-force", "iterative", "branch-and-bound"])
def test_a_blind_detector_never_reads_the_tags(detector):
    """With two cables swapped, perm:4 can be read only by a detector that is told H."""
    def through(name, *filters):
        return chain(*sender(pmstsk.codebook("perm:4", 2), dimming=0.5, bias=0.1),
                     pmstsk.vlc_channel(ROOM[:, [1, 0, 2, 3]], 130, seed=1), *filters,
                     pmstsk.soft_decoder(pmstsk.codebook("perm:4", 2), name))

    assert through("ml") == DATA
    assert through(detector) == through(detector, gates()) != DATA


def test_ml_follows_two_channels_in_a_row_and_any_wiring_of_the_photodiodes():
    rng, book = np.random.default_rng(1), pmstsk.codebook("cb1", 4)
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    first, second = (pmstsk.vlc_channel(rng.random(shape), 80) for shape in [(6, 4), (5, 6)])
    decoder = pmstsk.soft_decoder(book, "ml", photodiodes=3)
    flow.connect_all(graph, blocks.vector_source_b(list(DATA)), *sender(book), first, second)
    flow.sinks(graph, second)
    for port, photodiode in enumerate([4, 0, 2]):
        graph.connect((second, photodiode), (decoder, port))
    flow.outputs(decoder, sink, graph=graph)
    assert bytes(sink.data()) == DATA


@pytest.mark.parametrize("given, drive, cause", [
    (dict(channel=ROOM), {}, None), (dict(channel=ROOM), dict(dimming=0.5), "differ in scale"),
    (dict(channel=ROOM, mean_power=1), dict(dimming=0.5), None), ({}, {}, "one vlc_channel")])
def test_an_interferers_tags_are_not_taken_for_the_links(given, drive, cause):
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    decoder = pmstsk.soft_decoder("mixed32", "ml", **given)
    adders = [blocks.add_ff() for _ in range(4)]
    links = [("mixed32", ROOM, {}), ("cb2", ROOM / 50, drive)]
    for side, (book, room, settings) in enumerate(links):
        channel = pmstsk.vlc_channel(room, 140)
        flow.connect_all(graph, blocks.vector_source_b(list(DATA)), *sender(book, **settings),
                         channel)
        for port, adder in enumerate(adders):
            graph.connect((channel, port), (adder, side))
    for port, adder in enumerate(adders):
        graph.connect(adder, (decoder, port))
    flow.outputs(decoder, sink, graph=graph)
    assert cause in decoder.status().error if cause else bytes(sink.data()) == DATA


def test_the_decoder_takes_the_links_tags_off_and_impairments_drop_the_drive_and_h():
    faults = pmstsk.impairments(4)
    link = flow.Link("mixed32", DATA, ROOM, 140, between=[faults])
    before, after = (flow.sinks(link.graph, block)[2] for block in (link.channel, faults))
    link.run()
    keys = [sorted(str(tag.key) for tag in sink.tags()) for sink in (before, after, link.sink)]
    kept = ["pmstsk.codebook"] * 2 + ["pmstsk.samples_per_slot"] * 2
    assert keys == [sorted(["pmstsk.channel", *kept, *["pmstsk.drive"] * 2]), kept, []]
    (row,) = [tag.value for tag in before.tags() if str(tag.key) == "pmstsk.channel"]
    assert (pmt.to_long(pmt.car(row)), *pmt.f64vector_elements(pmt.cdr(row))) == (2, *ROOM[2])


def test_the_snr_of_a_slot_holds_behind_impairments():
    graph = gr.top_block()
    channel = pmstsk.vlc_channel(np.zeros((4, 4)), 20, seed=1, samples_per_slot=None)
    graph.connect(blocks.vector_source_b(list(DATA)), mapper := pmstsk.mapper("cb1"))
    flow.connect_all(graph, mapper, pmstsk.intensity_modulator("cb1", samples_per_slot=4),
                     pmstsk.impairments(4), channel)
    assert np.var(flow.samples(channel, graph=graph)) == pytest.approx(4 * 0.01 / 2, rel=0.05)


NOISE_SCRIPT = """
import hashlib, numpy as np
from gnuradio import blocks, gr, pmstsk
graph, light, sinks = gr.top_block(), blocks.vector_source_f([1.0] * 20000), []
for block in [pmstsk.vlc_channel(np.ones((1, 2)), 0, seed) for seed in (None, None, 0, 1)] + [
        pmstsk.impairments(1, shot_noise=1) for _ in range(2)]:
    for port in range(block.input_signature().min_streams()):
        graph.connect(light, (block, port))
    sinks.append(blocks.vector_sink_f())
    graph.connect(block, sinks[-1])
graph.run()
noises = [sink.data() for sink in sinks]
noises += [pmstsk.apply_channel(np.ones((2, 20000)), np.ones((1, 2)), 0)[0] for _ in range(2)]
print(abs(np.corrcoef(noises) - np.eye(8)).max(), hashlib.sha256(np.array(noises)).hexdigest())
"""


def test_noise_with_no_seed_is_independent_and_the_same_in_each_run_of_a_script():
    first, second = (subprocess.check_output([sys.executable, "-c", NOISE_SCRIPT], text=True)
                     .splitlines()[-1] for _ in range(2))  # GNU Radio may log before it
    assert first == second
    assert float(first.split()[0]) < 4.5 / math.sqrt(20000)
