# SPDX-License-Identifier: GPL-3.0-or-later
"""Front ends: the blocks between the link's float streams and a device or a recording.

A sink takes one drive from 0 to 1 for each LED. A source gives one stream for each photodiode.
"""

from .audio import audio_sink, audio_source
from .pluto import pluto_sink, pluto_source
from .raw import raw_source
from .usrp import usrp_sink, usrp_source
from .wav import wav_sink, wav_source

__all__ = [
    "audio_sink",
    "audio_source",
    "pluto_sink",
    "pluto_source",
    "raw_source",
    "usrp_sink",
    "usrp_source",
    "wav_sink",
    "wav_source",
]
