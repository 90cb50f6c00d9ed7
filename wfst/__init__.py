"""From text to a k-TSS language model, a decoding graph and a transcript.

The names here are the whole public API; the modules behind them may change. Each is imported on first use,
so that `import wfst` is quick.
"""

import importlib
from typing import TYPE_CHECKING

__version__ = "0.1.0"

if TYPE_CHECKING:
    from wfst.decode.pruning import Pruning as Pruning
    from wfst.errors import WfstError as WfstError
    from wfst.evaluate.error_rate import score as score
    from wfst.evaluate.tuning import tune as tune
    from wfst.formats.audio import Audio as Audio
    from wfst.formats.audio import read_audio as read_audio
    from wfst.formats.corpus import Corpus as Corpus
    from wfst.formats.graph_folder import Graph as Graph
    from wfst.formats.graph_folder import load_graph as load_graph
    from wfst.formats.graph_folder import save_graph as save_graph
    from wfst.formats.tokens import read_tokens as read_tokens
    from wfst.formats.transcripts import read_transcripts as read_transcripts
    from wfst.graph.parts import GraphParts as GraphParts
    from wfst.lm.automaton import BackoffAutomaton as BackoffAutomaton
    from wfst.lm.classes.cluster import cluster_words as cluster_words
    from wfst.lm.classes.hybrid import mix_hybrid as mix_hybrid
    from wfst.lm.classes.members import add_words as add_words
    from wfst.lm.classes.train import train_class_lm as train_class_lm
    from wfst.lm.merging.alergia import train_alergia as train_alergia
    from wfst.lm.merging.divergence import relative_entropy as relative_entropy
    from wfst.lm.mix import fit_weights as fit_weights
    from wfst.lm.mix import mix_lms as mix_lms
    from wfst.lm.perplexity import evaluate_lm as evaluate_lm
    from wfst.lm.perplexity import score_sentences as score_sentences
    from wfst.lm.prune import prune_lm as prune_lm
    from wfst.lm.sample import sample_sentences as sample_sentences
    from wfst.lm.store import load_lm as load_lm
    from wfst.lm.store import save_lm as save_lm
    from wfst.lm.train import train_lm as train_lm
    from wfst.tasks.build_graph import build_graph as build_graph
    from wfst.tasks.export import export_graph as export_graph
    from wfst.tasks.recognize import Recognizer as Recognizer
    from wfst.tasks.transcript import Transcript as Transcript

_NAMES_BY_MODULE = {
    "decode.pruning": "Pruning",
    "errors": "WfstError",
    "evaluate.error_rate": "score",
    "evaluate.tuning": "tune",
    "formats.audio": "Audio read_audio",
    "formats.corpus": "Corpus",
    "formats.graph_folder": "Graph load_graph save_graph",
    "formats.tokens": "read_tokens",
    "formats.transcripts": "read_transcripts",
    "graph.parts": "GraphParts",
    "lm.automaton": "BackoffAutomaton",
    "lm.classes.cluster": "cluster_words",
    "lm.classes.hybrid": "mix_hybrid",
    "lm.classes.members": "add_words",
    "lm.classes.train": "train_class_lm",
    "lm.merging.alergia": "train_alergia",
    "lm.merging.divergence": "relative_entropy",
    "lm.mix": "fit_weights mix_lms",
    "lm.perplexity": "evaluate_lm score_sentences",
    "lm.prune": "prune_lm",
    "lm.sample": "sample_sentences",
    "lm.store": "load_lm save_lm",
    "lm.train": "train_lm",
    "tasks.build_graph": "build_graph",
    "tasks.export": "export_graph",
    "tasks.recognize": "Recognizer",
    "tasks.transcript": "Transcript",
}
_MODULE_OF = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names.split()}

if not TYPE_CHECKING:
    __all__ = sorted(_MODULE_OF)

    def __getattr__(name: str) -> object:
        if name not in _MODULE_OF:
            raise AttributeError(f"module 'wfst' has no attribute {name!r}")
        return getattr(importlib.import_module(f"wfst.{_MODULE_OF[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
