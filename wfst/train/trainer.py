"""Train an acoustic model from recordings, transcripts and a lexicon."""

import os
import shutil
import statistics
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wfst.acoustic.front_end import FrontEnd
from wfst.acoustic.kaldi_cepstra import SAMPLE_RATES, KaldiAnalysis, difference_projection
from wfst.acoustic.mixtures import Mixtures
from wfst.acoustic.store import Parameters, read_parameters, write_model, write_parameters
from wfst.alignment.viterbi import pronounceable, require_most, warn_of_skipped
from wfst.data.references import with_references
from wfst.data.transcripts import Transcripts
from wfst.data.utterance import Utterance
from wfst.decode.recognizer import Data, as_utterances
from wfst.errors import InputError, StrPath, WfstError
from wfst.files.digest import value_digest
from wfst.files.output import check_folder, write_text
from wfst.lexicon.pronunciations import Lexicon, open_lexicon
from wfst.parallel import available_cores
from wfst.progress import log, progress
from wfst.train.corpus import Example, TrainingCorpus
from wfst.train.feature_cache import CachedUtterance, analyse, read_cache, write_cache
from wfst.train.monophones import monophone_hmms
from wfst.train.passes import DEFAULTS, KINDS, Pass, default_sizes, initial_parameters, schedule
from wfst.train.processes import Map, process_map
from wfst.train.tying import MAX_PHONES
from wfst.version import code_digest

_MARKER = ".wfst-training"
_RATE_SAMPLE = 25  # recordings
_GROUP = 20  # utterances sent to a worker at once
_UTTERANCES_A_WORKER = 50  # Fewer do not repay its start.


class TrainingReport(NamedTuple):
    """What `train_acoustic_model` made, and from what."""

    states: int
    gaussians: int  # 0 in a discrete model
    phones: int
    sample_rate: int
    utterances: int  # those used
    frames: int
    log_likelihoods: list[float]  # a frame, in each pass after the flat start
    skipped: dict[str, str]  # the reason for each utterance


