"""Voice commands, other speech, near misses and knocks, in simulated rooms.

python -m recipes.bench.rooms AN4 LibriSpeech/dev-clean --part dev -o exp/rooms

The two parts share no voice, room or kind of steady noise. It needs flite, and `pip install piper-tts`.
A recording is named KIND-NUMBER-ROOM, where the room is `clean` or its signal-to-noise ratio.
"""

import argparse
import random
import subprocess
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
import soxr

import wfst
from recipes.bench.random_path import random_arcs
from recipes.command import run
from recipes.corpora import an4_utterances, librispeech_utterances
from wfst.arrays import Float32, Float64
from wfst.compiler.grammar import Grammar
from wfst.compiler.grammar_files import read_grammar

RATE = 16000
# The last three lines are for AN4's speakers.
GRAMMAR = """
<room> = kitchen | living room | bedroom | bathroom | garage | hallway | office | basement | porch | garden
<device> = lights | lamp | fan | heater | television | radio
<name> = mary | david | susan | michael | jennifer | robert | laura | kevin | mom | the doctor
<digit> = zero | oh | one | two | three | four | five | six | seven | eight | nine
<month> = january | february | march | april | may | june | july | august | september | october | november
turn (on | off) the <room> <device> [please]
(open | close) the <room> (door | window | blinds)
dim the <room> lights to 10..90,10 percent
set the <room> to 15..25 degrees
set a timer for 2..59 (seconds | minutes)
(pause | resume | cancel) the timer
(call | text) <name> [at (home | work)]
play some (jazz | rock | classical music | country music)
what time is it | what's the date | what's the weather like | good morning | good night
volume (up | down) | next song | louder | quieter
yes | no | go | stop | start | help | repeat
[enter] <digit> <digit> <digit> [<digit> [<digit> [<digit> [<digit>]]]]
(<month> | december) (first | second | third | fourth | fifth | sixth | seventh | twelfth) nineteen 20..79
""".strip().splitlines()
# A near miss has one of these words in place of a command's own.
STRANGERS = {
    "kitchen bedroom bathroom garage hallway office basement porch garden": (
        "attic cellar studio pantry library"
    ),
    "lights lamp fan heater television radio door window blinds": "oven printer kettle camera curtains",
    "mary david susan michael jennifer robert laura kevin mom": "peter anna george nancy oliver rachel",
    "on off": "up down over",
    "jazz rock": "blues opera",
    "timer": "alarm movie meeting",
}
COUNTS = {"command": 240, "other": 120, "near": 100}  # of synthetic recordings
REAL_COUNT = 40  # of each corpus's other speech; all AN4's commands are taken, up to twice as many


class Part(NamedTuple):
    voices: Sequence[str]
    noise_slopes: Sequence[float]  # The power falls as the frequency to these powers.
    an4: str


PARTS = {
    "dev": Part(["slt", "rms", "en/en_US/ljspeech/medium/en_US-ljspeech-medium"], [1.0, 0.3], "train"),
    "test": Part(
        ["awb", "kal16", "en/en_US/john/medium/en_US-john-medium", "en/en_GB/cori/high/en_GB-cori-high"],
        [0.0, 1.5],
        "test",
    ),
}


def voice(name: str) -> Callable[[str], Float32]:
    """One of flite's, or by its path, one of Piper's."""
    if "/" not in name:
        return lambda text: _flite(name, text)
    from huggingface_hub import hf_hub_download
    from piper import PiperVoice

    files = [hf_hub_download("rhasspy/piper-voices", name + ending) for ending in (".onnx", ".onnx.json")]
    piper = PiperVoice.load(*files)

    def say(text: str) -> Float32:
        samples = np.concatenate([chunk.audio_float_array for chunk in piper.synthesize(text + ".")])
        return np.asarray(soxr.resample(samples, piper.config.sample_rate, RATE))

    return say


def _flite(name: str, text: str) -> Float32:
    with tempfile.NamedTemporaryFile(suffix=".wav") as file:
        subprocess.run(["flite", "-voice", name, "-t", text, "-o", file.name], check=True)
        return wfst.read_audio(file.name).samples


def drawn(grammar: Grammar, rng: random.Random) -> list[str]:
    """A sentence, as likely as the grammar makes it."""
    return [grammar.words[arc["ilabel"]] for arc in random_arcs(grammar.fst, rng)]


def accepts(grammar: Grammar, words: Sequence[str]) -> bool:
    """G is deterministic."""
    fst = grammar.fst
    state = int(fst.start)
    for word in words:
        arcs = fst.arcs[fst.first_arc[state] : fst.first_arc[state + 1]].tolist()
        if (state := next((target for label, _, _, target in arcs if grammar.words[label] == word), -1)) < 0:
            return False
    return bool(fst.final[state] < np.inf)


