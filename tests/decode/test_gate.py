import numpy as np
import pytest

from wfst.decode.gate import Gate
from wfst.decode.options import Endpoint
from wfst.decode.pieces import pieces


def noise(seconds, level, rate=8000):
    return np.random.default_rng(0).normal(0, level, round(seconds * rate)).astype(np.float32)


def syllables(count, rate=8000):
    return np.concatenate([noise(0.2, 0.2, rate), noise(0.15, 0.02, rate)] * count)


def stretches(chunks, rate):
    gate, found, is_open = Gate(rate, Endpoint()), [], False
    for sound in (sound for chunk in chunks for sound in gate.push(chunk)):
        if not is_open:
            found.append((sound.first, []))
        found[-1][1].extend(sound.samples.tolist())
        is_open = not sound.is_last
    return found


def cut(*parts, longest=30):
    found = pieces(parts, 8000, Gate(8000, Endpoint()), Endpoint(longest=longest))
    return [[(each.first / 8000, len(each.samples) / 8000) for each in piece] for piece in found]


@pytest.mark.parametrize("rate", [8000, 11025])
def test_sound_passes_whole_with_margins_however_it_is_chunked(rate):
    samples = np.concatenate([noise(2, 0.002, rate), syllables(2, rate)] * 2 + [noise(3, 0.002, rate)])
    whole = stretches([samples], rate)
    assert [first / rate for first, _ in whole] == pytest.approx([1.68, 4.36], abs=0.05)
    assert [len(heard) / rate for _, heard in whole] == pytest.approx([1.85, 1.85], abs=0.06)
    assert all(heard == samples[first : first + len(heard)].tolist() for first, heard in whole)
    cuts = np.sort(np.random.default_rng(0).integers(len(samples), size=400))
    assert stretches(np.split(samples, cuts), rate) == whole


@pytest.mark.parametrize("level", [0, 1e-5, 1e-3, 0.2])
def test_steady_noise_and_hum_are_quiet(level):
    hum = (0.1 * np.sin(np.arange(480_000) * 2 * np.pi * 60 / 8000)).astype(np.float32)
    assert stretches([noise(60, level) + hum * level], 8000) == []


def test_a_click_and_a_change_of_noise_are_no_pieces_and_a_word_at_either_end_is():
    assert cut(noise(2, 0), noise(2, 0.01), noise(0.01, 0.5), noise(2, 0.01), noise(2, 0.1)) == []
    assert [start for start, _ in cut(noise(0.25, 0.2), noise(2, 0.001), noise(0.25, 0.2))[0]] == [0, 1.92]


def test_endless_speech_is_cut_where_it_is_quietest_and_nothing_is_lost():
    found = cut(syllables(20), noise(0.4, 0.001), syllables(60), longest=10)
    starts, lengths = np.concatenate(found).T
    assert starts[1] == pytest.approx(7.2, abs=0.05) and lengths.max() < 10.5
    assert starts[0] == 0 and starts + lengths == pytest.approx([*starts[1:], 28.4])


def test_sound_under_a_louder_whine_passes():
    speech = np.concatenate([noise(2, 0.002), syllables(4), noise(2, 0.002)])
    whine = np.sin(np.arange(len(speech)) * 2 * np.pi * 1000 / 8000).astype(np.float32)
    ((first, heard),) = stretches([speech + whine], 8000)
    assert 12_000 < first < 16_000 and first + len(heard) > 27_200


def test_without_skip_quiet_all_passes():
    passed = Gate(8000, Endpoint(skip_quiet=False)).push(noise(3, 0.01))
    assert sum(len(each.samples) for each in passed) == 24_000
