"""`wfst.align`: word and phone times for recordings whose words are known, or nearly."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from wfst.acoustic.load import ENGLISH, open_model
from wfst.acoustic.model import AcousticModel
from wfst.acoustic.token_model import TokenModel
from wfst.alignment.aligner import Aligner, tokens_of
from wfst.alignment.result import Alignment, Alignments
from wfst.alignment.script import read_tokens_aloud, reader_for
from wfst.alignment.viterbi import SEE_ALL, require_most, warn_of_skipped
from wfst.arrays import Float32
from wfst.data.audio import Audio, AudioBlocks
from wfst.data.checkpoint import Checkpoint, resumed
from wfst.data.listing import read_data
from wfst.data.references import with_file, with_references
from wfst.data.scores import fit_scores
from wfst.data.timed_text import TranscriptFile
from wfst.data.transcripts import as_words, spoken_words
from wfst.data.utterance import Utterance
from wfst.errors import StrPath, WfstError
from wfst.files.digest import value_digest
from wfst.files.journal import Journal
from wfst.files.plain_data import from_plain
from wfst.lexicon.pronunciations import Lexicon, read_lexicon
from wfst.lexicon.tokens import Tokens, read_tokens
from wfst.parallel import attempting, available_cores, map_in_threads, reporting
from wfst.progress import Advance, log, progress
from wfst.words import some

_TEXT_SUFFIXES = (".txt", ".lab", ".textgrid", ".srt", ".vtt", ".ass", ".ssa", ".stm", ".json")
_MOST_SHOWN = 5
_LONGEST_QUOTE = 8  # words
_HOW = {"split": "split", "spelled": "spelled out", "guessed": "guessed", "noise": "aligned as noise"}


def align(
    data: Audio | StrPath | Iterable[StrPath],
    text: str | Sequence[str] | Path | None = None,
    *,
    ref: Mapping[str, str | Sequence[str]] | StrPath | None = None,
    model: AcousticModel | StrPath = "en-us",
    tokens: Tokens | StrPath | None = None,
    frame_seconds: float | None = None,
    lexicon: StrPath | None = None,
    g2p: bool = False,
    spell_numbers: bool = False,
    language: str | None = None,
    strict: bool = False,
    jobs: int | None = None,
    channel: int | None = None,
    track: int | None = None,
    allow_commands: bool = False,
    checkpoint: StrPath | None = None,
) -> Alignments:
    """Find the times of the words and phones of transcripts.

    Speech that a transcript lacks, and text that was not spoken, are passed over and reported.

    Args:
        data: An `Audio`, or audio files, data folders, or files of the model's scores.
        text: Where `data` is one recording: its words, or the `Path` of its transcript.
        ref: Transcripts by id, or a file or folder of them. With neither this nor `text`, they are those of
            the data folder, or of a transcript of the same name beside each recording.
        model: An acoustic model, or what `load_model` takes.
        tokens: In place of a model, the token list of the CTC model whose scores `data` holds.
        frame_seconds: With `tokens`, how long a frame of those scores lasts.
        lexicon: A file of pronunciations. By default it is the model's.
        g2p: Guess the pronunciations that the lexicon lacks. Otherwise such words are aligned as noise.
        spell_numbers: Read numbers, ordinals and percentages as words.
        language: A code such as "es" or "tr", for `spell_numbers` and the Turkish I.
        strict: Place every word, and pass over nothing.
        jobs: How many utterances to align at once. By default, as many as there are cores.
        channel: The channel to read, from 0. By default it is their average.
        track: The sound track to read of a video, from 0. By default it is the one that is marked so.
        allow_commands: Run the shell commands in a wav.scp.
        checkpoint: A folder that keeps each alignment until all are done. If the call is stopped, the same
            call does only the rest.

    Returns:
        The alignments, and the reason for each utterance that has none.

    Raises:
        WfstError: If no utterance can be aligned.

    >>> found = align("recipes/demo/audio/slt-3.flac", "How deep is Lake-Victoria?").alignments[0]
    >>> [(word.text, round(word.start, 1)) for word in found.words[1:3]], found.unknown
    ([('deep', 0.4), ('is', 0.7)], {'Lake-Victoria?': 'split'})
    """
    audio = data if isinstance(data, Audio) else None
    if not isinstance(data, Audio):
        utterances = read_data(data, allow_commands, channel=channel, track=track)
    elif text is None or channel is not None or track is not None:
        raise WfstError(
            "an `Audio` is one channel, and has no id. Give its `text`, and no `channel` or `track`."
        )
    else:
        utterances = [Utterance("audio", "the audio")]
    with resumed(checkpoint if audio is None else None) as journal:
        found = align_utterances(
            with_transcripts(utterances, text, ref),
            model_for(model, tokens, frame_seconds),
            None if lexicon is None else read_lexicon(lexicon),
            g2p=g2p,
            spell_numbers=spell_numbers,
            language=language,
            strict=strict,
            jobs=jobs,
            audio=audio,
            journal=journal,
        )
    if journal is not None and not found.skipped:
        journal.discard()
    return found


def model_for(
    model: AcousticModel | StrPath, tokens: Tokens | StrPath | None, frame_seconds: float | None
) -> AcousticModel:
    """The model, unless `tokens` stand in for it."""
    if tokens is None:
        if frame_seconds is not None:
            raise WfstError(
                "a model knows how long its frames last. Give `frame_seconds` only with `tokens`."
            )
        return open_model(model)
    if model != ENGLISH:
        raise WfstError("`model` and `tokens` both say what the scores are of. Give one of them.")
    return TokenModel(tokens if isinstance(tokens, Tokens) else read_tokens(tokens), frame_seconds)


def with_transcripts(
    utterances: Sequence[Utterance],
    text: str | Sequence[str] | Path | None,
    ref: Mapping[str, str | Sequence[str]] | StrPath | None,
) -> list[Utterance]:
    """The utterances with their words: `text` for the only one, or as `with_references` finds them."""
    if text is None:
        return with_references(utterances, ref)
    if ref is not None:
        raise WfstError("`text` and `ref` both give the transcript. Give one of them.")
    if len(utterances) != 1:
        raise WfstError(f"`text` is for one recording, and there are {len(utterances):,}. Give `ref`.")
    if isinstance(text, str) and text.lower().endswith(_TEXT_SUFFIXES) and os.path.isfile(text):
        raise WfstError(f"`text` takes words, and {text} is a file. Give it as a pathlib.Path.")
    if isinstance(text, Path):
        return [with_file(utterances[0], TranscriptFile.read(text))]
    if isinstance(text, str) and "\n" in text:
        return [with_file(utterances[0], TranscriptFile(text, "`text`"))]
    words = tuple(spoken_words(" ".join(as_words(text))))
    return [replace(utterances[0], words=words, intervals=None, origin=None)]


def align_utterances(
    utterances: Sequence[Utterance],
    model: AcousticModel,
    lexicon: Lexicon | None = None,
    *,
    g2p: bool = False,
    spell_numbers: bool = False,
    language: str | None = None,
    strict: bool = False,
    jobs: int | None = None,
    audio: Audio | None = None,
    journal: Journal | None = None,
    finished: Callable[[Utterance, Alignment], object] = lambda utterance, alignment: None,
) -> Alignments:
    """As `align`, for utterances that have their words. `audio` stands in for the file of the only one.

    Each alignment is kept in the `journal`, and given to `finished`, by the thread that made it.
    """
    usable = [each for each in utterances if each.words is not None]
    skipped = {each.id: "it has no transcript" for each in utterances if each.words is None}
    reader = reader_for(spell_numbers, language)
    scripts = {each.id: tokens_of(each, reader) for each in usable}
    tokens = (token[:2] for script in scripts.values() for token in script)
    read = read_tokens_aloud(tokens, model, lexicon, g2p=g2p, language=language)
    if reader is not None:
        reader.warn_of_unread("the transcripts")
    aligner = Aligner(model, read, strict)
    done: dict[str, Alignment] = {}
    checkpoint = None
    if journal is not None:
        settings = {"work": "align", "model": model.fingerprint, "lexicon": _digest_of(lexicon), "g2p": g2p}
        settings |= {"spell_numbers": spell_numbers, "language": language, "strict": strict}
        checkpoint = Checkpoint(journal, settings, usable, with_words=True)
        done = checkpoint.finished(partial(from_plain, Alignment), lambda: model.by_speaker)
    rest = [each for each in usable if each.id not in done]
    speakers = {each.speaker for each in rest}
    means = model.speaker_means(each for each in usable if each.speaker in speakers)

    def keep(utterance: Utterance, alignment: Alignment) -> None:
        if checkpoint is not None:
            checkpoint.keep(utterance, alignment)
        finished(utterance, replace(alignment, origin=utterance.origin))

    for each in usable:
        if each.id in done:
            finished(each, replace(done[each.id], origin=each.origin))
    with progress("Aligning", len(rest)) as advance:

        def align_one(utterance: Utterance) -> Alignment:
            recording = _Recording(utterance, audio, model, means.get(utterance.speaker), advance)
            return aligner(utterance, scripts[utterance.id], recording.scores, lambda: recording.seconds)

        workers = available_cores() if jobs is None else jobs
        for utterance, outcome in map_in_threads(reporting(attempting(align_one), keep), rest, workers):
            if isinstance(outcome, WfstError):
                skipped[utterance.id] = str(outcome)
            else:
                done[utterance.id] = outcome
    # The transcripts' files are added last, so that the journal has no copies of them.
    alignments = [replace(done[each.id], origin=each.origin) for each in usable if each.id in done]
    if not alignments:
        require_most(skipped, len(utterances))
    warn_of_skipped(skipped, len(utterances))
    _warn_of_unknown(alignments, g2p, spell_numbers)
    _warn_of_mismatches(alignments)
    return Alignments(alignments, skipped)


def _digest_of(lexicon: Lexicon | None) -> str | None:
    return None if lexicon is None else value_digest(lexicon.entries)


class _Recording:
    """An utterance's scores, which can be had twice. Only a pipe is held whole."""

    def __init__(
        self,
        utterance: Utterance,
        audio: Audio | None,
        model: AcousticModel,
        mean: Float32 | None,
        advance: Advance,
    ) -> None:
        is_pipe = audio is None and not (utterance.is_command or os.path.isfile(utterance.path))
        self._held = utterance.load() if is_pipe else audio
        self._utterance = utterance
        self._model = model
        self._mean = mean
        self._advance = advance
        self._unshown = 1.0
        self.seconds = self._held.seconds if isinstance(self._held, Audio) else 0.0

    def scores(self) -> Iterator[Float32]:
        opened = self._utterance.open() if self._held is None else self._held
        if isinstance(opened, AudioBlocks):
            with opened:
                yield from self._scored(self._measured(opened))
        elif isinstance(opened, Audio):
            yield from self._scored(opened)
        else:
            yield self._stored(opened)
        self._show(1.0)

    def _scored(self, audio: Audio | AudioBlocks) -> Iterator[Float32]:
        for block in self._model.score_blocks(audio, self._mean):
            yield block
            if audio.seconds:
                self._show(len(block) * self._model.frame_seconds / audio.seconds)

    def _stored(self, matrix: NDArray[Any]) -> Float32:
        width = self._model.width
        if matrix.ndim > 1 and width not in matrix.shape:
            cause = f"its scores have {matrix.shape[-1]} columns, and {self._model.source} has {width}"
            raise WfstError(f"{cause}. Give the `model` that wrote them, or its `tokens`")
        scores = fit_scores(matrix, width, self._utterance.source)
        self.seconds = len(scores) * self._model.frame_seconds
        return scores

    def _show(self, share: float) -> None:
        self._advance(share := min(share, self._unshown))
        self._unshown -= share

    def _measured(self, audio: AudioBlocks) -> AudioBlocks:
        """Headers may be wrong about the length, so the samples are counted."""

        def counted() -> Iterator[Float32]:
            samples = 0
            for block in audio:
                samples += len(block)
                yield block
            self.seconds = samples / audio.rate

        return AudioBlocks(audio.rate, audio.seconds, counted(), self._utterance.source, ExitStack())


