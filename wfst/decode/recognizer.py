"""From audio or scores to words."""

import functools
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from wfst.arrays import Float32
from wfst.data.audio import Audio, AudioBlocks
from wfst.data.byte_chunks import decoded
from wfst.data.checkpoint import resumed
from wfst.data.listing import read_data, with_channel
from wfst.data.utterance import Utterance
from wfst.decode.batch import Decode, Finished, decode_keeping, described
from wfst.decode.core import StreamCore
from wfst.decode.options import DecodeOptions, Endpoint
from wfst.decode.reading import Reader, recorded_beam
from wfst.decode.scorer import Scorer, Source, failure_of
from wfst.decode.settings import SETTINGS, choose_settings
from wfst.decode.spaces import Additions, space_maker
from wfst.decode.stream import Stream
from wfst.decode.transcript import Batch, Segment, Transcript
from wfst.decode.verification import VerifyingSearch
from wfst.decode.written import Scribe, text_writer_of
from wfst.errors import InputError, StrPath, WfstError
from wfst.files.journal import Journal
from wfst.grammar.slots import SlotLists, Slots
from wfst.graph.folder import load_graph
from wfst.graph.graph import Graph
from wfst.graph.slots import typed_entries
from wfst.lattice.confidence import UNCALIBRATED
from wfst.lexicon.hotwords import Hotwords
from wfst.lm.saved_decoder import saved_weights
from wfst.lm.store import portable_lm
from wfst.misuse import explaining_types
from wfst.options import documented, method_taking
from wfst.progress import log
from wfst.search.pool import SearchPool
from wfst.search.pruning import Pruning
from wfst.search.search import Search

if TYPE_CHECKING:
    from wfst.acoustic.model import AcousticModel
    from wfst.decode.live import EndpointStream
    from wfst.decode.long import LongDecoder

Data = StrPath | Iterable[StrPath | Utterance]

_LONG_SECONDS = 120  # No sentence lasts so long.
_SETTLE_SECONDS = 2.0


