"""What both compilers start from: G, the lexicon and the acoustic units, read and fitted to one another."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

from wfst.acoustic.hmm_set import HmmSet
from wfst.acoustic.kaldi.hmms import KaldiHmms
from wfst.acoustic.kaldi.phones import chosen_silence
from wfst.acoustic.model import CTC_DEFAULTS, AcousticModel, Inventory
from wfst.acoustic.topology_file import read_topology
from wfst.arrays import Bool
from wfst.compiler.direct.compiler import speller_and_units, timed
from wfst.compiler.direct.network import Network
from wfst.compiler.fillers import check_fillers, unknown_cost, with_fillers
from wfst.compiler.foreign import grammar_from_pynini
from wfst.compiler.grammar import Grammar, grammar_of, only_words
from wfst.compiler.grammar_files import is_written_grammar, read_grammar
from wfst.compiler.large_lm import split_language
from wfst.compiler.lexicon import Speller, check_phones
from wfst.compiler.options import Backoff, PartOptions, Topology
from wfst.compiler.said_aloud import LookUp, acronyms_among, english_readings, with_readings
from wfst.compiler.slots import slot_names, slot_source_of, with_entries
from wfst.compiler.spelled_words import any_tokens, check_without_lm, with_unknown_word
from wfst.compiler.units import Units
from wfst.compiler.vocabulary import LeftOut, are_spoken, fit_lexicon, report_left_out
from wfst.errors import StrPath, WfstError
from wfst.files.digest import content_digest
from wfst.fst.algorithms import Fst, is_fst
from wfst.grammar.slots import as_slot_lists
from wfst.grammar.symbols import OPEN, is_word
from wfst.graph.graph import Graph, GraphInfo, LmCosts
from wfst.graph.slots import SlotSource
from wfst.graph.sources import GraphSources
from wfst.graph.traits import Traits
from wfst.lexicon.g2p import guess_pronunciations
from wfst.lexicon.pronunciations import Lexicon, Pronunciation, letter_lexicon, open_lexicon
from wfst.lexicon.token_spelling import fit_tokens, token_lexicon
from wfst.lexicon.tokens import Tokens, read_tokens
from wfst.lexicon.word_marks import SPECIAL
from wfst.lm.automaton import BackoffAutomaton
from wfst.lm.store import LanguageModel, ListedModel, open_listed, open_lm
from wfst.lm.subwords import is_subword
from wfst.progress import log
from wfst.text.written.forms import WrittenForms
from wfst.words import WORD_MARK, some

Language: TypeAlias = LanguageModel | Grammar | Fst | StrPath

# Settings for scores that are a network's log posteriors. An acoustic model brings its own.
_CTC_SETTINGS = GraphInfo(width=0, **CTC_DEFAULTS._asdict())
_CLASSIFIER_SETTINGS = GraphInfo(width=0, beam=30.0, max_active=7000, alpha=1.0)
_MAX_STANDARD_TOKENS = 1100
_SMALL_GRAMMAR = 20_000  # arcs of G
_WIDENING = 2.5
_LEAST_ACTIVE = 10_000


@dataclass(frozen=True, eq=False)
class Ingredients:
    grammar: Grammar  # less the words that cannot be spoken
    lexicon: Lexicon  # of its words
    inventory: Inventory
    compact: bool
    info: GraphInfo
    left_out: LeftOut
    large_lm: LanguageModel | None = None  # which the search applies; G is then only a small part of it
    written: WrittenForms | None = None
    slots: SlotSource | None = None

    @cached_property
    def _speller_and_units(self) -> tuple[Speller, Units]:
        grammar = self.grammar
        return speller_and_units(grammar.words, self.lexicon, grammar.subwords, self.inventory, self.compact)

    @property
    def speller(self) -> Speller:
        return self._speller_and_units[0]

    @property
    def units(self) -> Units:
        return self._speller_and_units[1]

    def graph_of(self, network: Network, compiler: str) -> Graph:
        """The graph, at the model's default weights, that a compiler has made of these."""
        record = self.info.built_from | {"compiler": compiler}
        info = replace(self.info, width=self.units.width, built_from=record)
        sources = GraphSources(self.grammar.fst, self.lexicon, self.inventory, self.compact)
        lm_costs = LmCosts(network.arcs["lm"].copy(), network.final)
        penalty = info.word_penalty
        if info.traits.spells_unknown:  # Only `reweighted` knows which outputs pay it.
            info = replace(info, word_penalty=0.0)
        fst = network.weighted(info.alpha, info.word_penalty)
        graph = Graph(fst, self.grammar.words, self.units.labels, info, sources, lm_costs, self.large_lm)
        return replace(graph, written=self.written, slots=self.slots).reweighted(word_penalty=penalty)


