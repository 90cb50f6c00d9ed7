"""What one client may ask of the server. This file must import quickly."""

from dataclasses import dataclass

from wfst.options import Options, between, option, whole_number

MOST_MESSAGE_BYTES = 1 << 20
HEADING = "Server"


@dataclass(frozen=True)
class Limits(Options):
    max_clients: int = option(
        32, "Connections at one time.", "N", check=whole_number(1, 1000, "1 to 1,000"), heading=HEADING
    )
    max_seconds: float = option(
        60.0, "Seconds of audio in one request.", "S", check=between(0.1, 3600, "seconds,"), heading=HEADING
    )
    timeout: float = option(
        15.0,
        "Close a connection that sends or takes no whole message for so many seconds.",
        "S",
        check=between(0.01, 3600, "seconds,"),
        heading=HEADING,
    )
