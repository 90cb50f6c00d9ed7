"""The sweep's graphs: compiled once for each language model, and weighted for each cell."""

import functools
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from wfst.acoustic.load import load_model
from wfst.acoustic.model import AcousticModel
from wfst.acoustic.neural.runtime import Preference, preferred
from wfst.compiler.build import build_graph
from wfst.errors import InputError
from wfst.files.text import text_encoding
from wfst.graph.folder import load_graph, save_graph
from wfst.graph.graph import Graph, lm_costs_of
from wfst.lexicon.pronunciations import Lexicon, read_lexicon
from wfst.sweep.cache import new_folder
from wfst.sweep.grid import Setting
from wfst.sweep.models import Models


@dataclass(frozen=True)
class Graphs:
    models: Models
    key: str  # stands for the acoustic model or tokens, and the lexicon
    model: str | None
    fingerprint: str | None
    tokens: Path | None
    lexicon: Path | None
    lm_in_search: bool = False
    runtime: Preference = field(default_factory=preferred)  # travels to the workers

    def file(self, setting: Setting) -> Path:
        return self.models.cache.entry("graph", self.models.text_key, self.key, setting.of_graph)

    def compile(self, setting: Setting) -> None:
        """Store the graph at the default weights, with what it takes to change them."""
        options: dict[str, Any] = {"backoff": setting.backoff} if setting.backoff else {}
        with text_encoding(self.models.encoding):
            model, lexicon = acoustics(self)
            lm = self.models.file(setting)
            graph = build_graph(
                lm,
                model=model,
                tokens=self.tokens,
                lexicon=lexicon,
                lm_in_search=self.lm_in_search,
                **options,
            )
        with new_folder(self.file(setting)) as draft:
            save_graph(replace(graph, sources=None), draft)

    def weighted(self, setting: Setting) -> Graph:
        """The graph that `wfst graph` would build for this cell."""
        return load_graph(self.file(setting)).reweighted(setting.alpha, setting.word_penalty)


def read_compiled(entry: Path) -> object:
    """Open all that a cell will need, so that damage is found now."""
    return lm_costs_of(load_graph(entry))


@functools.lru_cache(maxsize=1)
def acoustics(graphs: Graphs) -> tuple[AcousticModel | None, Lexicon | None]:
    """Once a process: the acoustic model and the lexicon."""
    model = load_model(graphs.model, **graphs.runtime._asdict()) if graphs.model else None
    if model and model.fingerprint != graphs.fingerprint:
        raise InputError(model.source, "the model changed during the sweep", "run the sweep again")
    path = graphs.lexicon or (model.lexicon_path if model else None)
    with text_encoding(graphs.models.encoding):
        return model, read_lexicon(path) if path else None
