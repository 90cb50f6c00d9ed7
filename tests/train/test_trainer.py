import numpy as np
import pytest
import soundfile

from tests.acoustic import tones
from wfst.acoustic.load import load_model
from wfst.alignment.batch import align
from wfst.compiler.build import build_graph
from wfst.data.listing import read_data
from wfst.decode.recognizer import Recognizer
from wfst.lexicon.pronunciations import letter_lexicon, read_lexicon
from wfst.lm.train import train_lm
from wfst.train import corpus as training_corpus
from wfst.train import trainer as train_acoustic
from wfst.train.corpus import Example, TrainingCorpus
from wfst.train.feature_cache import CachedUtterance, read_cache, write_cache
from wfst.train.monophones import monophone_hmms
from wfst.train.passes import KINDS, Sizes, initial_parameters, schedule
from wfst.train.trainer import train_acoustic_model


@pytest.fixture
def corpus(tmp_path):
    tones.write_corpus(tmp_path / "train", 10, seed=0)
    (tmp_path / "lexicon").write_text(tones.LEXICON)
    return tmp_path


def train(run, corpus, *options):
    return run(
        "am", "train", corpus / "train", "--lexicon", corpus / "lexicon", "-o", corpus / "model", *options
    )


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_recognises_and_aligns_new_speech_despite_bad_utterances(run, corpus, kind):
    data = corpus / "train"
    for name, samples in (
        ("empty", np.zeros(0)),
        ("silent", np.zeros(8000)),
        ("short", np.arange(400) % 2 / 2),
    ):
        soundfile.write(data / f"{name}.wav", samples, tones.RATE)
    for name in ("broken", "unknown", "untranscribed"):
        (data / f"{name}.wav").write_text("no sound")
    with open(data / "text", "a") as text:
        text.write("empty ab\nsilent ab\nshort dbc dbc\nbroken ab\nunknown ab zebra\n")
    (corpus / "lexicon").write_text(tones.LEXICON + "never X\n")
    outcome = train(run, corpus, "--kind", kind, "--json")
    report = outcome.json
    assert report["skipped"].keys() == {"empty", "silent", "short", "broken", "unknown", "untranscribed"}
    assert "zebra" in report["skipped"]["unknown"] and "phones X" in outcome.err
    assert report["log_likelihoods"][3] > report["log_likelihoods"][0] and "log-likelihood" in outcome.err
    assert report["sample_rate"] == 8000 and not (corpus / "model.training").exists()

    said, model = tones.write_corpus(corpus / "test", 3, seed=1), load_model(corpus / "model")
    (corpus / "sentences").write_text("ab ca d dbc never\n")
    heard = Recognizer(build_graph(train_lm(corpus / "sentences", k=1), model=model)).transcribe_all(
        corpus / "test"
    )
    assert heard.words == {name: words for name, (words, _) in said.items()}
    for each in align(corpus / "test", model=model).alignments:
        np.testing.assert_allclose([word[1:3] for word in each.words], said[each.id][1], atol=0.08)


def test_the_seed_alone_decides_the_model_whatever_the_workers_and_interruptions(corpus, monkeypatch):
    monkeypatch.setattr(training_corpus, "_BATCH_FRAMES", 400)
    monkeypatch.setattr(training_corpus, "_SHARD_BATCHES", 1)
    monkeypatch.setattr(train_acoustic, "_UTTERANCES_A_WORKER", 1)
    utterances, lexicon = read_data(corpus / "train")[:6], read_lexicon(corpus / "lexicon")

    def parameters(name, **options):
        train_acoustic_model(utterances, lexicon, "triphone", corpus / name, **options)
        return (corpus / name / "parameters.bin").read_bytes()

    passes, align_corpus = [], TrainingCorpus.align

    def interrupted_once(*arguments, **options):
        passes.append(len(passes))
        if len(passes) == 8:
            raise KeyboardInterrupt
        return align_corpus(*arguments, **options)

    plain = parameters("plain", jobs=1)
    assert plain != parameters("other", jobs=1, seed=1)
    monkeypatch.setattr(TrainingCorpus, "align", interrupted_once)
    with pytest.raises(KeyboardInterrupt):
        parameters("resumed", jobs=1)
    assert not (corpus / "resumed").exists()
    assert parameters("resumed", jobs=2) == plain
    assert len(passes) == len(schedule("triphone", Sizes(2, 2, 2))) + 1


