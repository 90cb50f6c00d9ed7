"""Settings that were chosen for the built-in acoustic models on development data. See docs/benchmarks.md."""

from typing import NamedTuple

from wfst.graph.graph import Graph
from wfst.lattice.confidence import Calibration
from wfst.search.pruning import Pruning

LARGE_GRAPH = 100_000  # states


class Preset(NamedTuple):
    pruning: Pruning = Pruning()
    calibration: Calibration | None = None
    tuned_at: tuple[float, float, int] | None = None  # the α, beam and `max_active` of the graph

    def pruning_for(self, graph: Graph, alpha: float) -> Pruning:
        """The thresholds hold for the weights that they were tuned with, and pay only in a large graph."""
        is_as_tuned = self.tuned_at == (alpha, graph.info.beam, graph.info.max_active)
        return self.pruning if is_as_tuned and graph.fst.num_states >= LARGE_GRAPH else Pruning()


PRESETS: dict[str | None, Preset] = {
    "en-us": Preset(
        Pruning(beam=105, max_active=4000, misfit=3, misfit_allowance=16),
        calibration=(3.1779, 0.4105, -0.1255, 0.039, -0.6908, -0.1385, -0.0452, -0.4656),
        tuned_at=(8, 100, 10_000),
    ),
    "en-us-ctc": Preset(calibration=(2.1147, 0.4938, -0.1991, 0.022, -0.6386, -2.7376, -0.0783, -0.0925)),
}
