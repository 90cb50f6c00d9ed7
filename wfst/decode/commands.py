"""What a grammar adds to a transcript: its tags, and whether the speech was rejected."""

from dataclasses import replace

from wfst.decode.transcript import Transcript
from wfst.writing.rewriting import Rewriter
from wfst.writing.writer import MarkupReader


def with_markup(transcript: Transcript, writer: Rewriter | None, heard: list[str], ended: bool) -> Transcript:
    """`heard` is the search's own words. Unless the utterance has `ended`, more may come."""
    if not isinstance(writer, MarkupReader):
        return transcript
    rejected = writer.is_rejected(heard, transcript.is_final, ended)
    if not rejected:
        return replace(transcript, tags=writer.tags(heard, transcript.is_final), rejected=rejected)
    nbest = transcript.nbest
    if nbest and not transcript.is_final:  # They are unfinished sentences.
        nbest = [replace(nbest[0], words=[], times=nbest[0].times and [])]
    return replace(
        transcript,
        words=[],
        times=transcript.times and [],
        is_final=transcript.is_final or ended,
        nbest=nbest,
        confidences=transcript.confidences and [],
        tags=writer.tags([], False) and [],
        rejected=True,
    )
