"""What both compilers start from: G, the lexicon and the acoustic units, read and fitted to one another."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

from wfst.acoustic.hmm_set import HmmSet
from wfst.acoustic.model import CTC_DEFAULTS, AcousticModel
from wfst.acoustic.topology_file import read_topology
from wfst.arrays import Bool
from wfst.compiler.direct.compiler import timed, units_of
from wfst.compiler.direct.network import Network
from wfst.compiler.fillers import check_fillers, unknown_cost, with_fillers
from wfst.compiler.foreign import grammar_from_pynini
from wfst.compiler.grammar import Grammar, grammar_of, only_words
from wfst.compiler.grammar_files import is_written_grammar, read_grammar
from wfst.compiler.lexicon import Speller
from wfst.compiler.options import Backoff, PartOptions, Topology
from wfst.compiler.units import Units
from wfst.compiler.vocabulary import LeftOut, are_spoken, fit_lexicon, report_left_out
from wfst.errors import StrPath, WfstError
from wfst.files.digest import content_digest
from wfst.fst.algorithms import Fst, is_fst
from wfst.grammar.symbols import OPEN
from wfst.graph.graph import Graph, GraphInfo, LmCosts
from wfst.graph.sources import GraphSources
from wfst.graph.traits import Traits
from wfst.lexicon.g2p import guess_pronunciations
from wfst.lexicon.pronunciations import Lexicon, Pronunciation, letter_lexicon, open_lexicon
from wfst.lexicon.token_spelling import fit_tokens, token_lexicon
from wfst.lexicon.tokens import Tokens, read_tokens
from wfst.lexicon.word_marks import SPECIAL
from wfst.lm.automaton import BackoffAutomaton
from wfst.lm.classes.model import CategoryModel
from wfst.lm.look_ahead import look_ahead_model
from wfst.lm.store import LanguageModel, load_lm
from wfst.lm.subwords import is_subword
from wfst.progress import log
from wfst.words import WORD_MARK, some

Language: TypeAlias = LanguageModel | Grammar | Fst | StrPath

# Settings for scores that are a network's log posteriors. An acoustic model brings its own.
_CTC_SETTINGS = GraphInfo(width=0, **CTC_DEFAULTS._asdict())
_CLASSIFIER_SETTINGS = GraphInfo(width=0, beam=30.0, max_active=7000, alpha=1.0)
_MAX_STANDARD_TOKENS = 1100


@dataclass(frozen=True, eq=False)
class Ingredients:
    grammar: Grammar  # less the words that cannot be spoken
    lexicon: Lexicon  # of its words
    inventory: HmmSet | Tokens
    compact: bool
    info: GraphInfo
    left_out: LeftOut
    large_lm: LanguageModel | None = None  # which the search applies; G is then only a small part of it

    @cached_property
    def units(self) -> Units:
        return units_of(self.inventory, self.compact)

    @cached_property
    def speller(self) -> Speller:
        return Speller(self.grammar.words, self.lexicon, self.units.alphabet, self.grammar.subwords)

    def graph_of(self, network: Network, compiler: str) -> Graph:
        """The graph, at the model's default weights, that a compiler has made of these."""
        record = self.info.built_from | {"compiler": compiler}
        info = replace(self.info, width=self.units.width, built_from=record)
        sources = GraphSources(self.grammar.fst, self.lexicon, self.inventory, self.compact)
        lm_costs = LmCosts(network.arcs["lm"].copy(), network.final)
        fst = network.weighted(info.alpha, info.word_penalty)
        return Graph(fst, self.grammar.words, self.units.labels, info, sources, lm_costs, self.large_lm)


