# SPDX-License-Identifier: GPL-3.0-or-later
"""The USRP front ends against a stand-in, for the models that have no emulator.

No test here may construct a real UHD device. test_n210*.py run the real driver.
"""

import re

import numpy as np
import pytest
import flow
from gnuradio import blocks, gr, pmstsk, uhd
from gnuradio.pmstsk.devices import usrp_setup

REAL = {"usrp_sink": uhd.usrp_sink, "usrp_source": uhd.usrp_source}
PYTHON_TYPES = {"str": str, "int": int, "float": float, "bool": bool, "complex": complex,
                "typing.SupportsInt": int, "typing.SupportsFloat": float}  # from pybind11 3


def binding_accepts(method, arguments):
    """Checks a call against the signatures that pybind11 writes into the real docstring."""
    for signature in re.findall(r"\(self: [\w.]+(.*)\) ->", method.__doc__):
        parameters = re.findall(r", \w+: ([\w.]+)( =)?", signature)
        types = [PYTHON_TYPES.get(name) or getattr(uhd, name.rpartition(".")[2])
                 for name, _ in parameters]
        required = sum(not default for _, default in parameters)
        if required <= len(arguments) <= len(types) and all(map(isinstance, arguments, types)):
            return True
    return False


class StandIn(gr.hier_block2):
    """Real vector blocks behind the set-up calls of a USRP, which it records."""

    model = "X310"
    daughterboards = ("LF{} (0)", "LF{} (0)")
    unlocked = ()
    antenna, frequency = "AB", 0.0
    incoming = np.arange(9) * (1 + 2j) + [[0], [100]]

    def __init__(self, kind, address, stream_args):
        assert binding_accepts(REAL[kind].__init__, (address, stream_args))
        assert stream_args.cpu_format == "fc32"
        streams = len(stream_args.channels)
        ports = [gr.io_signature(streams, streams, gr.sizeof_gr_complex), gr.io_signature(0, 0, 0)]
        super().__init__(kind, *(ports if kind == "usrp_sink" else ports[::-1]))
        self.kind, self.calls, self.taken = kind, [], []
        self.boards = address.count("addr")
        if kind == "usrp_sink":
            self.message_port_register_hier_out("async_msgs")
        for stream in range(streams):
            if kind == "usrp_sink":
                self.taken.append(blocks.vector_sink_c())
                self.connect((self, stream), self.taken[-1])
            else:
                self.connect(blocks.vector_source_c(self.incoming[stream]), (self, stream))

    def __getattr__(self, name):
        if not name.startswith(("set_", "get_")):
            return super().__getattr__(name)

        def method(*arguments):
            assert binding_accepts(getattr(REAL[self.kind], name), arguments), (name, arguments)
            if name == "get_samp_rate":
                asked = next(made[1] for made in self.calls if made[0] == "set_samp_rate")
                return 100e6 / round(100e6 / asked)
            if name.startswith("get_"):
                return getattr(self, f"answer_{name[4:]}")(*arguments)
            self.calls.append((name, *(value.get_real_secs() if isinstance(value, uhd.time_spec)
                                       else value for value in arguments)))
        return method

    def answer_usrp_info(self, stream):
        side = "tx" if self.kind == "usrp_sink" else "rx"
        return {"mboard_id": self.model,
                f"{side}_subdev_name": self.daughterboards[stream].format(side.upper())}

    def answer_num_mboards(self):
        return self.boards

    def answer_antenna(self, _stream):
        return self.antenna

    def answer_center_freq(self, _stream):
        return self.frequency

    def answer_mboard_sensor(self, name, board):
        return uhd.sensor_value_t(name, (name, board) not in self.unlocked, "locked", "unlocked")

    def answer_time_now(self, _board):
        return uhd.time_spec(0.0)


@pytest.fixture(autouse=True)
def opened(monkeypatch):
    devices = []
    for kind in REAL:
        def make(*arguments, kind=kind):
            devices.append(StandIn(kind, *arguments))
            return devices[-1]
        monkeypatch.setattr(uhd, kind, make)
    return devices


ONE = "addr=127.0.0.1"
TWO = "addr0=127.0.0.1,addr1=127.0.0.2"
both_ways = pytest.mark.parametrize("kind", REAL)


def tuning(kind, stream):
    keep_dc = [("set_auto_dc_offset", False, stream), ("set_dc_offset", 0, stream)]
    return [("set_center_freq", 0, stream), *(keep_dc if kind == "usrp_source" else [])]


def test_the_signature_check_refuses_what_the_binding_would():
    method = REAL["usrp_sink"].set_antenna
    assert binding_accepts(method, ("AB", 1))
    assert not any(binding_accepts(method, wrong) for wrong in [(), (1, "AB"), ("AB", 1, 2)])


