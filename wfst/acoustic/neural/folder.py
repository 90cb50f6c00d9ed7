"""Loading a neural CTC model from its folder: an ONNX network, or a checkpoint of Transformers."""

import glob
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path, PurePosixPath

from wfst.acoustic.neural import checkpoint
from wfst.acoustic.neural.description import FILE_NAME, Description, ModelFiles, read_description
from wfst.acoustic.neural.fitting import fit_width, measure, model_tokens
from wfst.acoustic.neural.model import CtcModel, described_model
from wfst.acoustic.neural.network import NeuralNetwork
from wfst.acoustic.neural.published import SUPPORTED, published_layout
from wfst.acoustic.neural.runtime import Preference, Session, choose_runtime
from wfst.acoustic.neural.weight_files import external_files, weights_digest
from wfst.errors import InputError, StrPath
from wfst.files.digest import fingerprint, value_digest
from wfst.files.text import open_binary
from wfst.lexicon.tokens import Tokens
from wfst.progress import log
from wfst.words import some

# Where a folder has several exports of one model, the most exact comes first.
_USUAL_NAMES = ("model.onnx", "model.int8.onnx", "model_quantized.onnx")
_OTHER_WEIGHTS = ("*.safetensors", "pytorch_model*.bin", "*.nemo", "*.pt", "*.ckpt")


def is_neural(path: Path) -> bool:
    """Whether this is a neural model's folder, or its .onnx or .toml file. It may be one that we refuse."""
    if path.is_file():
        return path.suffix in (".onnx", ".toml")
    signs = (FILE_NAME, "*.onnx", "onnx/*.onnx", "config.json", "tokens.txt", "vocab.json", *_OTHER_WEIGHTS)
    return path.is_dir() and any(any(path.glob(pattern)) for pattern in signs)


def read_neural_model(path: Path, language: str | None, wanted: Preference) -> CtcModel:
    given = describe(path, language)
    source = str(path) if language is None else f"{path}:{language}"
    if given.network is None:
        found = [*given.folder.glob("*"), *given.folder.glob("onnx/*")]
        files = sorted(file.relative_to(given.folder).as_posix() for file in found)
        if checkpoint.is_to_be_run(given, files):
            return checkpoint.read_checkpoint(source, given, files, wanted)
        given = replace(given, network=given.folder / choose_network(given.folder, files))
    return read_onnx_model(source, given, wanted)


def read_onnx_model(source: str, given: Description, wanted: Preference) -> CtcModel:
    file = given.network
    assert file is not None
    with open_binary(file) as stream:
        if stream.read(23) == b"version https://git-lfs":
            raise InputError(file, "this is a Git LFS pointer, and not the model", "run: git lfs pull")
    session = Session(file, choose_runtime(*wanted))
    if given.features is None or given.wiring is None:
        layout = published_layout(given.folder, session)
    else:
        listed = given.folder / ("vocab.json" if (given.folder / "vocab.json").exists() else "tokens.txt")
        layout = ModelFiles(given.features, given.wiring, listed)
    network = NeuralNetwork(session, layout.features, layout.wiring)
    tokens = model_tokens(given, layout.tokens, layout.pieces)
    width, stride = measure(network, given.frame_seconds or layout.frame_seconds, bool(given.frame_seconds))
    tokens = fit_width(tokens, width, file)
    if layout.wiring.whole_frames:
        network = replace(network, stride=stride)
    return described_model(source, _fingerprint(file, layout, tokens, given), tokens, network, stride, given)


def describe(path: Path, language: str | None) -> Description:
    """What the model's TOML file says, if it has one."""
    if path.is_file() and path.suffix == ".toml":
        given = read_description(path)
    else:
        folder = path if path.is_dir() else path.parent
        is_export = folder.name == "onnx" and not any(folder.glob("*.json"))
        if is_export and (folder.parent / "vocab.json").exists():
            folder = folder.parent  # Hugging Face keeps exports one level below the other files.
        given = read_description(folder / FILE_NAME) if (folder / FILE_NAME).exists() else Description(folder)
        given = given if path.is_dir() else replace(given, network=path)
    if language is None:
        return given
    return replace(given, token_options=given.token_options | {"language": language})


def choose_network(where: StrPath, files: Sequence[str]) -> str:
    """The ONNX file to run, among those of a folder or a repository."""
    paths = [path for path in map(PurePosixPath, files) if not path.name.startswith(".")]
    exports = [path for path in paths if path.suffix == ".onnx"]
    on_top = [path for path in exports if len(path.parts) == 1]
    networks = {path.name: str(path) for path in on_top or exports if str(path.parent) in (".", "onnx")}
    names = list(networks)
    if not names:
        weights = [path.name for pattern in _OTHER_WEIGHTS for path in paths if path.match(pattern)]
        cause = "it has no .onnx file and no checkpoint of Transformers"
        raise InputError(where, cause + (f", only {some(weights, 2)}" if weights else ""), SUPPORTED)
    if usual := [name for name in _USUAL_NAMES if name in names]:
        if len(names) > 1:
            log.info(f"The network is {usual[0]}. For another in {where}, give its path as the model.")
        return networks[usual[0]]
    if not any("ctc" in name.lower() for name in names):
        if any("join" in name for name in names):
            raise InputError(where, f"this is a transducer ({some(names, 3)})", SUPPORTED)
        if any("decode" in name for name in names):
            cause = f"this is an encoder with a decoder, such as Whisper ({some(names, 3)})"
            raise InputError(where, cause, SUPPORTED)
    if len(names) > 1:
        raise InputError(where, f"it has several networks ({some(names)})", "give the path of the CTC one")
    return networks[names[0]]


def _fingerprint(network: Path, layout: ModelFiles, tokens: Tokens, given: Description) -> str:
    """Of all that the scores depend on. Graphs hold it, so settings at their defaults are left out.

    What earlier releases did not cover comes after a +, so that their graphs match the part before it.
    """
    beside = network.parent.glob(glob.escape(network.stem) + ".*")  # Large models keep their weights apart.
    files = [network, *sorted(file for file in beside if file.name.endswith(("data", ".weights")))]
    features = layout.earlier_features or layout.features
    usual = asdict(type(features)())
    settings = {key: value for key, value in asdict(features).items() if value != usual[key]}
    parts = [*map(weights_digest, files), tokens.digest, tokens.blank, settings, given.windows.get("file")]
    first = fingerprint([value_digest(*parts).encode()])
    named = [network.parent / name for name in external_files(network)]
    more: list[object] = [weights_digest(file) for file in named if file not in files and file.is_file()]
    if layout.earlier_features is not None:
        more.append(asdict(layout.features))
    return f"{first}+{fingerprint([value_digest(*more).encode()])}" if more else first
