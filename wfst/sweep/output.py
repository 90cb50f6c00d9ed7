"""A sweep's output folder: CSV, JSON, the HTML report, and each cell's hypotheses."""

from typing import Any

from wfst.data.transcripts import write_transcripts
from wfst.errors import StrPath, WfstError, require
from wfst.files.container import write_document
from wfst.files.output import atomic_folder, write_text
from wfst.progress import log
from wfst.sweep.cache import Cache, read_record, recall, write_record
from wfst.sweep.page import as_html
from wfst.sweep.rows import SweepResults, as_csv

VERSION = 1


def as_json(results: SweepResults) -> dict[str, Any]:
    recommended = None
    if advice := results.advice():
        recommended = {"row": advice.row.as_dict(), "reason": advice.reason, "commands": advice.commands}
    return {
        "rows": [row.as_dict() for row in results.rows],
        "recommended": recommended,
        "notes": results.notes,
    }


def write_results(results: SweepResults, path: StrPath, cache: Cache) -> None:
    page = _page(results, cache)
    with atomic_folder(path, "a sweep") as folder:
        write_text(folder / "rows.csv", as_csv(results.rows))
        write_document(folder / "rows.json", "sweep", VERSION, as_json(results))
        write_text(folder / "report.html", page)
        for setting, words in results.hypotheses.items():
            write_transcripts(folder / "hypotheses" / f"{setting.name}.txt", words)


def _page(results: SweepResults, cache: Cache) -> str:
    # Drawing takes longer than all the rest of a repeated sweep.
    entry = cache.entry("page", repr(results))
    if stored := recall(entry, read_record):
        return str(stored["html"])
    try:
        require("matplotlib", "plot")
    except WfstError as error:
        log.warning("the report has no figures: %s", error)
        return as_html(results, figures=False)
    page = as_html(results)
    write_record(entry, {"html": page})
    return page
