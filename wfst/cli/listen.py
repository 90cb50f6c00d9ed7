"""`wfst decode GRAPH -`: audio from standard input, as it arrives."""

import itertools
import shutil
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING

from wfst.errors import WfstError

if TYPE_CHECKING:
    from wfst.decode.recognizer import Recognizer
    from wfst.decode.transcript import Batch, Transcript

STDIN = "stdin"  # the recording's id

CLEAR_LINE = "\r\x1b[K"


def listen(
    recognizer: "Recognizer",
    rate: int,
    channel: int | None,
    track: int | None,
    show: Callable[[str, "Transcript"], str] | None,
    rescue: Callable[["Batch"], object],
) -> "Batch":
    """Decode standard input, and show the words so far if standard error is a terminal.

    `show` gives what to print for each utterance as it ends. Live audio cannot be decoded again, so if it
    is stopped, `rescue` gets the utterances that were heard.
    """
    from wfst.data.audio import stream_audio
    from wfst.decode.transcript import Batch

    rate, chunks = stream_audio(sys.stdin.buffer, rate, channel=channel, track=track)
    stream = recognizer.stream(rate)
    is_live = sys.stderr.isatty()
    numbers = itertools.count(1)

    def status(text: str = "") -> None:
        if is_live:
            tail = text[1 - shutil.get_terminal_size().columns :]
            print(CLEAR_LINE + tail, end="", file=sys.stderr, flush=True)

    def print_ended() -> None:
        if show is not None:
            for each in stream.utterances():
                status()
                print(show(f"{STDIN}-{next(numbers):04}", each), flush=True)

    try:
        for chunk in chunks:
            stream.push(chunk)
            print_ended()
            if is_live:
                status(stream.partial().text)
    except (KeyboardInterrupt, WfstError):
        status()
        if recognizer.endpoint is None:
            print(f"Stopped after: {stream.partial().text}", file=sys.stderr)
        else:
            heard = stream.finish()
            print_ended()
            rescue(Batch({STDIN: heard}))
            if show is None:
                print(f"Stopped after: {heard.text}", file=sys.stderr)
        raise
    status()
    heard = stream.finish()
    print_ended()
    return Batch({STDIN: heard})
