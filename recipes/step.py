"""Run a `wfst` command line, unless it and the files that it names are as they were last time.

The Makefile uses this in place of prerequisites, which cannot hold spaces and ignore variables.
"""

import shlex
import sys
from pathlib import Path

from wfst.cli.interrupt import supervised
from wfst.cli.main import run
from wfst.errors import WfstError
from wfst.files.digest import content_digest, value_digest
from wfst.version import code_digest


def named_files(arguments: list[str]) -> list[Path]:
    """The arguments that are files or folders, and the recordings that their tables list."""
    values = (argument.partition("=")[2] if argument.startswith("--") else argument for argument in arguments)
    paths = [Path(value) for value in values if value and Path(value).exists()]
    if "--fst" in arguments[:-1]:
        words = Path(arguments[arguments.index("--fst") + 1]).with_name("words.txt")
        paths += [words] if words.exists() else []
    if tables := [path for path in paths if path.suffix == ".scp" or any(path.glob("*.scp"))]:
        from wfst.data.listing import read_data

        # This only lists the commands of a wav.scp; whether they run is for `wfst` to decide.
        listed = {Path(each.path) for each in read_data(tables, allow_commands=True) if not each.is_command}
        paths += sorted(path for path in listed if path.is_file())
    return paths


def fingerprint(arguments: list[str]) -> str | None:
    """None if the inputs cannot be read, which the command itself will explain."""
    try:
        paths = named_files(arguments)
        if not all(path.is_file() or path.is_dir() for path in paths):
            return None  # A pipe can be read only once.
        return value_digest(code_digest(), arguments, [content_digest(path) for path in paths])
    except (WfstError, OSError):
        return None


def main(arguments: list[str]) -> int:
    output = Path(arguments[arguments.index("-o") + 1])
    stamp = output.with_name(f".{output.name}.stamp")
    if stamp.is_file() and stamp.read_text() == fingerprint(arguments):
        print(f"{output} is up to date: wfst {shlex.join(arguments)}")
        return 0
    print("wfst", shlex.join(arguments), flush=True)
    code = run(arguments)
    # The output is among the named files, so deleting or changing it also starts the command again.
    if code == 0 and (current := fingerprint(arguments)):
        stamp.write_text(current)
    return code


if __name__ == "__main__":
    sys.exit(supervised(lambda: main(sys.argv[1:])))
