"""Commands in rooms: how many are heard rightly, beside PocketSphinx, and what `reject` loses and passes.

python -m recipes.bench.rejection exp/rooms --pocketsphinx

The recordings come from `recipes.bench.rooms`. Give --fit and --tune only its `dev` part.
"""

import argparse
import functools
import itertools
import re
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

import wfst
from recipes.bench.rooms import GRAMMAR, RATE, STRANGERS, accepts
from recipes.command import run
from wfst.arrays import Float32, Float64
from wfst.compiler.grammar_files import read_grammar
from wfst.decode.settings import choose_settings
from wfst.decode.verification import REJECT_BELOW, WEIGHTS, VerifyingSearch, kind_of
from wfst.lattice.confidence import calibrate
from wfst.table import format_table

Said = Mapping[str, Sequence[str]]
Example = tuple[Float64, bool]  # the features of a result's words, and whether it is right

SMALL_GRAMMARS = 16
OLD_COSTS = {"en-us": 2.0}  # of the rival path; 3 for CTC
TUNED = (6.5, 0.65, 2.0)  # PocketSphinx's LM weight, its insertion probability, and a factor on its beams


def scores_of(model: wfst.AcousticModel, data: Path, cache: Path | None) -> Iterator[tuple[str, Float32]]:
    """A model of the hub is slow, and gets half the recordings, with every room among them."""
    for each in wfst.read_data(data):
        if "/" in model.source and int(each.id.split("-")[1]) // 4 % 2:
            continue
        file = cache and cache / re.sub(r"\W", "-", model.source.partition("@")[0]) / f"{each.id}.npy"
        if file and file.exists():
            yield each.id, np.load(file).astype(np.float32)
            continue
        scores = model.score(each.load_audio())
        if file:
            file.parent.mkdir(parents=True, exist_ok=True)
            np.save(file, scores)
        yield each.id, scores


def share(part: int, whole: int) -> str:
    return f"{part} of {whole} ({part / max(whole, 1):.1%})"


def wrong_row(name: str, heard: Said, said: Said) -> list[str]:
    groups = [
        [key for key in heard if re.fullmatch(f"command-.*-{room}", key)] for room in ("clean", r"\d+", ".*")
    ]
    return [
        name,
        *(share(sum(list(heard[key]) != list(said[key]) for key in keys), len(keys)) for keys in groups),
    ]


def rejection_row(name: str, passes: Mapping[str, bool], right: Sequence[str]) -> list[str]:
    groups = [[key for key in passes if key.startswith(kind)] for kind in ("other", "near", "noise")]
    lost = share(sum(not passes[key] for key in right), len(right))
    return [name, lost, *(share(sum(passes[key] for key in keys), len(keys)) for keys in groups)]


def calibration_row(name: str, scores: Mapping[str, float], right: Sequence[str]) -> list[str]:
    bins = [[key for key, score in scores.items() if min(int(5 * score), 4) == fifth] for fifth in range(5)]
    return [name, *(share(len({*keys} & {*right}), len(keys)) for keys in bins)]


def streamed(recognizer: wfst.Recognizer, utterance: wfst.Utterance, settle: bool) -> list[str]:
    stream = recognizer.stream(RATE, settle=settle)
    stream.push(utterance.load_audio().samples)
    return stream.finish().words


def small_graphs(model: wfst.AcousticModel, said: Said) -> Callable[[str], wfst.Graph]:
    """For each recording, a grammar of about 25 commands, with the one that it is or nearly is."""
    grammar = read_grammar(GRAMMAR)

    def nearest(words: Sequence[str]) -> str:
        own = {
            stranger: key.split() for key, strangers in STRANGERS.items() for stranger in strangers.split()
        }
        changed = (
            [*words[:at], new, *words[at + 1 :]] for at, old in enumerate(words) for new in own.get(old, ())
        )
        return " ".join(next(each for each in [words, *changed] if accepts(grammar, each)))

    def group(key: str) -> int:
        return int(key.split("-")[1]) // 4 % SMALL_GRAMMARS

    @functools.cache
    def graph(number: int) -> wfst.Graph:
        keys = [key for key in said if key.startswith(("command", "near")) and group(key) == number]
        return wfst.build_graph(sorted({nearest(said[key]) for key in keys}), model=model)

    return lambda key: graph(group(key))


