"""The sweep's recordings: scored once, then searched for each cell."""

import os
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from wfst.acoustic.model import AcousticModel
from wfst.arrays import Float32
from wfst.data.audio import Audio
from wfst.data.scores import write_npy
from wfst.data.utterance import Utterance
from wfst.decode.recognizer import Recognizer
from wfst.decode.scorer import report_failures
from wfst.errors import InputError, WfstError
from wfst.files.digest import bytes_digest, content_digest, value_digest
from wfst.files.output import atomic_file
from wfst.parallel import attempting, map_in_threads
from wfst.sweep.cache import Cache, recall, write_record
from wfst.sweep.graphs import Graphs, acoustics
from wfst.sweep.grid import Setting

# With one thread, wall time this far above CPU time means that it waited for a core.
_WAITING = 1.25


def score_files(
    cache: Cache, utterances: Sequence[Utterance], model: AcousticModel | None
) -> dict[str, Path]:
    """Where each utterance's scores belong, given all that they depend on."""
    files = {each.path for each in utterances if not each.is_command and os.path.isfile(each.path)}
    digests = {path: content_digest(path) for path in files if os.access(path, os.R_OK)}
    keys = {
        each.id: [
            _command_digest(each) if each.is_command else digests.get(each.path),
            *each.selection,
        ]
        for each in utterances
    }
    speakers: dict[str | None, list[object]] = {}
    for each in utterances:
        if model and model.by_speaker and each.speaker is not None:
            speakers.setdefault(each.speaker, []).append(keys[each.id])
    means = {speaker: value_digest(said) for speaker, said in speakers.items()}
    fingerprint = model and model.fingerprint
    return {
        each.id: cache.entry("npy", fingerprint, keys[each.id], means.get(each.speaker))
        for each in utterances
    }


def score_group(
    graphs: Graphs, jobs: int, group: Sequence[tuple[Utterance, Path]]
) -> dict[str, Utterance | str]:
    """Return each utterance as one that holds scores, or else why it cannot be read."""
    found: dict[str, Utterance | str] = {each.id: Utterance(each.id, str(entry)) for each, entry in group}
    if lacking := [(each, entry) for each, entry in group if recall(entry, _open_scores) is None]:
        model, _ = acoustics(graphs)
        means = model.speaker_means(each for each, _ in group) if model else {}

        def store(pair: tuple[Utterance, Path]) -> Utterance:
            return _store(*pair, model, means)

        for (each, entry), outcome in map_in_threads(attempting(store), lacking, jobs):
            if isinstance(outcome, InputError) and outcome.path == str(entry):
                raise outcome  # Not the recording's fault: a full disk, say.
            found[each.id] = str(outcome) if isinstance(outcome, WfstError) else outcome
    return found


def _store(
    utterance: Utterance, entry: Path, model: AcousticModel | None, means: dict[str | None, Float32]
) -> Utterance:
    loaded = utterance.load()
    if not isinstance(loaded, Audio) and not utterance.is_command:
        return utterance
    with atomic_file(entry) as draft:
        if not isinstance(loaded, Audio):
            np.save(draft, loaded)
        elif model is not None:
            write_npy(draft.name, model.score_blocks(loaded, means.get(utterance.speaker)), model.width)
        else:
            raise InputError(utterance.source, "this is audio, and `tokens` needs scores", "give .npy files")
    return Utterance(utterance.id, str(entry))


@dataclass(frozen=True)
class Cells:
    graphs: Graphs
    key: str  # stands for the utterances' ids and scores
    jobs: int
    side_by_side: bool  # other threads or workers may be searching at the same time
    utterances: tuple[Utterance, ...] = ()  # these hold scores
    unreadable: tuple[tuple[str, str], ...] = ()

    def record(self, setting: Setting) -> Path:
        return self.graphs.models.cache.entry("cell", self.graphs.file(setting).name, self.key, setting)

    def decode(self, setting: Setting) -> dict[str, Any]:
        """Store and return the cell's hypotheses, and the work that they took."""
        graph = self.graphs.weighted(setting)
        # A plain beam, so that the row's own settings give the same words again.
        beam = graph.info.beam if setting.beam is None else setting.beam
        recognizer = Recognizer(graph, beam=beam, max_active=setting.max_active)
        wall = time.perf_counter()
        cpu = time.process_time()
        batch = recognizer.transcribe_all(self.utterances, jobs=self.jobs)
        waited = time.perf_counter() - wall > _WAITING * (time.process_time() - cpu)
        failures = dict(self.unreadable) | batch.failures
        if not batch.transcripts:
            report_failures(failures, 0)
        for each in self.utterances:
            if each.id in failures and Path(each.path).parent == self.graphs.models.cache.folder:
                raise WfstError(f"the cache changed during the sweep ({failures[each.id]}) Run it again.")
        work = batch.summary()
        resolved = setting._replace(
            backoff=graph.info.traits.backoff,
            alpha=graph.info.alpha,
            word_penalty=graph.info.word_penalty,
            beam=recognizer.pruning.beam,
            max_active=recognizer.pruning.max_active,
        )
        figures = {
            "graph_states": graph.fst.num_states,
            "graph_arcs": graph.fst.num_arcs,
            "active_per_frame": work["active_per_frame"],
            "search_ms_per_frame": 1000 * work["search_seconds"] / max(work["frames"], 1),
            "busy": self.side_by_side or waited,
        }
        record = {"setting": list(resolved), "figures": figures, "words": batch.words, "failures": failures}
        write_record(self.record(setting), record)
        return record

    def with_scores(self, scored: Sequence[tuple[str, Utterance | str]]) -> "Cells":
        usable = tuple(each for _, each in scored if isinstance(each, Utterance))
        unreadable = tuple((name, why) for name, why in scored if isinstance(why, str))
        return replace(self, utterances=usable, unreadable=unreadable)


def _open_scores(entry: Path) -> object:
    return Utterance(entry.name, str(entry)).load()


def _command_digest(utterance: Utterance) -> str | None:
    """Only a command's output tells whether it has changed."""
    try:
        loaded = utterance.load()
    except WfstError:
        return None
    values, shape = (loaded.samples, loaded.rate) if isinstance(loaded, Audio) else (loaded, loaded.shape)
    return value_digest(bytes_digest([values.tobytes()]), shape)
