"""Write a graph as another decoder wants it, with a note on how to use it."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Literal, NamedTuple, TypeAlias, get_args

from wfst.acoustic.kaldi.hmms import KaldiHmms
from wfst.compiler.grammar import Grammar
from wfst.compiler.ingredients import Language, read_language
from wfst.compiler.parts import GraphParts, whole_graph
from wfst.compiler.plain import plain_losses
from wfst.errors import InputError, StrPath, WfstError
from wfst.export.ctc import closing_note, for_k2, for_sherpa, for_wenet
from wfst.export.kaldi import for_kaldi
from wfst.export.opengrm import for_opengrm
from wfst.export.vosk.export import write_vosk_model
from wfst.files.output import atomic_folder, write_text
from wfst.fst import drawing
from wfst.fst.arrays import sorted_arcs
from wfst.fst.binary import save_fst
from wfst.fst.part import Part
from wfst.fst.symbols import write_symbols
from wfst.fst.text import write_fst_text
from wfst.graph.folder import load_graph
from wfst.graph.graph import Graph, sources_of
from wfst.lm.store import LanguageModel
from wfst.progress import log

Target = Literal["openfst", "kaldi", "vosk", "opengrm", "sherpa-onnx", "wenet", "k2"]
Source: TypeAlias = Graph | Language
Form = Literal["const", "vector", "text", "dot", "svg"]

PARTS = ("graph", "G", "L", "C", "H", "LG")


class Exported(NamedTuple):
    files: list[str]  # relative to the folder
    usage: str


def export_graph(
    graph: Source,
    target: Target,
    folder: StrPath,
    *,
    parts: Sequence[str] = (),
    form: Form | None = None,
    lexicon: StrPath | None = None,
    phones: StrPath | None = None,
    words: StrPath | None = None,
    model: StrPath | None = None,
    silence: str | None = None,
    g2p: bool = False,
) -> Exported:
    """Write a folder for another decoder, whole or not at all.

    Args:
        graph: A graph or its folder. For vosk, opengrm, and kaldi with `lexicon`, an LM will do.
        target: "openfst", "kaldi", "vosk", "opengrm", "sherpa-onnx", "wenet" or "k2".
        folder: Where to write.
        parts: For openfst, any of "graph" (the default), "G", "L", "C", "H" and "LG".
        form: For openfst, "const" (the default), "vector", "text", or a drawing: "dot" or "svg".
        lexicon: For kaldi, pronunciations in place of the graph's. For vosk, those of new words.
        phones: For kaldi, an existing model's phones.txt. For vosk, the same, if its folder lacks one.
        words: For kaldi, an existing model's words.txt.
        model: For vosk, the folder of the Vosk model whose language model is to be replaced.
        silence: For kaldi, the phone that may stand between words, if it has no usual name.
        g2p: For vosk, guess how the words sound that the model and `lexicon` lack.

    Returns:
        The names of the files as `.files`, and a note on how to use them as `.usage`.

    >>> import tempfile, wfst
    >>> graph = wfst.build_graph(wfst.train_lm(wfst.Corpus.from_sentences(["go"]), k=2), model="en-us")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     wfst.export_graph(graph, "openfst", folder).files
    ['README.txt', 'columns.txt', 'graph.fst', 'words.txt']
    """
    parts = [parts] if isinstance(parts, str) else parts
    if target not in get_args(Target) or form not in (None, *get_args(Form)):
        raise WfstError(f"cannot export for {target!r} as {form!r}. wfst export --help lists the choices.")
    if target != "openfst" and (parts or form):
        raise WfstError(
            f"{target} has files of its own. Leave out `parts` and `form`, or use `target='openfst'`."
        )
    if (target != "kaldi" and (words or silence)) or (
        (lexicon or phones) and target not in ("kaldi", "vosk")
    ):
        raise WfstError(
            "`lexicon`, `phones`, `words` and `silence` are for a Kaldi lang folder. Use `target='kaldi'`."
        )
    if g2p and target != "vosk":
        raise WfstError("here `g2p` is for a Vosk model. For other exports, build the graph with it.")
    if (target == "vosk") != (model is not None):
        raise WfstError("`target='vosk'` and `model`, the folder of a Vosk model, go together. Give both.")
    if model is not None and Path(folder).resolve().is_relative_to(Path(model).resolve()):
        raise InputError(folder, "the output would be inside the model that it copies", "write it elsewhere")
    path = graph if isinstance(graph, str | os.PathLike) else None
    losses = []
    if _is_graph(graph) and isinstance(graph, Graph | str | os.PathLike):
        graph = graph if isinstance(graph, Graph) else load_graph(graph)
        losses = plain_losses(graph)
        graph = whole_graph(graph)
        if graph.info.traits.rejects and (loss := _rejection_loss(graph, target, parts)):
            log.warning(loss)
            losses.append(loss)
    with atomic_folder(folder, "an export", [path, lexicon, phones, words, model]) as draft:
        if model is not None:
            usage = write_vosk_model(_language(graph), model, draft, lexicon, phones, g2p)
        elif target == "kaldi":
            source = graph if isinstance(graph, Graph) else _language_for_kaldi(graph, lexicon)
            usage = for_kaldi(source, draft, lexicon, phones, words, silence)
        elif target == "opengrm":
            usage = for_opengrm(_language(graph), draft)
        elif target == "openfst":
            usage = _for_openfst(_loaded(graph), draft, parts or ["graph"], form or "const")
        else:
            usage = {"sherpa-onnx": for_sherpa, "wenet": for_wenet, "k2": for_k2}[target](
                _loaded(graph), draft
            )
        usage = "\n".join([usage, *(loss[0].upper() + loss[1:] for loss in losses)])
        write_text(draft / "README.txt", usage + "\n")
        files = sorted(path.relative_to(draft).as_posix() for path in draft.rglob("*") if path.is_file())
    return Exported(files, usage)


def _rejection_loss(graph: Graph, target: Target, parts: Sequence[str]) -> str | None:
    if (
        target == "kaldi"
        and isinstance(sources_of(graph).model, KaldiHmms)
        and not graph.info.traits.rewrites
    ):
        return "HCLG.fst gives no words for other speech, but G.fst has the grammar alone, and rejects none."
    if graph.info.traits.rewrites or target in ("kaldi", "vosk") or set(parts) - {"graph"}:
        return "this export has the grammar alone, so it will not reject other speech."
    return None


def _language_for_kaldi(source: Language, lexicon: StrPath | None) -> LanguageModel | Grammar:
    if lexicon is None:
        raise WfstError(f"{source} is not a graph folder. To export a language model, give `lexicon` too.")
    return read_language(source)


def _is_graph(source: Source) -> bool:
    return isinstance(source, Graph) or (isinstance(source, str | os.PathLike) and not os.path.isfile(source))


def _loaded(source: Source) -> Graph:
    if not isinstance(source, Graph | str | os.PathLike):
        raise WfstError(
            "this export needs a graph, and not a language model. Build one with wfst.build_graph."
        )
    return whole_graph(source)


def _language(source: Source) -> LanguageModel | Grammar:
    if not _is_graph(source):
        return read_language(source)
    graph = _loaded(source)
    return Grammar(sources_of(graph).grammar, graph.words, graph.info.subwords)


def _for_openfst(graph: Graph, folder: Path, names: Sequence[str], form: Form) -> str:
    if unknown := [name for name in names if name not in PARTS]:
        raise WfstError(f"a graph has no part {unknown[0]!r}. Choose from {', '.join(PARTS)}.")
    parts = GraphParts(graph)
    notes = []
    for name in dict.fromkeys(names):
        part: Part = getattr(parts, name)
        if form in ("dot", "svg"):
            write_text(
                folder / f"{name}.{form}", drawing.as_dot(*part) if form == "dot" else drawing.as_svg(*part)
            )
            notes.append(f"{name}.{form} shows input:output/cost on each arc; the start state is bold.")
            continue
        tables = ("columns.txt", "words.txt") if name == "graph" else (f"{name}.isyms", f"{name}.osyms")
        write_symbols(folder / tables[0], part.inputs)
        write_symbols(folder / tables[1], part.outputs)
        fst = part.fst if name == "graph" else sorted_arcs(part.fst, "ilabel")
        if form == "text":
            write_fst_text(folder / f"{name}.fst.txt", fst, part.inputs, part.outputs)
            notes.append(
                f"fstcompile --isymbols={tables[0]} --osymbols={tables[1]} {name}.fst.txt {name}.fst"
            )
        else:
            save_fst(folder / f"{name}.fst", fst, form)
            notes.append(f"fstprint --isymbols={tables[0]} --osymbols={tables[1]} {name}.fst")
    if form not in ("dot", "svg"):
        if "graph" in names:
            notes.append(
                "The graph's input label is the score column plus one, and 0 is epsilon. Decode it at\n"
                f"acoustic scale 1 and beam {graph.info.beam:g}, with kaldi-decoder's FasterDecoder,\n"
                "or with Kaldi's decode-faster, which needs it as a vector FST."
            )
        if set(names) != {"graph"}:
            notes.append("The parts are sorted by input label. H o C o L o G is equivalent to the graph.")
        notes.append(closing_note(graph))
    return "\n".join(notes)