class Recognizer:
    """Decodes with one graph. Threads may share it, and it can be pickled.

    The graph names its acoustic model and its default settings, so nothing else is needed.

    Args:
        OPTIONS

    >>> import numpy as np, wfst
    >>> lm = wfst.train_lm(wfst.Corpus.from_sentences(["a b", "b"]), k=2)
    >>> graph = wfst.build_graph(lm, tokens=wfst.Tokens(("<blk>", "a", "b"), blank=0))
    >>> wfst.Recognizer(graph).transcribe(np.log([[0.1, 0.8, 0.1], [0.1, 0.1, 0.8]])).words
    ['a', 'b']
    """

    @explaining_types
    @method_taking(DecodeOptions)
    def __init__(self, options: DecodeOptions) -> None:
        opened = open_graph(options.graph, options.words, options.model, options.acoustic_scale)
        overrides = {name: getattr(options, name, None) for name in SETTINGS}
        if options.pruning is None or isinstance(options.pruning, Pruning):  # A file has its own weights.
            overrides |= saved_weights(options.lm, options.alpha, options.word_penalty)
        self._settings = settings = choose_settings(opened, options.pruning, **overrides)
        self.graph = opened.reweighted(settings.alpha, settings.word_penalty)
        self.pruning = settings.pruning
        self.frame_seconds = options.frame_seconds or self.graph.info.frame_seconds
        self._options = replace(options, frame_seconds=self.frame_seconds)
        if options.confidence and settings.calibration is None:
            log.warning(
                "these confidences are plain posteriors. With transcripts, wfst tune calibrates them."
            )
        self._has_hinted = False
        self.endpoint = Endpoint() if options.endpoint is True else options.endpoint or None
        if self.endpoint is not None:
            self.check_times("`endpoint`")
        self._verifies = self.graph.info.traits.verifies or options.reject_below is not None
        if self._verifies and (self.graph.sources is None or self.graph.info.traits.backoff is not None):
            raise WfstError("`reject_below` is for a graph that wfst built from a grammar. Leave it out.")
        self._scorer = Scorer(self.graph, options.model)
        self._own = Additions().changed(options.hotwords, options.slots)
        self._make_space = space_maker(self.graph, options.lm, self._scorer.model)
        self._text_writer = text_writer_of(self.graph, options)
        self._readers = functools.lru_cache(maxsize=2)(self._new_pool)
        with self._readers(self._own).borrow() as reader:
            self.words = reader.search.graph.words
        self.arguments = _portable(replace(options, pruning=settings, **self._own._asdict()))

    def __repr__(self) -> str:
        return f"<Recognizer of {self.graph!r}, beam {self.pruning.beam:g}>"

    def __reduce__(self) -> tuple[Any, ...]:
        """What was given as a path is opened again, and not copied."""
        return functools.partial(Recognizer, **self.arguments), ()

    @explaining_types
    def transcribe(
        self,
        source: Source,
        *,
        channel: int | None = None,
        hotwords: Hotwords | None = None,
        slots: Slots | None = None,
        jobs: int | None = None,
    ) -> Transcript:
        """Transcribe one utterance or, with `endpoint`, one recording of any length.

        Args:
            source: an audio or score file, an `Audio`, or a matrix of scores, frames by columns.
            channel: one of a file's channels, counted from 0. None averages them.
            hotwords: in place of the recogniser's.
            slots: entries in place of the recogniser's, for the slots that are named.
            jobs: with `endpoint`, how many cores to use. None uses all.

        Returns:
            Its transcript.
        """
        if channel is not None:
            if not isinstance(source, str | os.PathLike | Utterance):
                raise WfstError("`channel` is for files. Give the samples of one channel, and leave it out.")
            (source,) = with_channel(
                [source if isinstance(source, Utterance) else Utterance("", os.fspath(source))], channel
            )
        readers = self._pool(hotwords, slots)
        if self.endpoint is None:
            return self._transcribe(readers, self._scorer.blocks(source))
        (outcome,) = self._long_decoder(self._scorer, readers, self.endpoint).transcribe([source], jobs)
        if isinstance(outcome, WfstError):
            raise outcome
        return outcome

    @explaining_types
    def transcribe_all(
        self,
        data: Data,
        *,
        jobs: int | None = None,
        channel: int | None = None,
        hotwords: Hotwords | None = None,
        slots: Slots | None = None,
        checkpoint: StrPath | None = None,
    ) -> Batch:
        """Transcribe many utterances. One that cannot be read does not stop the others.

        Args:
            data: files, folders or Kaldi data folders.
            jobs: how many cores to use. None uses all.
            channel: as in `transcribe`.
            hotwords: in place of the recogniser's.
            slots: as in `transcribe`.
            checkpoint: a folder that keeps each transcript until all are done. If the call is stopped, the
                same call does only the rest.

        Returns:
            The `transcripts` and the `failures`, by utterance id.
        """
        utterances = as_utterances(data, channel)
        added = self._own.changed(hotwords, slots)._asdict()
        decode = functools.partial(self.decode_part, utterances, jobs=jobs, **added)
        with resumed(checkpoint) as journal:
            batch = self.keeping(decode, utterances, journal, **added)
        if journal is not None and not batch.failures:
            journal.discard()
        return batch

    def keeping(
        self,
        decode: Decode,
        utterances: Sequence[Utterance],
        journal: Journal | None,
        finished: Finished = lambda utterance, transcript: None,
        **changed: Any,
    ) -> Batch:
        """Have `decode` do what the journal lacks, and keep that. `changed` are the call's own options."""
        if journal is None:
            return decode(utterances, finished)
        arguments = self.arguments | changed
        if arguments["model"] is not None:
            arguments["model"] = self._scorer.model().fingerprint
        # These are among the settings under `pruning`, which are named one by one.
        settings = {name: described(value) for name, value in arguments.items() if name not in SETTINGS}
        settings |= {"pruning": described(self._settings.calibration), **self._settings.flat()}
        return decode_keeping(decode, utterances, journal, settings, self.is_by_speaker, finished)

    def decode_part(
        self,
        batch: Sequence[Utterance],
        part: Sequence[Utterance],
        finished: Finished = lambda utterance, transcript: None,
        *,
        jobs: int | None = None,
        hotwords: Hotwords | None = None,
        slots: SlotLists | None = None,
    ) -> Batch:
        """Transcribe some utterances of a batch, just as they would be with the rest."""
        speakers = {each.speaker for each in part}
        scorer = self._scorer.for_batch([each for each in batch if each.speaker in speakers])
        readers = self._pool(hotwords, slots)
        if self.endpoint is None:
            work = functools.partial(self._transcribe, readers)
            return Batch(*scorer.map(work, part, jobs, "Decoding", finished))
        found = Batch({})
        decoder = self._long_decoder(scorer, readers, self.endpoint)
        outcomes = decoder.transcribe(part, jobs, lambda at, transcript: finished(part[at], transcript))
        with closing(outcomes):
            for each, outcome in zip(part, outcomes, strict=True):
                if isinstance(outcome, WfstError):
                    found.failures[each.id] = failure_of(each, outcome)
                else:
                    found.transcripts[each.id] = outcome
        return found

    def is_by_speaker(self) -> bool:
        """Whether an utterance's transcript depends on its speaker's other recordings."""
        return self._scorer.is_by_speaker()

    @explaining_types
    def stream(
        self,
        sample_rate: int | None = None,
        *,
        hotwords: Hotwords | None = None,
        slots: Slots | None = None,
        settle: bool = False,
    ) -> Stream:
        """Begin an utterance that comes in chunks or, with `endpoint`, any number of them.

        Args:
            sample_rate: of the audio. None makes a stream of scores.
            hotwords: in place of the recogniser's.
            slots: as in `transcribe`.
            settle: an HMM model hears two seconds before it decodes any. It then makes far fewer errors on
                a short command in a noisy room, but `partial` has no words until then.

        Returns:
            A stream to `push` the chunks into.
        """
        readers = self._pool(hotwords, slots)
        if self.endpoint is not None:
            return self._endpoint_stream(sample_rate, readers, self.endpoint, settle)
        scorer = None if sample_rate is None else self._live_model(settle).stream(sample_rate)
        return Stream(StreamCore(readers.new_search()), self.graph.info.width, scorer)

    def listen(
        self,
        chunks: Iterable[ArrayLike | bytes],
        sample_rate: int | None = None,
        *,
        hotwords: Hotwords | None = None,
        slots: Slots | None = None,
    ) -> Iterator[Segment]:
        """Yield the utterances of a stream, each as soon as it ends. Memory stays flat for ever.

        Args:
            chunks: what `Stream.push` takes, from a microphone for example. Bytes may also make up a
                recording of any format that a pipe may carry, such as a browser's WebM.
            sample_rate: of the audio. None is for scores, and for `audio_blocks`, which knows its rate.
            hotwords: in place of the recogniser's.
            slots: as in `transcribe`.

        Returns:
            An iterator. Utterances end as the recogniser's `endpoint` says, or else as `Endpoint()` does.

        >>> import numpy as np, wfst
        >>> lm = wfst.train_lm(wfst.Corpus.from_sentences(["a", "b"]), k=2)
        >>> graph = wfst.build_graph(lm, tokens=wfst.Tokens(("<blk>", "a", "b"), blank=0))
        >>> blank, a, b = np.log(np.eye(3) + 1e-6)
        >>> chunks = [[a], [blank] * 9, [b]]
        >>> list(wfst.Recognizer(graph, frame_seconds=0.1).listen(chunks))
        [<Segment 'a', 0.00 to 0.10 s>, <Segment 'b', 1.00 to 1.10 s>]
        """
        self.check_times("`endpoint`" if self.endpoint else "listen")
        if not isinstance(chunks, Iterable) or isinstance(chunks, str | bytes | Audio):
            raise WfstError(
                f"`chunks` is a {type(chunks).__name__}. Give a list or an iterator of chunks, such as "
                "wfst.audio_blocks(path)."
            )
        rate = chunks.rate if sample_rate is None and isinstance(chunks, AudioBlocks) else sample_rate
        endpoint = self.endpoint or Endpoint()
        readers = self._pool(hotwords, slots)
        stream = self._endpoint_stream(rate, readers, endpoint)

        def utterances() -> Iterator[Segment]:
            if isinstance(audio := decoded(chunks), AudioBlocks):
                with audio:
                    yield from self._endpoint_stream(audio.rate, readers, endpoint).listen(audio)
            else:
                yield from stream.listen(audio)

        return utterances()

    def check_times(self, use: str) -> None:
        """Raise unless words will have times, naming the `use` that needs them."""
        if not self.graph.has_places:
            raise WfstError(f"a foreign graph does not mark where words begin. Leave out {use}.")
        if self.frame_seconds is None:
            raise WfstError(
                f"{use} needs the time between frames of your scores. Give `frame_seconds`, such as 0.02."
            )

    def _live_model(self, settle: bool) -> "AcousticModel":
        from wfst.acoustic.hmm_model import HmmModel

        model = self._scorer.model()
        return replace(model, settle=_SETTLE_SECONDS) if settle and isinstance(model, HmmModel) else model

    def _endpoint_stream(
        self, rate: int | None, readers: SearchPool[Reader], endpoint: Endpoint, settle: bool = False
    ) -> "EndpointStream":
        from wfst.decode.live import EndpointStream

        audio = None if rate is None else (self._live_model(settle), rate)
        return EndpointStream(readers.new_search(), endpoint, audio)

    def _long_decoder(self, scorer: Scorer, readers: SearchPool[Reader], endpoint: Endpoint) -> "LongDecoder":
        from wfst.decode.long import LongDecoder

        assert self.frame_seconds is not None
        return LongDecoder(scorer, readers, endpoint, self.frame_seconds)

    def _pool(self, hotwords: Hotwords | None, slots: Slots | SlotLists | None) -> SearchPool[Reader]:
        return self._readers(self._own.changed(hotwords, slots))

    def _new_pool(self, added: Additions) -> SearchPool[Reader]:
        space = self._make_space(added)
        options = self._options
        settings = self._settings
        beam = recorded_beam(options, self.graph)
        scribe = None
        if self._text_writer:
            scribe = Scribe(self._text_writer, added.hotwords, typed_entries(self.graph.slots, added.slots))

        def new_reader() -> Reader:
            kind = VerifyingSearch if self._verifies else Search
            search = kind(
                space, settings.pruning, blanks=settings.blanks, align=self._verifies, lattice_beam=beam
            )
            return Reader(search, options, settings.calibration or UNCALIBRATED, scribe)

        return SearchPool(new_reader)

    def _transcribe(self, readers: SearchPool[Reader], blocks: Iterator[Float32]) -> Transcript:
        with readers.borrow() as reader:
            core = StreamCore(reader)
            core.push(self._with_hint(blocks))
            return core.transcript(final=True)

    def _with_hint(self, blocks: Iterator[Float32]) -> Iterator[Float32]:
        seconds = 0.0
        for block in blocks:
            seconds += len(block) * (self.frame_seconds or 0)
            if seconds > _LONG_SECONDS and self.graph.has_places and not self._has_hinted:
                self._has_hinted = True
                log.warning(
                    f"a recording of over {_LONG_SECONDS // 60} minutes is being decoded as one sentence, on "
                    "one core. Give `endpoint` to cut it at its pauses."
                )
            yield block


