"""The cost of a blank frame, which both the search and the exports charge."""

from wfst.graph.graph import Graph

# Chosen on development data. See docs/benchmarks.md.
_PENALTIES: dict[str | None, float] = {"en-us-ctc": 1.5}


def blank_penalty_of(graph: Graph) -> float:
    """The default for the graph's acoustic model."""
    return _PENALTIES.get(graph.info.model, 0.0)
