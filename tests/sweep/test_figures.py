import pytest

from wfst.sweep import page
from wfst.sweep.grid import Setting, Study
from wfst.sweep.rows import Row, SweepResults

Figure = pytest.importorskip("matplotlib.figure").Figure


@pytest.mark.parametrize("worst", [0.0, 7.0, 130.0])
def test_axes_hold_every_setting_and_only_possible_values_and_a_tie_is_named(monkeypatch, worst):
    sizes = dict.fromkeys(("bytes", "perplexity", "active_per_frame", "search_ms_per_frame"), 5)
    rows = [
        Row(
            Setting(k, 1, alpha=alpha),
            graph_arcs=k,
            wer=wer,
            percent_w=100 - wer / 2,
            interval=(95, 100),
            **sizes,
        )
        for k in (2, 3)
        for alpha, wer in ((1.0, worst), (8.0, 0.0))
    ]
    drawn = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: drawn.extend(figure.axes))
    monkeypatch.setattr(Study, "commands", lambda *_: [])
    html = page.as_html(SweepResults(Study(text=(), data=("speech",)), rows, []))
    assert "settings tie for the lowest WER" in html and "smallest graph" in html
    assert len(drawn[0].lines[0].get_ydata()) == len(rows)
    for axes in drawn:
        low, high = axes.get_ylim()
        assert low >= 0 and axes.get_xlim()[0] >= 0
        assert all(low <= value <= high for line in axes.lines for value in line.get_ydata())
        assert high <= 100 or (worst > 100 and "WER" in axes.get_ylabel())