def right_among(heard: Mapping[str, wfst.Transcript], said: Said) -> list[str]:
    return [key for key, each in heard.items() if key.startswith("command") and each.words == said[key]]


def measure(name: str, data: Path, cache: Path | None, said: Said) -> tuple[list[list[str]], ...]:
    model = wfst.load_model(name)
    judging = wfst.Recognizer(wfst.build_graph(GRAMMAR, model=model), model=model, reject_below=0)
    with_rival = wfst.build_graph(GRAMMAR, model=model, reject=True, reject_cost=OLD_COSTS.get(name, 3.0))
    rival = wfst.Recognizer(with_rival, model=model)
    heard = {}
    passes_rival = {}
    small_graph = small_graphs(model, said)
    by_small = {}
    for key, scores in scores_of(model, data, cache):
        heard[key] = judging.transcribe(scores)
        passes_rival[key] = not rival.transcribe(scores).rejected
        by_small[key] = wfst.Recognizer(small_graph(key), reject_below=0).transcribe(scores)
    right = right_among(heard, said)
    score = {key: each.score or 0.0 for key, each in heard.items()}
    passes = {key: value >= REJECT_BELOW for key, value in score.items()}
    passes_small = {key: (each.score or 0.0) >= REJECT_BELOW for key, each in by_small.items()}
    rejection = [
        rejection_row(name, passes, right),
        rejection_row("  with 25 sentences", passes_small, right_among(by_small, said)),
        rejection_row("  by reject_cost", passes_rival, right),
    ]
    words = {key: each.words for key, each in heard.items()}
    wrong = [wrong_row(name, words, said)]
    if name == "en-us":
        commands = [each for each in wfst.read_data(data) if each.id.startswith("command")]
        for title, settle in (("  as a stream", False), ("  with settle, as served", True)):
            wrong.append(
                wrong_row(title, {each.id: streamed(judging, each, settle) for each in commands}, said)
            )
    return wrong, rejection, [calibration_row(name, score, right)]


def examples(name: str, data: Path, cache: Path | None, said: Said) -> tuple[str, list[Example]]:
    model = wfst.load_model(name)
    graph = wfst.build_graph(GRAMMAR, model=model)
    settings = choose_settings(graph)
    small_graph = small_graphs(model, said)
    found = []
    for key, scores in scores_of(model, data, cache):
        for each in (graph, small_graph(key)):
            search = VerifyingSearch(each, settings.pruning, blanks=settings.blanks, align=True)
            if (result := search.decode(scores)).words and result.is_final:
                is_right = key.startswith("command") and result.words == said[key]
                found.append((search.features(result), is_right))
    return kind_of(graph), found


def fitted(given: Sequence[Example]) -> tuple[float, ...]:
    """A result is as good as its worst word, and which that is the weights tell. So they take turns."""
    weights: tuple[float, ...] = (-1.0,) * given[0][0].shape[1]
    for _ in range(10):
        worst = np.array([features[(features @ weights).argmin()] for features, _ in given])
        weights = calibrate(worst, np.array([is_right for _, is_right in given]))
    return weights


