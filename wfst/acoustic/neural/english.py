"""`en-us-ctc`: the phone CTC model that the package hama ships."""

import json
from pathlib import Path

from wfst.acoustic.model import Defaults
from wfst.acoustic.neural.english_lexicon import EnglishLexicon
from wfst.acoustic.neural.features import Waveform
from wfst.acoustic.neural.model import CtcModel
from wfst.acoustic.neural.network import NeuralNetwork, Wiring
from wfst.acoustic.neural.runtime import Session, choose_runtime
from wfst.acoustic.neural.spelling_model import SpellingModel
from wfst.errors import InputError
from wfst.files.digest import content_digest, fingerprint
from wfst.installed import cmudict_path, package_folder
from wfst.lexicon.tokens import Tokens

NAME = "en-us-ctc"

_NETWORK = "asr_waveform_fp16.onnx"
_VOCABULARY = "g2p_vocab.json"
_DIGESTS = {
    _NETWORK: "a884b5ac55f8bbc00673e8cf6d2dd601",
    _VOCABULARY: "520d19e4e6ae58658eed53594e0feab8",
    "encoder.onnx": "b512084fdd78dcb532693828fe86c167",
    "decoder_step.onnx": "024790900f2d865dd83df92f9772dd95",
}
_STRIDE = 320
# Chosen on read speech and AN4's training speakers, with the blank penalty in decode/presets.py.
_DEFAULTS = Defaults(alpha=0.5, word_penalty=0.5, beam=11.0, max_active=2000)


def load_english_ctc(provider: str | None, threads: int | None) -> CtcModel:
    # This extra brings onnxruntime too, so it is the one to name first.
    folder = package_folder("hama", NAME) / "assets"
    runtime = choose_runtime(provider, threads)
    _check_files(folder)
    digest = fingerprint(each.encode() for each in _DIGESTS.values())
    vocabulary = json.loads((folder / _VOCABULARY).read_bytes())
    # Symbol tables cannot hold a space, which is among the phones.
    phones = [phone.strip() or "<space>" for phone in vocabulary["decoder"]]
    names = (*phones, "<wb>", "<blank>")
    tokens = Tokens(names, blank=len(phones) + 1, separator=len(phones), source=NAME)
    session = Session(folder / _NETWORK, runtime)
    network = NeuralNetwork(
        session, Waveform(16000), Wiring("waveform", "waveform_lengths", scores="log_probs")
    )
    lexicon = EnglishLexicon(cmudict_path(NAME), SpellingModel(folder, vocabulary["encoder"], phones), digest)
    return CtcModel(NAME, digest, tokens, network, _STRIDE, _DEFAULTS, pronounce=lexicon)


def _check_files(folder: Path) -> None:
    for name, digest in _DIGESTS.items():
        if not (folder / name).is_file() or content_digest(folder / name) != digest:
            cause = f"this file is missing, or is not the one that {NAME} was made for"
            remedy = "run: pip install --force-reinstall --no-deps 'hama>=1.3.10,<=1.3.13'"
            raise InputError(folder / name, cause, remedy)
