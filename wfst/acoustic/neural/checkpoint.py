"""A CTC model as Transformers saves it, run by Transformers and PyTorch. The one import of either.

Nothing that came with the model is run as code: its classes are Transformers' own, and PyTorch takes only
tensors from a pickled file.
"""

import importlib.util
import json
import re
import threading
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

from wfst.acoustic.neural.description import Description
from wfst.acoustic.neural.fitting import fit_width, measure, model_tokens
from wfst.acoustic.neural.model import CtcModel, described_model
from wfst.acoustic.neural.network import log_softmax
from wfst.acoustic.neural.published import SUPPORTED, extractor_settings
from wfst.acoustic.neural.runtime import Preference, chosen_provider, chosen_threads
from wfst.acoustic.neural.weight_files import weights_digest
from wfst.arrays import Float32
from wfst.data.audio import MAX_RATE, MIN_RATE
from wfst.errors import InputError, StrPath, WfstError, require
from wfst.files.digest import fingerprint, value_digest
from wfst.hub import stay_private
from wfst.lexicon.token_files import read_settings
from wfst.words import some

CONFIG = "config.json"

# The weights whole or in shards with an index, in the order in which Transformers looks for them.
_WEIGHTS = (
    "model.safetensors",
    "model.safetensors.index.json",
    "pytorch_model.bin",
    "pytorch_model.bin.index.json",
)
_ADAPTER = re.compile(r"adapter\.([\w-]+)\.(?:safetensors|bin)")
_WAVEFORM_EXTRACTORS = (None, "Wav2Vec2FeatureExtractor")
_EXPORT = "optimum-cli export onnx -m {} --task automatic-speech-recognition OUTPUT"


def has_weights(files: Sequence[str]) -> bool:
    return CONFIG in files and any(name in files for name in _WEIGHTS)


def is_to_be_run(given: Description, files: Sequence[str]) -> bool:
    """Whether the checkpoint among these files serves better than any ONNX export there."""
    if not has_weights(files) or given.features is not None:
        return False
    if not any(file.endswith(".onnx") for file in files):
        return True
    if "language" in given.token_options and any(map(_ADAPTER.fullmatch, files)):
        return True
    if not _is_installed("onnxruntime"):
        return _is_installed("torch")
    return extractor_settings(given.folder)[1].get("feature_extractor_type") not in _WAVEFORM_EXTRACTORS


def check_is_ctc(where: StrPath, folder: Path) -> None:
    """Raise if its config.json shows a model of another kind."""
    classes = read_settings(folder / CONFIG).get("architectures")
    if isinstance(classes, list) and classes and not any("CTC" in str(each) for each in classes):
        raise InputError(where, f"this is a {classes[0]}, and no CTC model", SUPPORTED)


def check_can_run(where: StrPath, wanted: Preference) -> None:
    """Raise if PyTorch or the device is missing, before anything large is fetched."""
    if not (_is_installed("torch") and _is_installed("transformers")):
        remedy = (
            "install them with: pip install 'ktss-wfst[transformers]'. Or export the model to ONNX on any "
            f"machine, with: pip install optimum-onnx; {_EXPORT.format(where)}"
        )
        raise InputError(where, "this model needs PyTorch and Transformers, which are missing", remedy)
    _device(wanted.provider)


def weight_files(where: StrPath, given: Description, files: Sequence[str]) -> list[str]:
    """The weights that are read, and the adapter of the language. Any index must be in the folder already."""
    main = next(name for name in _WEIGHTS if name in files)
    names = [main]
    if main.endswith(".json"):
        shards = read_settings(given.folder / main).get("weight_map")
        names = sorted(set(map(str, shards.values()))) if isinstance(shards, dict) else []
        if not names or not set(files).issuperset(names):
            raise InputError(where, f"it lacks some of the files that {main} names", "copy the model again")
    language = _adapter_language(where, given, files)
    adapters = [
        name for ending in ("safetensors", "bin") if (name := f"adapter.{language}.{ending}") in files
    ]
    return [*adapters[:1], *names]


def read_checkpoint(source: str, given: Description, files: Sequence[str], wanted: Preference) -> CtcModel:
    folder = given.folder
    check_is_ctc(folder, folder)
    _check_names_no_code(folder)
    check_can_run(folder, wanted)
    weights = weight_files(folder, given, files)
    listing = folder / "vocab.json"
    if not listing.exists() and (folder / "tokenizer.json").exists():
        listing = folder / "tokenizer.json"
        blank = read_settings(folder / CONFIG).get("pad_token_id")
        given = replace(given, token_options={"blank": blank} | given.token_options)
    tokens = model_tokens(given, listing)
    network = TorchNetwork(folder, _adapter_language(folder, given, files), wanted)
    width, stride = measure(network, given.frame_seconds or network.frame_seconds, bool(given.frame_seconds))
    tokens = fit_width(tokens, width, folder)
    digests = [weights_digest(folder / name) for name in weights]
    settings = [read_settings(folder / CONFIG), extractor_settings(folder)[1], given.windows.get("file")]
    digest = fingerprint([value_digest(digests, tokens.digest, tokens.blank, settings).encode()])
    return described_model(source, digest, tokens, network, stride, given)


