# SPDX-License-Identifier: GPL-3.0-or-later
"""`pmstsk net` and its block, with real interfaces and programs, in namespaces of their own."""
import contextlib
import fcntl
import gc
import json
import os
import re
import select
import socket
import struct
import subprocess
import sys
import threading
import time
import weakref

import pytest
import soundfile
from gnuradio import gr, pmstsk
from gnuradio.pmstsk.blocks.net.simulation import SimulatedNetwork

import hosts
from companion import Canvas, complaints, streams
from flow import connect_all, running
from hosts import Command, Transfer, two_hosts, wait_for
from isolation import isolated
from transfers import refusal

FEEDBACK = "127.0.0.1:5600"


def with_interfaces(test):
    return pytest.mark.skipif(bool(hosts.lacking()), reason=hosts.lacking())(isolated(test))


def interfaces():
    return [name for _, name in socket.if_nameindex()]


@with_interfaces
def test_ping_and_iperf3_cross_the_simulation_although_frames_are_lost():
    with Command("a,b", "--simulate", "--tx-spacing", 0.6, "--snr", 110, "--lose", 0.1) as command:
        with two_hosts("a", "b") as (near, far):
            for host, address in (near, far.ipv4), (far, near.ipv6):
                assert list(host.ping(address, 10)) == list(range(1, 11))
            with far.iperf_server():
                result = json.loads(near.run("iperf3", "-J", "-c", far.ipv4, "-n", "256K", "-l",
                                             "8K", "-w", "16K"))
            assert result["end"]["sum_received"]["bytes"] > 200_000
            wait_for(lambda: command.says(r"a out multi:4@none, SNR 2\d\.\d dB, \d+ kbit/s, "
                                          r"lost [1-9]\d* of \d+.*; b out "))
            assert command.interrupt() == 0
            assert "a:" not in near.run("ip", "-o", "link")


@with_interfaces
def test_tcp_connects_although_the_interfaces_last_user_left_offloads_on():
    set_interface, set_offload = 0x400454CA, 0x400454D0  # from linux/if_tun.h
    hosts.run("ip", "tuntap", "add", "dev", "a", "mode", "tun")
    with open("/dev/net/tun", "r+b", buffering=0) as tun:
        fcntl.ioctl(tun, set_interface, struct.pack("16sH22x", b"a", 0x5001))
        fcntl.ioctl(tun, set_offload, 3)  # checksums and TCP segmentation
    graph = SimulatedNetwork(["a", "b"], pmstsk.channel_matrix(0.6), 110, 1e6)
    with running(graph), two_hosts("a", "b") as pair, Transfer(*pair) as transfer:
        wait_for(lambda: transfer.received)
        assert transfer.finish()


@with_interfaces
def test_an_mtu_above_the_links_is_lowered_at_the_start_and_later():
    hosts.run("ip", "tuntap", "add", "dev", "a", "mode", "tun", "user", os.getuid())
    hosts.run("ip", "link", "set", "dev", "a", "mtu", 65535)
    with Command("a,b", "--simulate", before=("setpriv", "--bounding-set", "-net_admin")) as weak:
        assert weak.wait() == 2 and weak.says("sudo ip link set a mtu 64435")
    graph = SimulatedNetwork(["a", "b"], pmstsk.channel_matrix(0.6), 120, 4e6)
    assert "mtu 64435" in hosts.run("ip", "link", "show", "dev", "a")
    with running(graph), two_hosts("a", "b") as (near, far), \
            near.socket(socket.SOCK_DGRAM) as out, far.socket(socket.SOCK_DGRAM) as into:
        into.bind((far.ipv4, 9))
        near.run("ip", "link", "set", "dev", "a", "mtu", 65535)
        out.sendto(bytes(65_000), (far.ipv4, 9))
        wait_for(lambda: "mtu 64435" in near.run("ip", "link", "show", "dev", "a"))
        out.sendto(b"x" * 65_000, (far.ipv4, 9))
        assert into.recv(65_535) == b"x" * 65_000


