"""The demo's text and recordings, which examples and recipes use."""

from pathlib import Path


def demo_folder() -> Path:
    """The folder of the demo's data, wherever the script that asks for it lies.

    Returns:
        The folder, which has the sentences `questions.txt`, and recordings in `audio` and `numbers`.

    >>> (wfst.demo_folder() / "questions.txt").is_file()
    True
    """
    package = Path(__file__).parent
    in_clone = package.parent / "recipes" / "demo"
    return package / "demo_data" if (package / "demo_data").is_dir() else in_clone
