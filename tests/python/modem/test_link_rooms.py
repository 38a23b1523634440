# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver in hard rooms: short runs of what `bench/run link` measures. Each run also fails if
a wrong payload is delivered."""
import numpy as np
import pytest
from gnuradio import pmstsk

import links
import spoil
from links import BER, BLOCKED, H02, Link

LOSSES = {
    "echo of 30 %, 3 slots": (links.echo(0.3, 3), 2, 12),
    "echo of 30 %, 11.25 slots": (links.echo(0.3, 11.25, H02), 2, 12),
    "echo of 50 %, 3 slots": (links.echo(0.5, 3, H02), 3, 12),
    "echo of 50 %, 16 slots": (links.echo(0.5, 16), 3, 12),
    "echo from another side": (links.echo(0.5, 6, turned=True), 3, 12),
    "slow LEDs": (links.SlowLeds(bandwidth=0.25), 2.5, 12),
    "32 samples": (Link(samples_per_slot=32), 1.2, 4),
    "32 photodiodes": (Link(room=links.array_of(32)), 1.2, 6),
    "both": (Link(room=links.array_of(32), samples_per_slot=16, length=600), 1.2, 3),
    "4 levels": (Link("cb1", 4, H02), 1.5, 12),
    "4 levels, AC coupling and flicker": (
        Link("cb1", 4, H02, ac_corner=0.01, ambient=10, flicker=0.3), 1.5, 12),
    "16 levels": (Link("multi:4", 16, H02, aliases=False), 1.5, 12),
    "perm:2": (Link("perm:2", 1, H02[:2, :2]), 1.5, 16),
}

ARRIVALS = {
    "PWM, H0.2, 96 kS/s": Link(room=H02, pwm=10, sample_rate=96e3),
    "PWM, H0.2, 1 MS/s": Link(room=H02, pwm=10),
    "PWM, H0.6, 96 kS/s": Link(pwm=10, sample_rate=96e3),
    "PWM, 4 levels": Link("cb1", 4, pwm=10),
    "tone, H0.2": links.tone(H02),
    "tone, H0.6": links.tone(BLOCKED),
    "echo, 4 levels": links.echo(0.5, 9.5, H02, levels=4),
    "echo, smp": links.echo(0.5, 3, spec="smp"),
    "neighbour": links.Neighbour((0.5, 0.2), busy=True),
    "1,000 ppm, 16 levels": Link("mixed32", 16, clock_ppm=-1000, aliases=False),
    "1,000 ppm, perm:2": Link("perm:2", 4, H02[:, :2], length=200, clock_ppm=1000, aliases=False),
    "moving, H0.2": links.walk(0.2),
    "moving, H0.6": links.walk(0.6),
}


@pytest.mark.parametrize("link, most_db, frames", LOSSES.values(), ids=LOSSES)
def test_the_loss_against_ideal_ml_is_small(link, most_db, frames):
    assert link.run(link.bound_snr(BER) + most_db, frames).ber <= BER


@pytest.mark.parametrize("link", ARRIVALS.values(), ids=ARRIVALS)
def test_a_first_frame_arrives_with_6_db_of_margin(link):
    assert link.run(link.bound_snr(BER) + 6, 4, at_once=1).arrived == 4


@pytest.mark.parametrize("spec, clock_ppm", [("perm:16", 700), ("perm:16", -1000), ("sm:16", 1000)])
def test_a_long_preamble_is_found_although_it_slides(spec, clock_ppm):
    link = Link(spec, room=np.eye(16) + 0.1, length=300, clock_ppm=clock_ppm)
    assert link.run(25, 2).arrived == 2


def test_a_bright_transmitter_is_heard_inside_a_faint_ones_frame():
    # With eight photodiodes, the faint one's equaliser can null the bright one's idle light.
    random = np.random.default_rng(0)
    gains = np.hstack([1 + 0.05 * random.random((8, 4)), 0.2 * random.random((8, 4))])
    faint = pmstsk.transmit("mixed32", [bytes(2000)])
    bright = pmstsk.transmit("mixed32", [b"bright"], lead_slots=4000, tail_slots=20_000)
    samples = spoil.spoil(np.vstack([bright[:, :faint.shape[1]], faint]), gains, 70)
    heard = pmstsk.receive("mixed32", samples)
    assert ([frame.payload for frame in heard.frames], heard.bad) == ([b"bright"], 1)


def test_transmitters_that_take_turns_each_keep_their_own_clock():
    turns = [Link(room=BLOCKED, clock_ppm=300), Link(room=H02, clock_ppm=-300)] * 2
    samples = np.hstack([link.record([bytes([turn]) * 1500], 120, turn)
                         for turn, link in enumerate(turns)])
    assert [frame.payload[0] for frame in pmstsk.receive("mixed32", samples).frames] == [0, 1, 2, 3]


@pytest.mark.parametrize("spec", ["mixed32", "ook"])
def test_a_frame_is_left_when_lost_samples_bring_the_next_in_step_with_it(spec):
    light = pmstsk.transmit(spec, [bytes(1500), b"next"], lead_slots=0)
    second = pmstsk.receive(spec, light).frames[1].sample
    heard = pmstsk.receive(spec, np.hstack([light[:, :8000], light[:, second:]]))
    assert ([frame.payload for frame in heard.frames], heard.bad) == ([b"next"], 1)


@pytest.mark.parametrize("samples_per_slot", [5, 7, 10, 32])
def test_the_snr_of_a_slot_is_reported_at_any_rate(samples_per_slot):
    link = Link(samples_per_slot=samples_per_slot, length=0, delay=0, clock_ppm=0)
    heard = pmstsk.receive("mixed32", link.record([b""] * 8, 105, 0), samples_per_slot)
    assert np.mean([frame.snr_db for frame in heard.frames]) == pytest.approx(105, abs=0.3)
