"""A Kaldi lang folder, from which `mkgraph.sh` builds a graph for a Kaldi model."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wfst.acoustic.kaldi.phones import (
    BOUNDARIES,
    POSITION_SUFFIXES,
    at_position,
    chosen_silence,
    find_silence,
    variants_of,
    without_position,
)
from wfst.arrays import Int64
from wfst.compiler.disambiguation import (
    MarkedSpelling,
    deterministic_grammar,
    lexicon_fst,
    marked_entries,
    marks_of,
)
from wfst.compiler.grammar import Grammar
from wfst.compiler.lexicon import Speller, cost_of_no_pause
from wfst.compiler.units import FIRST_SYMBOL, UnitAlphabet
from wfst.errors import InputError, StrPath
from wfst.files.output import write_text
from wfst.fst.arrays import sorted_arcs
from wfst.fst.binary import save_fst
from wfst.fst.symbols import EPSILON, read_symbols, write_symbols
from wfst.graph.foreign import NOT_A_WORD
from wfst.lexicon.pronunciations import Lexicon, Pronunciation
from wfst.progress import log
from wfst.words import fold, some


class PhoneSet(NamedTuple):
    table: list[str]
    variants: dict[str, list[str]]  # each phone's entries in the table
    silence: str
    noise: str  # stands for unknown words
    has_positions: bool
    source: str  # its name in messages


def phone_set_of(path: StrPath, usual_silence: str, silence: str | None) -> PhoneSet:
    """The phones of an existing model's phones.txt."""
    table = read_symbols(path)
    if table[0] != EPSILON:
        raise InputError(path, "its number 0 is not <eps>", "give the phones.txt of a Kaldi model")
    variants = variants_of(table)
    silence = chosen_silence(silence, find_silence(variants, path, usual_silence), variants, path)
    return known_phones(table, silence, os.fspath(path))


def known_phones(table: Sequence[str], silence: str, source: str) -> PhoneSet:
    variants = variants_of(table)
    noises = (phone for name in ("spn", "gbg", "oov") for phone in variants if fold(phone) == name)
    has_positions = any(len(names) > 1 for names in variants.values())
    return PhoneSet(list(table), variants, silence, next(noises, silence), has_positions, source)


def new_phones(lexicon: Lexicon, silence: str, subwords: bool) -> PhoneSet:
    suffixes = [""] if subwords else list(BOUNDARIES)
    variants = {phone: [phone + end for end in suffixes] for phone in (silence, "SPN")}
    for phone in lexicon.phones:
        variants.setdefault(phone, [phone + end for end in suffixes[1:] or suffixes])
    table = [EPSILON, *(name for names in variants.values() for name in names)]
    return PhoneSet(table, variants, silence, "SPN", not subwords, lexicon.source)


def listed_words(words: StrPath) -> list[str]:
    """The words of a words.txt that its L should be able to say."""
    return [word for word in read_symbols(words)[1:] if word and not NOT_A_WORD.fullmatch(word)]