class TorchNetwork:
    """A checkpoint with its feature extractor, ready to run. Threads may share it."""

    def __init__(self, folder: Path, language: str | None, wanted: Preference) -> None:
        stay_private()
        self.path = folder
        self._torch = require("torch", "transformers")
        self._device = _device(wanted.provider)
        self._threads = chosen_threads(wanted.threads)
        # A run that has several cores, or a device, to itself does not share them with another.
        is_shared = (self._device, self._threads) == ("cpu", 1)
        self._turn: AbstractContextManager[Any] = nullcontext() if is_shared else threading.Lock()
        try:
            self._extractor, self._model = _load(folder, language)
            self._model.to(self._device, self._torch.float32).eval()
        except WfstError:
            raise
        except Exception as error:  # Their errors share no narrower base.
            raise _cannot_load(folder, error) from None
        self.sample_rate: int = self._extractor.sampling_rate
        if type(self.sample_rate) is not int or not MIN_RATE <= self.sample_rate <= MAX_RATE:
            cause = f"sampling_rate is {self.sample_rate!r}"
            raise InputError(extractor_settings(folder)[0], cause, "give a rate in Hz")
        stride = getattr(self._model.config, "inputs_to_logits_ratio", None)
        self.frame_seconds = stride / self.sample_rate if isinstance(stride, int) else None

    def __call__(self, samples: Float32) -> Float32:
        """Log-probabilities, frames by tokens."""
        try:
            inputs = self._extractor(samples, sampling_rate=self.sample_rate, return_tensors="pt")
            with self._turn, self._own_threads(), self._torch.inference_mode():
                logits = self._model(**inputs.to(self._device)).logits[0].cpu().numpy()
        except Exception as error:
            remedy = "check that Transformers can run it, and that the device has the memory"
            raise InputError(self.path, f"the network failed ({_brief(error)})", remedy) from None
        return log_softmax(logits, self.path)

    @contextmanager
    def _own_threads(self) -> Iterator[None]:
        """The setting is PyTorch's own, and the program may use that too."""
        before = self._torch.get_num_threads()
        self._torch.set_num_threads(self._threads)
        try:
            yield
        finally:
            self._torch.set_num_threads(before)


def _load(folder: Path, language: str | None) -> tuple[Any, Any]:
    """The feature extractor and the model."""
    transformers = require("transformers", "transformers")
    safely = {"local_files_only": True, "trust_remote_code": False}
    with _quietly(transformers.utils.logging):
        extractor = transformers.AutoFeatureExtractor.from_pretrained(folder, **safely)
        model, report = transformers.AutoModelForCTC.from_pretrained(
            folder, weights_only=True, output_loading_info=True, **safely
        )
        # Transformers fills what is missing with random numbers. Only training uses the mask's embedding.
        if missing := sorted(name for name in report["missing_keys"] if "masked_spec_embed" not in name):
            remedy = "give a model that was fine-tuned for speech recognition with CTC"
            raise InputError(folder, f"it lacks some weights ({some(missing, 2)})", remedy)
        if language is not None:
            model.load_adapter(language, local_files_only=True)
    return extractor, model


@contextmanager
def _quietly(logging: Any) -> Iterator[None]:
    verbosity = logging.get_verbosity()
    had_bars = logging.is_progress_bar_enabled()
    logging.set_verbosity_error()
    logging.disable_progress_bar()
    try:
        yield
    finally:
        logging.set_verbosity(verbosity)
        if had_bars:
            logging.enable_progress_bar()


def _cannot_load(folder: Path, error: Exception) -> InputError:
    if "trust_remote_code" in str(error):
        return _brings_code(folder)
    if re.search("weights.only|unpickl", f"{type(error).__name__} {error}", re.IGNORECASE):
        cause = "its pickled weights are damaged or hold more than tensors, and nothing else is unpickled"
        return InputError(folder, cause, "give a copy in safetensors or ONNX")
    cause = f"Transformers cannot load it ({_brief(error)})"
    return InputError(folder, cause, "copy the model again, or upgrade transformers")


def _check_names_no_code(folder: Path) -> None:
    """A setting such as attn_implementation may name the hub's kernels, which Transformers would run."""
    if re.search(r'implementation\w*": (\{[^}]*|"[^"]*)/', json.dumps(read_settings(folder / CONFIG))):
        raise _brings_code(folder)


def _brings_code(folder: Path) -> InputError:
    cause = "this model needs code of its own, which is never run"
    return InputError(folder, cause, "run it yourself, and decode its scores with a graph of its tokens")


def _adapter_language(where: StrPath, given: Description, files: Sequence[str]) -> str | None:
    """The language that was asked for, or else the tokenizer's. None if the main weights serve."""
    saved = read_settings(given.folder / "tokenizer_config.json").get("target_lang")
    language = given.token_options.get("language", saved)
    languages = sorted({found[1] for found in map(_ADAPTER.fullmatch, files) if found})
    if language in languages:
        return str(language)
    if language != saved:
        cause = f"it has no adapter for {language!r}" + (f", only for {some(languages)}" if languages else "")
        raise InputError(where, cause, "give `language` one that it has, or leave that out")
    return None


def _device(provider: str | None) -> str:
    torch = require("torch", "transformers")
    name, chosen_by = chosen_provider(provider)
    devices = ["cpu"]
    device = name.lower().removesuffix("executionprovider")
    if device != "cpu":
        devices += ["cuda"] * torch.cuda.is_available() + ["mps"] * torch.backends.mps.is_available()
        devices += [f"cuda:{number}" for number in range(torch.cuda.device_count())]
    if device not in devices:
        raise WfstError(
            f"{chosen_by} is {name!r}, and this PyTorch has only {', '.join(devices)}. Choose one of those, "
            "or install the device's drivers and a build of PyTorch for it."
        )
    return device


def _is_installed(package: str) -> bool:
    return importlib.util.find_spec(package) is not None


def _brief(error: Exception) -> str:
    text = " ".join(str(error).split()).rstrip(".") or type(error).__name__
    return text if len(text) <= 240 else text[:240] + " ..."
