"""A CTC model of the Hugging Face hub. Only the files that will be read are fetched, the small ones first."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePosixPath

from wfst.acoustic.neural import checkpoint
from wfst.acoustic.neural.description import FILE_NAME
from wfst.acoustic.neural.folder import choose_network, describe, read_onnx_model
from wfst.acoustic.neural.model import CtcModel
from wfst.acoustic.neural.published import SUPPORTED
from wfst.acoustic.neural.runtime import Preference, choose_runtime
from wfst.acoustic.neural.weight_files import external_files
from wfst.errors import InputError
from wfst.hub import HubName, Repository
from wfst.progress import log

_SETTINGS = (
    checkpoint.CONFIG,
    "preprocessor_config.json",
    "processor_config.json",
    "tokenizer_config.json",
    "added_tokens.json",
    "vocab.json",
    "tokenizer.json",
    "model.safetensors.index.json",
    "pytorch_model.bin.index.json",
    "tokens.txt",
    "bpe.model",
    "bbpe.model",
    "tokenizer.model",
)
_TOKEN_LISTS = ("vocab.json", "tokenizer.json", "tokens.txt", FILE_NAME)


def load_hub_model(name: HubName, language: str | None, wanted: Preference) -> CtcModel:
    """Its `source` has the commit, so a graph keeps to the revision that it was built for."""
    repository = Repository(name, _is_enough)
    try:
        return _load(repository, name, language, wanted)
    except InputError:
        # The cache may hold only what another program needed, or what an interrupted run had fetched.
        if not repository.ask_hub():
            raise
    return _load(repository, name, language, wanted)


def _load(repository: Repository, name: HubName, language: str | None, wanted: Preference) -> CtcModel:
    files = repository.files
    small = [file for file in _SETTINGS if file in files]
    if FILE_NAME in files:  # It may name any of the files beside it.
        text = (repository.fetch([FILE_NAME]) / FILE_NAME).read_text("utf-8", "replace")
        small += [FILE_NAME, *(file for file in files if f'"{file}"' in text or f"'{file}'" in text)]
    if not small:
        raise InputError(str(name), "it has no config.json and no list of tokens", SUPPORTED)
    folder = repository.fetch(small[:1])
    if FILE_NAME not in files:
        checkpoint.check_is_ctc(str(name), folder)
    given = describe(repository.fetch(small), language)
    source = str(repository.pinned) if language is None else f"{repository.pinned}:{language}"
    if given.network is None and checkpoint.is_to_be_run(given, files):
        checkpoint.check_can_run(str(name), wanted)
        _fetch_aloud(repository, name, checkpoint.weight_files(str(name), given, files))
        return checkpoint.read_checkpoint(source, given, files, wanted)
    if given.network is None:
        choose_runtime(*wanted)
        network = choose_network(str(name), files)
        _fetch_aloud(repository, name, [network])
        given = replace(given, network=folder / network)
    assert given.network is not None
    beside = PurePosixPath(given.network.parent.relative_to(folder).as_posix())
    named = (str(beside / file) for file in external_files(given.network))
    _fetch_aloud(repository, name, [file for file in named if file in files])
    return read_onnx_model(source, given, wanted)


def _fetch_aloud(repository: Repository, name: HubName, files: Sequence[str]) -> None:
    folder = repository.fetch([])
    if missing := [file for file in files if not (folder / file).is_file()]:
        log.info(f"Fetching {name} from the Hugging Face hub, which is needed only once.")
        repository.fetch(missing)


def _is_enough(files: Sequence[str]) -> bool:
    has_network = checkpoint.has_weights(files) or any(file.endswith(".onnx") for file in files)
    return has_network and any(file in files for file in _TOKEN_LISTS)
