"""Whether other decoders find our words in our exports, with both English models.

python -m recipes.bench.exports LM SUBSET

The demo is decoded under its own trigram, and 40 utterances of the subset under LM. Kaldi's programs must be
on the PATH. WeNet's decoder is a copy of Kaldi's lattice decoder, which stands in for it.
"""

import argparse
import subprocess
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import kaldiio

import wfst
from recipes.bench.kaldi_decoders import flat_model
from recipes.bench.sherpa_peer import sherpa_labels
from recipes.command import run
from recipes.corpora import librispeech_utterances
from recipes.table import format_table
from wfst.arrays import Float32
from wfst.data.listing import read_data
from wfst.demo import demo_folder
from wfst.export.export import Target
from wfst.fst.symbols import read_symbols

MOST_ACTIVE = 100_000  # so many that only the beam prunes

Consumer = Callable[[Path, list[Float32], float], list[list[int]]]


def in_kaldi(command: str, folder: Path, scores: list[Float32], beam: float) -> list[list[int]]:
    """The stand-in model has one transition-id for each column."""
    width = scores[0].shape[1]
    (folder / "flat.mdl").write_text(flat_model(width))
    kaldiio.save_ark(str(folder / "scores.ark"), {str(n): each for n, each in enumerate(scores)})
    program, *rest = command.split()
    flags = ["--acoustic-scale=1", f"--beam={beam}", f"--max-active={MOST_ACTIVE}", "--allow-partial"]
    done = subprocess.run([program, *flags, *rest, "ark,t:-"], cwd=folder, capture_output=True, check=True)
    (folder / "scores.ark").unlink()
    return [list(map(int, line.split()[1:])) for line in done.stdout.splitlines()]


def in_sherpa(folder: Path, scores: list[Float32], beam: float) -> list[list[int]]:
    return [sherpa_labels(folder, each) for each in scores]  # Its beam cannot be set.


CONSUMERS: dict[tuple[Target, str], Consumer] = {
    ("openfst", "decode-faster"): partial(in_kaldi, "decode-faster graph.fst ark:scores.ark"),
    ("wenet", "latgen-faster-mapped"): partial(
        in_kaldi,
        "latgen-faster-mapped --determinize-lattice=false flat.mdl TLG.fst ark:scores.ark ark:/dev/null",
    ),
    ("sherpa-onnx", "sherpa-onnx"): in_sherpa,
}


def compare(lm: wfst.LanguageModel, model: str, utterances: list[wfst.Utterance]) -> list[list[object]]:
    """A row for each export: its consumer, and on how many utterances that gives our words."""
    graph = wfst.build_graph(lm, model=model)
    scorer = wfst.load_model(model)
    scores = [scorer.score(each.load_audio()) for each in utterances]
    pruning = wfst.Pruning(beam=graph.info.beam, max_active=MOST_ACTIVE, adaptive=False)
    recognizer = wfst.Recognizer(graph, pruning=pruning)
    ours = [recognizer.transcribe(each).words for each in scores]
    rows: list[list[object]] = []
    for (target, name), consumer in CONSUMERS.items():
        with tempfile.TemporaryDirectory() as scratch:
            try:
                wfst.export_graph(graph, target, scratch, form="vector" if target == "openfst" else None)
            except wfst.WfstError as error:
                print(f"{model} is refused for {target}: {error}", flush=True)
                continue
            table = read_symbols(Path(scratch, "words.txt"))
            found = [
                [table[n] for n in labels] for labels in consumer(Path(scratch), scores, graph.info.beam)
            ]
        rows.append([target, name, f"{sum(map(list.__eq__, found, ours))} of {len(ours)}"])
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("lm", type=Path, help="an English language model")
    parser.add_argument("subset", type=Path, help="a LibriSpeech subset in its original layout")
    parser.add_argument("--models", nargs="+", default=["en-us-ctc", "en-us"])
    arguments = parser.parse_args()
    read = librispeech_utterances(arguments.subset)
    tasks = {
        "demo": (wfst.train_lm(demo_folder() / "questions.txt"), list(read_data(demo_folder() / "audio"))),
        "LibriSpeech": (wfst.load_lm(arguments.lm), read[:: max(len(read) // 40, 1)][:40]),
    }
    for model in arguments.models:
        rows = [[task, *row] for task, (lm, said) in tasks.items() for row in compare(lm, model, said)]
        print(format_table([model, "Export", "Decoder", "Our words"], rows, labels=3), flush=True)


if __name__ == "__main__":
    run(main)