documented(Recognizer, DecodeOptions)


def _portable(options: DecodeOptions) -> dict[str, Any]:
    """The arguments for a process that has another current folder."""
    arguments = dict(vars(options))
    for field in fields(options):
        if "StrPath" in str(field.type) and isinstance(given := arguments[field.name], str | os.PathLike):
            arguments[field.name] = os.path.abspath(given)
    if isinstance(options.lm, str | os.PathLike):
        arguments["lm"] = portable_lm(options.lm)
    if (model := options.model) is not None:
        arguments["model"] = portable_model(model if isinstance(model, str | os.PathLike) else model.source)
    return arguments


def portable_model(model: StrPath) -> str:
    """The acoustic model's name for a process that has another current folder."""
    from wfst.acoustic.load import portable_source

    return portable_source(model)


def as_utterances(data: Data, channel: int | None = None) -> list[Utterance]:
    items = list(data) if isinstance(data, Iterable) and not isinstance(data, str) else [data]
    if not all(isinstance(item, str | os.PathLike | Utterance) for item in items):
        raise WfstError(
            "`data` must be paths of files or folders. For audio in memory, call transcribe on each."
        )
    paths = [item for item in items if not isinstance(item, Utterance)]
    given = [item for item in items if isinstance(item, Utterance)]
    return with_channel(given + (read_data(paths) if paths else []), channel)


def open_graph(
    graph: Graph | StrPath,
    words: StrPath | None = None,
    model: "AcousticModel | StrPath | None" = None,
    acoustic_scale: float | None = None,
) -> Graph:
    """A graph folder, or with a word table, an OpenFst file made elsewhere."""
    if isinstance(graph, Graph):
        return graph
    if not isinstance(graph, str | os.PathLike):
        raise WfstError(
            f"`graph` is a {type(graph).__name__}. Give what wfst.build_graph returns, or its folder."
        )
    if words is not None:
        from wfst.graph.foreign import load_foreign_graph

        return load_foreign_graph(graph, words, model, acoustic_scale)
    if os.path.isfile(graph):
        remedy = "give a folder from wfst graph; for an OpenFst file made elsewhere, add `words`"
        raise InputError(graph, "this is a file, and a graph is a folder", remedy)
    return load_graph(graph)
