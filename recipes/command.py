"""Run a recipe as `wfst` runs a command: bad input gives one message and no traceback."""

from collections.abc import Callable

from wfst.errors import WfstError


def run(main: Callable[[], None]) -> None:
    try:
        main()
    except WfstError as error:
        raise SystemExit(f"error: {error}") from None
