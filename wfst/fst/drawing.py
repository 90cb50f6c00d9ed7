"""Draw a small automaton with Graphviz."""

import math
import shutil
import subprocess
from collections.abc import Sequence

from wfst.errors import WfstError
from wfst.fst.arrays import FstArrays

MAX_DRAWN_ARCS = 1000


def as_dot(fst: FstArrays, inputs: Sequence[str], outputs: Sequence[str]) -> str:
    """The start state is bold, final states are doubled, and an arc shows input:output/cost."""
    if fst.num_arcs > MAX_DRAWN_ARCS:
        raise WfstError(
            f"this automaton has {fst.num_arcs:,} arcs, and a drawing can show {MAX_DRAWN_ARCS:,}. "
            "Draw `parts=['G']` of a model of a few sentences, or use `form='text'`."
        )
    lines = ["digraph {", "rankdir=LR"]
    for state, cost in enumerate(fst.final.tolist()):
        shape, text = (
            ("circle", str(state)) if cost == math.inf else ("doublecircle", f"{state}{_cost(cost)}")
        )
        lines.append(
            f"{state} [shape={shape} penwidth={3 if state == fst.start else 1} label={_quoted(text)}]"
        )
    for source, (ilabel, olabel, cost, target) in zip(fst.sources().tolist(), fst.arcs.tolist(), strict=True):
        read = inputs[ilabel] if ilabel else "ε"
        written = outputs[olabel] if olabel else "ε"
        text = (read if read == written else f"{read}:{written}") + _cost(cost)
        lines.append(f"{source} -> {target} [label={_quoted(text)}]")
    return "\n".join([*lines, "}\n"])


def as_svg(fst: FstArrays, inputs: Sequence[str], outputs: Sequence[str]) -> str:
    source = as_dot(fst, inputs, outputs)
    if (dot := shutil.which("dot")) is None:
        raise WfstError("an SVG drawing needs Graphviz's dot on the PATH. Install it, or use `form='dot'`.")
    drawn = subprocess.run([dot, "-Tsvg"], input=source, capture_output=True, encoding="utf-8", check=False)
    if drawn.returncode:
        raise WfstError(f"Graphviz failed ({drawn.stderr.strip()[:200]}). Use `form='dot'`.")
    return drawn.stdout


def _cost(cost: float) -> str:
    return f"/{cost:.3g}" if cost else ""


def _quoted(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;") + '"'
