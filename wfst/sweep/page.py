"""One self-contained HTML page with the k-TSS paper's Tables 1 to 3 and Figures 2 to 6."""

import base64
from collections.abc import Iterator, Sequence
from html import escape

from wfst.sweep.figures import Panel, draw, lines, trade_off
from wfst.sweep.grid import Setting
from wfst.sweep.rows import HEADINGS, Advice, Row, SweepResults, shown

_HEAD = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>wfst sweep</title>
<style>
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2024; background: white; max-width: 64rem;
       margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere; }
h2 { margin-top: 2.5rem; font-size: 1.25rem; border-bottom: 1px solid #ccd; }
figure { margin: 1.5rem 0; overflow-x: auto; }
figcaption { color: #445; margin-bottom: .4rem; }
img { max-width: 100%; }
table { border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums; white-space: nowrap; }
th, td { padding: .1rem .6rem; text-align: right; }
th { border-bottom: 1px solid #445; }
tbody { border-bottom: 1px solid #ccd; }
.chosen { background: #fff2c2; font-weight: 600; }
pre { background: #f2f4f7; padding: .8rem; white-space: pre-wrap; font-size: 13px; }
dl { display: grid; grid-template-columns: max-content 1fr; gap: 0 1rem; }
dt { color: #445; } dd { margin: 0; }
</style>
<h1>Sweep of k-TSS language models</h1>"""

_SIZES = ["k", "pf", "states", "arcs", "bytes", "perplexity"]
_SEARCH = ["active_per_frame", "search_ms_per_frame", "wer", "percent_w"]


def as_html(results: SweepResults, *, figures: bool = True) -> str:
    """The report. Whatever comes from the user is escaped, and the page may run no script."""
    return "\n".join([_HEAD, *_Page(results, figures).parts(), "</html>\n"])


class _Page:
    def __init__(self, results: SweepResults, figures: bool) -> None:
        self.results = results
        self.figures = figures
        self.advice = results.advice()

    def parts(self) -> Iterator[str]:
        results = self.results
        if self.advice:
            yield from self._recommendation(self.advice)
        yield from self._inputs()
        if self.advice and (best := results.most_accurate):
            yield from self._trade_off(self.advice.row)
            yield from self._at_lowest_alpha(best)
            yield from self._across_alpha(best)
        elif self.advice:
            yield from self._text_alone(self.advice.row)
        yield f"<h2>All settings</h2><details><summary>{len(results.rows)} rows</summary>"
        yield self._table("", "Sizes are those of the language model.", results.rows, results.columns)
        yield "</details>"
        if failed := [row for row in results.rows if row.error]:
            yield "<h2>Failed settings</h2>" + _list(
                [f"{results.describe(row)}: {row.error}" for row in failed]
            )

    def _recommendation(self, advice: Advice) -> Iterator[str]:
        yield f"<h2>Recommended: {escape(self.results.describe(advice.row))}</h2>"
        yield f"<p>{escape(advice.reason)}</p>"
        yield self._table("", "", [advice.row], self.results.columns)
        yield "<pre>" + escape("\n".join(advice.commands)) + "</pre>"

    def _inputs(self) -> Iterator[str]:
        study = self.results.study
        inputs = {
            "Text": ", ".join(map(str, study.text)),
            "Speech": ", ".join(map(str, study.data)),
            "Acoustics": study.model or study.tokens,
            "Lexicon": study.lexicon,
        }
        terms = (f"<dt>{name}</dt><dd>{escape(str(value))}</dd>" for name, value in inputs.items() if value)
        yield f"<h2>Data</h2><dl>{''.join(terms)}</dl>{_list(self.results.notes)}"
        yield (
            "<p>Tables and figures are numbered as in a study of pruned k-TSS language models whose title "
            "and authors are not known to us. For the same models and questions, see A. Varona and "
            "I. Torres, <cite>Delimited smoothing technique over pruned and not pruned syntactic language "
            "models: perplexity and WER</cite>, ASR-2000, 2000.</p><p>"
            "PF is the least count that an n-gram needs to be kept, α is the power to which probabilities "
            "are raised, and %W is correct / (correct + substituted + deleted + inserted).</p>"
        )

    def _trade_off(self, chosen: Row) -> Iterator[str]:
        yield "<h2>Accuracy against size and time</h2>"
        costs = ("bytes", "graph_arcs", "search_ms_per_frame")
        rows = self.results.finished
        caption = "Lower and further left is better."
        yield self._figure("Trade-off", caption, *(trade_off(rows, cost, chosen) for cost in costs))
        # Far worse settings squeeze the contenders into a line.
        ceiling = 1.5 * chosen["wer"] + 5
        near = [row for row in rows if row["wer"] <= ceiling]
        if len(near) < len(rows) and len({row.wer for row in near}) > 1:
            caption = f"The {len(near)} of {len(rows)} settings with a WER up to {ceiling:.1f}%."
            yield self._figure("Close-up", caption, *(trade_off(near, cost, chosen) for cost in costs))

    def _text_alone(self, chosen: Row) -> Iterator[str]:
        rows, held = self._like(chosen, "k", "pf")
        yield "<h2>Size and perplexity</h2>"
        yield self._table("Table 1", f"Size and perplexity by K and PF.{held}", rows, _SIZES)
        by_k = lines(rows, "k", "perplexity", one_for="pf", along="k")
        by_size = lines(rows, "bytes", "perplexity", one_for="pf", along="k")
        yield self._figure("Figure 2", "Perplexity against K, and against size.", by_k, by_size)
        yield "<p>Tables 2 and 3 and Figures 3 to 6 need recordings: give --data.</p>"

    def _at_lowest_alpha(self, best: Row) -> Iterator[str]:
        lowest = min(self._like(best, "k", "pf", "alpha")[0], key=lambda row: row["alpha"])
        rows, held = self._like(lowest, "k", "pf")
        yield f"<h2>Pruning at the lowest α, {shown(lowest, 'alpha')}</h2>"
        yield self._table("Table 1", f"Size, perplexity, work and accuracy.{held}", rows, _SIZES + _SEARCH)
        summary = []
        for k in sorted({row["k"] for row in rows}):
            same_k = sorted((row for row in rows if row["k"] == k), key=lambda row: row["pf"])
            winner = max(same_k, key=lambda row: row["percent_w"])
            summary += [same_k[0]] if winner is same_k[0] else [same_k[0], winner]
        caption = "For each K, the least pruned model and the one with the best %W."
        yield self._table("Table 2", caption, summary, ["k", "pf", "percent_w", "interval"])
        perplexity, accuracy, work = (
            lines(rows, "k", y, one_for="pf", along="k")
            for y in ("perplexity", "percent_w", "active_per_frame")
        )
        yield self._figure("Figure 2", "Perplexity and %W against K.", perplexity, accuracy)
        both = lines(rows, "active_per_frame", "percent_w", one_for="pf", along="k")
        yield self._figure("Figure 3", "Active states against K, and %W against active states.", work, both)
        yield self._accuracy_and_perplexity("Figure 4", rows)

    def _across_alpha(self, best: Row) -> Iterator[str]:
        rows, held = self._like(best, "k", "pf", "alpha")
        yield "<h2>The effect of α</h2>"
        panels = [
            lines(same_k, "active_per_frame", "percent_w", one_for="pf", along="alpha", title=f"K={k}")
            for k in sorted({row["k"] for row in rows})
            if (same_k := [row for row in rows if row["k"] == k])
        ]
        caption = f"%W and active states as α grows; top left is best.{held}"
        yield self._figure("Figure 5", caption, *panels, same_scales=True)
        rows, held = self._like(best, "k", "pf")
        yield f"<h2>Pruning at the best α, {shown(best, 'alpha')}</h2>"
        yield self._table("Table 3", f"Work and accuracy.{held}", rows, ["k", "pf", *_SEARCH, "interval"])
        yield self._accuracy_and_perplexity("Figure 6", rows)

    def _accuracy_and_perplexity(self, name: str, rows: list[Row]) -> str:
        panel = lines(rows, "perplexity", "percent_w", one_for="k", along="pf")
        return self._figure(
            name, f"%W against perplexity as PF grows, at α={shown(rows[0], 'alpha')}.", panel
        )

    def _like(self, model: Row, *free: str) -> tuple[list[Row], str]:
        """The rows that differ from `model` only in `free`, and a sentence on what that holds fixed."""
        fixed = [name for name in Setting._fields if name not in free]
        rows = [row for row in self.results.finished if all(row[name] == model[name] for name in fixed)]
        held = self.results.describe(model, fixed)
        return rows, held and f" All at {held}."

    def _table(self, name: str, caption: str, rows: Sequence[Row], columns: list[str]) -> str:
        groups: dict[int, str] = {}
        for row in rows:
            mark = ' class="chosen"' if self.advice and row is self.advice.row else ""
            cells = "".join(f"<td>{escape(shown(row, column))}</td>" for column in columns)
            groups[row["k"]] = groups.get(row["k"], "") + f"<tr{mark}>{cells}</tr>\n"
        header = "".join(f"<th>{HEADINGS[column]}</th>" for column in columns)
        body = "".join(f"<tbody>{groups[k]}</tbody>" for k in sorted(groups))
        return _captioned(name, caption, f"<table><thead><tr>{header}</tr></thead>{body}</table>")

    def _figure(self, name: str, caption: str, *panels: Panel, same_scales: bool = False) -> str:
        if not self.figures:
            return _captioned(name, caption, "<p>Figures need: pip install 'ktss-wfst[plot]'</p>")
        source = (
            "data:image/svg+xml;base64," + base64.b64encode(draw(*panels, same_scales=same_scales)).decode()
        )
        return _captioned(name, caption, f'<img alt="{escape(caption)}" src="{source}">')


def _captioned(name: str, caption: str, content: str) -> str:
    title = name and f"<b>{name}.</b> "
    return f"<figure><figcaption>{title}{escape(caption)}</figcaption>{content}</figure>"


def _list(items: list[str]) -> str:
    return "<ul>" + "".join(f"<li>{escape(item)}</li>" for item in items) + "</ul>"
