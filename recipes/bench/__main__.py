"""Run the headline benchmark or those named, each in a process of its own, and say what is skipped."""

import argparse
import os
import subprocess
import sys
from pathlib import Path

# Corpora by their make variable.
CORPORA = {
    "TEXT": "a large English text, one lower-case sentence a line",
    "LIBRISPEECH_TEST": "a LibriSpeech subset to measure on (openslr.org/12)",
    "LIBRISPEECH_TUNE": "another subset, to choose thresholds on",
    "AN4": "the folder of github.com/cmusphinx/an4",
    "ATIS": "the training sentences of UD English-ATIS, one a line",
    "KALDI": "the folder egs/wsj/s5 of Kaldi's source, with Kaldi's programs on the PATH",
    "KENLM": "a 4-gram of TEXT, from KenLM's build_binary",
    "PYCTCDECODE": "a Python that has pyctcdecode and kenlm, which need NumPy 1",
    "EWT": "the folder of github.com/UniversalDependencies/UD_English-EWT",
    "ELTEC": "the folder of github.com/COST-ELTeC/ELTeC-eng",
}
# What several benchmarks need, as arguments of `python -m`. A word in capitals stands for a path.
PRODUCTS = {
    "LM": "recipes.step lm train TEXT -k 3 --pf 3 -o LM",
    "KN3": "recipes.step lm train TEXT -k 3 --pf 3 --smoothing kneser-ney -o KN3",
    "KN4": "recipes.step lm train TEXT -k 4 --smoothing kneser-ney -o KN4",
    "PIECES": "recipes.step lm train TEXT -k 4 --pieces 8000 --smoothing kneser-ney -o PIECES",
    "TENFOLD": "recipes.bench.lm TEXT --scale 10 -o TENFOLD",
    "ARPA": "recipes.step lm convert KN3 -o ARPA",
    "GRAPH": "recipes.step graph --lm LM --model en-us -o GRAPH",
    "KN_GRAPH": "recipes.step graph --lm KN3 --model en-us -o KN_GRAPH",
    "CTC_GRAPH": "recipes.step graph --lm KN3 --model en-us-ctc -o CTC_GRAPH",
    "KN4_GRAPH": "recipes.step graph --lm KN4 --model en-us-ctc -o KN4_GRAPH",  # takes 15 GB of memory
    "UNIGRAM": "recipes.step lm train TEXT -k 1 --smoothing kneser-ney -o UNIGRAM",
    "UNIGRAM_GRAPH": "recipes.step graph --lm UNIGRAM --model en-us -o UNIGRAM_GRAPH",
    "TUNE": "recipes.corpora LIBRISPEECH_TUNE -o TUNE",
    "TEST": "recipes.corpora LIBRISPEECH_TEST -o TEST",
    "AN4_PARTS": "recipes.corpora AN4 -o AN4_PARTS",
    "ROOMS": "recipes.bench.rooms AN4 LIBRISPEECH_TEST --part test -o ROOMS",
    "PRUNING": "recipes.step tune KN_GRAPH TUNE --keep-weights -o PRUNING",
}
_RECOGNITION = "recipes.bench.recognition KN_GRAPH KN3 PRUNING LIBRISPEECH_TEST --only"
_TUNE_AND_TEST = "LIBRISPEECH_TUNE LIBRISPEECH_TEST"
BENCHMARKS = {
    "headline": "recipes.bench.headline KN3 KN_GRAPH CTC_GRAPH LIBRISPEECH_TEST",
    "search": "recipes.bench.search GRAPH LIBRISPEECH_TEST",
    "search_tuned": "recipes.bench.search GRAPH LIBRISPEECH_TEST --tune LIBRISPEECH_TUNE --beams",
    "pruning_criteria": "recipes.pruning_criteria GRAPH LIBRISPEECH_TUNE LIBRISPEECH_TEST",
    "pruning_dynamic": "recipes.pruning_criteria UNIGRAM_GRAPH LIBRISPEECH_TUNE LIBRISPEECH_TEST --lm KN3",
    "pruning_pieces": "recipes.pruning_criteria UNIGRAM_GRAPH LIBRISPEECH_TUNE LIBRISPEECH_TEST --lm PIECES",
    "tuner": "recipes.pruning_criteria GRAPH LIBRISPEECH_TUNE LIBRISPEECH_TEST --tuner-only",
    "tuner_kneser_ney": "recipes.pruning_criteria KN_GRAPH LIBRISPEECH_TUNE LIBRISPEECH_TEST --tuner-only",
    "recognition": f"{_RECOGNITION} streaming threads start-up",
    "pocketsphinx": f"{_RECOGNITION} pocketsphinx",
    "pocketsphinx_own_lm": f"{_RECOGNITION} own-lm",
    "an4": "recipes.bench.audio_to_words AN4",
    "an4_training": "recipes.an4_training AN4 -o OUT",
    "neural": "recipes.bench.neural KN3 LIBRISPEECH_TEST",
    "pyctcdecode": f"recipes.bench.ctc_decoders KENLM {_TUNE_AND_TEST} --peer PYCTCDECODE -o OUT",
    "transcribe": f"recipes.bench.transcribe {_TUNE_AND_TEST} --prose TEXT",
    "readings": "recipes.bench.readings",
    "written": "recipes.bench.written --ewt EWT --eltec ELTEC",
    "lattices": "recipes.bench.lattices KN_GRAPH LIBRISPEECH_TEST --pocketsphinx KN3",
    "lattices_ctc": "recipes.bench.lattices CTC_GRAPH LIBRISPEECH_TEST --large-lm KN4 --kaldi-beam 10",
    "large_lm": "recipes.bench.large_lm KN3 LIBRISPEECH_TEST --model en-us --static KN_GRAPH",
    "large_lm_ctc": "recipes.bench.large_lm KN4 LIBRISPEECH_TEST --paths 25 100 500 --larger TENFOLD",
    "large_lm_static": "recipes.bench.large_lm KN4 LIBRISPEECH_TEST --static KN4_GRAPH",
    "hotwords": "recipes.bench.hotwords CTC_GRAPH LIBRISPEECH_TEST",
    "graph": "recipes.bench.graph LM",
    "compilers": "recipes.bench.compilers LM LIBRISPEECH_TEST",
    "ctc": "recipes.bench.ctc ARPA LIBRISPEECH_TEST",
    "kaldi": "recipes.bench.kaldi KALDI AN4 -o OUT",
    "kaldi_graph": "recipes.bench.kaldi KALDI AN4 --lm LM -o OUT",
    "vosk": "recipes.bench.vosk",
    "exports": "recipes.bench.exports LM LIBRISPEECH_TEST",
    "lm": "recipes.bench.lm TEXT",
    "lm_memory": "recipes.bench.lm TEXT --scale 10",
    "lm_pruning": "recipes.bench.lm_pruning TEXT LIBRISPEECH_TEST",
    "cluster": "recipes.bench.cluster TEXT",
    "alergia": "recipes.bench.alergia ATIS",
    "acoustic_scoring": "recipes.bench.acoustic_scoring LIBRISPEECH_TEST --graph GRAPH",
    "alignment": "recipes.bench.alignment LIBRISPEECH_TEST",
    "long_alignment": "recipes.bench.alignment LIBRISPEECH_TEST --missing 0.2",
    "long_alignment_ctc": "recipes.bench.alignment LIBRISPEECH_TEST --missing 0.2 --model en-us-ctc",
    "live": "recipes.bench.live KN_GRAPH LIBRISPEECH_TEST",
    "live_ctc": "recipes.bench.live CTC_GRAPH LIBRISPEECH_TEST --only joined",
    "commands": "recipes.bench.commands AN4_PARTS/test TEST",
    "grammar": "recipes.bench.commands",
    "rejection": "recipes.bench.rejection ROOMS --pocketsphinx",
    "noisy_endpoint": "recipes.bench.noisy_endpoint KN_GRAPH LIBRISPEECH_TEST --most 20 --ratios 2",
    "noisy_endpoint_ctc": "recipes.bench.noisy_endpoint CTC_GRAPH LIBRISPEECH_TEST --most 200 --ratios 2",
    "home_assistant": "recipes.bench.home_assistant",
    "serve": "recipes.bench.serve ROOMS",
    "first_run": "recipes.bench.first_run",
    "sweep": "recipes.bench.sweep AN4",
}