def train_acoustic_model(
    data: Data,
    lexicon: Lexicon | StrPath,
    kind: str,
    folder: StrPath,
    *,
    sample_rate: int | None = None,
    states: int | None = None,
    gaussians: int | None = None,
    codewords: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    ref: Transcripts | StrPath | None = None,
) -> TrainingReport:
    """Train Gaussian or discrete HMMs. The same call resumes from the work kept in FOLDER.training.

    Args:
        data: recordings with transcripts: a Kaldi data folder, a manifest, or `Utterance`s with `words`.
        lexicon: a lexicon or its file.
        kind: "discrete", "monophone" or "triphone".
        folder: where to write the model, which `build_graph` then takes as `model`.
        sample_rate: 8000 or 16000. By default it follows the recordings, as the next three follow their
            amount.
        states: the most tied states of a triphone model.
        gaussians: how many to aim for, over all states.
        codewords: the size of each codebook of a discrete model.
        seed: the same seed gives the same model.
        jobs: how many cores to use. None uses all.
        ref: the transcripts, or their file, if the data has none.

    Returns:
        The model's sizes, and the utterances that were `skipped`, each with its reason.

    >>> data = wfst.read_data("recipes/demo/audio")[:4]
    >>> lexicon = wfst.letter_lexicon(word for each in data for word in each.words)
    >>> wfst.train_acoustic_model(data, lexicon, "monophone", "model").utterances
    4
    """
    utterances = with_references(as_utterances(data), ref)
    lexicon = open_lexicon(lexicon)
    sizes = {"states": states, "gaussians": gaussians, "codewords": codewords}
    chosen_sizes = {name: size for name, size in sizes.items() if size is not None}
    _check_options(kind, chosen_sizes, sample_rate, lexicon)
    check_folder(folder, "an acoustic model", [each.path for each in utterances])
    usable, entries, unusable = pronounceable(utterances, lexicon)
    require_most(unusable, len(utterances))
    analysis = KaldiAnalysis(sample_rate or _usual_rate(usable))
    front_end = FrontEnd(analysis, difference_projection(analysis.num_cepstra))
    start = initial_parameters(monophone_hmms(lexicon.phones), front_end.projection)
    workers = max(1, min(jobs or available_cores(), len(usable) // _UTTERANCES_A_WORKER))
    recordings = _digest(analysis, [(each, _stamp(each)) for each in usable])
    with _work_folder(folder, recordings) as work, process_map(workers) as map_work:
        if not (work / "features").exists():
            write_cache(work / "features", _analyse_all(usable, front_end, map_work))
        cached, mean = read_cache(work / "features")
        examples = [
            Example(each.id, each.words or (), frames) for each, frames in zip(usable, cached, strict=True)
        ]
        unusable |= {each.id: each.frames.fault for each in examples if each.frames.fault}
        require_most(unusable, len(utterances))
        corpus = TrainingCorpus([each for each in examples if not each.frames.fault], entries, work, map_work)
        limits = default_sizes(kind, corpus.num_frames)._replace(**chosen_sizes)
        checkpoint = work / f"checkpoint-{_digest(kind, limits, seed, start.hmms.phones, entries.entries)}"
        run = _Run(corpus, unusable, len(utterances), seed, checkpoint)
        parameters, log_likelihoods, skipped = run.train(start, schedule(kind, limits))
        by_speaker = any(each.speaker is not None for each in usable)
        write_model(folder, kind, DEFAULTS[kind], parameters, analysis, mean, by_speaker, lexicon)
    warn_of_skipped(skipped, len(utterances))
    _warn_of_unseen_phones([each for each in usable if each.id not in skipped], entries, parameters)
    hmms, _, emissions = parameters
    return TrainingReport(
        states=hmms.width,
        gaussians=len(emissions.weights) if isinstance(emissions, Mixtures) else 0,
        phones=len(hmms.phones),
        sample_rate=analysis.sample_rate,
        utterances=len(utterances) - len(skipped),
        frames=corpus.num_frames,
        log_likelihoods=log_likelihoods,
        skipped=skipped,
    )


class _Run(NamedTuple):
    corpus: TrainingCorpus
    unusable: dict[str, str]
    num_utterances: int
    seed: int
    checkpoint: Path

    def train(
        self, parameters: Parameters, passes: list[Pass]
    ) -> tuple[Parameters, list[float], dict[str, str]]:
        """The training loop. Return the parameters, each pass's log-likelihood, and what the last skipped."""
        history = []
        skipped = {}
        if self.checkpoint.exists():
            parameters, notes = read_parameters(self.checkpoint)
            history = notes["log_likelihoods"]
            skipped = notes["skipped"]
            log.info(f"Resuming after pass {len(history)}, from {self.checkpoint.parent}.")
        with progress("Training", len(passes) - len(history)) as advance:
            for number, (name, updates) in list(enumerate(passes))[len(history) :]:
                log_likelihood, failed = self.corpus.align(parameters, evenly=number == 0)
                skipped = self.unusable | failed
                require_most(skipped, self.num_utterances)
                random = np.random.default_rng([self.seed, number])
                for update in updates:
                    parameters = update(self.corpus, parameters, random)
                history.append(log_likelihood)
                write_parameters(
                    self.checkpoint, parameters, {"log_likelihoods": history, "skipped": skipped}
                )
                shown = f": log-likelihood {log_likelihood:.3f} a frame" if number else ""
                log.info(f"Pass {number + 1} of {len(passes)}, {name}{shown}")
                advance(1)
        return parameters, history[1:], skipped


def _check_options(kind: str, sizes: dict[str, int], sample_rate: int | None, lexicon: Lexicon) -> None:
    if kind not in KINDS:
        raise WfstError(f"{kind!r} is not a kind of model. Give one of {', '.join(KINDS)}.")
    takes = {"discrete": ["codewords"], "monophone": ["gaussians"], "triphone": ["states", "gaussians"]}[kind]
    for name, size in sizes.items():
        if name not in takes:
            raise WfstError(
                f"a {kind} model does not take `{name}`. Its size is set by `{'` and `'.join(takes)}`."
            )
        if not 1 < size <= (limit := 4096 if name == "codewords" else 1_000_000):
            raise WfstError(f"`{name}` is {size}. Give a number from 2 to {limit:,}.")
    if sample_rate not in (None, *SAMPLE_RATES):
        raise WfstError(f"`sample_rate` is {sample_rate}. Give 8000 or 16000; other audio is resampled.")
    if kind == "triphone" and len(lexicon.phones) > MAX_PHONES:
        cause = f"it has {len(lexicon.phones):,} phones, and a triphone model can have {MAX_PHONES}"
        raise InputError(lexicon.source, cause, "drop tone or position marks, or use `kind='monophone'`")


def _usual_rate(utterances: Sequence[Utterance]) -> int:
    """8 kHz if most of a few recordings are narrow-band."""
    narrow, wide = SAMPLE_RATES
    rates = []
    for each in utterances[:: 1 + len(utterances) // _RATE_SAMPLE]:
        with suppress(InputError):
            rates.append(each.load_audio().rate)
    return narrow if rates and statistics.median_low(rates) < wide else wide


def _stamp(utterance: Utterance) -> tuple[int, int] | None:
    try:
        status = os.stat(utterance.path)
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns


def _digest(*inputs: object) -> str:
    return value_digest(code_digest(), ascii(inputs))


@contextmanager
def _work_folder(output: StrPath, digest: str) -> Iterator[Path]:
    """The folder of an interrupted run on the same recordings, or a new one. Success removes it."""
    work = Path(f"{Path(output).resolve()}.training")
    if (work / _MARKER).is_file():
        if (work / _MARKER).read_bytes() != digest.encode():
            shutil.rmtree(work)
    elif work.exists() and (not work.is_dir() or any(work.iterdir())):
        raise InputError(work, "training keeps its work under this name", "move it, or give another output")
    write_text(work / _MARKER, digest)
    try:
        yield work
    except WfstError:
        if not any(work.glob("checkpoint-*")):  # There is nothing worth resuming.
            shutil.rmtree(work, ignore_errors=True)
        raise
    shutil.rmtree(work, ignore_errors=True)


def _analyse_all(
    utterances: Sequence[Utterance], front_end: FrontEnd, map_work: Map
) -> Iterator[CachedUtterance]:
    groups = (utterances[first : first + _GROUP] for first in range(0, len(utterances), _GROUP))
    with progress("Computing features", len(utterances)) as advance:
        for entries in map_work(lambda group: [analyse(front_end, each) for each in group], groups):
            yield from entries
            advance(len(entries))


def _warn_of_unseen_phones(used: Sequence[Utterance], lexicon: Lexicon, parameters: Parameters) -> None:
    heard = lexicon.for_words({word for each in used for word in each.words or ()}).phones
    hmms = parameters.hmms
    if unseen := sorted(set(hmms.phones) - {*heard, hmms.phones[hmms.silence]}):
        log.warning(
            f"no transcript has the phones {' '.join(unseen)}, so they are modelled as any sound at all. "
            "Add recordings of them, or respell the words that have them."
        )
