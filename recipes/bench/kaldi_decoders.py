"""Kaldi's own decoding programs on one of our graphs, and on the same scores."""

import shutil
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path

import kaldiio

from recipes.bench.contest import Words
from recipes.bench.processes import measure
from wfst.arrays import Float32
from wfst.compiler.parts import by_columns
from wfst.fst.binary import save_fst
from wfst.graph.graph import Graph
from wfst.search.pruning import Pruning

# So narrow a search costs only the reading of the graph and the scores.
_IDLE = Pruning(beam=0.01, max_active=2, min_active=0)


def find_program(name: str) -> str | None:
    """On the PATH, or where .ci/kaldi installs it."""
    return shutil.which(name) or shutil.which(name, path=Path(sys.prefix, "kaldi", "bin"))


def has_kaldi() -> bool:
    if find_program("decode-faster") is None:
        print("Skipped: Kaldi's programs are not on the PATH. .ci/kaldi installs them.")
        return False
    return True


class KaldiDecoders:
    """A time is the program's CPU seconds, less those that it takes to read its input."""

    def __init__(self, graph: Graph, scores: Mapping[str, Float32]) -> None:
        self._scratch = tempfile.TemporaryDirectory()
        self._folder = Path(self._scratch.name)
        self._words = graph.words
        self._keys = list(scores)
        save_fst(self._folder / "graph.fst", by_columns(graph), "vector")
        kaldiio.save_ark(str(self._folder / "scores.ark"), dict(scores))
        (self._folder / "flat.mdl").write_text(flat_model(graph.info.width))

    def best_paths(self, pruning: Pruning) -> tuple[Words, float]:
        files = (self._folder / "graph.fst", self._table("scores.ark"), self._table("words", "ark,t"))
        return self._decode("decode-faster", pruning, *files)

    def lattices(self, pruning: Pruning, lattice_beam: float) -> tuple[Words, float]:
        options = (f"--lattice-beam={lattice_beam}", "--phone-determinize=false")
        inputs = (self._folder / "flat.mdl", self._folder / "graph.fst", self._table("scores.ark"))
        outputs = (self._table("lattices"), self._table("words", "ark,t"))
        return self._decode("latgen-faster-mapped", pruning, *options, *inputs, *outputs)

    def oracle(self, references: Words) -> Words:
        """The sentence of each of the last lattices that is nearest to its reference."""
        labels = {word: label for label, word in enumerate(self._words)}
        lacking = len(self._words)
        rows = ([key, *(labels.get(word.lower(), lacking) for word in references[key])] for key in self._keys)
        (self._folder / "said").write_text("".join(" ".join(map(str, row)) + "\n" for row in rows))
        tables = (self._table("lattices"), self._table("said"), self._table("words", "ark,t"))
        measure(find_program("lattice-oracle"), *tables)
        return self._read_words()

    def _decode(self, program: str, pruning: Pruning, *arguments: object) -> tuple[Words, float]:
        seconds = []
        for each in (_IDLE, pruning):
            limits = (f"--beam={each.beam}", f"--max-active={each.max_active}")
            options = ("--acoustic-scale=1", "--allow-partial", f"--min-active={each.min_active}", *limits)
            seconds.append(measure(find_program(program), *options, *arguments)[0].cpu_seconds)
        return self._read_words(), seconds[1] - seconds[0]

    def _table(self, name: str, kind: str = "ark") -> str:
        return f"{kind}:{self._folder / name}"

    def _read_words(self) -> Words:
        rows = map(str.split, (self._folder / "words").read_text().splitlines())
        heard = {key: [self._words[int(label)] for label in labels] for key, *labels in rows}
        return {key: heard.get(key, []) for key in self._keys}


def flat_model(columns: int) -> str:
    """A transition model in which transition-id i reads column i - 1, at no cost."""
    triples = "".join(f"1 0 {column}\n" for column in range(columns))
    return (
        "<TransitionModel> <Topology> <TopologyEntry> <ForPhones> 1 </ForPhones>\n"
        "<State> 0 <PdfClass> 0 <Transition> 1 1 </State> <State> 1 </State> </TopologyEntry> </Topology>\n"
        f"<Triples> {columns}\n{triples}</Triples>\n"
        f"<LogProbs> [ {'0 ' * (columns + 1)}] </LogProbs> </TransitionModel>\n"
    )
