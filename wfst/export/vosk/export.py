"""A copy of a Vosk model with another language model.

For the words that a small model has, a new Gr.fst is all that it takes. For others, and for a static graph,
the model's lexicon and contexts are read from its graph, and HCLr.fst is built anew.
"""

import unicodedata
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wfst.acoustic.kaldi.hmms import KaldiHmms, fitted_tree
from wfst.acoustic.kaldi.model import conventions_of, model_file, read_transitions
from wfst.acoustic.kaldi.phones import variants_of
from wfst.compiler.grammar import Grammar, only_words
from wfst.compiler.ingredients import whole_grammar
from wfst.compiler.vocabulary import find_left_out
from wfst.errors import InputError, StrPath, WfstError
from wfst.export.vosk.contexts import tree_of_graph
from wfst.export.vosk.folder import NOT_WORDS, VoskModel
from wfst.export.vosk.lexicon_graph import lexicon_graph
from wfst.export.vosk.new_words import extended, given_pronunciations, plain_lexicon
from wfst.export.vosk.phones import phone_table
from wfst.export.vosk.pronunciations import read_pronunciations
from wfst.files.manifest import MANIFEST
from wfst.files.output import write_text
from wfst.fst.arrays import FstArrays, sorted_arcs
from wfst.fst.binary import save_fst
from wfst.fst.look_ahead import save_with_look_ahead
from wfst.fst.paths import has_path
from wfst.fst.symbols import write_symbols
from wfst.lexicon.g2p import guess_pronunciations
from wfst.lexicon.pronunciations import Lexicon, write_lexicon
from wfst.lm.store import LanguageModel, open_listed
from wfst.lm.subwords import is_subword
from wfst.progress import log, progress
from wfst.words import fold, some

MISSING = "missing-words.txt"
GUESSED = "guessed-words.txt"
LEXICON = "lexicon.txt"

# These hold the old LM, and Vosk would use them. Beside them, what an earlier export wrote.
_LEFT_BEHIND = ("rescore", "rnnlm", MISSING, GUESSED, MANIFEST, "README.txt")
_OF_THE_OLD_LM = ("Gr.fst", "HCLG.fst", "words.txt")
_OF_THE_OLD_WORDS = ("HCLr.fst", "disambig_tid.int", "phones/align_lexicon.int", "phones/align_lexicon.txt")


class _Rebuilt(NamedTuple):
    fst: FstArrays
    table: list[str]
    unused_label: int
    lexicon: Lexicon
    added: list[str]
    guessed: Lexicon


def write_vosk_model(
    lm: LanguageModel | Grammar,
    source: StrPath,
    folder: Path,
    lexicon: StrPath | None,
    phones: StrPath | None,
    g2p: bool,
) -> str:
    """Fill the folder, and return a note on how to use it."""
    model = VoskModel(source)
    lm = lm if isinstance(lm, Grammar) else open_listed(lm)
    _check_whole_words(lm)
    rebuilt = None
    if model.is_static or lexicon is not None or g2p:
        rebuilt = _rebuild(model, lm.words, lexicon, phones, g2p)
    table = model.words if rebuilt is None else rebuilt.table
    numbers = model.spoken_words() if rebuilt is None else {word: n for n, word in enumerate(table) if n}
    number_of = {word: numbers[own] for word, own in _matches(lm.words, numbers).items()}
    is_heard = np.array([word in number_of for word in lm.words])
    left_out = find_left_out(lm.words, is_heard, lm)
    grammar = whole_grammar(lm, "epsilon", is_heard)
    grammar = only_words(grammar, np.array([word in number_of for word in grammar.words]))
    fst = grammar.fst
    if len(grammar.words) == 1 or not has_path(fst):
        cause = f"the model lacks the words of every sentence ({some(left_out.words)})"
        raise InputError(source, cause, "add them with `g2p` or `lexicon`, or give a model of this language")
    relabel = np.array([number_of.get(word, 0) for word in grammar.words])
    fst.arcs["ilabel"] = fst.arcs["olabel"] = relabel[fst.arcs["ilabel"]]

    old = {*(model.folder / name for name in _LEFT_BEHIND), *(model.graph / name for name in _OF_THE_OLD_LM)}
    old |= set() if rebuilt is None else {model.graph / name for name in _OF_THE_OLD_WORDS}
    model.copy_to(folder, old)
    graph = folder / model.graph.relative_to(model.folder)
    # Vosk's OpenFst may be unable to read a table in the file, and then looks for words.txt.
    save_fst(graph / "Gr.fst", sorted_arcs(fst, "ilabel"), "const")
    write_symbols(graph / "words.txt", table)
    write_text(folder / MISSING, "".join(f"{word}\n" for word in left_out.words))
    notes = [
        f"A Vosk model whose language model has {len(grammar.words) - 1:,} words. Load it like any other:",
        "  recognizer = vosk.KaldiRecognizer(vosk.Model('THIS_FOLDER'), 16000)",
    ]
    if rebuilt is not None:
        notes += _write_rebuilt(rebuilt, folder, graph)
    if left_out.words:
        log.warning(
            f"the Vosk model lacks {len(left_out.words):,} words{left_out.share}, which it cannot hear: "
            f"{some(left_out.words, 8)}. To add them, give `lexicon`{'' if g2p else ' or `g2p`'}."
        )
        notes.append(f"{MISSING} has the {len(left_out.words):,} words that it lacks, likeliest first.")
    if (model.folder / "rescore").is_dir() or (model.folder / "rnnlm").is_dir():
        notes.append(
            "The model's second pass, rescore or rnnlm, is left out: it holds the old language model."
        )
    return "\n".join(notes)