def sentences(
    grammar: Grammar, prose: Sequence[Sequence[str]], rng: random.Random
) -> Iterator[tuple[str, list[str]]]:
    strangers = {word: others.split() for words, others in STRANGERS.items() for word in words.split()}
    for kind, count in COUNTS.items():
        while count:
            words = drawn(grammar, rng)
            if kind == "other":
                words = [word.lower() for word in rng.choice(prose)[: rng.randint(1, 8)]]
            elif kind == "near" and (places := [at for at, word in enumerate(words) if word in strangers]):
                at = rng.choice(places)
                words[at] = rng.choice(strangers[words[at]])
            if len(words) <= 8 and accepts(grammar, words) == (kind == "command"):
                count -= 1
                yield kind, words


def in_room(speech: Float32, noise: Float64, snr: float | None, rng: np.random.Generator) -> Float32:
    """`noise` is as long as the result. With no ratio, there is no echo, and only a faint hiss."""
    lead = int(rng.integers(RATE // 4, RATE // 2))
    wet = speech.astype(np.float64)
    if snr is not None:
        taps = round(rng.uniform(0.2, 0.6) * RATE)  # until the echo has fallen by 60 dB
        response = rng.standard_normal(taps) * np.logspace(0, -3, taps)
        response *= 10 ** (-rng.uniform(0, 10) / 20) / np.linalg.norm(response)
        response[0] = 1.0
        size = len(wet) + taps
        wet = np.fft.irfft(np.fft.rfft(wet, size) * np.fft.rfft(response, size), size)
    level = np.sqrt(np.sum(wet**2) / len(speech))
    mixed = noise / noise.std() * level * 10 ** (-(snr or 50) / 20)
    mixed[lead : lead + len(wet)] += wet[: len(mixed) - lead]
    return np.asarray(0.5 * mixed / np.abs(mixed).max(), np.float32)


def steady_noise(size: int, slope: float, rng: np.random.Generator) -> Float64:
    hertz = np.maximum(np.fft.rfftfreq(size, 1 / RATE), 80)
    return np.fft.irfft(np.fft.rfft(rng.standard_normal(size)) * hertz ** (-slope / 2), size)


def babble(size: int, talkers: Sequence[Float32], rng: np.random.Generator) -> Float64:
    voices = (np.resize(np.roll(each, rng.integers(len(each))), size) / each.std() for each in talkers)
    return np.asarray(np.sum(list(voices), axis=0), np.float64)


def knocks(seed: int) -> Iterator[Float32]:
    """No speech: from a click, which leaves only the room's noise, to a crash of a second."""
    rng = np.random.default_rng(seed)
    for seconds in np.geomspace(1e-4, 1, REAL_COUNT):
        fading = np.exp(-7 * np.arange(RATE) / (seconds * RATE))
        yield (steady_noise(RATE, rng.uniform(0, 2), rng) * fading).astype(np.float32)


def recordings(
    part: Part, an4: Path, read: Sequence[wfst.Utterance], seed: int
) -> Iterator[tuple[str, list[str], Float32]]:
    rng = random.Random(seed)
    grammar = read_grammar(GRAMMAR)
    voices = [voice(name) for name in part.voices]
    for kind, words in sentences(grammar, [each.words or () for each in read], rng):
        yield kind, words, rng.choice(voices)(" ".join(words))
    real = [(each, [word.lower() for word in each.words or ()]) for each in an4_utterances(an4, part.an4)]
    rng.shuffle(real)
    commands = [(each, words) for each, words in real if accepts(grammar, words)]
    spelled = [(each, words) for each, words in real if sum(len(word) == 1 for word in words) > 2]
    for kind, chosen in (("command", commands[: 2 * REAL_COUNT]), ("other", spelled[:REAL_COUNT])):
        yield from ((kind, words, each.load_audio().samples) for each, words in chosen)
    for each in rng.sample(read, REAL_COUNT):
        yield "other", [], each.load_audio().samples[: round(rng.uniform(1.5, 3) * RATE)]
    yield from (("noise", [], knock) for knock in knocks(seed))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("an4", type=Path, help="AN4's folder, which holds etc and wav")
    parser.add_argument("librispeech", type=Path, help="a subset; another for each part")
    parser.add_argument("--part", choices=PARTS, required=True)
    parser.add_argument("-o", "--output", type=Path, required=True)
    arguments = parser.parse_args()
    part = PARTS[arguments.part]
    seed = list(PARTS).index(arguments.part)
    rng = np.random.default_rng(seed)
    read = librispeech_utterances(arguments.librispeech)
    talkers = [each.load_audio().samples for each in read[:: max(len(read) // 10, 1)]]
    arguments.output.mkdir(parents=True, exist_ok=True)
    lines = []
    for number, (kind, words, speech) in enumerate(recordings(part, arguments.an4, read, seed)):
        snr = (None, 20, 15, 10)[number % 4]
        size = len(speech) + RATE
        slope = part.noise_slopes[int(rng.integers(len(part.noise_slopes)))]
        noise = babble(size, talkers, rng) if snr and rng.random() < 1 / 3 else steady_noise(size, slope, rng)
        name = f"{kind}-{number:03}-{snr or 'clean'}"
        soundfile.write(arguments.output / f"{name}.wav", in_room(speech, noise, snr, rng), RATE)
        lines.append(f"{name} {' '.join(words)}\n")
    (arguments.output / "text").write_text("".join(lines))


if __name__ == "__main__":
    run(main)