def gather(options: PartOptions, seconds: dict[str, float] | None = None) -> Ingredients:
    """Read and check what the options name. Each stage's time goes into `seconds`."""
    record = _files(lm=options.lm, hmms=options.hmms, lexicon=options.lexicon)
    seconds = {} if seconds is None else seconds
    with timed(seconds, "reading"):
        language = _language_of(options)
        check_fillers(options, language)
        large_lm = None
        if options.lm_in_search:
            if isinstance(language, Grammar) or options.backoff == "exact":
                raise WfstError(
                    "`lm_in_search` applies a language model with its own exact back-off. "
                    "Give a model and not an FST, and leave out `backoff`."
                )
            large_lm = language
            language = look_ahead_model(language)
        inventory, info, model = _acoustics(options.model, options.tokens, options.hmms)
        compact = _is_compact(inventory, options.topology)
        words = language.heard_words if isinstance(language, Grammar) else language.words
        if isinstance(inventory, Tokens):
            inventory = fit_tokens(inventory, words)
        own = None if model is None or options.lexicon is not None else model.pronunciations(words)
        chosen = _choose_lexicon(words, inventory, options.lexicon, own, options.g2p)
        spelled = _with_added_words(chosen, language, inventory)
    with timed(seconds, "G"):
        by_tokens = isinstance(inventory, Tokens) and not (options.lexicon or own)
        left_out = report_left_out(words, spelled, language, by_tokens)
        grammar = spoken_grammar(language, spelled, options.backoff)
        entries = {word: spelled.entries[word] for word in grammar.words if word in spelled.entries}
        has_tags = grammar.rewrites and OPEN in grammar.words
        traits = Traits(
            backoff=None if isinstance(language, Grammar) else options.backoff,
            rewrites=grammar.rewrites and not has_tags,
            has_tags=has_tags,
            rejects=options.reject,
            spells_unknown=options.spell_unknown,
            unknown_cost=unknown_cost(options),
        )
        grammar, more = with_fillers(options, grammar, inventory, entries)

    record |= {"backoff": traits.backoff, "words_left_out": len(left_out.words)}
    if file := record.get("lexicon"):
        traits = replace(traits, lexicon_path=os.path.abspath(file["path"]), lexicon_digest=file["digest"])
    if isinstance(inventory, Tokens):
        traits = replace(traits, tokens_path=inventory.source, tokens_digest=inventory.digest)
        record["topology"] = "compact" if compact else "standard"
    info = replace(info, subwords=grammar.subwords, traits=traits, built_from=record)
    lexicon = Lexicon(entries | more, spelled.source)
    return Ingredients(grammar, lexicon, inventory, compact, info, left_out, large_lm)


def _language_of(options: PartOptions) -> LanguageModel | Grammar:
    lm = options.lm
    if is_written_grammar(lm):
        lm = read_grammar(lm, None, options.spell_numbers, options.language)
    elif options.spell_numbers or options.language is not None:
        raise WfstError(
            "`spell_numbers` and `language` are for JSGF or a list of sentences. Leave them out; a language "
            "model's numbers are spelled when it is trained."
        )
    return read_language(lm, options.backoff)


def read_language(lm: Language, backoff: Backoff = "epsilon") -> LanguageModel | Grammar:
    """A language model or a G, from whatever the caller has."""
    if isinstance(lm, str | os.PathLike):
        return load_lm(lm)
    if isinstance(lm, BackoffAutomaton | CategoryModel):
        return lm
    if not (isinstance(lm, Grammar) or is_fst(lm)):
        raise WfstError(f"`lm` is a {type(lm).__name__}. Give a language model, its path, or a pynini.Fst.")
    if backoff != "epsilon":
        raise WfstError("`backoff` is for a language model, and an FST is used as it is. Leave it out.")
    return lm if isinstance(lm, Grammar) else grammar_from_pynini(lm)


def _files(**given: object) -> dict[str, Any]:
    """The path and the digest of each input that is a file."""
    paths = {name: os.fspath(path) for name, path in given.items() if isinstance(path, str | os.PathLike)}
    return {name: {"path": p, "digest": content_digest(p)} for name, p in paths.items() if os.path.isfile(p)}


def _acoustics(
    model: "AcousticModel | StrPath | None", tokens: Tokens | StrPath | None, hmms: HmmSet | StrPath | None
) -> tuple[HmmSet | Tokens, GraphInfo, "AcousticModel | None"]:
    """The units, the settings that suit them, and the model if there is one."""
    if model is not None and tokens is None and hmms is None:
        from wfst.acoustic.load import open_model

        model = open_model(model)
        info = GraphInfo(
            width=0,
            **model.defaults._asdict(),
            frame_seconds=model.frame_seconds,
            model=model.source,
            model_fingerprint=model.fingerprint,
            blank=model.units.blank if isinstance(model.units, Tokens) else None,
        )
        return model.units, info, model
    if tokens is not None and model is None and hmms is None:
        tokens = tokens if isinstance(tokens, Tokens) else read_tokens(tokens)
        return tokens, replace(_CTC_SETTINGS, blank=tokens.blank), None
    if hmms is not None and model is None and tokens is None:
        return hmms if isinstance(hmms, HmmSet) else read_topology(hmms), _CLASSIFIER_SETTINGS, None
    raise WfstError(
        "a graph needs exactly one of `model` (such as en-us), `tokens` (for CTC) and `hmms`. Give one."
    )


