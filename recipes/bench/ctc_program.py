"""A program for pyctcdecode, in which only the import changes. It needs no more than NumPy and that module.

python ctc_program.py MODULE LM SCORES_FOLDER SETTINGS_JSON

For each of the settings, it prints a line of JSON with the texts and the CPU seconds of `decode`.
"""

import importlib
import json
import sys
import time
from pathlib import Path

import numpy as np

WEIGHTS = ("alpha", "beta", "unk_score_offset")


def main(module: str, lm: str, scores: str, settings: str) -> None:
    folder = Path(scores)
    labels = json.loads((folder.parent / "labels.json").read_text())
    # pyctcdecode cannot read a binary model's words, and does much worse without them.
    unigrams = (folder.parent / "unigrams.txt").read_text(encoding="utf-8").split()
    files = sorted(folder.glob("*.npy"))
    began = time.perf_counter()
    decoder = importlib.import_module(module).build_ctcdecoder(labels, lm, unigrams)
    decoder.decode(np.load(files[0]))
    print(json.dumps({"ready": time.perf_counter() - began}), flush=True)
    for each in json.loads(settings):
        matrices = {file.stem: np.load(file) for file in files}
        decoder.reset_params(**{name: each[name] for name in WEIGHTS if name in each})
        pruning = {name: value for name, value in each.items() if name not in WEIGHTS}
        decoder.decode(matrices[files[0].stem], **pruning)
        began = time.process_time()
        texts = {name: decoder.decode(matrix, **pruning) for name, matrix in matrices.items()}
        print(json.dumps({"texts": texts, "seconds": time.process_time() - began}), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
