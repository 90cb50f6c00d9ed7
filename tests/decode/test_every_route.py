"""What holds for a file holds for a stream, and for each utterance of a long recording."""

import numpy as np
import pytest

import wfst

TOKENS = wfst.Tokens(("<blk>", *"|abnz"), blank=0, separator=1)
ROUTES = ["file", "stream", "endpoint", "live"]


def spoken(text):
    return np.log(np.where(np.array(list(text))[:, None] == np.array(list("_|abnz")), 0.95, 0.01))


def decode(route, scores, **options):
    lm = wfst.train_lm(wfst.Corpus.from_sentences(["anna ban", "a ban", "anna"]), k=2)
    graph = wfst.build_graph(lm, tokens=TOKENS)
    recognizer = wfst.Recognizer(graph, frame_seconds=0.02, endpoint=route in ("endpoint", "live"), **options)
    if route in ("file", "endpoint"):
        return recognizer.transcribe(scores)
    stream = recognizer.stream()
    for chunk in np.array_split(scores, 4):
        stream.push(chunk)
    return stream.finish()


@pytest.mark.parametrize("route", ROUTES)
def test_a_dead_end_is_told_and_the_search_starts_again(route, caplog):
    first = spoken("_an_na_")
    only_z = np.array([[-np.inf] * 5 + [0]])  # No word has a z.
    heard = decode(route, np.concatenate([first, only_z, spoken("_ban_")]), nbest=2, lattices=True)
    assert f"no path survived frame {len(first)}" in caplog.text
    assert (heard.words, heard.times) == (["anna", "ban"], [(0.02, 0.12), (0.18, 0.24)])
    assert heard.nbest[0].words == heard.lattice.nbest(1)[0].words == heard.words


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("value", [-np.inf, np.inf, np.nan])
def test_a_frame_with_no_finite_score_is_an_error(route, value):
    scores = spoken("_an_na|_ban_")
    scores[7] = value
    with pytest.raises(wfst.WfstError, match="frame 7"):
        decode(route, scores, confidence=True)
