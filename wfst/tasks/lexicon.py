"""Choose a lexicon, and find the words of a text that it lacks."""

from wfst.errors import StrPath, WfstError
from wfst.formats.lexicon import Lexicon, read_lexicon


def choose_lexicon(path: StrPath | None, model: StrPath | None) -> Lexicon:
    """Read the lexicon at `path`, or else the one that comes with the acoustic model."""
    if path is None and model is not None:
        from wfst.acoustic.model import load_model

        path = load_model(model).lexicon_path
    if path is None:
        raise WfstError("there is no lexicon. Give --lexicon FILE, or --model en-us for CMUdict.")
    return read_lexicon(path)
