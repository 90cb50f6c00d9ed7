"""Language models in files. The content tells what is read, and the name chooses what is written."""

import os
from typing import Literal

from wfst.errors import InputError, StrPath
from wfst.files.container import MAGIC, read_arrays, write_arrays
from wfst.files.text import open_binary
from wfst.fst.binary import FST_MAGIC
from wfst.hub import hub_name
from wfst.installed import package_folder
from wfst.lm import sphinx
from wfst.lm.arpa.convert import load_arpa, save_arpa
from wfst.lm.automaton import BackoffAutomaton
from wfst.lm.classes import store as classes
from wfst.lm.classes.model import CategoryModel
from wfst.lm.kenlm import layout as kenlm
from wfst.lm.kenlm.model import KenLmModel, read_kenlm
from wfst.lm.native import KIND, VERSION, automaton_arrays, automaton_from
from wfst.lm.openfst import is_fst_name, load_grammar_as_lm, save_grammar
from wfst.lm.saved_decoder import find_saved_lm
from wfst.misuse import WrongTypeError
from wfst.progress import log

ListedModel = BackoffAutomaton | CategoryModel
LanguageModel = ListedModel | KenLmModel

ENGLISH_LM = "en-us"

_ARPA_ENDINGS = (".arpa", ".arpa.gz")
_MAY_HOLD_TEXT = (b"\x1f\x8b", b"BZh", b"\xfd7zXZ", b"\xff\xfe", b"\xfe\xff")  # compressed, or UTF-16
_FOREIGN = {b"\x11\0\0\0Darpa": "Sphinx, in the old DMP form", b"SRILM_BINARY": "SRILM"}


def load_lm(
    path: StrPath,
    *,
    words: StrPath | None = None,
    memory: str | int | None = None,
    temp_dir: StrPath | None = None,
) -> LanguageModel:
    """Load and check a model. The content tells the format, so an ARPA file called `en.lm` loads too.

    Args:
        path: "en-us", for a general English trigram. Or a native model, an ARPA file, a binary file of KenLM
            or Sphinx, Transformers' `language_model` folder, or a back-off G in OpenFst's binary form.
        words: The word table of a G that holds none. The default is the `words.txt` beside it.
        memory: An ARPA file that needs more than this, such as "2G", is built in temporary files.
        temp_dir: Where those go.

    Returns:
        The model. One of KenLM's probing kind can score text, decode and rescore, but not be changed.

    >>> wfst.save_lm(wfst.train_lm("recipes/demo/questions.txt", k=2), "model.arpa")
    >>> wfst.load_lm("model.arpa").order
    2
    """
    path = lm_file(path)
    form = _form(path)
    if form == "openfst":
        return load_grammar_as_lm(path, words)
    if words is not None:
        raise InputError(path, "this model is no FST, and holds its own words", "leave out `words`")
    if form == "arpa":
        return load_arpa(path, memory, temp_dir)
    if form == "sphinx":
        return sphinx.read_sphinx_lm(path)
    if form == "kenlm":
        mapped = read_kenlm(path)
        return mapped if mapped.packed.is_hashed else mapped.listed()
    stored = read_arrays(path, {KIND: VERSION, **classes.KINDS})
    if stored.kind != KIND:
        return classes.from_stored(stored, path)
    return automaton_from(stored.meta, stored.arrays, path)


def lm_file(source: StrPath) -> StrPath:
    """The file that a model's name, folder or path stands for."""
    if _is_english(source):
        return package_folder("pocketsphinx", ENGLISH_LM) / "model" / "en-us" / "en-us.lm.bin"
    saved = find_saved_lm(source)
    return source if saved is None else saved.file


def portable_lm(source: StrPath) -> str:
    """The model's name for a process that has another current folder."""
    return os.fspath(source) if _is_english(source) or hub_name(source) else os.path.abspath(source)


def _is_english(source: StrPath) -> bool:
    return os.fspath(source) == ENGLISH_LM and not os.path.isfile(source)