def _is_compact(inventory: HmmSet | Tokens, topology: Topology | None) -> bool:
    if topology not in (None, "standard", "compact"):
        raise WfstError(f"there is no topology {topology!r}. Choose standard or compact.")
    if not isinstance(inventory, Tokens):
        if topology is not None:
            raise WfstError("`topology` is for CTC graphs. Leave it out, or give `tokens`.")
        return False
    if topology is None and len(inventory.names) > _MAX_STANDARD_TOKENS:
        log.info(f"With {len(inventory.names):,} tokens the topology is compact; `topology` changes that.")
        return True
    return topology == "compact"


def _choose_lexicon(
    words: Sequence[str],
    inventory: HmmSet | Tokens,
    given: Lexicon | StrPath | None,
    own: Lexicon | None,
    g2p: bool = False,
) -> Lexicon:
    subwords = is_subword(words)
    if g2p and (subwords or (given is None and own is None)):
        raise WfstError("`g2p` learns from a lexicon of whole words, and this graph uses none. Leave it out.")
    if given is None and own is None and isinstance(inventory, Tokens):
        return token_lexicon(words, inventory, subwords)
    if given is None and isinstance(inventory, HmmSet) and (own is None or subwords):
        return fit_lexicon(_by_letters(words, inventory, subwords), words, inventory)
    chosen = own if given is None else given
    assert chosen is not None
    whole = open_lexicon(chosen)
    found = fit_lexicon(whole, words, inventory)
    unlisted = (word for word in words if word not in found.entries and not SPECIAL.fullmatch(word))
    # A class model lists its phrases among its words.
    if g2p and (lacking := [word for word in unlisted if " " not in word]):
        guessed = fit_lexicon(guess_pronunciations(lacking, whole), lacking, inventory).entries
        shown = [f"{word} ({' '.join(variants[0].phones)})" for word, variants in guessed.items()]
        log.info(f"Guessed {len(guessed):,} of {len(lacking):,} missing pronunciations. {some(shown)}")
        return Lexicon(found.entries | guessed, found.source)
    return found


def _by_letters(words: Sequence[str], hmms: HmmSet, subwords: bool) -> Lexicon:
    """With no lexicon, a model whose phones are letters can still spell."""
    letters = {phone for number, phone in enumerate(hmms.phones) if number != hmms.silence}
    if not all(len(letter) == 1 and not letter.isupper() for letter in letters):
        needed = "pieces, which the model's own lexicon does not hold" if subwords else "words"
        raise WfstError(f"the graph needs the pronunciations of the LM's {needed}. Give `lexicon`.")
    lexicon = letter_lexicon(word.removeprefix(WORD_MARK) for word in words)
    entries = {
        word: variants for word, variants in lexicon.entries.items() if letters.issuperset(variants[0].phones)
    }
    return Lexicon(entries, lexicon.source)


def _with_added_words(lexicon: Lexicon, lm: "LanguageModel | Grammar", inventory: HmmSet | Tokens) -> Lexicon:
    """A class model carries the pronunciations of the words that were added to it. They come first."""
    if isinstance(lm, BackoffAutomaton | Grammar):
        return lexicon
    given = {
        word: [Pronunciation(tuple(variant)) for variant in variants]
        for word, variants in lm.pronunciations.items()
    }
    entries = dict(lexicon.entries)
    for word, variants in fit_lexicon(Lexicon(given), list(given), inventory).entries.items():
        if isinstance(inventory, Tokens):  # They are phones, and the tokens may be letters.
            variants = [variant for variant in variants if set(variant.phones) <= set(inventory.names)]
        if variants := list(dict.fromkeys([*variants, *entries.get(word, ())])):
            entries[word] = variants
    return Lexicon(entries, lexicon.source)


def spoken_grammar(lm: LanguageModel | Grammar, lexicon: Lexicon, backoff: Backoff) -> Grammar:
    """G over the words that the lexicon has."""
    grammar = whole_grammar(lm, backoff, are_spoken(lm.words, lexicon))
    return only_words(grammar, are_spoken(grammar.words, lexicon))


def whole_grammar(lm: LanguageModel | Grammar, backoff: Backoff, wanted: Bool | None = None) -> Grammar:
    """G for any kind of model. It may leave out the words that are not `wanted`."""
    if isinstance(lm, BackoffAutomaton):
        return grammar_of(lm, backoff, wanted)
    if isinstance(lm, Grammar):
        return lm
    from wfst.compiler.class_grammar import class_grammar

    return class_grammar(lm, backoff, wanted)