def gather(options: PartOptions, seconds: dict[str, float] | None = None) -> Ingredients:
    """Read and check what the options name. Each stage's time goes into `seconds`."""
    record = _files(
        lm=options.lm, hmms=options.hmms, lexicon=options.lexicon, extra_lexicon=options.extra_lexicon
    )
    seconds = {} if seconds is None else seconds
    if options.lm is None:
        return _without_lm(options)
    with timed(seconds, "reading"):
        whole = _language_of(options)
        check_fillers(options, whole)
        template, large_lm = split_language(options, whole)
        lists = as_slot_lists(options.slots)
        language = with_entries(template, lists, options.backoff)
        inventory, info, model = _acoustics(options.model, options.tokens, options.hmms)
        inventory = _with_silence(inventory, options, info.model)
        compact = _is_compact(inventory, options.topology)
        words = language.heard_words if isinstance(language, Grammar) else language.words
        if language is not template:  # A slot that is empty now may need these later.
            own_words = template.heard_words if isinstance(template, Grammar) else template.words
            words = list(dict.fromkeys([*words, *filter(is_word, own_words)]))
        if isinstance(inventory, Tokens):
            inventory = fit_tokens(inventory, words)
        own = None if model is None or options.lexicon is not None else model.pronunciations(words)
        extra = _extra_entries(options.extra_lexicon, words, inventory)
        chosen = _choose_lexicon(words, inventory, options.lexicon, own, options.g2p, extra)
        forms = whole.written if isinstance(whole, BackoffAutomaton) else None
        chosen = _joined(extra, chosen)
        readings = acronyms_among(words, forms.acronyms if forms else ())
        if own is not None or options.lexicon is not None:  # Letters would spell English in any language.
            readings |= english_readings(word for word in words if word not in chosen.entries)
        chosen = with_readings(chosen, readings, _look_up(options, model, inventory), inventory)
        _report_guesses(own, extra)
        spelled = _with_added_words(chosen, template, inventory)
    with timed(seconds, "G"):
        by_tokens = isinstance(inventory, Tokens) and not (options.lexicon or own)
        left_out = report_left_out(words, spelled, language, by_tokens)
        if model is not None and options.lexicon is not None:
            _offer_own_lexicon(model, left_out)
        if options.spell_unknown:
            language, spelled = with_unknown_word(language, spelled)
        grammar = spoken_grammar(language, spelled, options.backoff)
        entries = {word: spelled.entries[word] for word in grammar.words if word in spelled.entries}
        has_tags = grammar.rewrites and OPEN in grammar.words
        traits = Traits(
            backoff=None if isinstance(language, Grammar) else options.backoff,
            rewrites=grammar.rewrites and not has_tags,
            has_tags=has_tags,
            rejects=options.reject or not grammar.fst.num_arcs,
            verifies=options.reject and options.reject_cost is None,
            spells_unknown=options.spell_unknown,
            unknown_cost=unknown_cost(options),
            penalises_pieces=False,
        )
        grammar, entries = with_fillers(options, grammar, inventory, entries)

    record |= {"backoff": traits.backoff, "words_left_out": len(left_out.words)}
    if file := record.get("lexicon") or record.get("extra_lexicon"):
        traits = replace(traits, lexicon_path=os.path.abspath(file["path"]), lexicon_digest=file["digest"])
    info = replace(info, subwords=grammar.subwords, traits=traits, built_from=record)
    info = _with_tokens(info, inventory, compact)
    if isinstance(template, Grammar) and (has_tags or template.fst.num_arcs <= _SMALL_GRAMMAR):
        info = _widened(info)
    slots = None
    if slot_names(template) and large_lm is None and not options.spell_unknown:
        spare = Lexicon({w: spelled.entries[w] for w in words if w in spelled.entries and w not in entries})
        slots = slot_source_of(template, lists, spare, options)
    lexicon = Lexicon(entries, spelled.source)
    written = forms if forms and forms.has_style else None
    return Ingredients(grammar, lexicon, inventory, compact, info, left_out, large_lm, written, slots)


