"""The `align` command."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer
from typer import Option

from wfst.cli.am import Ref
from wfst.cli.batch import Resume, concluded, journal_for, saying_what_is_kept
from wfst.cli.common import AllowCommands, Data, Jobs, Report, command
from wfst.cli.reading import Channel, Language, SoundTrack, SpellNumbers
from wfst.cli.subtitles import Srt, Vtt
from wfst.errors import WfstError

if TYPE_CHECKING:
    from wfst.alignment.result import Alignments

app = typer.Typer()


@command(app, "align")
def align(
    data: Data,
    output: Annotated[
        Path,
        Option("-o", "--output", metavar="DIR", help="The folder to write, or a .srt, .vtt or .ass file."),
    ],
    model: Annotated[
        str, Option("--model", metavar="en-us|en-us-ctc|DIR", help="The acoustic model.")
    ] = "en-us",
    tokens: Annotated[
        Path | None, Option("--tokens", metavar="FILE", help="In place of a model: the tokens of CTC scores.")
    ] = None,
    blank: Annotated[
        str | None, Option("--blank", metavar="TOKEN|N|last", help="Their blank, if its name is unusual.")
    ] = None,
    frame_seconds: Annotated[
        float | None, Option("--frame-seconds", metavar="S", help="How long a frame of those scores lasts.")
    ] = None,
    lexicon: Annotated[
        Path | None, Option("--lexicon", metavar="FILE", help="Pronunciations.", show_default="the model's")
    ] = None,
    ref: Ref = None,
    text: Annotated[
        Path | None, Option("--text", metavar="FILE", help="The transcript of one recording, with no id.")
    ] = None,
    g2p: Annotated[bool, Option("--g2p", help="Guess the pronunciations that the lexicon lacks.")] = False,
    spell_numbers: SpellNumbers = False,
    language: Language = None,
    strict: Annotated[bool, Option("--strict", help="Place every word, and pass over nothing.")] = False,
    srt: Srt = None,
    vtt: Vtt = None,
    cues: Annotated[
        Literal["auto", "lines", "new"],
        Option(help="auto: given subtitles keep their cues. lines: a cue for each line. new: cut afresh."),
    ] = "auto",
    jobs: Jobs = None,
    allow_commands: AllowCommands = False,
    channel: Channel = None,
    track: SoundTrack = None,
    resume: Resume = False,
) -> Report:
    """Find the times of the words and phones of transcripts.

    Writes words.ctm, phones.ctm, a Praat TextGrid for each utterance, and each word's score in words.tsv.
    Speech that the transcript lacks, and text that was not spoken, are listed in mismatches.tsv.

    Example: wfst align talk.mp3 --text talk.txt --spell-numbers -o times --srt talk.srt
    """
    from wfst.alignment.batch import align_utterances, model_for, with_transcripts
    from wfst.alignment.result import heard_text
    from wfst.data.listing import read_data
    from wfst.data.subtitle_files import SubtitleFiles, subtitle_format
    from wfst.files.output import check_folder
    from wfst.lexicon.pronunciations import read_lexicon
    from wfst.lexicon.tokens import read_tokens

    if blank is not None and tokens is None:
        raise WfstError("a model knows its blank. Give --blank only with --tokens.")
    if writes_folder := subtitle_format(output) is None:
        check_folder(output)
    utterances = with_transcripts(read_data(data, allow_commands, channel=channel, track=track), text, ref)
    journal = journal_for([output], resume)
    subtitles = SubtitleFiles([each.track for each in utterances], srt, vtt, output, journal, cues)
    with saying_what_is_kept(journal):
        found = align_utterances(
            utterances,
            model_for(model, None if tokens is None else read_tokens(tokens, blank), frame_seconds),
            None if lexicon is None else read_lexicon(lexicon),
            g2p=g2p,
            spell_numbers=spell_numbers,
            language=language,
            strict=strict,
            jobs=jobs,
            journal=journal,
            finished=lambda utterance, alignment: subtitles.add_texts(
                utterance.track, [heard_text(alignment)]
            ),
        )
        if writes_folder:
            found.write(output)
        subtitles.finish()
    summary = _summary(found)
    line = f"{output}: {summary['words']:,} words in {summary['utterances']:,} utterances"
    return concluded(Report(summary, line, failed=bool(found.skipped)), journal)


def _summary(found: "Alignments") -> dict[str, Any]:
    alignments = found.alignments
    return {
        "utterances": len(alignments),
        "words": sum(len(each.words) for each in alignments),
        "log_likelihoods": {each.id: each.log_likelihood for each in alignments},
        "skipped": found.skipped,
        "untranscribed": [
            {"id": each.id, "start": gap.start, "end": gap.end}
            for each in alignments
            for gap in each.untranscribed
        ],
        "unspoken": [{"id": each.id, **text._asdict()} for each in alignments for text in each.unspoken],
        "unknown": {token: how for each in alignments for token, how in each.unknown.items()},
    }