def _check_whole_words(lm: LanguageModel | Grammar) -> None:
    rewrites = isinstance(lm, Grammar) and lm.rewrites
    if rewrites or is_subword(lm.words):
        kind = "writes other words than it hears" if rewrites else "hears pieces of words"
        raise WfstError(f"this G {kind}, which a Vosk model cannot. Export a language model of whole words.")


def _matches(words: Iterable[str], known: Mapping[str, object]) -> dict[str, str]:
    """The model's spelling of each word that it has, in any letter case. `<unk>` is none."""
    exact = {unicodedata.normalize("NFC", word): word for word in known}
    folded = {fold(word): own for word, own in reversed(exact.items())}
    found = ((word, exact.get(word) or folded.get(fold(word))) for word in words if word != "<unk>")
    return {word: own for word, own in found if own is not None}


def _rebuild(
    model: VoskModel, words: Iterable[str], lexicon: StrPath | None, phones: StrPath | None, g2p: bool
) -> _Rebuilt:
    transitions = read_transitions(model.folder)
    scale = conventions_of(model.folder, transitions).self_loop_scale
    table = phone_table(model, transitions, phones)
    names = list(variants_of(table))
    with progress("Rebuilding the model's lexicon", 4) as advance:
        pausing = read_pronunciations(model, transitions, table, scale)
        own = plain_lexicon(pausing, f"the lexicon of {model.folder}")
        given = Lexicon({}) if lexicon is None else given_pronunciations(lexicon, own, names)
        advance(1)
        if (tree_path := model_file(model.folder, "tree")) is None:
            tree = tree_of_graph(model.fst, transitions, model.fst_path)
        else:
            tree = fitted_tree(tree_path.read_bytes(), tree_path, transitions)
        advance(1)
        guessed = _guesses(words, own, given) if g2p else Lexicon({})
        advance(1)
        spelling = _matches(given.entries, own.entries)
        added = [
            (spelling.get(word, word), variant)
            for word, variants in (given.entries | guessed.entries).items()
            for variant in variants
            if all(variant.phones != old.phones for old in own.entries.get(spelling.get(word, word), ()))
        ]
        hmms = KaldiHmms(transitions, tree, b"", table, names.index(pausing.silence), 1.0, scale)
        fst, word_table = lexicon_graph(extended(pausing, added), hmms)
    new = [word for word in dict.fromkeys(word for word, _ in added) if word not in own.entries]
    for word, variant in added:
        own.entries.setdefault(word, []).append(variant)
    return _Rebuilt(fst, word_table, len(transitions.phone), own, new, guessed)


def _guesses(words: Iterable[str], own: Lexicon, given: Lexicon) -> Lexicon:
    wanted = [word for word in words if word not in NOT_WORDS and " " not in word and word[0] != "<"]
    listed = _matches(wanted, own.entries | given.entries)
    missing = [word for word in wanted if word not in listed]
    return guess_pronunciations(missing, own) if missing else Lexicon({})


def _write_rebuilt(rebuilt: _Rebuilt, folder: Path, graph: Path) -> list[str]:
    save_with_look_ahead(graph / "HCLr.fst", rebuilt.fst, len(rebuilt.table))
    write_text(graph / "disambig_tid.int", f"{rebuilt.unused_label}\n")  # Vosk needs the file.
    write_lexicon(folder / LEXICON, rebuilt.lexicon)
    notes = [f"{LEXICON} lists its {len(rebuilt.table) - 1:,} words, all of which a phrase list may use."]
    if rebuilt.added:
        notes.append(f"New among them: {len(rebuilt.added):,} ({some(rebuilt.added, 8)}).")
    if rebuilt.guessed.entries:
        write_lexicon(folder / GUESSED, rebuilt.guessed)
        notes.append(
            f"{GUESSED} has the {len(rebuilt.guessed.entries):,} pronunciations that were guessed. "
            "To correct one, give it to wfst export --lexicon."
        )
    return notes
