"""Figure 2 of the pruning paper: what each segment needed of each threshold."""

import io
from pathlib import Path

from wfst.errors import InputError, StrPath, require
from wfst.files.output import atomic_file, check_file
from wfst.search.needs import MISFITS
from wfst.search.pruning import CRITERIA
from wfst.tuning.tune import Tuning


def check_plot(path: StrPath) -> str:
    """Fail before tuning if the plot could not be written. Return its format."""
    require("matplotlib", "plot")
    check_file(path)
    if (kind := Path(path).suffix.lower()[1:]) not in ("png", "svg", "pdf"):
        raise InputError(path, "the name does not tell the plot's format", "end it in .png, .svg or .pdf")
    return kind


def plot_needs(tuning: Tuning, path: StrPath) -> None:
    """Draw a histogram for the beam and for each criterion, with a line at the chosen threshold."""
    kind = check_plot(path)
    from matplotlib.figure import Figure

    pruning = tuning.settings.pruning
    needs = tuning.needs.best_paths
    panels = [("Beam", needs[:, 0], pruning.beam)]
    if pruning.misfit:
        title = f"Beam plus allowance, misfit {pruning.misfit:g}"
        reach = (pruning.beam or 0) + pruning.misfit_allowance
        panels.append((title, needs[:, MISFITS.index(pruning.misfit)], reach))
    for column, name in enumerate(CRITERIA, len(MISFITS)):
        panels.append((name.replace("_", " ").capitalize(), needs[:, column], getattr(pruning, name)))
    figure = Figure(figsize=(11, 6), layout="constrained")
    for place, (title, widths, chosen) in enumerate(panels, 1):
        axes = figure.add_subplot(2, 3, place)
        axes.hist(widths, bins=25, color="#7a9cc0")
        axes.set(title=title + ("" if chosen else " (not used)"), xlabel="Width needed", ylabel="Segments")
        if chosen is not None:
            axes.axvline(chosen, color="#b03030", label=f"chosen: {chosen:g}")
            axes.legend(frameon=False)
    figure.savefig(image := io.BytesIO(), format=kind)
    with atomic_file(path) as file:
        file.write(image.getvalue())
