"""Fit a network and a token list to one another, whatever runs the network."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from wfst.acoustic.neural.description import FILE_NAME, Description
from wfst.acoustic.neural.network import CtcNetwork
from wfst.errors import InputError, WfstError
from wfst.lexicon.tokens import Tokens, read_tokens
from wfst.lexicon.word_marks import SPECIAL
from wfst.progress import log

_TRIAL_SECONDS = 0.64
_LONGER_BY = 1.92  # a whole number of frames of any usual length


def model_tokens(given: Description, usual: Path, pieces: Path | None = None) -> Tokens:
    """The tokens that the description names, or else those of the `usual` file."""
    path = given.tokens or usual
    if not path.is_file():
        remedy = f"copy the model's token list there, or name it under [tokens] in a {FILE_NAME}"
        raise InputError(path, "no such file", remedy)
    try:
        tokens = read_tokens(path, **given.token_options)
    except InputError as error:
        if "`" not in error.remedy:
            raise
        remedy = f"{error.remedy.replace('`', '')}, under [tokens] in {given.folder / FILE_NAME}"
        if "`language`" in error.remedy:
            remedy += ", or write the model as MODEL:LANGUAGE"
        raise InputError(error.path, error.cause, remedy, error.line) from None
    if pieces is None or tokens.sentencepiece is not None:
        return tokens
    try:
        return read_tokens(path, **given.token_options, pieces=pieces)
    except WfstError as error:
        log.warning(f"{pieces} is not used, so how words are cut is a guess: {error}")
        return tokens


def measure(network: CtcNetwork, frame_seconds: float | None, is_certain: bool) -> tuple[int, int]:
    """Run the network on noise, for its number of columns and the samples from one frame to the next.

    What a model declares of its frames is often copied from another, so it is checked.
    """
    rate = network.sample_rate

    def run(extra: int) -> tuple[int, ...]:
        size = round(_TRIAL_SECONDS * rate) + extra
        return network(0.05 * np.random.default_rng(0).standard_normal(size, np.float32)).shape

    extra = round(_LONGER_BY * rate)
    (frames, width) = run(0)
    (more_frames, same_width) = run(extra)
    if more_frames <= frames or same_width != width:
        cause = (
            f"its output is {frames} by {width} for short audio, and {more_frames} by {same_width} for long"
        )
        raise InputError(network.path, cause, "give a CTC model, whose output is frames by tokens")
    declared = round((frame_seconds or 0) * rate)
    if declared > 0 and abs(extra / declared - (more_frames - frames)) < 1:
        return width, declared
    stride = round(extra / (more_frames - frames))
    if is_certain or stride < 1 or run(100 * stride)[0] != frames + 100:
        cause = f"its frames are about {stride / rate:.3g} s apart"
        remedy = f"give the exact time as frame_seconds in a {FILE_NAME}"
        raise InputError(network.path, cause, remedy)
    return width, stride


def fit_width(tokens: Tokens, width: int, network: Path) -> Tokens:
    """A tokenizer may have added special tokens for which the network has no column."""
    roles = [column for column in (tokens.blank, tokens.separator, tokens.silence) if column is not None]
    if not max(roles) < width <= len(tokens.names) or not all(map(SPECIAL.fullmatch, tokens.names[width:])):
        cause = f"it has {len(tokens.names):,} tokens, and {network.name} has {width:,} columns"
        raise InputError(tokens.source, cause, "use the token list, and the language, of this very model")
    return replace(tokens, names=tokens.names[:width])