def write_lang(
    folder: Path,
    grammar: Grammar,
    lexicon: Lexicon,
    phone_set: PhoneSet,
    silence_probability: float,
    words: StrPath | None = None,
) -> dict[str, int]:
    """Write the folder, with new word numbers or with those of an existing table. Return each word's.

    L has every word of that table that the lexicon has.
    """
    fst, word_marks = deterministic_grammar(grammar.fst, len(grammar.words))
    unknown = next((word for word in grammar.words if fold(word) == "<unk>"), "<unk>")
    spoken = list(dict.fromkeys([*grammar.words, unknown]))
    table, number = _word_table([*spoken, *word_marks, "<s>", "</s>"], len(spoken), words)
    mark_number = dict(zip(word_marks, number[len(spoken) :].tolist(), strict=False))
    relabel = np.concatenate((number[: len(grammar.words)], list(mark_number.values())))
    for side in ("ilabel", "olabel"):
        fst.arcs[side] = relabel[fst.arcs[side]]
    save_fst(folder / "G.fst", sorted_arcs(fst, "ilabel"), "vector")
    write_symbols(folder / "words.txt", table)
    write_text(folder / "oov.txt", f"{table[number[spoken.index(unknown)]]}\n")
    write_text(folder / "oov.int", f"{number[spoken.index(unknown)]}\n")

    number = number[: len(spoken)]
    if words is not None:
        others = _other_words(table, number, words, lexicon)
        spoken += list(others)
        number = np.append(number, list(others.values())).astype(np.int64)
    names = tuple(phone_set.variants)
    lexicon = lexicon.for_phones(names)
    lexicon = replace(lexicon, entries={unknown: [Pronunciation((phone_set.noise,))], **lexicon.entries})
    alphabet = UnitAlphabet(names, names.index(phone_set.silence), pause_probability=silence_probability)
    speller = Speller(spoken, lexicon, alphabet, grammar.subwords)
    phone_of = [
        at_position(name, end, variants)
        for name, variants in phone_set.variants.items()
        for end in POSITION_SUFFIXES
    ]
    entries = marked_entries(speller, [""] * FIRST_SYMBOL + phone_of)
    if missing := sorted({phone for entry in entries for phone in entry.phones} - set(phone_set.table)):
        cause = f"it lacks {' '.join(missing)}"
        raise InputError(phone_set.source, cause, "give the model's own lexicon with `lexicon`")
    marks = ["#0", *marks_of(entries), *word_marks[1:]]
    phone_table = phone_set.table + [mark for mark in marks if mark not in set(phone_set.table)]
    write_symbols(folder / "phones.txt", phone_table)
    for name, passed in (("L.fst", {}), ("L_disambig.fst", mark_number)):
        fst = lexicon_fst(speller, entries, phone_table, number, passed)
        fst.final[:] += cost_of_no_pause(silence_probability)
        save_fst(folder / name, sorted_arcs(fst, "olabel"), "vector")

    _write_phone_lists(folder, phone_set._replace(table=phone_table), mark_number)
    word_of = {label: table[word] for label, word in enumerate(number.tolist())}
    _write_alignment_lexicon(folder, entries, word_of | {speller.pause: EPSILON}, table, phone_table)
    return dict(zip(spoken, number.tolist(), strict=True))


def _other_words(table: list[str], used: Int64, path: StrPath, lexicon: Lexicon) -> dict[str, int]:
    """The words that are in the table and the lexicon but not in G, with their numbers."""
    listed = set(listed_words(path))
    taken = set(used.tolist())
    others = {word: label for label, word in enumerate(table) if word in listed and label not in taken}
    if mute := [word for word in others if word not in lexicon.entries]:
        log.warning(
            f"{path} has {len(mute):,} words with no pronunciation, which L therefore lacks: {some(mute)}. "
            "Kaldi's validate_lang.pl objects to that. Give the model's whole lexicon with `lexicon`."
        )
    return {word: label for word, label in others.items() if word in lexicon.entries}


def _word_table(symbols: Sequence[str], num_words: int, path: StrPath | None) -> tuple[list[str], Int64]:
    """The table, and each symbol's number in it. What an existing table lacks is added at its end."""
    table = [EPSILON, *sorted(symbols[1:num_words])] if path is None else read_symbols(path)
    number = {word: label for label, word in enumerate(table)} | {EPSILON: 0}
    ours = set(symbols)
    other_case = {fold(word): label for word, label in number.items() if word not in ours}
    number |= {w: other_case.pop(fold(w)) for w in symbols if w not in number and fold(w) in other_case}
    new = [word for word in symbols[1:num_words] if word not in number and word != "<unk>"]
    if path is not None and new:
        if len(new) >= num_words - 2:
            raise InputError(path, "it has none of the graph's words", "give the model's words.txt")
        log.warning(
            f"{path} lacks {len(new):,} words, which get new numbers: {' '.join(new[:8])}. "
            "They need a graph made with this folder's L, not only its G."
        )
    for symbol in symbols:
        if number.setdefault(symbol, len(table)) == len(table):
            table.append(symbol)
    return table, np.array([number[symbol] for symbol in symbols])


