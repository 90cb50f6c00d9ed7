"""H∘C∘L, which Vosk composes with a language model as it decodes."""

from dataclasses import replace

import numpy as np

from wfst.acoustic.hmm_set import BEGIN, END
from wfst.acoustic.kaldi.hmms import KaldiHmms
from wfst.compiler.direct.compiler import unit_stages
from wfst.compiler.direct.network import NETWORK_ARC, Network
from wfst.compiler.direct.spell import Spelling, Spellings, spell
from wfst.compiler.kaldi.units import kaldi_units, transition_ids
from wfst.compiler.units import BETWEEN_WORDS, UTTERANCE_END, symbol_of
from wfst.export.vosk.pronunciations import PausingLexicon
from wfst.fst.arrays import FstArrays
from wfst.fst.symbols import EPSILON
from wfst.memory import collection_paused

# The states of L. The later ones follow a word, and choose whether silence comes next.
_NO_PAUSE, _PAUSED, _FINAL, _START = range(4)
# Its labels are epsilon, these two, and then the pronunciations.
_PAUSE, _END, _FIRST_VARIANT = range(1, 4)
_COST_DIGITS = 3  # Words whose costs of silence agree so far share a state.


@collection_paused()
def lexicon_graph(lexicon: PausingLexicon, hmms: KaldiHmms) -> tuple[FstArrays, list[str]]:
    """The FST from transition-ids to any sequence of words, and its word table."""
    hmms = replace(hmms, acoustic_scale=1.0)  # Vosk scales the scores.
    symbol = {name: symbol_of(unit, 0) for unit, name in enumerate(hmms.phones)}
    strings = [_string([symbol[phone] for phone in phones]) for phones in lexicon.phones]
    # Words that begin alike get neighbouring numbers, so a state's next words are a few intervals.
    by_sound = sorted(range(len(strings)), key=strings.__getitem__)
    table = list(dict.fromkeys([EPSILON, *(lexicon.words[variant] for variant in by_sound)]))
    number = {word: label for label, word in enumerate(table)}

    pause = (symbol[lexicon.silence] + BETWEEN_WORDS,)
    end = (UTTERANCE_END,) * (hmms.tree.width - 1 - hmms.tree.centre) or (0,)
    units = kaldi_units(hmms, [(string, 0.0) for string in (pause, *strings)])
    # With an epsilon at the end, homophones part only after their last phone.
    spelled = [(0,), pause, end, *((*string, 0) for string in strings)]
    by_label: list[list[Spelling]] = [[(string, 0.0)] for string in spelled]
    loop = _word_loop(lexicon, [number[word] for word in lexicon.words])
    network = spell(loop, Spellings.of(by_label), in_log=False)
    for stage in unit_stages(units).values():
        network = stage(network)
    fst = network.weighted(alpha=0.0)  # There is no LM yet.
    fst.arcs["ilabel"] = transition_ids(hmms)[1].astype(np.int32)[fst.arcs["ilabel"]]
    return fst, table


def _string(symbols: list[int]) -> tuple[int, ...]:
    symbols[0] += BEGIN
    symbols[-1] += END
    return tuple(symbols)


def _word_loop(lexicon: PausingLexicon, words: list[int]) -> Network:
    """L, with one arc for a whole pronunciation."""
    after, choice = np.unique(lexicon.after.round(_COST_DIGITS), axis=0, return_inverse=True)
    choices = np.vstack((lexicon.start, after))
    said = np.zeros((2, 1 + len(words)), NETWORK_ARC)  # by _NO_PAUSE and _PAUSED
    said["label"] = np.append(_END, _FIRST_VARIANT + np.arange(len(words)))
    said["word"][:, 1:] = words
    said["cost"][:, 1:] = lexicon.before.T
    said["target"] = np.append(_FINAL, _START + 1 + choice)
    pauses = np.zeros(choices.shape, NETWORK_ARC)
    pauses["label"] = (0, _PAUSE)
    pauses["cost"] = choices
    pauses["target"] = (_NO_PAUSE, _PAUSED)
    if lexicon.is_start_crossed:
        pauses["target"][0] = (_PAUSED, _NO_PAUSE)
    first_arc = np.cumsum([0, said.shape[1], said.shape[1], 0, *[2] * len(choices)])
    final = np.full(len(first_arc) - 1, np.inf, np.float32)
    final[_FINAL] = 0
    return Network(_START, final, first_arc, np.append(said, pauses))
