"""The `lm` commands for classes of words."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from wfst.cli.common import Jobs, Report, command
from wfst.cli.lm import Normalize, Output, Texts
from wfst.cli.reading import Language, SpellNumbers
from wfst.errors import InputError, WfstError

if TYPE_CHECKING:
    from wfst.lm.classes.model import CategoryModel

app = typer.Typer()

Model = Annotated[str, typer.Argument(metavar="LM", help="A class or hybrid model.")]

_WORDS_SHOWN = 8


@command(app, "cluster")
def cluster(
    text: Texts,
    output: Annotated[
        str, typer.Option("-o", "--output", metavar="FILE", help="A word, a tab and its class on each line.")
    ],
    count: Annotated[int, typer.Option("-n", "--count", metavar="N", help="How many classes.")] = 100,
    init: Annotated[
        Literal["spread", "frequent", "rare"],
        typer.Option(help="Deal the words out, or give the most or least frequent ones a class each."),
    ] = "spread",
    max_passes: Annotated[int, typer.Option(metavar="N", min=0, help="Stop after this many passes.")] = 50,
    tolerance: Annotated[
        float,
        typer.Option(metavar="T", min=0, help="Stop when a pass lowers perplexity by a fraction below T."),
    ] = 1e-4,
    jobs: Jobs = None,
    normalize: Normalize = False,
    spell_numbers: SpellNumbers = False,
    language: Language = None,
) -> Report:
    """Group words into classes, by the exchange algorithm.

    Example: wfst lm cluster text.txt -n 100 -o classes.tsv
    """
    from wfst.lm.classes.cluster import cluster_words
    from wfst.text.corpus import read_corpus
    from wfst.text.word_classes import write_word_classes

    corpus = read_corpus(text, normalize=normalize, spell_numbers=spell_numbers, language=language)
    found = cluster_words(corpus, count, init=init, max_passes=max_passes, tolerance=tolerance, jobs=jobs)
    write_word_classes(output, found.classes)
    passes = len(found.perplexities) - 1
    frequent = [words[:_WORDS_SHOWN] for words in found.members]
    lines = ["class   words  most frequent"]
    lines += [f"{n:5}  {len(words):6,}  {' '.join(frequent[n])}" for n, words in enumerate(found.members)]
    lines.append(
        f"class-bigram perplexity per word on this text: {found.perplexity:.3f} after {passes} passes"
    )
    data = {"perplexity": found.perplexity, "classes": count, "words": len(found.classes), "passes": passes}
    return Report({**data, "frequent_words": frequent}, "" if output == "-" else "\n".join(lines))


@command(app, "add")
def add(
    lm: Model,
    output: Output,
    entries: Annotated[
        list[str] | None, typer.Argument(metavar="ENTRY", help="Words, or phrases in quotes.")
    ] = None,
    to_class: Annotated[
        str | None, typer.Option("--class", metavar="NAME", help="The entries' class.")
    ] = None,
    like: Annotated[str | None, typer.Option(metavar="WORD", help="Take the class of this word.")] = None,
    classes: Annotated[
        str | None, typer.Option(metavar="FILE", help="More entries: each, a tab and its class on a line.")
    ] = None,
    pronunciation: Annotated[
        list[str] | None,
        typer.Option(metavar="PHONES", help="Of the one entry, with | between its words. May be repeated."),
    ] = None,
    lexicon: Annotated[
        str | None, typer.Option(metavar="FILE", help="Take the entries' pronunciations from this lexicon.")
    ] = None,
    count: Annotated[
        float | None, typer.Option(metavar="N", help="As if seen N times.  [default: the class's median]")
    ] = None,
) -> Report:
    """Add words or phrases to a model's classes, with no new text.

    Example: wfst lm add class.lm oaxaca --like paris -o class.lm
    """
    from wfst.lexicon.pronunciations import read_lexicon
    from wfst.lm.classes.members import add_words, class_of, pronunciations_of
    from wfst.lm.store import model_size, save_lm
    from wfst.text.word_classes import read_word_classes

    if not (entries or classes) or bool(entries) != (to_class is not None) + (like is not None):
        raise WfstError("name the entries and either --class NAME or --like WORD; or give --classes FILE.")
    model = _load(lm)
    added = read_word_classes(classes) if classes else {}
    if entries:
        added |= dict.fromkeys(entries, class_of(model, like) if like else to_class or "")
    spoken = pronunciations_of(list(added), pronunciation or [], read_lexicon(lexicon) if lexicon else None)
    model = add_words(model, added, count=count, pronunciations=spoken)
    save_lm(model, output)
    return Report({**model_size(model), "added": len(added), "classes": sorted(set(added.values()))})


@command(app, "compile")
def compile_model(
    lm: Model,
    output: Output,
    threshold: Annotated[
        float | None,
        typer.Option(
            metavar="T", help="Leave out arcs that lower perplexity by a fraction below T.  [default: 1e-7]"
        ),
    ] = None,
    dev: Annotated[
        list[str] | None,
        typer.Option(metavar="TEXT", help="Compare the exact and compiled models on this text."),
    ] = None,
    normalize: Normalize = False,
    spell_numbers: SpellNumbers = False,
    language: Language = None,
) -> Report:
    """Turn a class or hybrid model into one back-off automaton, as `wfst graph` does with a hybrid.

    Example: wfst lm compile hybrid.lm --dev dev.txt -o compiled.lm
    """
    from wfst.lm.classes.compile import DEFAULT_THRESHOLD, compile_sum, perplexity_gap, with_plain_words
    from wfst.lm.store import is_arpa_name, model_size, save_lm
    from wfst.text.corpus import read_corpus

    model = _load(lm)
    corpus = (
        read_corpus(dev, normalize=normalize, spell_numbers=spell_numbers, language=language) if dev else None
    )
    compiled = compile_sum(
        model, DEFAULT_THRESHOLD if threshold is None else threshold, ngram=is_arpa_name(output)
    )
    data: dict[str, Any] = {**model_size(compiled)}
    if corpus is not None:
        data |= perplexity_gap(model, compiled, corpus)._asdict()
    save_lm(with_plain_words(compiled, model), output)
    return Report(data)


def _load(path: str) -> "CategoryModel":
    from wfst.lm.classes.model import CategoryModel
    from wfst.lm.store import open_lm

    model = open_lm(path)
    if not isinstance(model, CategoryModel):
        raise InputError(path, "this model has no classes", "train one with wfst lm train --classes FILE")
    return model
