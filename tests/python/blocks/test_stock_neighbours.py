# SPDX-License-Identifier: GPL-3.0-or-later
"""The four blocks among GNU Radio's own: comparers, tagged streams, FEC and the scheduler."""
import math
import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, digital, fec, gr, pmstsk
from gnuradio.pdu import pdu_to_tagged_stream, tagged_stream_to_pdu

import flow
import model
from companion import Canvas
from flow import running
from loops import listen, payloads_in, pdu, post

ROOM = model.ROOMS["H0.2"]


def bare_link(graph, book, *options, room=None, snr_db=150, **named):
    """Returns its mapper and its decoder."""
    book = pmstsk.codebook(book)
    room = 1e-4 * (np.eye(book.leds) + 0.2) if room is None else room
    ends = pmstsk.mapper(book), pmstsk.soft_decoder(book, *options, **named)
    flow.connect_all(graph, ends[0], pmstsk.intensity_modulator(book),
                     pmstsk.vlc_channel(room, snr_db, seed=0), ends[1])
    return ends


def compared_link(book, detector, pattern):
    """A source of bits, of which a buffer holds fewest, feeds the link and the comparer."""
    graph, differ = gr.top_block(), blocks.xor_bb()
    source = blocks.vector_source_b(np.unpackbits(np.uint8(list(pattern))).tolist(), True)
    mapper, decoder = bare_link(graph, book, detector, output="bits")
    sink = blocks.vector_sink_b()
    graph.connect(source, blocks.pack_k_bits_bb(8), mapper)
    graph.connect(source, (differ, 0), blocks.head(1, 200_000), sink)
    graph.connect(decoder, (differ, 1))
    flow.run(graph, seconds=60)
    return sink.data(), decoder.status()


@pytest.mark.parametrize("spec, levels, detector, pattern", [
    ("mixed32", 1, "adaptive", b"\0"), ("mixed32", 1, "adaptive", b"\x55"),
    ("mixed32", 1, "brute-force", b"\x55"), ("mixed32", 8, "adaptive", b"Hello"),
    ("perm:16", 1, "adaptive", b"Hello"),
    pytest.param("multi:10", 2, "adaptive", np.random.default_rng(0).bytes(30_011),
                 marks=pytest.mark.thorough, id="64 bits")])
def test_the_usual_ber_flowgraph_never_freezes(spec, levels, detector, pattern):
    differences, status = compared_link(pmstsk.codebook(spec, levels), detector, pattern)
    assert (len(differences), status.error) == (200_000, None)
    assert not any(differences) or spec == "perm:16" and status.state != "locked"


def test_the_decoder_stops_rather_than_guess_a_level():
    differences, status = compared_link(pmstsk.codebook("mixed32", 8), "adaptive", b"H")
    assert differences == [] and "would have to guess" in status.error


@pytest.mark.parametrize("spec", ["mixed32", "perm:6", "perm:16"])
@pytest.mark.parametrize("size", [1, 100])
def test_the_stock_crc_checks_every_packet(spec, size):
    graph, sink, data = gr.top_block(), blocks.vector_sink_b(), np.random.default_rng(0).bytes(5500)
    mapper, decoder = bare_link(graph, spec, "ml")
    graph.connect(blocks.vector_source_b(list(data)),
                  blocks.stream_to_tagged_stream(1, 1, size, "n"), digital.crc32_bb(False, "n"),
                  mapper)
    graph.connect(decoder, digital.crc32_bb(True, "n"), sink)
    flow.run(graph)
    assert bytes(sink.data()) == data


def test_stock_tagged_fec_decodes_the_llrs():
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    bits, code = np.random.default_rng(0).integers(0, 2, 264 * 50).tolist(), (4096, 7, 2, [79, 109])
    mapper, decoder = bare_link(graph, "mixed32", output="llr")
    encoder = fec.cc_encoder_make(*code, 0, fec.CC_TAILBITING)
    viterbi = fec.cc_decoder.make(*code, 0, -1, fec.CC_TAILBITING)
    graph.connect(blocks.vector_source_b(bits), blocks.stream_to_tagged_stream(1, 1, 264, "n"),
                  fec.tagged_encoder(encoder, 1, 1, "n", 512),
                  blocks.repack_bits_bb(1, 8, "n", False, gr.GR_MSB_FIRST), mapper)
    graph.connect(decoder, blocks.tagged_stream_multiply_length(4, "n", 8),
                  blocks.add_const_ff(128), blocks.float_to_uchar(),
                  fec.tagged_decoder(viterbi, 1, 1, "n", 512), sink)
    flow.run(graph)
    assert sink.data() == bits


