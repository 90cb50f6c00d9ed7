"""A tiny language whose phones are chords, so that tests can make speech with known times."""

import numpy as np
import soundfile

RATE = 8000
CHORDS = {"A": (300, 1100), "B": (500, 2100), "C": (900, 3000), "D": (1500, 2500)}
WORDS = {"ab": "A B", "ca": "C A", "dbc": "D B C", "d": "D"}
LEXICON = "".join(f"{word} {phones}\n" for word, phones in WORDS.items())


def speak(words, random):
    """The samples, and each word's start and end in seconds."""
    pieces, times = [np.zeros(random.integers(1600, 2400))], []
    for word in words:
        start = sum(map(len, pieces)) / RATE
        for phone in WORDS[word].split():
            seconds = np.arange(random.integers(700, 1100)) / RATE
            pieces.append(sum(0.2 * np.sin(2 * np.pi * hertz * seconds) for hertz in CHORDS[phone]))
        times.append((start, sum(map(len, pieces)) / RATE))
        pieces.append(np.zeros(random.integers(1400, 2000)))
    samples = np.concatenate(pieces)
    return (samples + 0.003 * random.standard_normal(len(samples))).astype(np.float32), times


def write_corpus(folder, count, seed):
    """Write recordings and `text`, and return each utterance's words and their times."""
    folder.mkdir(parents=True)
    random, said = np.random.default_rng(seed), {}
    for number in range(count):
        words = [str(word) for word in random.choice(list(WORDS), 5)]
        samples, times = speak(words, random)
        soundfile.write(folder / f"u{number}.wav", samples, RATE)
        said[f"u{number}"] = words, times
    (folder / "text").write_text("".join(f"{name} {' '.join(words)}\n" for name, (words, _) in said.items()))
    return said
