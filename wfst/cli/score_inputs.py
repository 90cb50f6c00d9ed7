"""What `wfst score` compares: the references, and each system's words under their ids."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from wfst.data.ctm import CtmWord, parse_ctm
from wfst.data.references import match_ids
from wfst.data.stm import StmSegment, Wording, first_words, parse_stm
from wfst.data.timed_text import TranscriptFile
from wfst.data.transcripts import entries_of, spoken_words
from wfst.decode.results_file import Results, ctm_results, read_results
from wfst.evaluate import pairing, segments
from wfst.evaluate.sclite import reworded


class ScoreInputs(NamedTuple):
    said: pairing.Words  # with the first of any alternatives
    systems: list[pairing.Words]
    results: Results | None  # the first system's lattices, lists or confidences
    wordings: Mapping[str, Wording] | None = None  # if the references are to be scored by sclite's rules
    speakers: dict[str, str] | None = None
    heard_wordings: Sequence[Mapping[str, Wording]] = ()  # the systems' words, if they may have alternatives


def read_inputs(
    reference: Path, hypotheses: Sequence[Path], ids: bool | None, optional_words: bool
) -> ScoreInputs:
    file = None if reference.is_dir() else TranscriptFile.read(reference)
    if file is not None and file.format == "STM":
        return _with_stm(parse_stm(file.clean, reference), reference, hypotheses)
    if (results := read_results(hypotheses[0])) is None:
        said, systems = pairing.read_paired(file or reference, hypotheses, ids)
    else:
        said, others = pairing.read_paired(file or reference, hypotheses[1:], True)
        systems = [pairing.reported(hypotheses[0], match_ids(results.words, said), said), *others]
    if file is None or ids is False or not (optional_words or "/" in file.clean):
        return ScoreInputs(said, systems, results)
    entries = entries_of(file).entries
    wordings = {each.id: reworded(each.wording, _spoken) for each in entries if each.wording is not None}
    has_choices = any(not isinstance(item, str) for each in wordings.values() for item in each)
    return ScoreInputs(said, systems, results, wordings or said if has_choices or optional_words else None)


def _with_stm(stm: list[StmSegment], reference: Path, hypotheses: Sequence[Path]) -> ScoreInputs:
    # A pipe can be read only once.
    files = [
        None if path.is_dir() or path.suffix == ".lat" else TranscriptFile.read(path) for path in hypotheses
    ]
    ctms = [file for file in files if file is not None and file.format == "CTM"]
    speakers = None
    heard: list[Mapping[str, Wording]] = []
    if len(ctms) == len(files):
        named = segments.named_segments(stm)
        scored = {name: each.wording for name, each in named.items() if each.wording is not None}
        wordings = {name: reworded(wording, _untagged) for name, wording in scored.items()}
        speakers = {name: each.speaker for name, each in named.items()}
        cut = [segments.words_by_segment(named, parse_ctm(each.clean, each.path), each.path) for each in ctms]
        every = [ctm_results(each, path) for each, path in zip(cut, hypotheses, strict=True)]
        heard = [{name: _wording(words) for name, words in each.items()} for each in cut]
        results: Results | None = every[0]
        systems = [{name: _spoken(words) for name, words in each.words.items()} for each in every]
        said = {name: _spoken(list(first_words(each))) for name, each in wordings.items()}
    else:
        wordings = segments.whole_recordings(stm, reference)
        said = {name: _spoken(list(first_words(each))) for name, each in wordings.items()}
        found = [read_results(path) for path in hypotheses]
        results = found[0]
        systems = [
            pairing.reported(path, match_ids(each.words, said), said)
            if each
            else pairing.read_system(file or path, said)
            for path, file, each in zip(hypotheses, files, found, strict=True)
        ]
    wordings = {name: reworded(each, _spoken) for name, each in wordings.items()}
    return ScoreInputs(said, systems, results, wordings, speakers, heard)


def _wording(words: Sequence[CtmWord]) -> Wording:
    return reworded([word.choices or word.text for word in words], _untagged)


def _untagged(words: list[str]) -> list[str]:
    """sclite takes what follows a semicolon for the word's tags."""
    return _spoken([re.sub(r"(?<=[^\\]);.*", "", word) for word in words])


def _spoken(words: list[str]) -> list[str]:
    return spoken_words(" ".join(words))
