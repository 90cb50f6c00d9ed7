"""The outputs of a command that turns recordings into words, and the run that fills them."""

import functools
import os
import sys
import threading
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from wfst.cli.batch import concluded, journal_for, saying_what_is_kept
from wfst.cli.common import Report, to_json
from wfst.cli.listen import CLEAR_LINE, STDIN, listen
from wfst.errors import StrPath, WfstError
from wfst.progress import log
from wfst.table import text_cell

if TYPE_CHECKING:
    from wfst.data.subtitle_files import SubtitleFiles
    from wfst.data.utterance import Utterance
    from wfst.decode.batch import Decode
    from wfst.decode.recognizer import Recognizer
    from wfst.decode.transcript import Batch, Transcript

PIPE = "-"


@dataclass(frozen=True)
class TranscriptOutputs:
    """What the user asked for, under the names of the flags."""

    output: str | None = None
    ctm: str | None = None
    srt: str | None = None
    vtt: str | None = None
    lattices: str | None = None
    lattice_formats: Sequence[str] = ()
    as_json: bool = False
    json_lines: bool = False
    written: bool = False
    has_ids: bool = True  # Without them, the text of one recording has a line for each utterance.
    output_is_json: bool = False

    def __post_init__(self) -> None:
        if self.lattice_formats and self.lattices is None:
            raise WfstError("--lattice-format needs a folder to write to. Give --lattices DIR.")
        if self.printers > 1 and (self.json_lines or PIPE in (self.srt, self.vtt)):
            raise WfstError(
                "two outputs would be mixed on standard output. Leave one out, or give it a file."
            )

    @property
    def printers(self) -> int:
        """How many of them take standard output from the plain lines."""
        return sum([self.as_json, self.json_lines, self.ctm == PIPE, self.srt == PIPE, self.vtt == PIPE])

    def text_lines(self, key: str, transcript: "Transcript") -> str:
        if transcript.nbest is not None:
            ranked = enumerate(transcript.nbest, 1)
            return "\n".join(
                f"{text_cell(key)}\t{rank}\t{one.cost:.3f}\t{text_cell(one.text)}" for rank, one in ranked
            )
        if not self.has_ids:
            return "\n".join(each.written for each in transcript.segments or (transcript,) if each.written)
        return " ".join([key, *((transcript.written or "").split() if self.written else transcript.words)])

    def write(
        self,
        batch: "Batch",
        summary: dict[str, Any],
        subtitles: "SubtitleFiles",
        utterances: Sequence["Utterance"] = (),
        words: Sequence[str] = (),
    ) -> Report:
        """Write the files, the words first, and return what is left to print. `subtitles` has its words."""
        from wfst.data.subtitle_files import subtitle_format
        from wfst.data.transcripts import write_transcripts
        from wfst.files.output import write_text
        from wfst.lattice.files import save_lattices

        transcripts = batch.transcripts
        entries = {
            key: each.as_json() for key, each in transcripts.items() if self.as_json or self.output_is_json
        }
        data = {**summary, "failures": batch.failures, "transcripts": entries}
        if self.output_is_json:
            write_text(str(self.output), to_json(data) + "\n")
        elif self.output not in (None, PIPE) and not subtitle_format(self.output):
            written = {key: text.split() for key, text in batch.written.items()}
            if self.has_ids:
                write_transcripts(str(self.output), written if self.written else batch.words)
            else:
                write_text(
                    str(self.output), "".join(self.text_lines(*each) + "\n" for each in transcripts.items())
                )
        subtitles.finish()
        if self.ctm is not None:
            batch.write_ctm(self.ctm, utterances)
        if self.lattices is not None:
            found = {key: each.lattice for key, each in transcripts.items() if each.lattice is not None}
            save_lattices(found, self.lattices, self.lattice_formats, words)
        lines = [
            self.text_lines(key, each)
            for key, each in transcripts.items()
            if not self.printers and (each.nbest is not None or self.output in (None, PIPE))
        ]
        return Report(data, "\n".join(lines), failed=bool(batch.failures))


