"""The sweep's graphs: compiled once for each language model, and weighted for each cell."""

import functools
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from wfst.acoustic.model import AcousticModel, load_model
from wfst.evaluate.sweep.cache import VERSION
from wfst.evaluate.sweep.grid import Setting
from wfst.evaluate.sweep.models import Models
from wfst.formats.container import Stored, read_arrays, write_arrays
from wfst.formats.graph_folder import Graph, GraphInfo, Labels
from wfst.formats.lexicon import Lexicon, read_lexicon
from wfst.formats.text import text_encoding
from wfst.graph.network import LINK, Network
from wfst.tasks.build_graph import check_weights, compile_graph

_KIND = "sweep graph"


@dataclass(frozen=True)
class Graphs:
    models: Models
    key: str  # stands for the acoustic model or tokens, and the lexicon
    model: str | None
    tokens: Path | None
    lexicon: Path | None

    def file(self, setting: Setting) -> Path:
        return self.models.cache.entry("graph", self.models.text_key, self.key, setting.of_graph)

    def compile(self, setting: Setting) -> None:
        """Store all that α and the word penalty do not change."""
        options: dict[str, Any] = {"backoff": setting.backoff} if setting.backoff else {}
        with text_encoding(self.models.encoding):
            model, lexicon = acoustics(self)
            lm = self.models.file(setting)
            compiled = compile_graph(lm, model=model, tokens=self.tokens, lexicon=lexicon, **options)
        start, final, first_arc, arcs = compiled.network
        arrays = {
            "final": final,
            "first_arc": first_arc,
            "arcs": arcs.view(np.int32),
            **compiled.labels._asdict(),
        }
        meta = {"start": int(start), "words": list(compiled.words), "info": asdict(compiled.info)}
        write_arrays(self.file(setting), _KIND, VERSION, meta, arrays)

    def weighted(self, setting: Setting) -> Graph:
        """The graph that `wfst graph` would build for this cell."""
        check_weights(setting.alpha, setting.word_penalty)
        _, _, meta, arrays = read_compiled(self.file(setting))
        chosen: dict[str, Any] = {"alpha": setting.alpha, "word_penalty": setting.word_penalty}
        info = replace(GraphInfo(**meta["info"]), **{name: v for name, v in chosen.items() if v is not None})
        network = Network(meta["start"], arrays["final"], arrays["first_arc"], arrays["arcs"].view(LINK))
        labels = Labels(arrays["column"], arrays["place"])
        return Graph(network.weighted(info.alpha, info.word_penalty), meta["words"], labels, info)


def read_compiled(entry: Path) -> Stored:
    return read_arrays(entry, _KIND, VERSION)


@functools.lru_cache(maxsize=1)
def acoustics(graphs: Graphs) -> tuple[AcousticModel | None, Lexicon | None]:
    """Once a process: the acoustic model and the lexicon."""
    model = load_model(graphs.model) if graphs.model else None
    path = graphs.lexicon or (model.lexicon_path if model else None)
    with text_encoding(graphs.models.encoding):
        return model, read_lexicon(path) if path else None
