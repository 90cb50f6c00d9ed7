"""A sweep's rows: what they hold, which one to ship, and their text and CSV forms."""

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

from wfst.sweep.grid import Setting, Study, number
from wfst.table import format_cell, format_table

_NEAR_PERPLEXITY = 1.01


@dataclass(frozen=True)
class Row:
    """One cell's figures. Those that were not measured are None; `error` says why a cell failed."""

    setting: Setting
    states: int | None = None  # of the language model, as are arcs and bytes
    arcs: int | None = None
    bytes: int | None = None
    perplexity: float | None = None
    oov: int | None = None
    graph_states: int | None = None
    graph_arcs: int | None = None
    active_per_frame: float | None = None
    search_ms_per_frame: float | None = None
    busy: bool | None = None  # the time was taken while other work competed for the cores
    wer: float | None = None
    percent_w: float | None = None
    interval: tuple[float, float] | None = None
    error: str | None = None

    def as_dict(self) -> dict[str, Any]:
        """The setting and the figures side by side, under their JSON names."""
        return self.setting._asdict() | {each.name: getattr(self, each.name) for each in fields(self)[1:]}

    def __getitem__(self, name: str) -> Any:
        return getattr(self.setting if name in Setting._fields else self, name)


class Advice(NamedTuple):
    """The setting to ship, why, and how to build it."""

    row: Row
    reason: str
    commands: list[str]


@dataclass(frozen=True)
class SweepResults:
    study: Study
    rows: list[Row]
    notes: list[str]  # what a reader must know about how the figures were taken
    hypotheses: dict[Setting, dict[str, list[str]]] = field(default_factory=dict, repr=False)

    @property
    def finished(self) -> list[Row]:
        return [row for row in self.rows if row.error is None]

    @property
    def most_accurate(self) -> Row | None:
        """The row with the lowest WER, or None with text alone."""
        decoded = [row for row in self.finished if row.wer is not None]
        return min(decoded, key=lambda row: (row.wer, _cost(row)), default=None)

    def advice(self) -> Advice | None:
        """The cheapest setting that is as good as the best, as far as this data can tell."""
        if best := self.most_accurate:
            low, high = best["interval"]
            standard_error = (high - low) / (2 * 1.96)
            near = [row for row in self.finished if row["wer"] <= best["wer"] + standard_error]
            reason = "It has the lowest WER."
            if min(near, key=_cost) is not best:
                reason = (
                    f"Of the {len(near)} settings within one standard error ({standard_error:.2f} points) "
                    f"of the lowest WER ({best.wer:.2f}%, at {self.describe(best)}), it has the smallest "
                    "graph, and then the fewest active states."
                )
            elif len(tied := [row for row in near if row.wer == best.wer]) > 1:
                reason = (
                    f"{len(tied)} settings tie for the lowest WER ({best.wer:.2f}%). Of those, it has the "
                    "smallest graph, and then the fewest active states."
                )
            reason += " Confirm it on other recordings."
        elif measured := [row for row in self.finished if row.perplexity is not None]:
            lowest = min(row["perplexity"] for row in measured)
            near = [row for row in measured if row["perplexity"] <= lowest * _NEAR_PERPLEXITY]
            reason = (
                f"It is the smallest model within 1% of the lowest perplexity ({lowest:.2f}). "
                "Perplexity predicts accuracy poorly: give --data to measure it."
            )
        else:
            return None
        chosen = min(near, key=_cost)
        return Advice(chosen, reason, self.study.commands(chosen.setting))

    @property
    def varied(self) -> list[str]:
        """K, PF, and the other parts of the setting that differ between rows."""
        others = (name for name in Setting._fields[2:] if len({row[name] for row in self.rows} - {None}) > 1)
        return ["k", "pf", *others]

    @property
    def columns(self) -> list[str]:
        """The columns worth showing to a person."""
        figures = ["states", "arcs", "bytes", "perplexity"]
        if self.study.data:
            figures += ["active_per_frame", "search_ms_per_frame", "wer", "percent_w", "interval"]
        return self.varied + figures

    def describe(self, row: Row, names: Sequence[str] | None = None) -> str:
        """A setting in words, such as "K=3, PF=2, α=8"."""
        return ", ".join(
            f"{HEADINGS[name]}={shown(row, name)}" for name in self.varied if names is None or name in names
        )


HEADINGS = {
    "k": "K",
    "pf": "PF",
    "smoothing": "smoothing",
    "backoff": "back-off",
    "alpha": "α",
    "word_penalty": "word penalty",
    "beam": "beam",
    "max_active": "max active",
    "states": "states",
    "arcs": "arcs",
    "bytes": "bytes",
    "perplexity": "perplexity",
    "active_per_frame": "active/frame",
    "search_ms_per_frame": "ms/frame",
    "wer": "WER %",
    "percent_w": "%W",
    "interval": "95% interval of %W",
}


def shown(row: Row, name: str) -> str:
    """One figure as a person reads it."""
    value = row[name]
    if value is None or isinstance(value, str):
        return format_cell(value)
    if name in Setting._fields:
        return number(value)
    if name == "interval":
        return f"{value[0]:.2f} to {value[1]:.2f}"
    if name == "search_ms_per_frame":
        return f"{value:.4f}"
    return format_cell(round(value) if name == "active_per_frame" else value)


def as_text(results: SweepResults) -> str:
    """The table, the notes and the advice, for a terminal."""
    columns = results.columns
    cells = ([shown(row, name) for name in columns] for row in results.rows)
    parts = [format_table([HEADINGS[name] for name in columns], cells, labels=0), "\n".join(results.notes)]
    if advice := results.advice():
        commands = "".join(f"\n  {command}" for command in advice.commands)
        parts.append(f"Recommended: {results.describe(advice.row)}. {advice.reason}{commands}")
    return "\n\n".join(filter(None, parts))


def as_csv(rows: Sequence[Row]) -> str:
    """Every column at full precision."""
    lines = []
    for row in rows:
        cells = row.as_dict()
        low, high = cells.pop("interval") or (None, None)
        # A spreadsheet would run an error that starts with a file name like "=1+1" as a formula.
        error = cells.pop("error") and f"error: {row.error}"
        lines.append(cells | {"interval_low": low, "interval_high": high, "error": error})
    text = io.StringIO()
    writer = csv.DictWriter(text, list(lines[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(lines)
    return text.getvalue()


def _cost(row: Row) -> tuple[float, float, float, int]:
    return row.graph_arcs or 0, row.active_per_frame or 0, row.bytes or 0, row.setting.k