def _widened(info: GraphInfo) -> GraphInfo:
    """A grammar has so few paths that nearly all can be kept, and then none is lost in noise."""
    traits = replace(info.traits, widening=_WIDENING)
    return replace(
        info, beam=_WIDENING * info.beam, max_active=max(info.max_active, _LEAST_ACTIVE), traits=traits
    )


def _look_up(options: PartOptions, model: AcousticModel | None, inventory: Inventory) -> LookUp:
    """Finds more words where the graph's own came from."""

    def look_up(words: list[str]) -> Lexicon:
        source = options.lexicon or (model.pronunciations(words) if model else None)
        if source is None:
            plain = [word for word in words if "." not in word]
            source = token_lexicon(plain, inventory) if isinstance(inventory, Tokens) else Lexicon({})
        return fit_lexicon(open_lexicon(source), words, inventory)

    return look_up


def _report_guesses(own: Lexicon | None, extra: Lexicon) -> None:
    if own is not None and (guessed := sorted(own.guessed - extra.entries.keys())):
        log.info(
            f"Guessed the pronunciations of {len(guessed):,} words that no dictionary has: {some(guessed)}"
        )


def _without_lm(options: PartOptions) -> Ingredients:
    """For a graph that gives a CTC model's own best reading."""
    inventory, info, model = _acoustics(options.model, options.tokens, options.hmms)
    tokens = check_without_lm(options, inventory, model)
    compact = _is_compact(tokens, options.topology)
    grammar, lexicon = any_tokens(fit_tokens(tokens, ()))
    traits = Traits(backoff="epsilon", spells_unknown=True, penalises_pieces=False, has_words=False)
    info = _with_tokens(replace(info, traits=traits), tokens, compact)
    return Ingredients(grammar, lexicon, tokens, compact, info, LeftOut([]))


def _with_tokens(info: GraphInfo, inventory: Inventory, compact: bool) -> GraphInfo:
    if not isinstance(inventory, Tokens):
        return info
    traits = replace(info.traits, tokens_path=inventory.source, tokens_digest=inventory.digest)
    record = info.built_from | {"topology": "compact" if compact else "standard"}
    return replace(info, traits=traits, built_from=record)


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
        return open_lm(lm)
    if isinstance(lm, LanguageModel):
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
    model: "AcousticModel | StrPath | None",
    tokens: Tokens | StrPath | None,
    hmms: HmmSet | KaldiHmms | StrPath | None,
) -> tuple[Inventory, GraphInfo, "AcousticModel | None"]:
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
        return (
            hmms if isinstance(hmms, HmmSet | KaldiHmms) else read_topology(hmms),
            _CLASSIFIER_SETTINGS,
            None,
        )
    raise WfstError(
        "a graph needs exactly one of `model` (such as en-us), `tokens` (for CTC) and `hmms`. Give one."
    )