def test_a_tag_keeps_its_source_and_one_from_the_samples_goes_to_its_block():
    tag = gr.tag_utils.python_to_tag((3, pmt.intern("a"), pmt.from_long(1), pmt.intern("mine")))
    link = flow.Link("mixed32", bytes(9), ROOM, 140, tags=[tag], output="bits")
    link.run()
    assert [(each.offset, str(each.srcid)) for each in link.sink.tags()] == [(24, "mine")]

    link.sink.reset()
    flow.outputs(pmstsk.soft_decoder("mixed32", "ml", ROOM, "bits"), link.sink,
                 streams=np.zeros((4, 40)), tags=[flow.tag(14, 7)])
    assert flow.marks(link.sink) == [(15, 7)]


@pytest.mark.parametrize("spec, levels, detector, max_items", [
    ("mixed32", 1, "adaptive", 10**8), ("mixed32", 1, "ml", 1), ("perm:4", 16, "ml", 10**8),
    ("perm:2", 1, "iterative", 3), ("perm:16", 1, "ml", 10**8), ("cb1", 4, "brute-force", 10**8)])
def test_a_packet_does_not_wait_for_the_next(spec, levels, detector, max_items):
    graph, sent, rng = gr.top_block(), [], np.random.default_rng(0)
    source = pdu_to_tagged_stream(gr.types.byte_t, "size")
    packets = tagged_stream_to_pdu(gr.types.byte_t, "size")
    mapper, decoder = bare_link(graph, pmstsk.codebook(spec, levels), detector)
    mapper.set_max_noutput_items(max_items)
    graph.connect(source, mapper)
    graph.connect(decoder, packets)
    store = listen(graph, packets, "pdus")
    with running(graph):
        for burst in [102], [1], [5, 33, 2], [40]:
            for size in burst:
                sent.append(rng.bytes(size))
                post(source, pdu(sent[-1]))
            flow.wait_for(lambda: store.num_messages() == len(sent))
    assert payloads_in(store) == sent


def test_without_tags_the_padding_between_packets_is_whole_bytes():
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    source = pdu_to_tagged_stream(gr.types.byte_t, "size")
    mapper, decoder = pmstsk.mapper("mixed32"), pmstsk.soft_decoder("mixed32", "ml", np.eye(4))
    flow.connect_all(graph, source, mapper, blocks.tag_gate(16),
                     pmstsk.intensity_modulator("mixed32"), decoder, sink)
    with running(graph):
        for count, packet in enumerate([b"abc", b"defgh", b"i"], 1):
            post(source, pdu(packet))
            flow.wait_for(lambda: len(sink.data()) == 5 * count)
    assert bytes(sink.data()) == b"abc\0\0defghi\0\0\0\0"


def test_length_tags_on_an_unbroken_stream_change_no_light():
    data, light = np.random.default_rng(0).bytes(700), []
    for tags in (), [flow.tag(first, 7, "size") for first in range(0, 700, 7)]:
        link = flow.Link("mixed32", data, ROOM, 140, tags=tags)
        led = flow.sinks(link.graph, link.modulator)[0]
        assert link.run(max_items=7) == data
        light.append(led.data())
    assert light[0] == light[1]


