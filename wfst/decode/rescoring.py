"""Transcripts from stored lattices."""

from collections.abc import Iterable

from wfst.decode.transcript import Batch, Transcript
from wfst.decode.written import Scribe, forms_of_lm, text_writer_for
from wfst.errors import InputError, StrPath, WfstError
from wfst.lattice.files import lattice_files, load_lattice
from wfst.lattice.lattice import Lattice
from wfst.lattice.nbest import best_paths, check_count
from wfst.lattice.rescore import Rescorer
from wfst.lm.store import LanguageModel
from wfst.parallel import attempting, available_cores, map_in_threads
from wfst.progress import progress


def rescore_files(
    paths: Iterable[StrPath],
    lm: LanguageModel | StrPath | None,
    alpha: float | None,
    word_penalty: float | None,
    nbest: int | None,
    jobs: int | None,
    written: bool = False,
) -> Batch:
    """A lattice that cannot be read or rescored is listed among the failures."""
    check_count(1 if nbest is None else nbest)
    files = lattice_files(paths)
    batch = Batch({})
    loaded = {name: attempting(load_lattice)(file)[1] for name, file in files.items()}
    rescorer = Rescorer(
        [each for each in loaded.values() if isinstance(each, Lattice)], lm, alpha, word_penalty
    )

    text_writer = text_writer_for(forms_of_lm(lm), written)

    def transcribe(name: str) -> Transcript:
        if isinstance(given := loaded[name], WfstError):
            raise given
        lattice = rescorer(given)
        best, *_ = found = lattice.nbest(nbest or 1)
        frames = int(lattice.node_frames[-1])
        parts = lattice.written(lattice.arcs[next(best_paths(lattice.acyclic(), 1))])
        rejected = all(part.rejected for part in parts) if lattice.writer.rejects else None
        heard = Transcript(
            best.words,
            best.times,
            lattice.is_final or bool(rejected),
            best.cost,
            frames,
            nbest=found if nbest else None,
            lattice=lattice,
            tags=[tag for part in parts for tag in part.tags or ()] if lattice.writer.has_tags else None,
            rejected=rejected,
        )
        return Scribe(text_writer).write(heard) if text_writer else heard

    with progress("Rescoring", len(files)) as advance:
        for name, outcome in map_in_threads(attempting(transcribe), files, jobs or available_cores()):
            if isinstance(outcome, WfstError):
                batch.failures[name] = (
                    str(outcome) if isinstance(outcome, InputError) else f"{files[name]}: {outcome}"
                )
            else:
                batch.transcripts[name] = outcome
            advance(1)
    return batch
