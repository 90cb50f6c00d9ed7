"""Loading an ONNX CTC model from its folder."""

import glob
from collections.abc import Callable
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

from wfst.acoustic.neural.description import FILE_NAME, Description, ModelFiles, read_description
from wfst.acoustic.neural.model import FILE_WINDOWS, STREAM_WINDOWS, CtcModel
from wfst.acoustic.neural.network import NeuralNetwork
from wfst.acoustic.neural.published import SUPPORTED, published_layout
from wfst.acoustic.neural.runtime import Runtime, Session
from wfst.errors import InputError, WfstError
from wfst.files.digest import content_digest, fingerprint, value_digest
from wfst.files.text import open_binary
from wfst.lexicon.tokens import Tokens, read_tokens
from wfst.lexicon.word_marks import SPECIAL
from wfst.progress import log
from wfst.words import some

# Where a folder has several exports of one model, the most exact comes first.
_USUAL_NAMES = ("model.onnx", "model.int8.onnx", "model_quantized.onnx")
_OTHER_WEIGHTS = ("*.safetensors", "pytorch_model*.bin", "*.nemo", "*.pt", "*.ckpt")
_TRIAL_SECONDS = 0.64
_LONGER_BY = 1.92  # a whole number of frames of any usual length


def is_neural(path: Path) -> bool:
    """Whether this is a neural model's folder, or its .onnx or .toml file. It may be one that we refuse."""
    if path.is_file():
        return path.suffix in (".onnx", ".toml")
    signs = (FILE_NAME, "*.onnx", "onnx/*.onnx", "config.json", "tokens.txt", "vocab.json", *_OTHER_WEIGHTS)
    return path.is_dir() and any(any(path.glob(pattern)) for pattern in signs)


def read_neural_model(path: Path, choose_runtime: Callable[[], Runtime]) -> CtcModel:
    given = _describe(path)
    file = given.network or _find_network(given.folder)
    with open_binary(file) as stream:
        if stream.read(23) == b"version https://git-lfs":
            raise InputError(file, "this is a Git LFS pointer, and not the model", "run: git lfs pull")
    session = Session(file, choose_runtime())
    if given.features is None or given.wiring is None:
        layout = published_layout(given.folder, session)
    else:
        listed = given.folder / ("vocab.json" if (given.folder / "vocab.json").exists() else "tokens.txt")
        layout = ModelFiles(given.features, given.wiring, listed)
    network = NeuralNetwork(session, layout.features, layout.wiring)
    tokens = _read_tokens(given, layout)
    width, stride = _measure(network, given.frame_seconds or layout.frame_seconds, bool(given.frame_seconds))
    tokens = _fit_width(tokens, width, file)
    if layout.wiring.whole_frames:
        network = replace(network, stride=stride)
    return CtcModel(
        str(path),
        _fingerprint(file, layout, tokens, given),
        tokens,
        network,
        stride,
        given.defaults,
        given.lexicon,
        file_windows=given.windows.get("file", FILE_WINDOWS),
        stream_windows=given.windows.get("stream", STREAM_WINDOWS),
    )


def _describe(path: Path) -> Description:
    if path.is_file() and path.suffix == ".toml":
        return read_description(path)
    folder = path if path.is_dir() else path.parent
    if folder.name == "onnx" and not any(folder.glob("*.json")) and (folder.parent / "vocab.json").exists():
        folder = folder.parent  # Hugging Face keeps exports one level below the other files.
    given = read_description(folder / FILE_NAME) if (folder / FILE_NAME).exists() else Description(folder)
    return given if path.is_dir() else replace(given, network=path)