@pytest.mark.thorough
@with_interfaces
def test_a_transfer_outlasts_a_fade_and_darkness():
    graph = SimulatedNetwork(["a", "b"], pmstsk.channel_matrix(0.6), 104, 4e6)

    def goes_on():
        before = transfer.received
        wait_for(lambda: transfer.received > before + 20_000)

    with running(graph), two_hosts("a", "b") as pair, Transfer(*pair) as transfer:
        goes_on()
        graph.set_snr_db(89)
        wait_for(lambda: graph.ends[0].status().sending.received_snr_db < 4)
        goes_on()
        graph.set_snr_db(0)
        wait_for(lambda: graph.ends[0].status_line().startswith("out no answer"))
        graph.set_snr_db(104)
        goes_on()
        assert transfer.finish()


@with_interfaces
def test_a_terminal_gets_rows_that_are_redrawn_in_place():
    ours, terminal = os.openpty()
    with subprocess.Popen([sys.executable, "-m", "gnuradio.pmstsk", "net", "a,b", "--simulate",
                           "--rate", "4e5"], stdout=terminal, stderr=terminal,
                          env={**os.environ, "TERM": "xterm"}) as command:
        os.close(terminal)
        shown = b""
        while shown.count(b"\x1b[2A") < 2 and b"\\x1b" not in shown:
            shown += os.read(ours, 4096)
        command.terminate()
    os.close(ours)
    assert re.search(rb"a +out .*\n.*b +out ", shown) and b"\\x1b" not in shown


class Cable(contextlib.AbstractContextManager):
    """Joins two sound cards of ALSA's file plugin, NAME-out and NAME-in, at most in real time."""

    RATE = 768_000
    PERIOD_BYTES = RATE // 100 * 4 * 4

    def __init__(self, folder, name):
        self._pipes = []
        for end in "out", "in":
            os.mkfifo(folder / f"{name}-{end}")
            self._pipes.append(os.open(folder / f"{name}-{end}", os.O_RDWR | os.O_NONBLOCK))
        fcntl.fcntl(self._pipes[1], fcntl.F_SETPIPE_SZ, 2**20)
        with open(folder / "alsa.conf", "a") as file:
            file.write(f"""
                pcm.{name}-out {{ type file; slave.pcm {{ type null }}; format raw
                                  file "{folder}/{name}-out" }}
                pcm.{name}-in {{ type file; slave.pcm {{ type null }}; format raw; file "/dev/null"
                                 infile "{folder}/{name}-in" }}""")
        self.environment = hosts.alsa_environment(folder / "alsa.conf")
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._carry)
        self._thread.start()

    def _carry(self):
        period = b""
        while not self._done.is_set():
            if select.select(self._pipes[:1], [], [], 0.5)[0]:
                period += os.read(self._pipes[0], self.PERIOD_BYTES - len(period))
            else:  # a real card goes on recording while nothing plays
                period = period.ljust(self.PERIOD_BYTES, b"\0")
            if len(period) == self.PERIOD_BYTES:
                with contextlib.suppress(BlockingIOError):  # nobody is listening
                    os.write(self._pipes[1], period)
                period = b""
                time.sleep(0.01)

    def __exit__(self, *_):
        self._done.set()
        self._thread.join()
        for pipe in self._pipes:
            os.close(pipe)

    def command(self, *arguments):
        return Command(*arguments, "--rate", self.RATE, "--samples-per-slot", 2,
                       env=self.environment)


@pytest.mark.thorough
@with_interfaces
def test_light_goes_both_ways_through_devices(tmp_path):
    with Cable(tmp_path, "forth") as cable, Cable(tmp_path, "back"):
        with cable.command("a", "--to", "audio:forth-out", "--from", "audio:back-in"), \
                cable.command("b", "--to", "audio:back-out", "--from", "audio:forth-in"):
            with two_hosts("a", "b") as (near, far):
                assert list(near.ping(far.ipv4, 5)) == [1, 2, 3, 4, 5]


