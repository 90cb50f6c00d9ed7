"""Training, development and test material for the recipes that compare models of little text."""

from pathlib import Path
from typing import Literal, NamedTuple

from recipes.command import read_lines
from recipes.corpora import an4_lexicon, an4_utterances
from wfst import (
    Corpus,
    LanguageModel,
    Recognizer,
    Utterance,
    build_graph,
    load_model,
    read_lexicon,
    write_scores,
)

Backoff = Literal["epsilon", "exact"]


class Texts(NamedTuple):
    train: Corpus
    dev: Corpus
    test: Corpus


class Speech:
    """Test recordings, scored once by the English model and then decoded under any language model."""

    def __init__(self, utterances: list[Utterance], scratch: Path, lexicon: Path | None = None) -> None:
        self.references = {each.id: list(each.words or ()) for each in utterances}
        self._model = load_model("en-us")
        self._scores = scratch / "scores"
        self._lexicon = None if lexicon is None else read_lexicon(lexicon)
        write_scores(self._model, utterances, self._scores)

    def recognize(self, lm: LanguageModel, backoff: Backoff = "epsilon") -> dict[str, list[str]]:
        """The hypotheses, at the acoustic model's own α and beams."""
        graph = build_graph(lm, model=self._model, lexicon=self._lexicon, backoff=backoff)
        return Recognizer(graph).transcribe_all(self._scores).words


def atis_file(treebank: Path, part: str) -> Path:
    """One part of github.com/UniversalDependencies/UD_English-Atis."""
    return treebank / f"en_atis-ud-{part}.conllu"


def atis_texts(treebank: Path) -> Texts:
    def sentences(part: str) -> Corpus:
        lines = read_lines(atis_file(treebank, part))
        return Corpus.from_sentences(line.partition("=")[2] for line in lines if line.startswith("# text ="))

    return Texts(*map(sentences, Texts._fields))


def an4_task(corpus: Path, scratch: Path) -> tuple[Texts, Speech]:
    """Every tenth training speaker is set aside for development."""
    train = an4_utterances(corpus, "train")
    test = an4_utterances(corpus, "test")
    aside = sorted({each.speaker for each in train}, key=str)[::10]
    dev = [each for each in train if each.speaker in aside]
    kept = [each for each in train if each.speaker not in aside]
    return Texts(*map(transcribed, (kept, dev, test))), Speech(test, scratch, an4_lexicon(corpus))


def transcribed(utterances: list[Utterance]) -> Corpus:
    return Corpus.from_sentences(each.words or () for each in utterances)