def _find_network(folder: Path) -> Path:
    files = sorted(folder.glob("*.onnx")) or sorted(folder.glob("onnx/*.onnx"))
    files = [file for file in files if not file.name.startswith(".")]
    if not files:
        weights = [file.name for pattern in _OTHER_WEIGHTS for file in sorted(folder.glob(pattern))]
        cause = "it has no .onnx file" + (f", only {some(weights, 2)}" if weights else "")
        remedy = "export the model to ONNX; for Transformers: optimum-cli export onnx -m FOLDER OUTPUT"
        raise InputError(folder, cause, remedy)
    names = [file.name for file in files]
    if usual := [files[names.index(name)] for name in _USUAL_NAMES if name in names]:
        if len(files) > 1:
            log.info(f"The network is {usual[0].name}. For another in {folder}, give its path as the model.")
        return usual[0]
    if not any("ctc" in name.lower() for name in names):
        if any("join" in name for name in names):
            raise InputError(folder, f"this is a transducer ({some(names, 3)})", SUPPORTED)
        if any("decode" in name for name in names):
            cause = f"this is an encoder with a decoder, such as Whisper ({some(names, 3)})"
            raise InputError(folder, cause, SUPPORTED)
    if len(files) > 1:
        raise InputError(folder, f"it has several networks ({some(names)})", "give the path of the CTC one")
    return files[0]


def _read_tokens(given: Description, layout: ModelFiles) -> Tokens:
    path = given.tokens or layout.tokens
    if not path.is_file():
        remedy = f"copy the model's token list there, or name it under [tokens] in a {FILE_NAME}"
        raise InputError(path, "no such file", remedy)
    try:
        tokens = read_tokens(path, **given.token_options)
    except InputError as error:
        if "`" not in error.remedy:
            raise
        remedy = f"{error.remedy.replace('`', '')}, under [tokens] in {given.folder / FILE_NAME}"
        raise InputError(error.path, error.cause, remedy, error.line) from None
    if layout.pieces is None or tokens.sentencepiece is not None:
        return tokens
    try:
        return read_tokens(path, **given.token_options, pieces=layout.pieces)
    except WfstError as error:
        log.warning(f"{layout.pieces} is not used, so how words are cut is a guess: {error}")
        return tokens


def _measure(network: NeuralNetwork, frame_seconds: float | None, is_certain: bool) -> tuple[int, int]:
    """Run the network on noise, for its number of columns and the samples from one frame to the next.

    What a model declares of its frames is often copied from another, so it is checked.
    """
    rate = network.features.sample_rate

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
        raise InputError(network.session.path, cause, "give a CTC model, whose output is frames by tokens")
    declared = round((frame_seconds or 0) * rate)
    if declared > 0 and abs(extra / declared - (more_frames - frames)) < 1:
        return width, declared
    stride = round(extra / (more_frames - frames))
    if is_certain or stride < 1 or run(100 * stride)[0] != frames + 100:
        cause = f"its frames are about {stride / rate:.3g} s apart"
        remedy = f"give the exact time as frame_seconds in a {FILE_NAME}"
        raise InputError(network.session.path, cause, remedy)
    return width, stride


def _fit_width(tokens: Tokens, width: int, network: Path) -> Tokens:
    """A tokenizer may have added special tokens for which the network has no column."""
    roles = [column for column in (tokens.blank, tokens.separator, tokens.silence) if column is not None]
    if not max(roles) < width <= len(tokens.names) or not all(map(SPECIAL.fullmatch, tokens.names[width:])):
        cause = f"it has {len(tokens.names):,} tokens, and {network.name} has {width:,} columns"
        raise InputError(tokens.source, cause, "use the token list, and the language, of this very model")
    return replace(tokens, names=tokens.names[:width])


def _fingerprint(network: Path, layout: ModelFiles, tokens: Tokens, given: Description) -> str:
    """Of all that the scores depend on. Graphs hold it, so settings at their defaults are left out."""
    beside = network.parent.glob(glob.escape(network.stem) + ".*")  # Large models keep their weights apart.
    files = [network, *sorted(file for file in beside if file.name.endswith(("data", ".weights")))]
    usual = asdict(type(layout.features)())
    settings = {key: value for key, value in asdict(layout.features).items() if value != usual[key]}
    parts = [*map(content_digest, files), tokens.digest, tokens.blank, settings, given.windows.get("file")]
    return fingerprint([value_digest(*parts).encode()])