def open_lm(lm: LanguageModel | StrPath) -> LanguageModel:
    """The model itself, or the one in this file. A KenLM file is only mapped, which is enough to query it."""
    if isinstance(lm, str | os.PathLike):
        file = lm_file(lm)
        return read_kenlm(file) if is_kenlm(file) else load_lm(file)
    if not isinstance(lm, LanguageModel):
        raise WrongTypeError(
            f"a {type(lm).__name__} is no language model. Give what wfst.train_lm returns, or its file."
        )
    return lm


def open_listed(lm: LanguageModel | StrPath) -> ListedModel:
    """As `open_lm`, for work that needs every n-gram."""
    opened = open_lm(lm)
    return opened.listed() if isinstance(opened, KenLmModel) else opened


def save_lm(lm: LanguageModel | StrPath, path: StrPath) -> None:
    """Write a model, whole or not at all.

    Args:
        lm: The model, or its file.
        path: ARPA is written if it ends in .arpa or .arpa.gz, an OpenFst G if it ends in .fst, and
            otherwise the native format. For the first two, a class model is compiled into a plain one.

    >>> wfst.save_lm(wfst.train_lm("recipes/demo/questions.txt"), "model.lm")
    """
    lm = open_listed(lm)
    has_style = isinstance(lm, BackoffAutomaton) and lm.written is not None and lm.written.has_style
    if has_style and (is_arpa_name(path) or is_fst_name(path)):
        log.warning(f"{path}: this format cannot hold the written forms. To keep them, write a .lm file.")
    if is_arpa_name(path):
        save_arpa(as_automaton(lm, ngram=True), path)
    elif is_fst_name(path):
        save_grammar(as_automaton(lm), path)
    elif isinstance(lm, BackoffAutomaton):
        write_arrays(path, KIND, VERSION, *automaton_arrays(lm))
    else:
        classes.save(lm, path)


def as_automaton(lm: LanguageModel, *, ngram: bool = False) -> BackoffAutomaton:
    """The model itself, or a class model compiled. With `ngram`, its states are word histories."""
    lm = open_listed(lm)
    if isinstance(lm, BackoffAutomaton):
        return lm
    from wfst.lm.classes import compile

    return compile.as_automaton(lm, ngram=ngram)


def compile_lm(lm: LanguageModel | StrPath) -> BackoffAutomaton:
    """Turn a class or hybrid model into a plain one, as `wfst lm compile` does. It loses a little.

    Args:
        lm: a model or its file. A plain model is returned as it is.

    Returns:
        A model of words, in which a phrase is one word, with _ for its spaces.

    >>> text = "recipes/demo/questions.txt"
    >>> lm = wfst.compile_lm(wfst.train_class_lm(text, wfst.cluster_words(text, 10).classes, k=2))
    >>> isinstance(lm, wfst.BackoffAutomaton)
    True
    """
    return as_automaton(open_lm(lm))


def model_size(lm: LanguageModel) -> dict[str, int]:
    """States, arcs and bytes in memory."""
    arcs = lm.num_events if isinstance(lm, BackoffAutomaton) else lm.num_arcs
    return {"states": lm.num_states, "arcs": arcs, "bytes": lm.num_bytes}


def is_kenlm(path: StrPath) -> bool:
    return _form(path) == "kenlm"


def is_arpa_name(path: StrPath) -> bool:
    return path == "-" or os.fspath(path).lower().endswith(_ARPA_ENDINGS)


def _form(path: StrPath) -> Literal["native", "arpa", "openfst", "kenlm", "sphinx"]:
    if os.fspath(path) == "-":
        return "arpa"
    if os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path):
        return "arpa"  # A pipe can be read only once.
    with open_binary(path) as file:
        head = file.read(32)
    if head.startswith(FST_MAGIC):
        return "openfst"
    if head.startswith(kenlm.SIGNATURE):
        return "kenlm"
    if head.startswith(sphinx.SIGNATURE):
        return "sphinx"
    for start, tool in _FOREIGN.items():
        if head.startswith(start):
            raise InputError(path, f"this is a binary model of {tool}", "give the ARPA form of it")
    is_binary = b"\0" in head and not head.startswith(_MAY_HOLD_TEXT)
    return "native" if head.startswith(MAGIC) or (is_binary and not is_arpa_name(path)) else "arpa"
