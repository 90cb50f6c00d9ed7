"""The options of `build_graph`, `build_transducers` and `wfst graph`. This file must import quickly."""

from __future__ import annotations

from dataclasses import MISSING, dataclass
from typing import TYPE_CHECKING, Literal

from wfst.options import ALPHA, WORD_PENALTY, Options, between, option

if TYPE_CHECKING:
    from collections.abc import Sequence

    from wfst.acoustic.hmm_set import HmmSet
    from wfst.acoustic.kaldi.hmms import KaldiHmms
    from wfst.acoustic.model import AcousticModel
    from wfst.compiler.ingredients import Language
    from wfst.errors import StrPath
    from wfst.grammar.slots import SlotLists, Slots
    from wfst.lexicon.pronunciations import Lexicon
    from wfst.lexicon.tokens import Tokens

Backoff = Literal["epsilon", "exact"]
Topology = Literal["standard", "compact"]
Compiler = Literal["direct", "openfst", "auto"]

_COST = between(0, 1000, "a cost")


@dataclass(frozen=True)
class PartOptions(Options):
    """What decides G, L, C and H."""

    lm: Language | Sequence[str] | None = option(
        MISSING,
        "A language model, its path, or a `pynini.Fst` with symbol tables: an acceptor, or a transducer that "
        "writes other words than it hears. Or a grammar: a list of sentences, or the path of such a list, of "
        "JSGF or of a Sphinx FSG file. None gives a CTC model's own best reading.",
    )
    model: AcousticModel | StrPath | None = option(
        None,
        "An acoustic model: en-us, en-us-ctc, the hub's OWNER/NAME, "
        "or a folder, such as a Kaldi model's. Give this, or `tokens`, or `hmms`.",
        "en-us|en-us-ctc|DIR",
    )
    tokens: Tokens | StrPath | None = option(
        None, "A CTC model's tokens.txt, vocab.json or SentencePiece model.", "FILE"
    )
    hmms: HmmSet | KaldiHmms | StrPath | None = option(
        None, "The phones and score columns of your own frame classifier, in TOML.", "FILE"
    )
    lexicon: Lexicon | StrPath | None = option(
        None, "Pronunciations, in place of the model's own or of spellings in its tokens.", "FILE"
    )
    extra_lexicon: Lexicon | StrPath | None = option(
        None, "Pronunciations to add to those, of new words or of known ones.", "FILE"
    )
    silence: str | None = option(
        None, "A Kaldi model's phone that may stand between words, if it has no usual name.", "PHONE"
    )
    silence_probability: float | None = option(
        None,
        "For HMMs, the probability of silence between two words. By default it is 0.5 for a Kaldi model; "
        "for others, silence costs nothing and may repeat.",
        "P",
        check=between(0.001, 0.999, "a probability"),
    )
    backoff: Backoff = option(
        "epsilon", '"epsilon", or "exact" for a larger graph that keeps the LM\'s own cost of each sentence.'
    )
    topology: Topology | None = option(
        None, 'For CTC, "standard" or "compact". The default depends on the number of tokens.'
    )
    lm_in_search: bool = option(
        False, "Compile only a small part of the LM, and apply the whole during the search."
    )
    spell_numbers: bool = option(False, "Write a grammar's numbers, ordinals and percentages as words.")
    language: str | None = option(
        None,
        "The code of their language. The default is that of a JSGF header, or else English.",
        "CODE",
        flag_help="Of a grammar's numbers (de), or of a vocab.json that has several (deu).",
    )
    slots: Slots | SlotLists | None = option(
        None, "The first entries of a grammar's slots, or of a class model's classes. See `Recognizer`."
    )
    g2p: bool = option(False, "Guess the pronunciations that the lexicon lacks.")
    reject: bool = option(False, 'Give no words, and "rejected", for speech that is outside the grammar.')
    reject_cost: float | None = option(
        None,
        "Reject by a rival path in the graph, which exports keep, and not by each result's score. This is "
        "how much more each phone of that path costs than the grammar's: try 2 for HMMs and 3 for CTC.",
        "COST",
        check=_COST,
        needs="reject",
    )
    spell_unknown: bool = option(
        False, "Spell the words that the LM lacks, with a CTC model's letters or pieces."
    )
    unknown_cost: float | None = option(
        None,
        "The cost of such a word, besides that of its letters. Lower spells more. The default is 8.",
        "COST",
        check=_COST,
        needs="spell_unknown",
    )


@dataclass(frozen=True)
class BuildOptions(PartOptions):
    """Those, and how the parts are composed and weighted."""

    alpha: float | None = option(
        None,
        "The power to which the LM's probabilities are raised. The default is the model's; 0.5 for CTC.",
        "A",
        check=ALPHA,
    )
    word_penalty: float | None = option(
        None,
        "A cost for each word; a negative one favours more words. The default is the model's.",
        "COST",
        check=WORD_PENALTY,
    )
    compiler: Compiler = option(
        "direct",
        '"direct" is the fast one. "openfst" runs the textbook recipe in pynini, and "auto" does so if '
        "pynini is installed and the model is small. Their graphs have the same paths and costs.",
    )