def _with_silence(inventory: Inventory, options: PartOptions, model: str | None) -> Inventory:
    if isinstance(inventory, KaldiHmms):
        found = inventory.phones[inventory.silence] if inventory.silence >= 0 else None
        silence = chosen_silence(options.silence, found, inventory.phones, model or "the model")
        inventory = replace(inventory, silence=inventory.phones.index(silence))
    elif options.silence is not None:
        raise WfstError("`silence` is for a Kaldi model, and other models name their own. Leave it out.")
    if options.silence_probability is None:
        return inventory
    if isinstance(inventory, Tokens) or inventory.silence < 0:
        raise WfstError("`silence_probability` is for HMMs with a silence phone. Leave it out.")
    return replace(inventory, silence_probability=float(options.silence_probability))


def _is_compact(inventory: Inventory, topology: Topology | None) -> bool:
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
    inventory: Inventory,
    given: Lexicon | StrPath | None,
    own: Lexicon | None,
    g2p: bool,
    extra: Lexicon,
) -> Lexicon:
    subwords = is_subword(words)
    if g2p and (subwords or (given is None and own is None)):
        raise WfstError("`g2p` learns from a lexicon of whole words, and this graph uses none. Leave it out.")
    if given is None and own is None and isinstance(inventory, Tokens):
        return token_lexicon(words, inventory, subwords)
    if given is None and not isinstance(inventory, Tokens) and (own is None or subwords):
        return fit_lexicon(_by_letters(words, inventory, subwords), words, inventory)
    chosen = own if given is None else given
    assert chosen is not None
    whole = open_lexicon(chosen)
    found = fit_lexicon(whole, words, inventory)
    listed = found.entries.keys() | extra.entries.keys()
    unlisted = (word for word in words if word not in listed and not SPECIAL.fullmatch(word))
    # A class model lists its phrases among its words.
    if g2p and (lacking := [word for word in unlisted if " " not in word]):
        guessed = fit_lexicon(guess_pronunciations(lacking, whole), lacking, inventory).entries
        shown = [f"{word} ({' '.join(variants[0].phones)})" for word, variants in guessed.items()]
        log.info(f"Guessed {len(guessed):,} of {len(lacking):,} missing pronunciations. {some(shown)}")
        return Lexicon(found.entries | guessed, found.source)
    return found


def _extra_entries(extra: Lexicon | StrPath | None, words: Sequence[str], inventory: Inventory) -> Lexicon:
    if extra is None:
        return Lexicon({})
    whole = open_lexicon(extra)
    found = fit_lexicon(whole, words, inventory)
    check_phones(found, inventory.names if isinstance(inventory, Tokens) else inventory.phones)
    if not found.entries:
        log.warning(f"{whole.source}: the language model has none of its words, so it adds nothing.")
    return found


def _joined(first: Lexicon, second: Lexicon) -> Lexicon:
    """The pronunciations of both, under the second's name."""
    entries = dict(second.entries)
    for word, variants in first.entries.items():
        own = {variant.phones for variant in variants}
        entries[word] = [*variants, *(each for each in entries.get(word, ()) if each.phones not in own)]
    return Lexicon(entries, second.source)


def _offer_own_lexicon(model: AcousticModel, left_out: LeftOut) -> None:
    own = model.pronunciations(left_out.words) if left_out.words else None
    if own is not None and (known := own.for_words(left_out.words).entries):
        log.warning(
            f"the model's own lexicon has {len(known):,} of those words, but `lexicon` replaces it. "
            "To add to it, give the file as `extra_lexicon`."
        )


def _by_letters(words: Sequence[str], hmms: HmmSet | KaldiHmms, subwords: bool) -> Lexicon:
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


def _with_added_words(lexicon: Lexicon, lm: "ListedModel | Grammar", inventory: Inventory) -> Lexicon:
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
    if isinstance(lm, Grammar):
        return lm
    lm = open_listed(lm)
    if isinstance(lm, BackoffAutomaton):
        return grammar_of(lm, backoff, wanted)
    from wfst.compiler.class_grammar import class_grammar

    return class_grammar(lm, backoff, wanted)
