"""`wfst lexicon`: list the words with no pronunciation, and fill them in."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from wfst.cli.common import Report, command
from wfst.cli.reading import Language, SpellNumbers
from wfst.errors import StrPath, WfstError
from wfst.progress import log

if TYPE_CHECKING:
    from wfst.text.preparation import Preparation

app = typer.Typer()


@command(app, "lexicon")
def cover_text(
    text: Annotated[list[Path], Argument(metavar="TEXT", help="Text files, word lists or data folders.")],
    lexicon: Annotated[Path | None, Option(metavar="FILE", help="The pronunciations that you have.")] = None,
    model: Annotated[
        str | None, Option(metavar="en-us|en-us-ctc|DIR", help="Use this model's lexicon.")
    ] = None,
    g2p: Annotated[bool, Option("--g2p", help="Guess the missing pronunciations from the others.")] = False,
    letters: Annotated[
        bool, Option("--letters", help="Spell the missing words with their letters as phones.")
    ] = False,
    normalize: Annotated[bool, Option("--normalize", help="The text is prose, as in 'lm train'.")] = False,
    spell_numbers: SpellNumbers = False,
    language: Language = None,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="Write a lexicon of the text's words.")
    ] = None,
) -> Report:
    """List the words of a text that a lexicon lacks, and fill them in.

    Example: wfst lexicon text.txt --model en-us --g2p -o lexicon.txt
    """
    from wfst.acoustic.load import choose_lexicon
    from wfst.compiler.said_aloud import acronyms_among, english_readings, with_readings
    from wfst.lexicon.g2p import guess_pronunciations
    from wfst.lexicon.pronunciations import Lexicon, letter_lexicon, write_lexicon
    from wfst.table import format_table
    from wfst.text.preparation import Preparation
    from wfst.text.spoken.aloud import is_english

    if g2p and letters:
        raise WfstError("--g2p and --letters fill the same words. Give one of them.")
    counts, acronyms = count_words(text, Preparation(normalize, spell_numbers, language, training=True))
    given = Lexicon({}) if letters and not (lexicon or model) else choose_lexicon(lexicon, model, counts)
    listed = given.for_words(counts).entries
    known = {word: variants for word, variants in listed.items() if word not in given.guessed}
    lacking = {word: count for word, count in counts.most_common() if word not in known}
    absent = [word for word in lacking if word not in listed]
    fill = guess_pronunciations(absent, given) if g2p else letter_lexicon(absent if letters else ())
    whole = Lexicon(listed | fill.entries)
    if not letters:
        readings = acronyms_among(list(counts), acronyms) | english_readings(absent * is_english(language))
        whole = with_readings(
            whole, readings, lambda words: choose_lexicon(lexicon, model, words).for_words(words), None
        )
    if output:
        write_lexicon(output, Lexicon(dict(sorted(whole.entries.items()))))

    filled = {word: " ".join(whole.entries[word][0].phones) for word in lacking if word in whole.entries}
    missing = {word: count for word, count in lacking.items() if word not in filled}
    share = 100 * sum(missing.values()) / max(counts.total(), 1)
    summary = (
        f"{len(counts):,} words: {len(known):,} known, {len(filled):,} filled in, "
        f"{len(missing):,} missing ({share:.2f}% of the text)"
    )
    if not spell_numbers and any(map(str.isdigit, "".join(missing))):
        log.warning("some words with digits have no pronunciation. --spell-numbers writes numbers as words.")
    shown = missing if letters and output else lacking
    rows = [(word, filled.get(word), count) for word, count in shown.items()]
    table = format_table(["word", "filled in by a guess", "count"], rows, labels=2) + "\n\n" if rows else ""
    data = {"words": len(counts), "missing": missing, "missing_rate": share, "filled": filled}
    return Report(data, table + summary)


def count_words(paths: Iterable[StrPath], preparation: "Preparation") -> tuple[Counter[str], tuple[str, ...]]:
    """Count the words of text files, and of the transcripts of data folders. Also give the acronyms."""
    import numpy as np

    from wfst.data.references import read_references
    from wfst.text.corpus import MARKERS, stream_prepared

    counts: Counter[str] = Counter()
    for path in map(Path, paths):
        if path.is_dir():
            lines = "".join(" ".join(words) + "\n" for words in read_references(path).values())
            for block in preparation.blocks(iter([lines.encode()]), path, may_wrap=False):
                counts.update(block.decode().split())
        else:
            stream = stream_prepared(path, preparation)
            tokens = np.concatenate(list(stream.blocks))
            counts.update(dict(zip(stream.words, np.bincount(tokens).tolist(), strict=False)))
    counts = Counter({word: count for word, count in counts.items() if word not in MARKERS})
    forms = preparation.forms(list(counts), np.array(list(counts.values())))
    return counts, forms.acronyms if forms else ()