class DecodingRun:
    """Make this before the recogniser, so that an output that will not do is refused at once.

    Args:
        outputs: what to write.
        utterances: what to decode. With none, call `listen`.
        resume: go on from what a stopped run has kept.
        graph: the graph's folder or file, which Dask workers open, and by whose content a change is told.
    """

    def __init__(
        self, outputs: TranscriptOutputs, utterances: Sequence["Utterance"], resume: bool, graph: StrPath
    ) -> None:
        from wfst.data.ctm import Track
        from wfst.data.subtitle_files import SubtitleFiles

        if resume and not utterances:
            raise WfstError("standard input cannot be read again. Leave out --resume.")
        self._outputs = outputs
        self._graph = os.path.abspath(graph)
        self._utterances = utterances
        files = [outputs.output, outputs.ctm, outputs.lattices, outputs.srt, outputs.vtt]
        # One utterance that is only printed leaves nothing to go on from.
        names = (
            [os.path.abspath(graph), [each.id for each in utterances]]
            if len(utterances) > 1 or resume
            else []
        )
        self._journal = journal_for(files, resume, *names) if utterances else None
        tracks = [each.track for each in utterances] or [Track(STDIN)]
        self._subtitles = SubtitleFiles(tracks, outputs.srt, outputs.vtt, outputs.output, self._journal)
        self._lock = threading.Lock()
        self._unprinted = deque(each.id for each in utterances)
        self._done: dict[str, Transcript] = {}

    def decode(self, recognizer: "Recognizer", jobs: int | None, scheduler: str | None = None) -> Report:
        """Decode the utterances, here or on a Dask cluster, and write the outputs."""
        from wfst.decode.scorer import report_failures

        self._check_times(recognizer)
        decode: Decode = functools.partial(recognizer.decode_part, self._utterances, jobs=jobs)
        if scheduler is not None:
            from wfst.decode.distributed import transcribe_on_cluster

            decode = functools.partial(
                transcribe_on_cluster, scheduler, recognizer, self._graph, self._utterances
            )
        with saying_what_is_kept(self._journal):
            batch = recognizer.keeping(
                decode, self._utterances, self._journal, self._finished, graph=self._graph
            )
            report_failures(batch.failures, len(batch.transcripts))
            for key in self._unprinted:  # Those after a failure.
                self._print(key)
            report = self._write(batch, _summary(batch, recognizer), recognizer)
        return concluded(report, self._journal)

    def listen(
        self, recognizer: "Recognizer", rate: int, channel: int | None, track: int | None = None
    ) -> Report:
        """Decode standard input as it arrives, and write the outputs."""
        outputs = self._outputs
        self._check_times(recognizer)
        prints_live = recognizer.endpoint is not None and (outputs.json_lines or not outputs.printers)
        show = (json_line if outputs.json_lines else outputs.text_lines) if prints_live else None

        def write(heard: "Batch", summary: dict[str, Any]) -> Report:
            if self._subtitles:
                self._subtitles.write(heard.speech())
            return self._write(heard, summary, recognizer)

        batch = listen(recognizer, rate, channel, track, show, lambda heard: write(heard, {}))
        report = write(batch, _summary(batch, recognizer))
        if prints_live:
            return report._replace(text="")
        if outputs.json_lines:
            return report._replace(text=json_line(STDIN, batch.transcripts[STDIN]))
        return report

    def _check_times(self, recognizer: "Recognizer") -> None:
        wanted = self._outputs
        if wanted.ctm is not None or self._subtitles:
            flags = {"--ctm": wanted.ctm, "--srt": wanted.srt, "--vtt": wanted.vtt}
            recognizer.check_times(next((flag for flag in flags if flags[flag]), f"-o {wanted.output}"))

    def _write(self, batch: "Batch", summary: dict[str, Any], recognizer: "Recognizer") -> Report:
        return self._outputs.write(batch, summary, self._subtitles, self._utterances, recognizer.words)

    def _finished(self, utterance: "Utterance", transcript: "Transcript") -> None:
        """Give out what does not depend on the rest: a recording's subtitles, and JSON lines in order."""
        if self._outputs.json_lines:
            with self._lock:
                self._done[utterance.id] = transcript
                while self._unprinted and self._unprinted[0] in self._done:
                    self._print(self._unprinted.popleft())
        if self._subtitles:
            from wfst.decode.transcript import Batch

            for track, stretches in Batch({utterance.id: transcript}).speech([utterance]).items():
                self._subtitles.add(track, stretches)

    def _print(self, key: str) -> None:
        if self._outputs.json_lines and (transcript := self._done.get(key)):
            if sys.stdout.isatty() and sys.stderr.isatty():  # The progress bar is on this line.
                print(CLEAR_LINE, end="", file=sys.stderr, flush=True)
            parts = [transcript] if transcript.segments is None else transcript.segments
            print("".join(json_line(key, part) + "\n" for part in parts), end="", flush=True)


def json_line(key: str, transcript: "Transcript") -> str:
    return to_json({"id": key, **transcript.as_json()})


def _why_unfinished(recognizer: "Recognizer") -> str:
    graph = recognizer.graph
    beam = recognizer.pruning.beam
    if beam is not None and beam < graph.info.beam / graph.info.traits.widening:
        return f"The beam is narrower than the graph's own, {graph.info.beam:g}. Give a wider --beam."
    if not graph.has_places:
        return "The scores may not be this graph's. Check their columns and --acoustic-scale."
    if graph.info.traits.backoff is None:
        return "The speech may be no whole sentence of the grammar. To drop such, give --reject-below 0.25."
    return "The recording may be very short, or cut off inside a word."


def _summary(batch: "Batch", recognizer: "Recognizer") -> dict[str, Any]:
    if partial := [key for key, transcript in batch.transcripts.items() if not transcript.is_final]:
        log.warning(
            "no sentence ended in %s, so the best partial path is given. %s",
            ", ".join(partial[:5]) + (f" and {len(partial) - 5} more" if len(partial) > 5 else ""),
            _why_unfinished(recognizer),
        )
    summary = batch.summary()
    log.info(
        "Decoded {utterances:,} of {:,} utterances, {frames:,} frames: {active_per_frame:,.0f} active states "
        "a frame, {search_seconds:.2f} s of search, {acoustic_seconds:.2f} s of acoustics.".format(
            len(batch.transcripts) + len(batch.failures), **summary
        )
    )
    return summary
