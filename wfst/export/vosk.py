"""A copy of a Vosk model with another language model.

A small Vosk model composes HCLr.fst with Gr.fst as it decodes, so a new Gr.fst is all that it takes. The
words stay those of HCLr, which holds their pronunciations.
"""

import shutil
import unicodedata
from pathlib import Path

import numpy as np

from wfst.arrays import Int64
from wfst.compiler.grammar import Grammar, only_words
from wfst.compiler.ingredients import whole_grammar
from wfst.compiler.vocabulary import find_left_out
from wfst.errors import InputError, StrPath, WfstError
from wfst.files.manifest import MANIFEST
from wfst.files.output import write_text
from wfst.fst.arrays import sorted_arcs
from wfst.fst.binary import read_fst, read_header, save_fst
from wfst.fst.paths import has_path
from wfst.fst.symbols import EPSILON, read_symbols, write_symbols
from wfst.lm.store import LanguageModel
from wfst.progress import log
from wfst.words import fold, some

MISSING = "missing-words.txt"

# These hold the old LM, and Vosk would use them. Beside them, what an earlier export wrote.
_LEFT_BEHIND = {"rescore", "rnnlm", MISSING, MANIFEST, "README.txt"}
_NOT_WORDS = {"", EPSILON, "<s>", "</s>", "<unk>", "#0"}


def write_vosk_model(
    lm: LanguageModel | Grammar, model: StrPath, folder: Path, lexicon: StrPath | None, g2p: bool
) -> str:
    """Fill the folder, and return a note on how to use it."""
    model = Path(model)
    graph = _graph_folder(model)
    table = _word_table(graph)
    number = _numbers(lm, table, graph / "HCLr.fst")
    left_out = find_left_out(lm.words, number > 0, lm)
    grammar = whole_grammar(lm, "epsilon", number > 0)
    if grammar.subwords or grammar.rewrites:
        kind = "hears pieces of words" if grammar.subwords else "writes other words than it hears"
        raise WfstError(f"this G {kind}, which a Vosk model cannot. Export a language model of whole words.")
    number_of = dict(zip(lm.words, number.tolist(), strict=True))
    grammar = only_words(grammar, np.array([number_of.get(word, 0) > 0 for word in grammar.words]))
    fst = grammar.fst
    relabel = np.array([number_of.get(word, 0) for word in grammar.words])
    if len(grammar.words) == 1 or not has_path(fst):
        cause = f"the model lacks the words of every sentence ({some(left_out.words)})"
        raise InputError(model, cause, "give a Vosk model of this text's language")
    fst.arcs["ilabel"] = fst.arcs["olabel"] = relabel[fst.arcs["ilabel"]]

    old = {
        graph / "Gr.fst",
        graph / "HCLG.fst",
        graph / "words.txt",
        *(model / name for name in _LEFT_BEHIND),
    }
    _copy(model, folder, old)
    # Vosk's OpenFst may be unable to read a table in the file, and then looks for words.txt.
    save_fst(folder / graph.relative_to(model) / "Gr.fst", sorted_arcs(fst, "ilabel"), "const")
    write_symbols(folder / graph.relative_to(model) / "words.txt", table)
    write_text(folder / MISSING, "".join(f"{word}\n" for word in left_out.words))
    if left_out.words:
        log.warning(
            f"the Vosk model lacks {len(left_out.words):,} words{left_out.share}, which it cannot hear: "
            f"{some(left_out.words, 8)}. {MISSING} lists them."
        )
    return (
        f"A Vosk model whose language model has {len(grammar.words) - 1:,} words. Load it like any other:\n"
        "  recognizer = vosk.KaldiRecognizer(vosk.Model('THIS_FOLDER'), 16000)\n"
        f"{MISSING} has the {len(left_out.words):,} words that the model lacks, likeliest first.\n"
        "To add words, use wfst export --for kaldi."
    )


def _graph_folder(model: Path) -> Path:
    """Early models have all their files in one folder."""
    graph = model / "graph" if (model / "am" / "final.mdl").is_file() else model
    if graph == model and not (model / "final.mdl").is_file():
        cause = "this is not a Vosk model (it has no am/final.mdl)" if model.exists() else "no such folder"
        raise InputError(model, cause, "give the folder of an unpacked model, which holds am, conf and graph")
    if not ((graph / "HCLr.fst").is_file() and (graph / "Gr.fst").is_file()):
        cause = "it has only a static graph, HCLG.fst, whose language model cannot be replaced"
        raise InputError(
            model,
            cause if (graph / "HCLG.fst").is_file() else "its graph lacks HCLr.fst or Gr.fst",
            "use a small model, which has those two files; or write a lang folder with "
            "wfst export --for kaldi, and run Kaldi's mkgraph.sh on it",
        )
    return graph


def _word_table(graph: Path) -> list[str]:
    """The words, by the numbers that HCLr writes."""
    fst_type, inputs, outputs = read_header(graph / "Gr.fst")
    if inputs and fst_type == "ngram":
        return inputs
    table = outputs or read_symbols(graph / "words.txt")
    if fst_type == "ngram":
        return table
    arcs = read_fst(graph / "Gr.fst").arcs
    pairs = np.unique((arcs["ilabel"].astype(np.int64) << 32 | arcs["olabel"])[arcs["olabel"] > 0])
    if np.array_equal(pairs >> 32, pairs % 2**32):
        return table
    # Kaldi renumbered the input side of G for HCLr, and left the output side in the table's numbers.
    if (pairs % 2**32).max() >= len(table) or pairs[-1] >> 32 > 2 * len(table) + 1000:
        raise InputError(graph / "Gr.fst", "its labels do not match the word table", "unpack the model again")
    renumbered = [EPSILON] + [""] * int(pairs[-1] >> 32)
    for pair in pairs[pairs >> 32 > 0].tolist():
        renumbered[pair >> 32] = table[pair % 2**32]
    return renumbered


def _numbers(lm: LanguageModel | Grammar, table: list[str], lexicon: Path) -> Int64:
    """The model's number for each of our words, in any letter case; 0 if it cannot hear the word."""
    spoken = np.flatnonzero(np.bincount(read_fst(lexicon).arcs["olabel"])[: len(table)]).tolist()
    exact = {unicodedata.normalize("NFC", table[n]): n for n in spoken if table[n] not in _NOT_WORDS}
    folded = {fold(word): number for word, number in reversed(exact.items())}
    return np.array([0 if w in _NOT_WORDS else exact.get(w) or folded.get(fold(w), 0) for w in lm.words])


def _copy(source: Path, target: Path, left_behind: set[Path]) -> None:
    """The contents alone: an installed model's files may be read-only, or links."""
    for entry in sorted(set(source.iterdir()) - left_behind):
        if entry.is_dir():
            (target / entry.name).mkdir()
            _copy(entry, target / entry.name, left_behind)
        else:
            shutil.copyfile(entry, target / entry.name)
