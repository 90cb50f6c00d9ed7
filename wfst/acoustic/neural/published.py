"""The layouts in which CTC models are published: Transformers' exports, and sherpa-onnx's."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

from wfst.acoustic.neural.description import FILE_NAME, ModelFiles
from wfst.acoustic.neural.features import Fbank, Waveform
from wfst.acoustic.neural.network import Wiring
from wfst.acoustic.neural.runtime import Session
from wfst.data.audio import MAX_RATE, MIN_RATE
from wfst.errors import InputError
from wfst.lexicon.token_files import read_settings

SUPPORTED = (
    "give an offline CTC model: a wav2vec2, HuBERT or MMS one of Transformers, a NeMo, Zipformer or WeNet "
    f"export of sherpa-onnx, or any other with a {FILE_NAME} (docs/formats.md)"
)

# sherpa-onnx's settings, by the model_type in a file's metadata.
_ZIPFORMER = Fbank(high_freq=-400.0, snip_edges=False)
_NEMO = Fbank(low_freq=0.0, window_type="hann", remove_dc_offset=False, snip_edges=False, is_librosa=True)
_GIGA_AM = replace(_NEMO, num_bins=64, preemph_coeff=0.0, round_to_power_of_two=False, is_librosa=False)
_GIGA_AM_3_WINDOW: dict[str, Any] = {"frame_length_ms": 20.0, "snip_edges": True}
_SHERPA = {
    "zipformer2_ctc": _ZIPFORMER,
    "wenet_ctc": replace(_ZIPFORMER, scale=32768.0, dither=1.0),
    "EncDecCTCModel": _NEMO,
    "EncDecCTCModelBPE": _NEMO,
    "EncDecHybridRNNTCTCBPEModel": _NEMO,
}
_PIECE_MODELS = ("bpe.model", "bbpe.model", "tokenizer.model")


def published_layout(folder: Path, session: Session) -> ModelFiles:
    kind = session.metadata.get("model_type")
    inputs = [port.name for port in session.inputs]
    if kind in _SHERPA:
        return _sherpa(folder, session, _SHERPA[kind])
    if "input_values" in inputs:
        return _transformers(folder, session)
    kind = kind or read_settings(folder / "config.json").get("model_type")
    found = f"its type is {kind!r}" if kind else "it does not say what type of model it is"
    raise InputError(session.path, f"{found}, and its inputs are {session.describe_inputs()}", SUPPORTED)


def extractor_settings(folder: Path) -> tuple[Path, dict[str, Any]]:
    """The file of Transformers' feature extractor, and its settings; none if the file is missing."""
    # Transformers 5 saves them inside the processor's file, which it then prefers.
    path = folder / "processor_config.json"
    if isinstance(extractor := read_settings(path).get("feature_extractor"), dict):
        return path, extractor
    path = folder / "preprocessor_config.json"
    return path, read_settings(path)


def _transformers(folder: Path, session: Session) -> ModelFiles:
    if "logits" not in (outputs := [port.name for port in session.outputs]):
        cause = f"its outputs are {', '.join(outputs)}, so it has no CTC head"
        raise InputError(session.path, cause, "export a fine-tuned model, for automatic-speech-recognition")
    path, extractor = extractor_settings(folder)
    if not path.is_file():
        cause = "no such file, so the sample rate and the normalisation are unknown"
        raise InputError(path, cause, "copy it from where the model was published")
    rate = extractor.get("sampling_rate", 16000)
    normalize = extractor.get("do_normalize", True)
    if type(rate) is not int or not MIN_RATE <= rate <= MAX_RATE or type(normalize) is not bool:
        cause = f"sampling_rate is {rate!r}, and do_normalize is {normalize!r}"
        raise InputError(path, cause, "give a rate in Hz, and true or false")
    strides = read_settings(folder / "config.json").get("conv_stride")
    is_known = isinstance(strides, list) and all(type(stride) is int for stride in strides)
    has_mask = any(port.name == "attention_mask" for port in session.inputs)
    return ModelFiles(
        Waveform(rate, normalize=normalize),
        Wiring("input_values", mask="attention_mask" if has_mask else None, scores="logits"),
        folder / "vocab.json",
        math.prod(strides or ()) / rate if is_known else None,
    )


def _sherpa(folder: Path, session: Session, features: Fbank) -> ModelFiles:
    """sherpa-onnx takes inputs and outputs by their order, whatever their names."""
    metadata = session.metadata
    is_nemo = features is _NEMO
    if len(session.inputs) != 2 or len(session.inputs[0].shape) != 3:
        cause = f"its inputs are {session.describe_inputs()}, and an offline model has features and a length"
        raise InputError(session.path, cause, "give the export that is not for streaming")
    signal, length = session.inputs
    if is_nemo:
        if (normalization := metadata.get("normalize_type", "")) not in ("", "NA", "per_feature"):
            cause = f"its normalize_type is {normalization!r}"
            raise InputError(session.path, cause, "give a model with per_feature normalisation, or none")
        features = _GIGA_AM if metadata.get("is_giga_am") == "1" else features
        features = replace(features, normalize=normalization == "per_feature")
    features = replace(features, num_bins=signal.shape[1 if is_nemo else 2] or features.num_bins)
    if fault := features.fault():
        raise InputError(session.path, f"its input is {session.describe_inputs()}, but {fault}", SUPPORTED)
    earlier = None
    if metadata.get("is_giga_am") == "1" and metadata.get("comment", "").startswith("v3"):
        earlier = features
        features = replace(features, **_GIGA_AM_3_WINDOW)
    factor = metadata.get("subsampling_factor", "4")
    frames = session.outputs[1].name if len(session.outputs) > 1 and not is_nemo else None
    return ModelFiles(
        features,
        Wiring(signal.name, length.name, filters_first=is_nemo, frames=frames, whole_frames=is_nemo),
        folder / "tokens.txt",
        int(factor) * features.frame_shift_ms / 1000 if factor.isdecimal() else None,
        next((folder / name for name in _PIECE_MODELS if (folder / name).is_file()), None),
        earlier,
    )