def _warn_of_unknown(alignments: Sequence[Alignment], g2p: bool, spell_numbers: bool) -> None:
    unknown = {token: how for each in alignments for token, how in each.unknown.items()}
    by_way = {how: [token for token in unknown if unknown[token] == how] for how in _HOW}
    lines = [f"  {_HOW[how]}: {some(tokens, 10)}" for how, tokens in by_way.items() if tokens]
    if not spell_numbers and any(letter.isdigit() for token in by_way["noise"] for letter in token):
        lines.append("`spell_numbers` reads numbers as words.")
    if not g2p and any(token[0].isalpha() for token in by_way["noise"]):
        lines.append("`g2p` guesses pronunciations.")
    if unknown:
        say = log.warning if by_way["noise"] else log.info
        say("\n".join([f"The lexicon lacks {len(unknown):,} of the tokens {SEE_ALL}:", *lines]))


def _warn_of_mismatches(alignments: Sequence[Alignment]) -> None:
    gaps = [(each.id, gap) for each in alignments for gap in each.untranscribed]
    if gaps:
        seconds = sum(gap.end - gap.start for _, gap in gaps)
        longest = sorted(gaps, key=lambda row: row[1].start - row[1].end)
        lines = [f"  {name}: {gap.start:.2f} to {gap.end:.2f} s" for name, gap in longest]
        log.warning(_listing(f"passed over {seconds:,.1f} s of speech that is not in the transcript", lines))
    texts = [(each.id, text, text.text.split()) for each in alignments for text in each.unspoken]
    if texts:
        count = sum(len(words) for *_, words in texts)
        lines = [
            f"  {name}: at {text.start:.2f} s, {some(words, _LONGEST_QUOTE)}"
            for name, text, words in sorted(texts, key=lambda row: -len(row[2]))
        ]
        log.warning(_listing(f"did not hear {count:,} of the transcript's words", lines))
        if any(each.unspoken and each.untranscribed for each in alignments):
            log.warning("If the transcript is right, and the sound is poor, `strict` places every word.")


def _listing(heading: str, lines: list[str]) -> str:
    more = [f"  and {len(lines) - _MOST_SHOWN:,} more {SEE_ALL}"] if len(lines) > _MOST_SHOWN else []
    return "\n".join([f"{heading}:", *lines[:_MOST_SHOWN], *more])
