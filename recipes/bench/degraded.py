"""Hard speech from clean speech: a room's echo, noise and a telephone's band, to a degree that varies.

python -m recipes.bench.degraded LibriSpeech/dev-clean -o exp/degraded

This writes a WAV file for each utterance, and their transcripts as `text`.
"""

import argparse
import zlib
from pathlib import Path

import numpy as np
import soundfile

import wfst
from recipes.command import run
from recipes.corpora import librispeech_utterances
from wfst.arrays import Float32

RATE = 16000
REVERBERATION_SECONDS = (0.2, 0.6)  # for the echo to fall by 60 dB
DIRECT_TO_ECHO_DB = (0.0, 10.0)
SIGNAL_TO_NOISE_DB = (14.0, 28.0)
BAND_HERTZ = (300, 3400)


def degrade(samples: Float32, name: str) -> Float32:
    """The name seeds the conditions, so an utterance is always degraded in the same way."""
    random = np.random.default_rng(zlib.crc32(name.encode()))
    taps = round(random.uniform(*REVERBERATION_SECONDS) * RATE)
    response = random.standard_normal(taps) * np.logspace(0, -3, taps)
    response *= 10 ** (-random.uniform(*DIRECT_TO_ECHO_DB) / 20) / np.linalg.norm(response)
    response[0] = 1.0
    size = len(samples) + taps
    hertz = np.fft.rfftfreq(size, 1 / RATE)
    in_band = (hertz >= BAND_HERTZ[0]) & (hertz <= BAND_HERTZ[1])
    speech = np.fft.rfft(samples, size) * np.fft.rfft(response, size) * in_band
    pink = np.fft.rfft(random.standard_normal(size)) / np.sqrt(np.maximum(hertz, 1)) * in_band
    pink *= 10 ** (-random.uniform(*SIGNAL_TO_NOISE_DB) / 20) * np.linalg.norm(speech) / np.linalg.norm(pink)
    mixed = np.fft.irfft(speech + pink, size)[: len(samples)]
    return np.asarray(0.5 * mixed / np.abs(mixed).max(), np.float32)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("subset", type=Path, help="the folder that holds the speakers' folders")
    parser.add_argument("-o", "--output", type=Path, required=True)
    arguments = parser.parse_args()
    arguments.output.mkdir(parents=True, exist_ok=True)
    lines = []
    for each in librispeech_utterances(arguments.subset):
        samples = degrade(wfst.read_audio(each.path).samples, each.id)
        soundfile.write(arguments.output / f"{each.id}.wav", samples, RATE)
        lines.append(f"{each.id} {' '.join(each.words or ())}\n")
    (arguments.output / "text").write_text("".join(lines))


if __name__ == "__main__":
    run(main)