@pytest.mark.parametrize("leds", [3, 4])
def test_each_pair_of_leds_becomes_i_and_q_within_the_swing(leds):
    drives = np.random.default_rng(1).uniform(-0.2, 1.2, (leds, 50))
    sink = pmstsk.usrp_sink(ONE, leds, swing=(0.1, 0.6))
    flow.outputs(sink, streams=drives)
    expected = np.zeros((4, 50))
    expected[:leds] = 0.1 + 0.5 * drives.clip(0, 1)
    np.testing.assert_allclose([stream.data() for stream in sink.device.taken],
                               expected[0::2] + 1j * expected[1::2], atol=1e-6)


def test_four_levels_fit_the_swing_with_default_settings():
    source = pmstsk.transmitter(pmstsk.codebook("mixed32", 4), idle=False, vector=True)
    source.send(bytes(range(200)))
    source.finish()
    graph, sink = gr.top_block(), pmstsk.usrp_sink(ONE, swing=(0, 0.4), vector=True)
    flow.connect_all(graph, source, sink)
    flow.run(graph)
    levels = np.real(sink.device.taken[0].data())
    assert all(np.isclose(levels, level, atol=1e-6).any() for level in (0.1, 0.2, 0.3, 0.4))


@pytest.mark.parametrize("photodiodes", [3, 4])
def test_i_and_q_become_a_pair_of_photodiodes(photodiodes):
    ramp = np.arange(9)
    np.testing.assert_array_equal(flow.samples(pmstsk.usrp_source(ONE, photodiodes)),
                                  [ramp, 2 * ramp, ramp + 100, 2 * ramp][:photodiodes])


@both_ways
def test_an_x310_uses_both_boards_in_mode_ab_at_zero_hertz(kind):
    assert getattr(pmstsk, kind)(ONE, 4, 2e6).device.calls == [
        ("set_subdev_spec", "A:0 B:0", 0), ("set_samp_rate", 2e6),
        ("set_antenna", "AB", 0), *tuning(kind, 0),
        ("set_antenna", "AB", 1), *tuning(kind, 1), ("set_time_unknown_pps", 0),
        *[("set_recv_timeout", 0.3, True)] * (kind == "usrp_source")]


@both_ways
@pytest.mark.parametrize("address", ["", " ", "type=x300", "serial=31A3C7F", "addr=",
                                     "addr0=127.0.0.1,addr1=", "addr=255.255.255.255",
                                     "addr=127.0.0.255", "addr1=127.0.0.1",
                                     "addr0=127.0.0.1,addr2=127.0.0.2", "addr0=127.0.0.1,name1=a",
                                     "addr=127.0.0.1,addr1=127.0.0.2", "addr=127.0.0.1,addr=",
                                     "addr0=127.0.0.1,addr1=127.0.0.1", "resource1=RIO0"])
def test_an_address_that_would_start_a_search_never_reaches_uhd(kind, address, opened):
    with pytest.raises(ValueError, match="must name each device"):
        getattr(pmstsk, kind)(address)
    assert opened == []


@pytest.mark.parametrize("model, address, rate, message", [
    ("X310", ONE, 3e6, "nearest this USRP offers is 3030303"),
    ("B210", ONE, 1e6, "is a B210"),
    ("X310", TWO, 1e6, "MIMO cable")])
def test_a_device_that_cannot_do_the_job_says_why(model, address, rate, message, monkeypatch):
    monkeypatch.setattr(StandIn, "model", model)
    with pytest.raises(ValueError, match=message):
        pmstsk.usrp_sink(address, 4, rate)


@both_ways
@pytest.mark.parametrize("sync, fault, message", [
    ("external", {"unlocked": [("ref_locked", 0)]}, "USRP 0 does not lock.*10 MHz cable"),
    ("mimo", {"daughterboards": ("LF{} (0)", "Unknown (0xffff) - 0")}, "slot B of USRP 0 is empty"),
    ("mimo", {"daughterboards": ("Basic{} (0)", "LF{} (0)")}, "slot A .* holds a Basic"),
    ("mimo", {"antenna": "A"}, "slot A of USRP 0 stays in the antenna mode 'A'"),
    ("mimo", {"frequency": 0.5}, "slot A of USRP 0 is tuned to 0.5 Hz")])
def test_a_missing_cable_or_board_is_named(kind, sync, fault, message, monkeypatch):
    monkeypatch.setattr(usrp_setup, "_LOCK_SECONDS", 0.02)
    for name, value in fault.items():
        monkeypatch.setattr(StandIn, name, value)
    with pytest.raises(ValueError, match=message):
        getattr(pmstsk, kind)(ONE, 4, sync=sync)


@pytest.mark.parametrize("make, message", [
    (lambda: pmstsk.usrp_sink(5), "address is 5"),
    (lambda: pmstsk.usrp_sink(ONE, swing=("a", "b")), "swing is"),
    (lambda: pmstsk.audio_sink(5), "device is 5"),
    (lambda: pmstsk.audio_source(5, connectors=3), "connectors is 3"),
    (lambda: pmstsk.audio_source(5, 1, connectors=[[1]]), "a connector is")])
def test_an_argument_of_the_wrong_type_is_a_value_error(make, message):
    with pytest.raises(ValueError, match=message):
        make()
