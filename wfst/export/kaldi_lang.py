"""A Kaldi lang folder, from which `mkgraph.sh` builds a graph for a Kaldi model."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wfst.arrays import Int64
from wfst.compiler.disambiguation import (
    MarkedSpelling,
    deterministic_grammar,
    lexicon_fst,
    marked_entries,
    marks_of,
)
from wfst.compiler.grammar import Grammar
from wfst.compiler.lexicon import Speller
from wfst.compiler.names import POSITION_SUFFIXES
from wfst.compiler.units import FIRST_SYMBOL, Alphabet
from wfst.errors import InputError, StrPath
from wfst.files.output import write_text
from wfst.fst.arrays import sorted_arcs
from wfst.fst.binary import save_fst
from wfst.fst.symbols import EPSILON, read_symbols, write_symbols
from wfst.lexicon.pronunciations import Lexicon, Pronunciation
from wfst.progress import log
from wfst.words import fold

_BOUNDARIES = {"": "nonword", "_B": "begin", "_E": "end", "_I": "internal", "_S": "singleton"}
_SUFFIX = re.compile(r"(?<=.)_[BEIS]$")


class _PhoneSet(NamedTuple):
    table: list[str]
    variants: dict[str, list[str]]  # each phone's entries in the table
    silence: str
    noise: str  # stands for unknown words
    has_positions: bool


def write_lang(
    folder: Path,
    grammar: Grammar,
    lexicon: Lexicon,
    silence: str,
    phones: StrPath | None = None,
    words: StrPath | None = None,
) -> None:
    """Write the folder, with new symbol tables or with the numbers in an existing model's."""
    phone_set = _new_phones(lexicon, silence, grammar) if phones is None else _known_phones(phones, silence)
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

    names = tuple(phone_set.variants)
    lexicon = lexicon.for_phones(names)
    lexicon = replace(lexicon, entries={unknown: [Pronunciation((phone_set.noise,))], **lexicon.entries})
    alphabet = Alphabet(names, names.index(phone_set.silence))
    speller = Speller(spoken, lexicon, alphabet, grammar.subwords)
    # Some tables give positions to no phone, and some give none to silence.
    phone_of = [
        name + end if name + end in variants or name not in variants else name
        for name, variants in phone_set.variants.items()
        for end in POSITION_SUFFIXES
    ]
    entries = marked_entries(speller, [""] * FIRST_SYMBOL + phone_of)
    if missing := sorted({phone for entry in entries for phone in entry.phones} - set(phone_set.table)):
        cause = f"it lacks {' '.join(missing)}"
        raise InputError(phones or lexicon.source, cause, "give the model's own lexicon with `lexicon`")
    marks = ["#0", *marks_of(entries), *word_marks[1:]]
    phone_table = phone_set.table + [mark for mark in marks if mark not in set(phone_set.table)]
    write_symbols(folder / "phones.txt", phone_table)
    for name, passed in (("L.fst", {}), ("L_disambig.fst", mark_number)):
        save_fst(
            folder / name,
            sorted_arcs(lexicon_fst(speller, entries, phone_table, number, passed), "olabel"),
            "vector",
        )

    _write_phone_lists(folder, phone_set._replace(table=phone_table), mark_number)
    word_of = {label: table[word] for label, word in enumerate(number[: len(spoken)].tolist())}
    _write_alignment_lexicon(folder, entries, word_of | {speller.pause: EPSILON}, table, phone_table)


def _new_phones(lexicon: Lexicon, silence: str, grammar: Grammar) -> _PhoneSet:
    suffixes = [""] if grammar.subwords else list(_BOUNDARIES)
    variants = {phone: [phone + end for end in suffixes] for phone in (silence, "SPN")}
    for phone in lexicon.phones:
        variants.setdefault(phone, [phone + end for end in suffixes[1:] or suffixes])
    table = [EPSILON, *(name for names in variants.values() for name in names)]
    return _PhoneSet(table, variants, silence, "SPN", not grammar.subwords)


def _known_phones(path: StrPath, silence: str) -> _PhoneSet:
    table = read_symbols(path)
    variants: dict[str, list[str]] = {}
    for name in table[1:]:
        if name and not name.startswith("#"):
            variants.setdefault(_SUFFIX.sub("", name), []).append(name)

    def find(*wanted: str) -> str | None:
        return next((p for name in wanted for p in variants if fold(p) == fold(name)), None)

    if (found := find(silence, "sil", "<sil>")) is None or table[0] != EPSILON:
        raise InputError(path, "it lacks <eps> or a silence phone", "give the phones.txt of a Kaldi model")
    has_positions = any(len(names) > 1 for names in variants.values())
    return _PhoneSet(table, variants, found, find("spn", "gbg", "oov") or found, has_positions)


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


def _write_phone_lists(folder: Path, phones: _PhoneSet, word_marks: dict[str, int]) -> None:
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
        position = {name: name.removeprefix(_SUFFIX.sub("", name)) for name in silent + spoken}
        write(
            "word_boundary", [[name] for name in position], after=[_BOUNDARIES[p] for p in position.values()]
        )
        questions += [
            [n for n in group if position[n] == end] for group in (silent, spoken) for end in _BOUNDARIES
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