@with_interfaces
def test_light_one_way_with_reports_by_udp_outlasts_restarts_and_strangers(tmp_path):
    """The way back is this namespace's loopback."""
    arguments = [("a", "--to", "audio:light-out", "--feedback", FEEDBACK),
                 ("b", "--from", "audio:light-in", "--feedback", FEEDBACK)]
    with contextlib.ExitStack() as stack:
        cable = stack.enter_context(Cable(tmp_path, "light"))
        ends = [stack.enter_context(cable.command(*each)) for each in arguments]
        pair = stack.enter_context(two_hosts("a", "b"))
        out, into = (stack.enter_context(host.socket(socket.SOCK_DGRAM)) for host in pair)
        into.bind(("", 9))

        def crosses(first):
            messages = [bytes([number]) * 1000 for number in range(first, first + 10)]
            for message in messages:
                out.sendto(message, (pair[1].ipv4, 9))
            return [into.recv(2000) for _ in messages] == messages

        assert crosses(0)
        assert hosts.run("ss", "-Hlun").split()[3::5] == [FEEDBACK]
        with socket.socket(type=socket.SOCK_DGRAM) as stranger:
            report = b"\1" + bytes(8) + b"\0\0\0\1" + bytes(13)  # well formed, with another token
            wait_for(lambda: stranger.sendto(report, ("127.0.0.1", 5600))
                     and ends[0].says(r"a out .*ignored \d\d"))
        for end, name in enumerate("ab"):
            ends[end].process.kill()
            ends[end].wait()
            ends[end] = stack.enter_context(cable.command(*arguments[end]))
            pair[end].adopt(name)
            wait_for(lambda: ends[end].says(r"(out|in) (?!manchester@ldpc-1/2)\S+@"))
            assert crosses(10 + 10 * end)


@with_interfaces
def test_a_sink_that_stops_ends_the_command_although_the_source_goes_on(tmp_path):
    (tmp_path / "alsa.conf").write_text("""
        pcm.broken { type file; slave.pcm { type null }; format raw; file "/dev/full" }
        pcm.dark { type null }""")
    environment = hosts.alsa_environment(tmp_path / "alsa.conf")
    with Command("a", "--to", "audio:broken", "--from", "audio:dark", env=environment) as command:
        assert command.wait() == 1 and command.says("the device stopped taking samples")


@with_interfaces
def test_without_the_right_it_says_what_to_do_and_that_works():
    powerless = ("setpriv", "--bounding-set", "-net_admin")
    with Command("a,b", "--simulate", before=powerless) as command:
        assert command.wait() == 2 and command.says("sudo ip tuntap add a mode tun user")
    for name in "ab":
        hosts.run("ip", "tuntap", "add", "dev", name, "mode", "tun", "user", os.getuid())
    with Command("a,b", "--simulate", "--rate", 1e6, before=powerless) as command:
        with two_hosts("a", "b") as (near, far):
            assert list(near.ping(far.ipv4, 2)) == [1, 2]
            near.run("ip", "link", "delete", "dev", "a")
            assert command.wait() == 2 and command.says("the interface a is gone")


@pytest.mark.thorough
@with_interfaces
def test_a_simulation_that_cannot_keep_up_or_get_through_says_so():
    with Command("a,b", "--simulate", "--rate", 1e9, "--snr", 30) as command:
        assert command.says(r"manchester@ldpc-1/2, needs about --snr 7\d")
        wait_for(lambda: command.says(r"runs at \d+ % of real time.*lower --rate"))


@with_interfaces
def test_a_sink_leaves_room_for_the_brightest_rung_of_the_ladder():
    end = pmstsk.network("a", 1e5, "send", FEEDBACK, "manchester@ldpc-1/2,sm*4", paced=True,
                         vector=True)
    graph, sink = gr.top_block(), pmstsk.wav_sink("a.wav", swing=(0, 0.5), vector=True)
    connect_all(graph, end, sink)
    with running(graph):
        wait_for(lambda: os.path.getsize("a.wav") > 20_000)
    sink.finish()
    peak = 2 * 4 / (4 + 1)  # the paper's top level of 4, at weight 1
    assert 2 * soundfile.read("a.wav")[0].max() == pytest.approx(
        pmstsk.transmit("manchester", [b"x"]).max() / peak, abs=1e-3)


@with_interfaces
def test_a_block_that_cannot_be_made_says_why_and_keeps_nothing():
    taken = pmstsk.network("taken", 1e6, "send", FEEDBACK)
    for arguments, message in [
            (("taken", 1e6), "another program has"), (("lo", 1e6), "no TUN interface"),
            (("a", 1e6, "send", FEEDBACK), "choose another port"),
            (("a", 1e6, "send", "192.0.2.1:5600"), "an address of this machine"),
            (("lo", 1e6, "send", "127.0.0.1:5601"), "no TUN interface")]:
        with pytest.raises(OSError, match=message):
            pmstsk.network(*arguments)
    with pytest.raises(OSError, match="another program has"):
        SimulatedNetwork(["a", "taken"], pmstsk.channel_matrix(), 100, 1e6)
    taken.close()
    assert interfaces() == ["lo"] and hosts.run("ss", "-Hlun") == ""


