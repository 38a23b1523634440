# SPDX-License-Identifier: GPL-3.0-or-later
"""The USRP front ends against a stand-in. No test here may construct a real UHD device."""

import re

import numpy as np
import pytest
import spoil
from gnuradio import blocks, gr, pmstsk, uhd
from transfers import call, random_file

REAL = {"usrp_sink": uhd.usrp_sink, "usrp_source": uhd.usrp_source}
PYTHON_TYPES = {"str": str, "int": int, "float": float, "bool": bool}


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
    incoming = np.arange(9) * (1 + 2j) + [[0], [100]]

    def __init__(self, kind, address, stream_args):
        assert binding_accepts(REAL[kind].__init__, (address, stream_args))
        assert stream_args.cpu_format == "fc32"
        streams = len(stream_args.channels)
        ports = [gr.io_signature(streams, streams, gr.sizeof_gr_complex), gr.io_signature(0, 0, 0)]
        super().__init__(kind, *(ports if kind == "usrp_sink" else ports[::-1]))
        self.kind, self.calls, self.taken = kind, [], []
        self.boards = address.count("addr")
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
                return {"get_usrp_info": {"mboard_id": self.model},
                        "get_num_mboards": self.boards}[name]
            self.calls.append((name, *(value.get_real_secs() if isinstance(value, uhd.time_spec)
                                       else value for value in arguments)))
        return method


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


def test_the_signature_check_refuses_what_the_binding_would():
    method = REAL["usrp_sink"].set_antenna
    assert binding_accepts(method, ("AB", 1))
    assert not any(binding_accepts(method, wrong) for wrong in [(), (1, "AB"), ("AB", 1, 2)])


@pytest.mark.parametrize("leds", [3, 4])
def test_each_pair_of_leds_becomes_i_and_q_within_the_swing(leds):
    drives = np.random.default_rng(1).uniform(-0.2, 1.2, (leds, 50))
    flowgraph, sink = gr.top_block(), pmstsk.usrp_sink(ONE, leds, swing=(0.1, 0.6))
    for led, drive in enumerate(drives):
        flowgraph.connect(blocks.vector_source_f(drive), (sink, led))
    flowgraph.run()
    expected = np.zeros((4, 50))
    expected[:leds] = 0.1 + 0.5 * drives.clip(0, 1)
    np.testing.assert_allclose([stream.data() for stream in sink.device.taken],
                               expected[0::2] + 1j * expected[1::2], atol=1e-6)


@pytest.mark.parametrize("photodiodes", [3, 4])
def test_i_and_q_become_a_pair_of_photodiodes(photodiodes):
    flowgraph, source = gr.top_block(), pmstsk.usrp_source(ONE, photodiodes)
    outputs = [blocks.vector_sink_f() for _ in range(photodiodes)]
    for photodiode, output in enumerate(outputs):
        flowgraph.connect((source, photodiode), output)
    flowgraph.run()
    ramp = np.arange(9)
    np.testing.assert_array_equal([output.data() for output in outputs],
                                  [ramp, 2 * ramp, ramp + 100, 2 * ramp][:photodiodes])


@both_ways
def test_an_x310_uses_both_boards_in_mode_ab_at_zero_hertz(kind):
    assert getattr(pmstsk, kind)(ONE, 4, 2e6).device.calls == [
        ("set_subdev_spec", "A:0 B:0", 0), ("set_samp_rate", 2e6),
        ("set_antenna", "AB", 0), ("set_center_freq", 0, 0),
        ("set_antenna", "AB", 1), ("set_center_freq", 0, 1), ("set_time_unknown_pps", 0)]


@both_ways
@pytest.mark.parametrize("sync, timing", [
    ("mimo", [("set_clock_source", "mimo", 1), ("set_time_source", "mimo", 1),
              ("set_time_now", 0, 0)]),
    ("external", [("set_clock_source", "external", 0), ("set_time_source", "external", 0),
                  ("set_clock_source", "external", 1), ("set_time_source", "external", 1),
                  ("set_time_unknown_pps", 0)])])
def test_two_n210s_share_a_clock_and_leave_the_antenna_alone(kind, sync, timing, monkeypatch):
    monkeypatch.setattr(StandIn, "model", "N210r4")
    assert getattr(pmstsk, kind)(TWO, 4, sync=sync).device.calls == [
        ("set_subdev_spec", "A:AB", 0), ("set_subdev_spec", "A:AB", 1), ("set_samp_rate", 1e6),
        ("set_center_freq", 0, 0), ("set_center_freq", 0, 1), *timing]


@both_ways
@pytest.mark.parametrize("address", ["", " ", "type=x300", "serial=31A3C7F", "addr=",
                                     "addr0=127.0.0.1,addr1=", "addr=255.255.255.255"])
def test_an_address_that_would_start_a_search_never_reaches_uhd(kind, address, opened):
    with pytest.raises(ValueError, match="must name each device"):
        getattr(pmstsk, kind)(address)
    assert opened == []


@pytest.mark.parametrize("model, address, rate, message", [
    ("X310", ONE, 3e6, "nearest this USRP offers is 3030303"),
    ("B210", ONE, 1e6, "is a B210"),
    ("N210r4", ONE, 1e6, "2 connectors each way, and 4 are needed"),
    ("X310", TWO, 1e6, "MIMO cable")])
def test_a_device_that_cannot_do_the_job_says_why(model, address, rate, message, monkeypatch):
    monkeypatch.setattr(StandIn, "model", model)
    with pytest.raises(ValueError, match=message):
        pmstsk.usrp_sink(address, 4, rate)


def test_an_absent_device_is_named_in_the_error(monkeypatch):
    def absent(*_):
        raise RuntimeError("LookupError: KeyError: No devices found for ----->\nDevice Address:")
    monkeypatch.setattr(uhd, "usrp_source", absent)
    with pytest.raises(ValueError, match="USRP at 'addr=127.0.0.1'.*No devices found"):
        pmstsk.usrp_source(ONE)


def test_a_file_crosses_from_send_to_receive(tmp_path, opened, monkeypatch):
    content = random_file(tmp_path / "in", 3000).read_bytes()
    assert call("send", tmp_path / "in", "--to", f"usrp:{ONE}").status == 0
    # The last 0.2 s never leave the buffers.
    first, second = (np.array(stream.data()[:-200_000]) for stream in opened[0].taken)
    samples = spoil.spoil([first.real, first.imag, second.real, second.imag], spoil.BLOCKED, 120,
                          **spoil.everything(spoil.BLOCKED))
    monkeypatch.setattr(StandIn, "incoming", samples[0::2] + 1j * samples[1::2])
    assert call("receive", tmp_path / "out", "--from", f"usrp:{ONE}").status == 0
    assert (tmp_path / "out").read_bytes() == content