# The even alignment alone, with Viterbi training after it, ends in a local optimum on the long ones.
@pytest.mark.parametrize(("seed", "length", "count"), [(0, 2, 100), (0, 60, 6), (1, 60, 6)])
def test_a_known_hmm_is_recovered_from_a_flat_start(tmp_path, seed, length, count):
    random, lexicon = np.random.default_rng(seed), letter_lexicon(["ab", "ca", "bc", "cba"])
    hmms = monophone_hmms(lexicon.phones)
    means, deviations = random.normal(0, 2, (hmms.width, 13)), random.uniform(0.7, 1.4, (hmms.width, 13))
    means[:, 0] = np.where(np.arange(hmms.width) < 3, -5, 5)
    leaving = np.concatenate([[0.15] * 3, random.uniform(0.15, 0.4, hmms.width - 3)])
    sentences, frames = [], []
    for _ in range(count):
        words = tuple(map(str, random.choice(list(lexicon.entries), length)))
        states = hmms.columns[[0, *map(hmms.phones.index, "".join(words)), 0]].ravel()
        states = states.repeat(random.geometric(leaving[states]))
        sentences.append(words)
        frames.append(random.normal(means[states], deviations[states]).astype(np.float32))
    write_cache(tmp_path / "cache", (CachedUtterance(cepstra, cepstra[:0], "") for cepstra in frames))
    examples = list(map(Example, map(str, range(count)), sentences, read_cache(tmp_path / "cache")[0]))
    corpus = TrainingCorpus(examples, lexicon, tmp_path)
    # The frames are the features: differences of them would not follow this HMM.
    parameters = initial_parameters(
        hmms, np.pad(np.eye(13, dtype=np.float32)[None], [(4, 4), (0, 0), (0, 0)])
    )
    for number, (_, updates) in enumerate(schedule("monophone", Sizes(0, 0, 0))[:4]):
        corpus.align(parameters, evenly=number == 0)
        for update in updates:
            parameters = update(corpus, parameters, random)
    # A state has some 350 frames, and each tolerance is about four standard errors.
    seen = slice(0 if count >= 100 else 3, None)  # A few utterances have too little silence.
    found = np.exp(-parameters.hmms.transitions.diagonal(1, 1, 2)).ravel()
    np.testing.assert_allclose(parameters.emissions.means[seen], means[seen], atol=0.3)
    np.testing.assert_allclose(np.sqrt(parameters.emissions.variances)[seen], deviations[seen], atol=0.2)
    np.testing.assert_allclose(found[seen], leaving[seen], atol=0.08)


def test_it_fails_clearly_if_most_utterances_are_skipped(run, corpus):
    (corpus / "lexicon").write_text("ab A B\n")
    outcome = train(run, corpus)
    assert (
        outcome.code == 1 and "10 of 10 utterances cannot be used" in outcome.err and "'dbc'" in outcome.err
    )
    (corpus / "lexicon").write_text("".join(f"{word}{' A B' * 30}\n" for word in tones.WORDS))
    outcome = train(run, corpus)
    assert outcome.code == 1 and "too few" in outcome.err
    assert not list(corpus.glob("model*"))


def test_options_and_folders_are_checked_first(run, corpus):
    assert "does not take --states" in train(run, corpus, "--kind", "discrete", "--states", 50).err
    assert "8000 or 16000" in train(run, corpus, "--sample-rate", 44100).err
    (corpus / "model.training").mkdir()
    (corpus / "model.training" / "notes").write_text("mine")
    assert train(run, corpus).code == 1
    assert (corpus / "model.training" / "notes").read_text() == "mine"