@with_interfaces
def test_ends_that_are_forgotten_give_up_their_interfaces():
    graph = SimulatedNetwork(["a", "b"], pmstsk.channel_matrix(), 120, 1e6)
    end = weakref.ref(graph.ends[0])
    with running(graph):
        wait_for(lambda: end().status().sending.mode and end().status().receiving.mode)
    graph = None
    gc.collect()
    assert end() is None and interfaces() == ["lo"]


@with_interfaces
def test_a_flowgraph_that_runs_again_carries_packets_again():
    graph = SimulatedNetwork(["a", "b"], pmstsk.channel_matrix(), 120, 1e6)
    with two_hosts("a", "b") as (near, far):
        for _ in range(2):
            with running(graph):
                assert list(near.ping(far.ipv4, 3)) == [1, 2, 3]


@with_interfaces
def test_grc_makes_each_kind_of_end_with_the_ports_that_are_drawn():
    for light, ports in ("both", [3, 4]), ("send", [0, 4]), ("receive", [3, 0]):
        canvas = Canvas()
        block = canvas.drop("pmstsk_network", "tested", light=light, photodiodes=3,
                            ladder="'manchester,cb1@none'", vector="False")
        canvas.terminate(block)
        graph = canvas.generate()()
        assert ports == [len(streams(each)) for each in (block.active_sinks, block.active_sources)]
        assert ports == [graph.tested.input_signature().min_streams(),
                         graph.tested.output_signature().min_streams()]
        assert interfaces() == ["lo", "vlc0"] and len(graph.tested.ladder) == 6
        graph.tested.close()
    canvas.edit(block, leds=2)
    assert "as many as in the ladder" in complaints(block)


@pytest.mark.parametrize("arguments, message", [
    (dict(interface="a name"), "such as vlc0"), (dict(interface="x" * 16), "up to 15"),
    (dict(interface=3), "must be text"), (dict(sample_rate=0), "sample_rate is 0"),
    (dict(light="up"), "one of both"), (dict(light="send"), "HOST:PORT"),
    (dict(feedback=FEEDBACK), "empty with light both ways"), (dict(leds=1), "leds is 1"),
    (dict(light="send", feedback="5600"), "HOST:PORT"), (dict(paced="x"), "True or False"),
    (dict(light="send", feedback="0.0.0.0:5600"), "one address"),
    (dict(light="receive", feedback="127.0.0.1:65536"), "from 1 to 65535"),
    (dict(photodiodes=33), "from 1 to 32"), (dict(samples_per_slot=1), "samples_per_slot is 1")])
def test_a_bad_argument_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        pmstsk.network(**{"interface": "lo", "sample_rate": 1e6, **arguments})


@pytest.mark.parametrize("arguments, message", [
    ("lo", "give --to and --from"), ("lo --to audio:x", "with --feedback"),
    ("lo,b --simulate --to audio:x", "or --simulate"), ("lo --simulate", "two different names"),
    ("lo,lo --simulate", "two different names"), ("lo, --simulate", "such as vlc0"),
    (f"lo --to x.wav --feedback {FEEDBACK}", "give a device"),
    (f"lo --to audio:x --feedback {FEEDBACK} --snr 90", "--snr needs --simulate"),
    (f"lo --to audio:x --feedback {FEEDBACK} --blocked 0,1", "--blocked needs --simulate"),
    (f"lo --to audio:x --feedback {FEEDBACK} --gain 3", "--gain does not apply"),
    ("lo,b --simulate --sync mimo", "--sync does not apply"),
    ("lo,b --simulate --lose 2", "--lose is 2"), ("lo,b --simulate --rate 0", "--rate is 0"),
    ("lo,b --simulate --ladder cb1 --codebook cb1", "cannot go with"),
    ("lo,b --simulate --ladder cb1 --code none", "cannot go with"),
    ("lo,b --simulate --offset 5,5", "no light reaches"),
    ("lo,b --simulate --levels 2", "needs --codebook")])
def test_a_bad_command_is_refused(arguments, message):
    assert message in refusal(f"net {arguments}")
