"""`wfst score`: error rates, and where the errors are."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from wfst.cli.common import Report, command
from wfst.cli.reading import Language, SpellNumbers
from wfst.errors import InputError, WfstError
from wfst.progress import log
from wfst.words import has_dotless_i

if TYPE_CHECKING:
    from wfst.evaluate.error_rate import Counts, ErrorRate

app = typer.Typer()

_ALIGNED_WIDTH = 100


@command(app, "score")
def score_files(
    reference: Annotated[
        Path,
        Argument(
            metavar="REF",
            help="What was said: 'id word ...', trn, a table, a manifest, STM, subtitles or a folder.",
        ),
    ],
    hypothesis: Annotated[
        Path,
        Argument(
            metavar="HYP",
            help="What was recognised: in any of those forms, or as lattices, JSON, n-best or CTM.",
        ),
    ],
    aligned: Annotated[bool, Option("--aligned", help="Show each utterance that has errors.")] = False,
    confusions: Annotated[int, Option(metavar="N", min=0, help="Show the N commonest errors.")] = 0,
    by_speaker: Annotated[bool, Option("--by-speaker", help="Show each speaker's rates.")] = False,
    speakers: Annotated[
        Path | None, Option(metavar="FILE", help="'id speaker' lines; implies --by-speaker.")
    ] = None,
    compare: Annotated[
        Path | None, Option(metavar="HYP2", help="Test a second system by a paired bootstrap.")
    ] = None,
    seed: Annotated[int, Option(min=0, help="Seed of the bootstrap.")] = 0,
    classes: Annotated[
        Path | None, Option(metavar="FILE", help="Add the category error rate under these word classes.")
    ] = None,
    lexicon: Annotated[
        Path | None, Option(metavar="FILE", help="Add the phone error rate under this lexicon.")
    ] = None,
    model: Annotated[
        str | None,
        Option(
            "--model", metavar="MODEL", help="The same, under the lexicon of en-us, en-us-ctc or a folder."
        ),
    ] = None,
    case_sensitive: Annotated[
        bool, Option("--case-sensitive", help="Count a difference in letter case as an error.")
    ] = False,
    normalize: Annotated[
        bool, Option("--normalize", help="Drop case and punctuation first, as 'lm train' does.")
    ] = False,
    spell_numbers: SpellNumbers = False,
    language: Language = None,
    whisper_normalizer: Annotated[
        bool,
        Option(
            "--whisper-normalizer", help="Apply Whisper's English normaliser first, as published results do."
        ),
    ] = False,
    optional_words: Annotated[
        bool, Option("--optional-words", help="Let a word in parentheses be left out, as sclite -D does.")
    ] = False,
    cer: Annotated[bool, Option("--cer", help="Add the character error rate.")] = False,
    ids: Annotated[
        bool | None,
        Option(help="Whether lines start with ids; if not, they pair by position.  [default: as they look]"),
    ] = None,
) -> Report:
    """Measure the word error rate.

    %W is the share of correct words, with inserted words counted in the total. It comes with a 95% interval.

    Example: wfst score ref.txt hyp.txt --normalize --cer
    """
    from wfst.cli.score_inputs import read_inputs
    from wfst.data.transcripts import Transcripts, read_speakers
    from wfst.evaluate import comparison, error_rate, error_report, sclite
    from wfst.text.prose import takes_dotless_i
    from wfst.text.word_classes import read_word_classes

    def prepare(transcripts: Transcripts) -> Transcripts:
        if whisper_normalizer:
            return comparison.whisper_normalized(transcripts)
        return comparison.prepared(
            transcripts, normalize=normalize, spell_numbers=spell_numbers, language=language
        )

    def compared(transcripts: Transcripts) -> Transcripts:
        prepared = prepare(transcripts)
        return prepared if case_sensitive else error_rate.folded(prepared, has_dotless_i((), language))

    def measured(system: int) -> "ErrorRate":
        if inputs.wordings is None:
            return error_rate.score(
                said, prepare(systems[system]), case_sensitive=case_sensitive, language=language
            )
        wordings = (inputs.heard_wordings or systems)[system]
        return sclite.score_prepared(inputs.wordings, wordings, compared, optional_words)

    if whisper_normalizer and (normalize or spell_numbers or language):
        raise WfstError(
            "--whisper-normalizer has its own rules. Leave out --normalize, --spell-numbers and --language."
        )
    inputs = read_inputs(reference, [hypothesis, *filter(None, [compare])], ids, optional_words)
    said_words, systems, results = inputs[:3]
    # Both sides must take I for the same letter.
    all_words = [word for each in (said_words, *systems) for words in each.values() for word in words]
    language = language or ("tr" if takes_dotless_i(all_words, None) else "en")
    said = prepare(said_words)
    heard = prepare(systems[0])
    if not any(said.values()):
        raise InputError(reference, "the references have no words", "check the file, and its column of text")
    comparison.explain_mismatch(said, heard, case_sensitive=case_sensitive)
    if not cer and comparison.lacks_spaces(said):
        log.warning("This script has no spaces between words, so WER says little. Give --cer.")
    rate = measured(0)
    if inputs.wordings is not None:  # All else is measured against the alternatives that fit best.
        said = said_words = {name: words for name, (words, _) in rate.pairs.items()}

    details = []
    totals = [_totals(rate), *([_characters(rate)] if cer else [])]
    if results is not None:
        from wfst.cli.score_alternatives import alternatives_reports

        totals += alternatives_reports(results, compared(said_words), compared)
    if aligned or confusions:
        alignments = error_report.wrong_utterances(rate)
        if aligned:
            details.append(_alignments(alignments))
        if confusions:
            details.append(_confusions(error_report.commonest_confusions(alignments.values(), confusions)))
    if by_speaker or speakers:
        speaker_of = read_speakers(speakers) if speakers else inputs.speakers
        speaker_of = speaker_of or comparison.find_speakers(reference, said)
        details.append(_speakers(error_report.by_speaker(rate, speaker_of)))
    if lexicon or model:
        from wfst.acoustic.load import choose_lexicon

        words = {word for each in (said, heard) for sentence in each.values() for word in sentence}
        phones = comparison.phone_error_rate(said, heard, choose_lexicon(lexicon, model, words))
        totals.append(_other_rate("phone", phones))
    if classes:
        categories = comparison.category_error_rate(said, heard, read_word_classes(classes))
        totals.append(_other_rate("category", categories))
    if compare:
        second = measured(1)
        totals.append(_comparison(compare, second, *error_report.paired_bootstrap(rate, second, seed=seed)))

    data = {key: value for part in totals + details for key, value in part.data.items()}
    blocks = [*(part.text for part in details), "\n".join(str(part.text) for part in totals)]
    return Report(data, "\n\n".join(filter(None, blocks)))


def _totals(rate: "ErrorRate") -> Report:
    total = rate.total
    (low, high) = rate.interval
    wrong = sum(counts.errors > 0 for counts in rate.utterances.values())
    data = total.summary() | {"utterances": len(rate.utterances), "wrong_utterances": wrong}
    text = (
        f"WER {rate.wer:.2f}%  ({total.errors:,} errors in {total.words:,} words: "
        f"{total.substitutions:,} substituted, {total.deletions:,} deleted, {total.insertions:,} inserted)\n"
        f"%W  {rate.percent_w:.2f}   (95% interval {low:.2f} to {high:.2f})\n"
        f"{wrong:,} of {len(rate.utterances):,} utterances have errors"
    )
    if rate.missing or rate.extra:
        text += f"; {len(rate.missing):,} missing, {len(rate.extra):,} extra"
    return Report(data | {"missing": rate.missing, "extra": rate.extra}, text)


def _characters(rate: "ErrorRate") -> Report:
    errors, characters = rate.characters
    data = {"cer": rate.cer, "characters": characters, "character_errors": errors}
    return Report(data, f"CER {rate.cer:.2f}%  ({errors:,} errors in {characters:,} characters)")


def _other_rate(unit: str, rate: "ErrorRate") -> Report:
    text = f"{unit.title()} error rate {rate.wer:.2f}%  ({rate.total.errors:,} in {rate.total.words:,})"
    return Report({f"{unit}_error_rate": rate.wer}, text)


def _alignments(alignments: dict[str, list[tuple[str, str]]]) -> Report:
    from wfst.table import line_up

    blocks = []
    for name, pairs in alignments.items():
        lines: list[list[tuple[str, str, str]]] = []
        width = _ALIGNED_WIDTH
        for said, heard in pairs:
            needed = max(len(said), len(heard)) + 1
            if (width := width + needed) > _ALIGNED_WIDTH:
                lines.append([("  REF", "  HYP", "")])
                width = needed
            mark = "" if said == heard else "I" if not said else "D" if not heard else "S"
            lines[-1].append((said or "*" * len(heard), heard or "*" * len(said), mark))
        shown = [line_up(list(zip(*line, strict=True)), labels=len(line), gap=" ") for line in lines]
        blocks.append("\n".join([line_up([[name]], labels=1, gap=""), *shown]))
    return Report({"alignments": alignments}, "\n\n".join(blocks))


def _confusions(confusions: list[tuple[str, str, int]]) -> Report:
    from wfst.table import format_table

    rows = [(said or "(inserted)", heard or "(deleted)", count) for said, heard, count in confusions]
    data = [{"reference": said, "hypothesis": heard, "count": count} for said, heard, count in confusions]
    return Report({"confusions": data}, format_table(["reference", "hypothesis", "count"], rows, labels=2))


def _speakers(speakers: dict[str, "Counts"]) -> Report:
    from wfst.table import format_table

    header = ["speaker", "words", "substituted", "deleted", "inserted", "WER", "%W"]
    rows = [
        (name, one.words, one.substitutions, one.deletions, one.insertions, one.wer, one.percent_w)
        for name, one in speakers.items()
    ]
    return Report(
        {"speakers": {name: one.summary() for name, one in speakers.items()}}, format_table(header, rows)
    )


def _comparison(
    path: Path, second: "ErrorRate", difference: float, interval: tuple[float, float], p_value: float
) -> Report:
    data: dict[str, Any] = {
        "wer": second.wer,
        "difference": difference,
        "interval": interval,
        "p_value": p_value,
    }
    verdict = "no clear difference" if p_value >= 0.05 else "better" if difference < 0 else "worse"
    text = (
        f"{path}: WER {second.wer:.2f}%, {verdict} ({difference:+.2f} points; "
        f"95% interval {interval[0]:+.2f} to {interval[1]:+.2f}; p = {p_value:.2g})"
    )
    return Report({"comparison": data}, text)
