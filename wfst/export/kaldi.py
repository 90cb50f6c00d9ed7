"""The export for Kaldi: a lang folder, and HCLG.fst if the graph was built for a Kaldi model."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from wfst.acoustic.kaldi.hmms import SILENCE_PROBABILITY, KaldiHmms
from wfst.acoustic.model import Inventory
from wfst.arrays import Int64
from wfst.compiler.grammar import Grammar
from wfst.compiler.ingredients import spoken_grammar
from wfst.compiler.kaldi.units import transition_ids
from wfst.compiler.lexicon import cost_of_no_pause
from wfst.compiler.openfst.compiler import written_graph
from wfst.compiler.vocabulary import report_left_out
from wfst.errors import StrPath, WfstError
from wfst.export.kaldi_lang import PhoneSet, known_phones, listed_words, new_phones, phone_set_of, write_lang
from wfst.files.container import drop_pages
from wfst.files.output import write_text
from wfst.fst.arrays import FstArrays
from wfst.fst.binary import save_fst
from wfst.fst.symbols import EPSILON
from wfst.graph.graph import Graph, sources_of
from wfst.lexicon.pronunciations import Lexicon, read_lexicon
from wfst.lexicon.tokens import Tokens
from wfst.lm.store import LanguageModel
from wfst.progress import log


def for_kaldi(
    source: Graph | LanguageModel | Grammar,
    folder: Path,
    lexicon: StrPath | None,
    phones: StrPath | None,
    words: StrPath | None,
    silence: str | None,
) -> str:
    """Fill the folder, and return a note on how to use it. A source that is no graph needs `lexicon`."""
    listed = [] if words is None else listed_words(words)
    model = None
    if isinstance(source, Graph):
        if "layout" in vars(source):  # Loading read it, and only our search needs it.
            drop_pages(source.layout.records)
        sources = sources_of(source)
        language: LanguageModel | Grammar = Grammar(sources.grammar, source.words, source.info.subwords)
        spelled = sources.lexicon
        model = sources.model
    else:
        language = source
    if lexicon is not None:
        heard = language.heard_words if isinstance(language, Grammar) else language.words
        spelled = read_lexicon(lexicon).for_words([*heard, *listed])
        report_left_out(heard, spelled, language, by_tokens=False)
    grammar = spoken_grammar(language, spelled, "epsilon")
    phone_set = _phone_set(model, spelled, grammar, phones, silence)
    probability = None if model is None or isinstance(model, Tokens) else model.silence_probability
    number = write_lang(folder, grammar, spelled, phone_set, probability or SILENCE_PROBABILITY, words)
    if isinstance(source, Graph) and isinstance(model, KaldiHmms):
        if lexicon is None and phones is None and silence is None:
            labels = np.array([number.get(word, 0) for word in source.words])
            return _write_hclg(source, model, labels, folder)
        log.warning(
            "with `lexicon`, `phones` or `silence` the export is a lang folder alone, with no HCLG.fst."
        )
    numbers = (
        "the model's phones.txt"
        if phones or isinstance(model, KaldiHmms)
        else "a model trained with this folder (or of the table given to wfst export --phones)"
    )
    return (
        f"A Kaldi lang folder. Its phone numbers are those of {numbers}.\n"
        "  utils/mkgraph.sh THIS_FOLDER MODEL_FOLDER GRAPH_FOLDER\n"
        "For a chain model, add --self-loop-scale 1.0. Or build HCLG.fst without Kaldi: give\n"
        "MODEL_FOLDER to wfst graph --model, and export that graph.\n"
        "G has the LM's own costs, with no alpha and no word penalty: Kaldi scales the acoustics.\n"
        f"L has silence between words with probability {probability or SILENCE_PROBABILITY:g}."
    )


def _phone_set(
    model: Inventory | None, lexicon: Lexicon, grammar: Grammar, phones: StrPath | None, silence: str | None
) -> PhoneSet:
    own = "SIL"
    if model is not None and not isinstance(model, Tokens) and model.silence >= 0:
        own = model.phones[model.silence]
    if phones is not None:
        return phone_set_of(phones, own, silence)
    if not isinstance(model, KaldiHmms):
        return new_phones(lexicon, silence or own, grammar.subwords)
    if silence not in (None, *model.phones):
        raise WfstError(f"the graph's model has no phone {silence!r}. Leave out `silence`.")
    return known_phones([EPSILON, *model.table[1:]], silence or own, "the graph's model")


def with_transition_ids(fst: FstArrays, hmms: KaldiHmms) -> FstArrays:
    """A finished graph as Kaldi reads it: with transition-ids, and costs for its scaled scores."""
    scale = np.float32(hmms.acoustic_scale)
    arcs = fst.arcs.copy()
    drop_pages(fst.arcs)
    arcs["ilabel"] = transition_ids(hmms)[1].astype(np.int32)[arcs["ilabel"]]
    arcs["weight"] *= scale
    final = fst.final * scale + np.float32(cost_of_no_pause(hmms.silence_probability))
    return replace(fst, arcs=arcs, final=final)


def _write_hclg(graph: Graph, hmms: KaldiHmms, labels: Int64, folder: Path) -> str:
    fst = with_transition_ids(written_graph(graph).fst, hmms)
    fst.arcs["olabel"] = labels.astype(np.int32)[fst.arcs["olabel"]]
    save_fst(folder / "HCLG.fst", fst, "const")
    write_text(folder / "num_pdfs", f"{hmms.width}\n")
    info = graph.info
    scale = hmms.acoustic_scale
    return (
        f"HCLG.fst is a Kaldi graph for {info.model or 'the model'}, with transition-ids and words.txt.\n"
        "This folder serves as the graph folder of steps/decode.sh and its like, and as a lang folder.\n"
        "Give gmm-latgen-faster or nnet3-latgen-faster these:\n"
        f"  --acoustic-scale={scale:g} --beam={info.beam * scale:g} --word-symbol-table=words.txt\n"
        f"At that scale the weights give alpha {info.alpha:g} and word penalty {info.word_penalty:g}. "
        "G.fst has the LM's own costs."
    )
