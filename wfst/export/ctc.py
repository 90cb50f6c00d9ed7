"""CTC graphs for sherpa-onnx, WeNet and k2. A graph that would give one of them other words is refused."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from wfst.arrays import Int32
from wfst.compiler.names import token_table
from wfst.compiler.openfst.compiler import written_graph
from wfst.compiler.parts import by_columns
from wfst.errors import WfstError
from wfst.fst.algorithms import remove_epsilons
from wfst.fst.arrays import FstArrays, runs, sorted_arcs
from wfst.fst.binary import save_fst
from wfst.fst.symbols import write_symbols
from wfst.fst.text import write_fst_text
from wfst.graph.blanks import blank_penalty_of
from wfst.graph.graph import Graph, sources_of
from wfst.lexicon.tokens import Tokens
from wfst.progress import log
from wfst.words import WORD_MARK, some

_UNFINISHED_COST = 10_000.0
_STREAMING = "Its streaming decoder loses none: for that, take graph.fst of wfst export --for openfst."


def for_sherpa(graph: Graph, folder: Path) -> str:
    tokens = _tokens(graph, "sherpa-onnx")
    fst = _with_words_on_tokens(graph, "sherpa-onnx")
    read = fst.arcs["ilabel"]
    word = fst.arcs["olabel"]
    # Its offline decoder takes a word only from an arc that begins a new token, and column 0 for the blank.
    if len(lost := word[(word > 0) & (read == 1)]):
        raise WfstError(
            f"sherpa-onnx's offline decoder takes column 0 for the blank, but that is {tokens.names[0]!r}, "
            f"so it would lose words: {_named(graph, lost)}. Move the model's blank there. {_STREAMING}"
        )
    if len(lost := _words_on_repeats(fst)):
        raise WfstError(
            "sherpa-onnx's offline decoder would lose words where a token repeats with no blank: "
            f"{_named(graph, lost)}. Build the graph with wfst graph --topology standard. {_STREAMING}"
        )
    # It returns nothing unless a final state is active. This way it gives the best partial path, as we do.
    final = np.minimum(fst.final, np.float32(_UNFINISHED_COST))
    save_fst(folder / "HLG.fst", replace(fst, final=final), "const")
    write_symbols(folder / "words.txt", graph.words)
    write_symbols(folder / "tokens.txt", token_table(tokens))
    if tokens.blank != 0:
        log.warning(
            f"the blank is column {tokens.blank}, but sherpa-onnx's offline decoder takes column 0 for it, "
            "so its tokens and text will hold blanks. Use a result's words, which are right."
        )
    return (
        "Give HLG.fst to sherpa-onnx with your CTC model and its own tokens.txt:\n"
        "  sherpa-onnx-offline --ctc.graph=HLG.fst ...   (streaming: sherpa-onnx --ctc-graph=HLG.fst ...)\n"
        "  Python: OfflineCtcFstDecoderConfig(graph='HLG.fst'), or ctc_graph='HLG.fst' when streaming.\n"
        "A result's `words` are numbers in words.txt. Back-off arcs may shift its timestamps.\n"
        + closing_note(graph)
    )


def for_wenet(graph: Graph, folder: Path) -> str:
    tokens = _tokens(graph, "wenet")
    if graph.info.subwords:
        raise WfstError(
            "WeNet takes each output of a graph for a word, and this graph's outputs are pieces of words. "
            "Build the graph from an LM of whole words."
        )
    save_fst(folder / "TLG.fst", by_columns(written_graph(graph)), "vector")
    write_symbols(folder / "words.txt", graph.words)
    write_symbols(folder / "units.txt", token_table(tokens))
    return (
        "Give these to WeNet's runtime with your model:\n"
        "  decoder_main --fst_path TLG.fst --dict_path words.txt --unit_path units.txt --acoustic_scale 1.0 "
        f"--beam {graph.info.beam:g} --blank_id {tokens.blank} --language_type 1 --lowercase=false ...\n"
        "The last two keep the words as they are. Its default language type deletes the spaces around any\n"
        "word that is not of ASCII letters, which suits only Chinese.\n" + closing_note(graph)
    )


def for_k2(graph: Graph, folder: Path) -> str:
    _tokens(graph, "k2")
    fst = remove_epsilons(_with_words_on_tokens(graph, "k2"))
    fst.arcs["ilabel"] -= 1
    write_fst_text(folder / "HLG.fst.txt", sorted_arcs(fst, "ilabel"))
    write_symbols(folder / "words.txt", graph.words)
    return (
        "The input label is the score column itself, and the graph has no input epsilon. In Python:\n"
        "  HLG = k2.arc_sort(k2.Fsa.from_openfst(open('HLG.fst.txt').read(), acceptor=False))\n"
        "Search it with k2.intersect_dense_pruned. Its aux_labels are numbers in words.txt.\n"
        + closing_note(graph)
    )


def closing_note(graph: Graph) -> str:
    """What any decoder's user must know of the outputs and the weights."""
    info = graph.info
    note = f"The weights include alpha {info.alpha:g} and word penalty {info.word_penalty:g}."
    if penalty := blank_penalty_of(graph):
        note += f"\nThey also include the model's blank penalty of {penalty:g}, so give the decoder none."
    if info.subwords:
        return f"The outputs are pieces: join them, and split at each {WORD_MARK}.\n{note}"
    return note


def _tokens(graph: Graph, target: str) -> Tokens:
    if not isinstance(model := sources_of(graph).model, Tokens):
        raise WfstError(
            f"{target} decodes CTC models, and this graph is for HMMs. "
            "Build one with wfst graph --tokens, or export --for openfst or kaldi."
        )
    return model


def _with_words_on_tokens(graph: Graph, target: str) -> FstArrays:
    fst = by_columns(written_graph(graph))
    if len(bare := fst.arcs["olabel"][(fst.arcs["ilabel"] == 0) & (fst.arcs["olabel"] > 0)]):
        remedy = (
            "Build the graph from an LM of words, of characters, or of the CTC model's own pieces."
            if graph.info.subwords
            else "Let G write each word on an arc that hears one, or use `target='openfst'`."
        )
        raise WfstError(
            f"{target} needs a token under every word, and these have none: {_named(graph, bare)}. {remedy}"
        )
    return fst


def _words_on_repeats(fst: FstArrays) -> Int32:
    """The words of arcs that can read the label which was read just before, perhaps across epsilon arcs."""
    source, read, word, target = fst.sources(), *(fst.arcs[f] for f in ("ilabel", "olabel", "nextstate"))
    is_epsilon = read == 0
    after = target[is_epsilon]
    fanout = np.bincount(source[is_epsilon], minlength=fst.num_states)
    first = np.cumsum(fanout) - fanout
    writing = (source << 32 | read)[word > 0]
    repeats = np.zeros(len(writing), np.bool_)
    entered = np.unique((target.astype(np.int64) << 32 | read)[~is_epsilon])  # a state, and the last label
    while len(entered):
        repeats |= np.isin(writing, entered)
        pair, nth = runs(fanout[entered >> 32])
        state = after[first[entered[pair] >> 32] + nth].astype(np.int64)
        entered = np.unique(state << 32 | entered[pair] % 2**32)
    return np.asarray(word[word > 0][repeats])


def _named(graph: Graph, labels: Int32) -> str:
    return some([graph.words[label] for label in np.unique(labels).tolist()])
