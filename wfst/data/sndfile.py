"""Recordings that libsndfile decodes: FLAC, Ogg, MP3, SPHERE, AIFF, compressed WAV and more."""

import io
import os
from collections.abc import Iterator, Sequence
from typing import Any, BinaryIO

from wfst.data.byte_streams import Stretch
from wfst.data.sound import BLOCK_SAMPLES, JoinedPart, Piece, Sound, checked_rate, cut_short
from wfst.data.timeline import TOLERANCE
from wfst.errors import InputError, StrPath

_UNKNOWN_LENGTH = 1 << 62
# In other codings, seeking fails, reads from the start, or changes the samples. FLAC counts as PCM.
_SEEKABLE = ("PCM", "FLOAT", "DOUBLE", "ULAW", "ALAW")


def open_parts(file: BinaryIO, parts: Sequence[JoinedPart], source: StrPath) -> Sound | None:
    """The recordings in these parts of a file, end to end. None if libsndfile does not know them."""
    import soundfile

    rates = []
    seconds = []
    can_seek = False
    for part in parts:
        try:
            with _open(file, part) as sound:
                rates.append(checked_rate(sound.samplerate, source))
                seconds.append(sound.frames / sound.samplerate if sound.frames < _UNKNOWN_LENGTH else None)
                can_seek = len(parts) == 1 and None not in seconds and sound.subtype.startswith(_SEEKABLE)
        except soundfile.LibsndfileError:
            return None

    def pieces(first: int) -> Iterator[Piece]:
        try:
            for part in parts:
                with _open(file, part) as sound:
                    yield from _pieces(sound, first, source)
        except soundfile.LibsndfileError:
            raise cut_short(source) from None

    total = None if None in seconds else sum(filter(None, seconds))
    return Sound(rates[0], total, pieces, can_seek) if parts else None


def _open(file: BinaryIO, part: JoinedPart) -> Any:
    import soundfile

    class Forward(soundfile.SoundFile):  # type: ignore[misc]
        """Keeps `read` from seeking after each block, which fails on a FLAC stream of unknown length."""

        def seekable(self) -> bool:
            return False

    # Neither way shows it a name, whose extension it would believe. A descriptor is the faster.
    if isinstance(getattr(file, "raw", None), io.FileIO) and part == (
        0,
        os.fstat(file.fileno()).st_size,
        b"",
    ):
        file.seek(0, io.SEEK_END)  # Empties Python's buffer, which knows nothing of what follows.
        os.lseek(file.fileno(), 0, os.SEEK_SET)
        return Forward(os.dup(file.fileno()))
    return Forward(Stretch(file, *part))


def _has_hole(source: StrPath) -> InputError:
    """The pages of this Ogg file were all found, so it was not cut."""
    remedy = "with the extra ktss-wfst[media] a hole is read as silence; or rewrite the file with ffmpeg"
    return InputError(source, "its sound has a hole, or is damaged", remedy)


def _pieces(sound: Any, first: int, source: StrPath) -> Iterator[Piece]:
    """Read in blocks, so that a header's claim allocates nothing."""
    if 0 < first < sound.frames:
        sound.seek(first)
    step = max(1, BLOCK_SAMPLES // sound.channels)
    while (left := sound.frames - first) > 0:
        if not len(block := sound.read(min(step, left), "float32", always_2d=True)):
            # An MP3's frames were counted, but the decoder's delay is a guess.
            if sound.frames < _UNKNOWN_LENGTH and left > (2304 if sound.format == "MP3" else 0):
                if sound.format != "OGG":
                    raise cut_short(source)
                if left > TOLERANCE * sound.samplerate:
                    raise _has_hole(source)
            return
        first += len(block)
        yield Piece(block, sound.samplerate)