def needs(command: str) -> list[str]:
    """The corpora and products behind a command, each after those that it is made from."""
    words = [word.partition("/")[0] for word in command.split()]
    found = []
    for place, word in enumerate(words):
        if word in CORPORA or (word in PRODUCTS and words[place - 1] != "-o"):
            found += [*needs(PRODUCTS.get(word, "")), word]
    return list(dict.fromkeys(found))


def succeeds(command: str, paths: dict[str, Path]) -> bool:
    words = (word.partition("/") for word in command.split())
    arguments = [os.fspath(paths[name] / inside) if name in paths else name for name, _, inside in words]
    return subprocess.run([sys.executable, "-m", *arguments]).returncode == 0


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m recipes.bench", description=__doc__)
    parser.add_argument("only", nargs="*", metavar="NAME", help=f"all, or any of: {', '.join(BENCHMARKS)}")
    for name, what in CORPORA.items():
        parser.add_argument(f"--{name.lower().replace('_', '-')}", dest=name, type=Path, help=what)
    parser.add_argument("-o", "--output", type=Path, default=Path("exp/bench"))
    arguments = parser.parse_args()
    if unknown := set(arguments.only) - {"all", *BENCHMARKS}:
        parser.error(f"there is no benchmark {min(unknown)!r}. Choose from {', '.join(BENCHMARKS)}.")
    paths = {name: path for name in CORPORA if (path := getattr(arguments, name))}
    if absent := [path for path in paths.values() if not path.exists()]:
        parser.error(f"{absent[0]}: no such file or folder. Check the path.")
    paths |= {name: arguments.output / f"shared.{name.lower()}" for name in PRODUCTS}

    failed = []
    wanted = set()
    made = {}
    for name in BENCHMARKS if "all" in arguments.only else arguments.only or ["headline"]:
        required = needs(BENCHMARKS[name])
        if lacking := [corpus for corpus in required if corpus not in paths]:
            print(f"Skipped {name}: it needs {' and '.join(f'{corpus}=' for corpus in lacking)}")
            wanted.update(lacking)
            continue
        print(f"\n== {name}", flush=True)
        for product in required:
            if product in PRODUCTS and product not in made:
                made[product] = succeeds(PRODUCTS[product], paths)
        paths["OUT"] = arguments.output / name
        if not (all(made.get(each, True) for each in required) and succeeds(BENCHMARKS[name], paths)):
            failed.append(name)
    if wanted:
        print("\nTo run those, give make bench:")
        print("\n".join(f"  {name + '=':<18} {what}" for name, what in CORPORA.items() if name in wanted))
    if failed:
        print(f"\nFailed: {', '.join(failed)}")
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main())