def test_lock_and_unlock_stop_the_decoder_before_any_wrong_byte():
    data = np.random.default_rng(0).bytes(5000)
    link = flow.Link("mixed32", data, ROOM, 140, repeat=True)
    link.graph.start(1001)
    flow.wait_for(lambda: link.sink.nitems_read(0) > 1000)
    link.graph.lock()
    received = bytes(link.sink.data())
    link.graph.unlock()
    flow.finish(link.graph)
    assert "locked and unlocked" in link.decoder.status().error
    assert received == (data * (len(received) // 5000 + 1))[:len(received)]


@pytest.mark.parametrize("detector, output",
                         [("ml", "bytes"), ("ml", "llr"), ("adaptive", "bytes")])
def test_stop_cuts_a_hopeless_search_short_and_gives_out_none_of_it(detector, output):
    """In darkness each block of multi:9 takes its whole budget: a window of them takes seconds."""
    room = pmstsk.channel_matrix(0.6, leds=9, fov=90, semi_angle=30, offset=(0.05, 0.02))
    graph = gr.top_block()
    channel = pmstsk.vlc_channel(room, 100 if detector == "adaptive" else 200, seed=0)
    decoder = pmstsk.soft_decoder("multi:9", detector, room, output)
    dark = blocks.vector_source_f([0] * 9 * 8192)
    for port in range(9):
        graph.connect(dark, (channel, port), (decoder, port))
    graph.connect(decoder, blocks.null_sink(4 if output == "llr" else 1))
    with running(graph):
        flow.wait_for(lambda: channel.nitems_written(8) >= 9 * 2048)
        time.sleep(0.02)
        decoder.set_channel(room)
    assert decoder.status().blocks <= 512


@pytest.mark.parametrize("limit", [1, 2048, 3199])
def test_the_modulator_runs_with_any_limit_on_its_buffer(limit):
    modulator = pmstsk.intensity_modulator("perm:8", samples_per_slot=200)
    modulator.set_max_output_buffer(limit)
    leds = flow.samples(blocks.vector_source_b(range(30)), pmstsk.mapper("perm:8"), modulator,
                        seconds=20)
    assert leds.shape == (8, 16 * 8 * 200)


@pytest.mark.parametrize("levels", [1, 2])
@pytest.mark.parametrize("max_items", [5, 10**8])
def test_told_the_weight_brute_force_takes_the_greatest_sum_of_that_weight(levels, max_items):
    book, data = pmstsk.codebook("mixed32", levels), np.random.default_rng(0).bytes(1500)
    link = flow.Link(book, data, ROOM, 104, "brute-force", known_weight=True, output="bits")
    sinks = flow.sinks(link.graph, link.channel)
    bits = np.reshape(list(link.run(max_items=max_items)), (-1, book.bits))
    words = bits[:, :5] @ [16, 8, 4, 2, 1]
    y = np.array([sink.data() for sink in sinks]).reshape(4, -1, 4)
    sums = np.einsum("nbt,qnt->bq", y, model.constellation(book.words, 1) > 0)
    is_heavy = np.array(model.labels_of(data, book.bits))[:, None] // levels >= 24
    sums[is_heavy != (np.arange(32) >= 24)] = -math.inf
    assert np.array_equal(words, sums.argmax(1))


def test_the_menus_scale_lets_the_stock_ldpc_decoder_correct_errors():
    code = gr.prefix() + "/share/gnuradio/fec/ldpc/n_0300_k_0152_gap_03.alist"
    bits = np.random.default_rng(1).integers(0, 2, 152 * 20)
    canvas = Canvas()
    drawn = canvas.drop("pmstsk_soft_decoder", "decoder", detector="ml", output="llr",
                        vector="False")
    menu = drawn.params["llr_scale"].options
    has_sigma = "sigma" in fec.ldpc_decoder.make.__doc__
    wanted = "LDPC Decoder with Sigma" if has_sigma else "LDPC Decoder with no Sigma"
    (choice,) = [value for value, label in menu.items() if wanted in label]
    canvas.edit(drawn, llr_scale=choice)
    graph, sink, llrs = canvas.generate()(), blocks.vector_sink_b(), blocks.vector_sink_f()
    channel = pmstsk.vlc_channel(ROOM, 106, seed=0)
    graph.connect(blocks.vector_source_b(bits.tolist()),
                  fec.extended_encoder(fec.ldpc_encoder_make(code), None, "11"),
                  blocks.pack_k_bits_bb(8), mapper := pmstsk.mapper("mixed32"))
    flow.connect_all(graph, mapper, pmstsk.intensity_modulator("mixed32"), channel, graph.decoder,
                     llrs)
    settings = (0.5, 50) if has_sigma else (50,)
    stock = fec.extended_decoder(fec.ldpc_decoder.make(code, *settings), None, None, "11")
    graph.connect(graph.decoder, stock, sink)
    y = flow.samples(channel, graph=graph).reshape(4, -1, 4).transpose(1, 0, 2)
    assert len(sink.data()) == len(bits) and np.mean(sink.data() != bits) < 2e-3  # from 2e-2
    true = pmstsk.llr("mixed32", y, ROOM).ravel()
    assert np.array_equal(llrs.data(), true / 2 if has_sigma else true)
