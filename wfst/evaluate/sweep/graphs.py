"""The sweep's graphs: compiled once for each language model, and weighted for each cell."""

import functools
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from wfst.acoustic.model import AcousticModel, load_model
from wfst.errors import InputError
from wfst.evaluate.sweep.cache import VERSION
from wfst.evaluate.sweep.grid import Setting
from wfst.evaluate.sweep.models import Models
from wfst.formats.container import Stored, read_arrays, write_arrays
from wfst.formats.graph_folder import Graph, GraphInfo, Labels, LmCosts
from wfst.formats.lexicon import Lexicon, read_lexicon
from wfst.formats.openfst import ARC, FstArrays
from wfst.formats.text import text_encoding
from wfst.tasks.build_graph import build_graph

_KIND = "sweep graph"


@dataclass(frozen=True)
class Graphs:
    models: Models
    key: str  # stands for the acoustic model or tokens, and the lexicon
    model: str | None
    fingerprint: str | None
    tokens: Path | None
    lexicon: Path | None

    def file(self, setting: Setting) -> Path:
        return self.models.cache.entry("graph", self.models.text_key, self.key, setting.of_graph)

    def compile(self, setting: Setting) -> None:
        """Store the graph at the default weights, with what it takes to change them."""
        options: dict[str, Any] = {"backoff": setting.backoff} if setting.backoff else {}
        with text_encoding(self.models.encoding):
            model, lexicon = acoustics(self)
            lm = self.models.file(setting)
            graph = build_graph(lm, model=model, tokens=self.tokens, lexicon=lexicon, **options)
        fst, costs = graph.fst, graph.lm_costs
        assert isinstance(costs, LmCosts)
        # One file, unlike a graph folder, can be replaced while another run reads it.
        arrays: dict[str, Any] = {
            "final": fst.final,
            "first_arc": fst.first_arc,
            "arcs": fst.arcs.view(np.int32),
        }
        arrays |= {"lm_arcs": costs.arcs, "lm_final": costs.final, **graph.labels._asdict()}
        meta = {"start": int(fst.start), "words": list(graph.words), "info": asdict(graph.info)}
        write_arrays(self.file(setting), _KIND, VERSION, meta, arrays)

    def weighted(self, setting: Setting) -> Graph:
        """The graph that `wfst graph` would build for this cell."""
        _, _, meta, arrays = read_compiled(self.file(setting))
        graph = Graph(
            FstArrays(meta["start"], arrays["final"], arrays["first_arc"], arrays["arcs"].view(ARC)),
            meta["words"],
            Labels(arrays["column"], arrays["place"]),
            GraphInfo(**meta["info"]),
            lm_costs=LmCosts(arrays["lm_arcs"], arrays["lm_final"]),
        )
        return graph.reweighted(setting.alpha, setting.word_penalty)


def read_compiled(entry: Path) -> Stored:
    return read_arrays(entry, _KIND, VERSION)


@functools.lru_cache(maxsize=1)
def acoustics(graphs: Graphs) -> tuple[AcousticModel | None, Lexicon | None]:
    """Once a process: the acoustic model and the lexicon."""
    model = load_model(graphs.model) if graphs.model else None
    if model and model.fingerprint != graphs.fingerprint:
        raise InputError(model.source, "the model changed during the sweep", "run the sweep again")
    path = graphs.lexicon or (model.lexicon_path if model else None)
    with text_encoding(graphs.models.encoding):
        return model, read_lexicon(path) if path else None
