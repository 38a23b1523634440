# SPDX-License-Identifier: GPL-3.0-or-later
"""The public names of the package. To add one, import it here and list it in `__all__`."""
from ._core import MAX_BUNDLE, MAX_PAYLOAD, NEWEST_FRAME_VERSION, simd_path
from ._core import VERSION as __version__
from .blocks.channel import vlc_channel
from .blocks.decoder import soft_decoder
from .blocks.framing import ReceiverStatus, packetizer, receiver, transmitter
from .blocks.impairment import impairments
from .blocks.modulation import intensity_modulator, mapper
from .blocks.monitor import link_monitor
from .blocks.net import NetworkStatus, network
from .blocks.subcarriers import subcarrier_demodulator, subcarrier_modulator
from .blocks.synchronisation import SynchroniserStatus, synchroniser
from .codebooks import (Codebook, all_words, best_assignments, best_assignments_batch, codebook,
                        count_codewords, count_derangements, cyclic_shifts, design, latin_words,
                        least_distance, modulate, required_snr, sort_by_gain, union_bound,
                        write_codebook, information_rate, snr_for_rate)
from .devices.audio import audio_sink, audio_source
from .devices.pluto import pluto_sink, pluto_source
from .devices.recording import raw_source, wav_source
from .devices.serial import serial_sink, serial_source
from .devices.usrp import usrp_sink, usrp_source
from .devices.wav import wav_sink
from .io.captures import Capture, open_capture
from .io.channels import read_channel
from .io.codebooks import read_codebook
from .modem import (DETECTORS, FEC_CODES, Detector, Frame, Reception, Status, StreamReceiver,
                    detect, frame_slots, llr, receive, synchronise, transmit)
from .modem.explanation import Explanation, explain
from .plot.results import plot_results, write_results
from .plot.live.plan import floor_plan
from .plot.live.tester import ber_tester
from .rooms import (Scene, Trajectory, apply_channel, channel_matrix, channel_trajectory,
                    noise_variance, read_scene, read_taps, received_snr, scene_link, transmit_snr)
from .sim import SimulationResult, error_counter, simulate, sweep, sweep_link
from .sim.coverage import RoomDesign, design_room
from .transfer.file_blocks import FileStatus, file_receiver, file_sender

__all__ = [
    "Capture", "Codebook", "DETECTORS", "Detector", "Explanation", "FEC_CODES", "FileStatus",
    "Frame", "MAX_BUNDLE", "MAX_PAYLOAD", "NEWEST_FRAME_VERSION", "NetworkStatus", "ReceiverStatus",
    "Reception", "RoomDesign", "Scene", "SimulationResult", "Status", "StreamReceiver",
    "SynchroniserStatus", "Trajectory", "__version__", "all_words", "apply_channel", "audio_sink",
    "audio_source", "ber_tester", "best_assignments", "best_assignments_batch", "channel_matrix",
    "channel_trajectory", "codebook", "count_codewords", "count_derangements", "cyclic_shifts",
    "design", "design_room", "detect", "error_counter", "explain", "file_receiver", "file_sender",
    "floor_plan", "frame_slots", "impairments", "information_rate", "intensity_modulator",
    "latin_words", "least_distance", "link_monitor", "llr", "mapper", "modulate", "network",
    "noise_variance", "open_capture", "packetizer", "plot_results", "pluto_sink", "pluto_source",
    "raw_source", "read_channel", "read_codebook", "read_scene", "read_taps", "receive",
    "received_snr", "receiver", "required_snr", "scene_link", "serial_sink", "serial_source",
    "simd_path", "simulate", "snr_for_rate", "soft_decoder", "sort_by_gain",
    "subcarrier_demodulator", "subcarrier_modulator", "sweep", "sweep_link", "synchronise",
    "synchroniser", "transmit", "transmit_snr", "transmitter", "union_bound", "usrp_sink",
    "usrp_source", "vlc_channel", "wav_sink", "wav_source", "write_codebook", "write_results",
]