def pocketsphinx(weight: float, insertion: float, beams: float) -> Callable[[wfst.Utterance], list[str]]:
    """Its decoder of the same G, with the same model and dictionary."""
    from pocketsphinx import Decoder

    grammar = read_grammar(GRAMMAR)
    fst = grammar.fst
    lines = ["FSG_BEGIN commands", f"NUM_STATES {fst.num_states + 1}", f"START_STATE {fst.start}"]
    lines.append(f"FINAL_STATE {fst.num_states}")
    for source, (label, _, cost, target) in zip(fst.sources().tolist(), fst.arcs.tolist(), strict=True):
        lines.append(f"TRANSITION {source} {target} {np.exp(-cost):.8f} {grammar.words[label]}")
    for state in np.flatnonzero(fst.final < np.inf):
        lines.append(f"TRANSITION {state} {fst.num_states} {np.exp(-fst.final[state]):.8f}")
    widths = {"beam": 1e-48**beams, "pbeam": 1e-48**beams, "wbeam": 7e-29**beams}
    with tempfile.NamedTemporaryFile("w") as file:
        print(*lines, "FSG_END", sep="\n", file=file, flush=True)
        # Its lattice pass may leave the grammar.
        decoder = Decoder(
            fsg=file.name, lw=weight, wip=insertion, bestpath=False, samprate=RATE, loglevel="FATAL", **widths
        )

    def decode(utterance: wfst.Utterance) -> list[str]:
        decoder.start_utt()
        decoder.process_raw(
            (utterance.load_audio().samples * 32767).astype(np.int16).tobytes(), full_utt=True
        )
        decoder.end_utt()
        return list(decoder.hyp().hypstr.split()) if decoder.hyp() else []

    return decode


def peer_rows(data: Path, said: Said, tune: bool) -> Iterator[list[str]]:
    commands = [each for each in wfst.read_data(data) if each.id.startswith("command")]
    grid = itertools.product((6.5, 10.0), (0.65, 0.05), (2.0,))
    for settings in dict.fromkeys([(6.5, 0.65, 1.0), *(grid if tune else [TUNED])]):
        decode = pocketsphinx(*settings)
        name = "PocketSphinx, lw {:g}, wip {:g}, beams × {:g}".format(*settings)
        yield wrong_row(name, {each.id: decode(each) for each in commands}, said)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--models", nargs="*", default=["en-us", "en-us-ctc"])
    parser.add_argument("--cache", type=Path, help="keep these recordings' scores here")
    parser.add_argument("--pocketsphinx", action="store_true", help="at its defaults, and as it was tuned")
    parser.add_argument("--tune", action="store_true", help="try several settings of PocketSphinx")
    parser.add_argument("--fit", action="store_true", help="print the weights for decode/verification.py")
    arguments = parser.parse_args()
    said = wfst.read_transcripts(arguments.data / "text")
    if arguments.fit:
        pooled: dict[str, list[Example]] = {}
        for kind, found in (
            examples(name, arguments.data, arguments.cache, said) for name in arguments.models
        ):
            pooled.setdefault(kind, []).extend(found)
        if "en-us" in pooled:  # Other HMMs have only its first features.
            pooled["hmm"] = [
                (features[:, : len(WEIGHTS["hmm"])], is_right) for features, is_right in pooled["en-us"]
            ]
        if "en-us-ctc" in pooled:  # Weights from two models carry over better to a third.
            pooled["ctc"] = pooled["en-us-ctc"] + pooled.get("ctc", [])
        for kind, found in pooled.items():
            print(f'"{kind}": {fitted(found)},')
        return
    tables = [measure(name, arguments.data, arguments.cache, said) for name in arguments.models]
    wrong, rejection, calibration = ([row for each in tables for row in each[at]] for at in range(3))
    if arguments.pocketsphinx:
        wrong += peer_rows(arguments.data, said, arguments.tune)
    print(format_table(["Commands wrong", "clean", "in rooms", "all"], wrong))
    print(
        format_table(
            ["Rejection", "right ones lost", "other speech passed", "near misses", "noise"], rejection
        )
    )
    print(format_table(["Right, by score", *(f"from {fifth / 5:g}" for fifth in range(5))], calibration))


if __name__ == "__main__":
    run(main)
