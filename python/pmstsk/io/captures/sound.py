# SPDX-License-Identifier: GPL-3.0-or-later
"""Whatever libsndfile reads: FLAC, AIFF, AU, CAF, W64, Ogg, compressed WAV and more."""

from typing import Any

from ..source import Unreadable
from .origin import Origin, View
from .table import Pieces, Table

_SIGNATURES = (b"RIFF", b"RIFX", b"RF64", b"riff", b"FORM", b"fLaC", b"OggS", b".snd", b"dns.",
               b"caff", b"NIST_1A", b"Creative Voice", b"ID3\2", b"ID3\3", b"ID3\4")
_LOSSLESS = ("PCM", "FLOAT", "DOUBLE", "ALAC", "DWVW", "DPCM")
_FRAMES = 2**14
_UNKNOWN_LENGTH = 2**62


def is_sound(start: bytes) -> bool:
    """Only by signatures that raw samples will not have by chance; libsndfile knows others."""
    return start.startswith(_SIGNATURES)


def _open(origin: Origin) -> Any:
    import soundfile

    class InOrder(soundfile.SoundFile):
        # Otherwise each read ends with a seek, which fails in a FLAC file of unknown length.
        def seekable(self) -> bool:
            return False

    try:
        return InOrder(View(origin))
    except RuntimeError as error:
        cause = str(error).rpartition(">: ")[2].rstrip(".")
        raise Unreadable(f"libsndfile cannot read it ({cause}); convert it to WAV") from None


def read_sound(origin: Origin) -> Table:
    def read() -> Pieces:
        with _open(origin) as file:
            try:
                while len(frames := file.read(_FRAMES, "float32", always_2d=True)):
                    yield frames.T
            except RuntimeError:
                origin.note("it is damaged or cut short; it is read up to the fault")

    with _open(origin) as file:
        if not file.subtype.startswith(_LOSSLESS):
            origin.note(f"its encoding, {file.subtype_info}, distorts the signal; record PCM")
        return Table(file.format.lower(), file.channels, read,
                     file.frames if file.frames < _UNKNOWN_LENGTH else None,
                     float(file.samplerate), None if file.subtype in ("FLOAT", "DOUBLE") else 1.0)
