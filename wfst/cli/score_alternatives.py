"""The parts of `wfst score` for lattices, n-best lists and confidences."""

from collections.abc import Callable, Iterator

import numpy as np

from wfst.cli.common import Report
from wfst.data.references import match_ids
from wfst.data.transcripts import Transcripts
from wfst.decode.results_file import Results
from wfst.evaluate.confidence import confidence_quality, right_words
from wfst.evaluate.error_rate import score
from wfst.lattice.oracle import closest_path

Prepare = Callable[[Transcripts], Transcripts]

_SENTENCES = 1000


def alternatives_reports(results: Results, said: Transcripts, compared: Prepare) -> Iterator[Report]:
    """`compared` gives words in the form in which they are compared; `said` is in that form."""
    names = {new: old[0] for new, old in match_ids({name: [name] for name in results.words}, said).items()}
    names = {new: old for new, old in names.items() if new in said}
    if results.lattices or results.nbest:
        closest = {new: _closest(results, old, list(said[new]), compared) for new, old in names.items()}
        rate = score(said, closest, case_sensitive=True)
        kind = "lattice" if results.lattices else "list"
        text = f"Oracle WER {rate.wer:.2f}%  (the closest sentence of each {kind})"
        yield Report({"oracle_wer": rate.wer}, text)
    if results.confidences:
        values = []
        is_right = []
        for new, old in names.items():
            parts = compared({str(at): [word] for at, word in enumerate(results.words[old])}).values()
            values += [
                value
                for value, words in zip(results.confidences.get(old, ()), parts, strict=True)
                for _ in words
            ]
            is_right += right_words(said[new], [word for words in parts for word in words], True).tolist()
        quality = confidence_quality(np.array(values), np.array(is_right, np.bool_))
        text = f"Confidence: calibration error {quality.calibration_error:.3f}"
        if np.isfinite(quality.auc):
            text += f", area under the ROC curve {quality.auc:.3f}"
            text += f", normalised cross entropy {quality.normalized_cross_entropy:.3f}"
        yield Report({"confidence": quality._asdict()}, text)


def _closest(results: Results, name: str, said: list[str], compared: Prepare) -> list[str]:
    lattice = results.lattices.get(name)
    listed = results.nbest.get(name, [results.words[name]])
    # Such a lattice's arcs hold other words than it writes, so only its sentences can be compared.
    if lattice and (lattice.writer.rewrites or (lattice.writer.rejects and not lattice.is_final)):
        listed = [each.words for each in lattice.nbest(_SENTENCES)]
    elif lattice:
        spellings = compared({word: [word] for word in lattice.words})
        path = closest_path(lattice, said, lambda word: " ".join(spellings.get(word, [word])))
        return [
            part for word in lattice.arcs["word"][path] if word for part in spellings[lattice.words[word]]
        ]
    sentences = compared({str(rank): words for rank, words in enumerate(listed)})
    errors = score(dict.fromkeys(sentences, said), sentences, case_sensitive=True).utterances
    return list(sentences[min(sentences, key=lambda rank: errors[rank].errors)])
