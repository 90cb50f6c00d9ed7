"""Give transcripts their written form."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from wfst.decode.options import DecodeOptions
from wfst.decode.transcript import Transcript
from wfst.files.container import MAGIC, read_arrays
from wfst.graph.graph import Graph
from wfst.lexicon.hotwords import Hotword
from wfst.lm import native
from wfst.lm.automaton import BackoffAutomaton
from wfst.lm.classes.store import KINDS
from wfst.progress import log
from wfst.text.written.forms import WrittenForms, forms_from, read_forms, rules_only

if TYPE_CHECKING:
    from wfst.writing.written_text import TextWriter

Part = TypeVar("Part", bound=Transcript)


def text_writer_of(graph: Graph, options: DecodeOptions) -> "TextWriter | None":
    """By the forms of the `lm` in the search, or else the graph's."""
    return text_writer_for(forms_of_lm(options.lm) or graph.written, options.written)


def text_writer_for(forms: WrittenForms | Path | None, is_asked_for: bool) -> "TextWriter | None":
    if forms is None and not is_asked_for:
        return None
    from wfst.writing.written_text import TextWriter

    if forms is None:
        log.info("The language model was trained without `written`, so words are written by English rules.")
    return TextWriter(read_forms(forms) if isinstance(forms, Path) else forms or rules_only())


def forms_of_lm(lm: object) -> WrittenForms | None:
    """Only a native file has any, so no other kind is parsed for them."""
    forms = lm.written if isinstance(lm, BackoffAutomaton) else None
    if isinstance(lm, str | os.PathLike) and os.path.isfile(lm):
        with open(lm, "rb") as file:
            is_native = file.read(len(MAGIC)) == MAGIC
        if is_native:
            forms = forms_from(read_arrays(lm, {native.KIND: native.VERSION, **KINDS}).arrays, lm)
    return forms if forms and forms.has_style else None


class Scribe:
    """Writes hotwords and the entries of slots as they were typed. Threads may share it."""

    def __init__(
        self, writer: "TextWriter", hotwords: Sequence[Hotword] = (), entries: Sequence[str] = ()
    ) -> None:
        from wfst.writing.written_text import GivenForms

        self._writer = writer
        self._given = GivenForms([*entries, *(each.text for each in hotwords)])

    def write(self, heard: Part, *, opens: bool = True, closes: bool = True) -> Part:
        text, times = self._writer.write(heard.words, heard.times, self._given, opens=opens, closes=closes)
        return replace(heard, written=text, written_times=times)

    def after(self, earlier: Transcript | None, heard: Part) -> Part:
        """An utterance has no capital if it goes on with a sentence that the `earlier` one left open."""
        from wfst.writing.written_text import ends_sentence

        if earlier is None or not earlier.written or ends_sentence(earlier.written):
            return heard
        return self.write(heard, opens=False)