def _write_phone_lists(folder: Path, phones: PhoneSet, word_marks: dict[str, int]) -> None:
    number = {name: str(label) for label, name in enumerate(phones.table)}

    def write(name: str, rows: Sequence[Sequence[str]], before: str = "", after: Sequence[str] = ()) -> None:
        ends = [f" {end}" for end in after] or [""] * len(rows)
        for ending, names in ((".txt", rows), (".int", [[number[phone] for phone in row] for row in rows])):
            text = "".join(f"{before}{' '.join(row)}{end}\n" for row, end in zip(names, ends, strict=True))
            write_text(folder / "phones" / (name + ending), text)

    sets = list(phones.variants.values())
    silent = [
        name for phone in dict.fromkeys((phones.silence, phones.noise)) for name in phones.variants[phone]
    ]
    spoken = [name for names in sets for name in names if name not in silent]
    lists = {
        "silence": silent,
        "context_indep": silent,
        "nonsilence": spoken,
        "optional_silence": [phones.silence],
        "disambig": [name for name in phones.table if re.fullmatch(r"#(?!nonterm).+", name)],
    }
    for name, members in lists.items():
        write(name, [[member] for member in members])
        write_text(folder / "phones" / f"{name}.csl", ":".join(number[m] for m in members) + "\n")
    write("sets", sets)
    write("roots", sets, before="shared split ")
    questions = [silent, spoken]
    if phones.has_positions:
        position = {name: name.removeprefix(without_position(name)) for name in silent + spoken}
        write(
            "word_boundary", [[name] for name in position], after=[BOUNDARIES[p] for p in position.values()]
        )
        questions += [
            [n for n in group if position[n] == end] for group in (silent, spoken) for end in BOUNDARIES
        ]
    write("extra_questions", [question for question in questions if question])
    write_text(folder / "phones/wdisambig.txt", "".join(f"{mark}\n" for mark in word_marks))
    write_text(folder / "phones/wdisambig_phones.int", "".join(f"{number[mark]}\n" for mark in word_marks))
    write_text(folder / "phones/wdisambig_words.int", "".join(f"{word}\n" for word in word_marks.values()))
    write_text(folder / "topo", _topology([number[name] for name in silent + spoken]))


def _topology(phones: Sequence[str]) -> str:
    """Three states in a row for every phone. Only training reads it."""
    states = "".join(
        f"<State> {n} <PdfClass> {n} <Transition> {n} 0.75 <Transition> {n + 1} 0.25 </State>\n"
        for n in range(3)
    )
    entry = f"<ForPhones>\n{' '.join(phones)}\n</ForPhones>\n{states}<State> 3 </State>\n"
    return f"<Topology>\n<TopologyEntry>\n{entry}</TopologyEntry>\n</Topology>\n"


def _write_alignment_lexicon(
    folder: Path,
    entries: Sequence[MarkedSpelling],
    word_of: dict[int, str],
    words: list[str],
    phones: list[str],
) -> None:
    rows = sorted({(word_of[e.label], e.phones) for e in entries if e.label in word_of and e.phones})
    word_number, phone_number = ({name: str(n) for n, name in enumerate(table)} for table in (words, phones))
    numbered = [
        (word_number.get(word, "0"), tuple(phone_number[p] for p in variant)) for word, variant in rows
    ]
    for ending, lines in ((".txt", rows), (".int", numbered)):
        text = "".join(f"{word} {word} {' '.join(variant)}\n" for word, variant in lines)
        write_text(folder / f"phones/align_lexicon{ending}", text)
