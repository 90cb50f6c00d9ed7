"""The `lm` commands for n-gram models."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from wfst.cli.common import Report, command
from wfst.cli.reading import Language, SpellNumbers
from wfst.errors import WfstError

if TYPE_CHECKING:
    from wfst.lm.perplexity import SentenceScore
    from wfst.lm.store import LanguageModel

app = typer.Typer()

Number = TypeVar("Number", int, float)

Model = Annotated[str, typer.Argument(metavar="LM", help="A native or ARPA model, or a back-off G.fst.")]
Texts = Annotated[
    list[str],
    typer.Argument(metavar="TEXT", help="One sentence a line; may be compressed; - is standard input."),
]
Output = Annotated[
    str,
    typer.Option(
        "-o", "--output", metavar="LM", help="ARPA if .arpa or .arpa.gz, OpenFst if .fst, else native."
    ),
]
Normalize = Annotated[
    bool, typer.Option("--normalize", help="The text is prose: split sentences, drop case and punctuation.")
]


def _option(*names: str, metavar: str, help: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=help)


Order = Annotated[int, _option("-k", "--order", metavar="K", help="The longest n-gram.")]
Vocab = Annotated[
    str | None, _option(metavar="FILE", help="A word list or lexicon; other words count as <unk>.")
]
Memory = Annotated[
    str | None, _option(metavar="SIZE", help="Stay within this much memory, such as 2G, by using the disk.")
]
TempDir = Annotated[str | None, _option(metavar="DIR", help="Where --memory puts its files.")]
Counts = Annotated[
    bool, typer.Option("--counts", help="TEXT is n-gram counts: SRILM's text or OpenGrm's FST.")
]
Weighted = Annotated[bool, typer.Option("--weighted", help="Each line of TEXT begins with its weight.")]
Templates = Annotated[bool, typer.Option("--grammar", help="TEXT is a grammar: take its expected counts.")]


@command(app, "train")
def train(
    text: Texts,
    output: Output,
    order: Order = 3,
    pf: Annotated[
        str,
        _option(
            metavar="N[,N...]",
            help="Drop arcs seen fewer than N times: one value, or one for each order. "
            "(In `sweep`, a list gives a model for each value.)",
        ),
    ] = "1",
    smoothing: Annotated[str, _option(metavar="NAME", help="syntactic, kneser-ney or katz.")] = "syntactic",
    vocab: Vocab = None,
    counts: Counts = False,
    weighted: Weighted = False,
    grammar: Templates = False,
    sentences: Annotated[
        float | None,
        _option(metavar="N", help="Scale the counts to N sentences. A grammar's default is 100."),
    ] = None,
    classes: Annotated[
        str | None, _option(metavar="FILE", help="Model classes of words: a word and its class on each line.")
    ] = None,
    characters: Annotated[bool, typer.Option("--characters", help="Model characters.")] = False,
    pieces: Annotated[
        str | None, _option(metavar="N|FILE", help="Model word pieces: how many, or a SentencePiece model.")
    ] = None,
    normalize: Normalize = False,
    spell_numbers: SpellNumbers = False,
    language: Language = None,
    written: Annotated[
        bool,
        typer.Option(
            "--written", help="The text is prose: read it aloud, and learn its capitals, digits and stops."
        ),
    ] = False,
    memory: Memory = None,
    temp_dir: TempDir = None,
    fst: Annotated[
        str | None, _option(metavar="LM", help="Also write G here for OpenFst, and words.txt beside it.")
    ] = None,
) -> Report:
    """Train a k-TSS model, or a Kneser-Ney or Katz one.

    Example: wfst lm train text.txt -k 4 --pf 3 -o model.lm --fst G.fst
    """
    from wfst.files.guard import also_writes
    from wfst.lm.train import train_lm
    from wfst.text.corpus import read_corpus

    if fst is not None:
        also_writes(Path(fst).with_name("words.txt"))
    thresholds = _numbers(pf, int, "--pf")
    if classes is not None:
        from wfst.lm.classes.train import train_class_lm

        if characters or pieces or memory or written:
            raise WfstError(
                "--classes does not go with --characters, --pieces, --memory or --written. Leave those out."
            )
        if counts or weighted or grammar or sentences:
            raise WfstError("--classes needs plain text. Draw some from a word model with wfst lm sample.")
        corpus = read_corpus(text, normalize=normalize, spell_numbers=spell_numbers, language=language)
        model = train_class_lm(corpus, classes, order, pf=thresholds, smoothing=smoothing, vocab=vocab)
        return _save(model, output, fst)
    lm = train_lm(
        text,
        order,
        thresholds,
        smoothing,
        vocab,
        normalize=normalize,
        spell_numbers=spell_numbers,
        language=language,
        written=written,
        characters=characters,
        pieces=int(pieces) if pieces and pieces.isdecimal() else pieces,
        memory=memory,
        temp_dir=temp_dir,
        counts=counts,
        weighted=weighted,
        grammar=grammar,
        sentences=sentences,
    )
    return _save(lm, output, fst)


@command(app, "count")
def count(
    text: Texts,
    output: Annotated[
        str, _option("-o", "--output", metavar="COUNTS", help="OpenGrm's FST if .fst, else text; may be .gz.")
    ] = "-",
    order: Order = 3,
    vocab: Vocab = None,
    counts: Counts = False,
    weighted: Weighted = False,
    grammar: Templates = False,
    normalize: Normalize = False,
    spell_numbers: SpellNumbers = False,
    language: Language = None,
    memory: Memory = None,
    temp_dir: TempDir = None,
) -> Report:
    """Write each n-gram with its count, as SRILM does. wfst lm train --counts reads them.

    Example: wfst lm count text.txt -k 3 -o counts.txt
    """
    from wfst.lm.train import write_counts

    sizes = write_counts(
        output,
        text,
        order,
        vocab,
        normalize=normalize,
        spell_numbers=spell_numbers,
        language=language,
        memory=memory,
        temp_dir=temp_dir,
        counts=counts,
        weighted=weighted,
        grammar=grammar,
    )
    lines = (f"{length}-grams  {size:,}" for length, size in enumerate(sizes, 1))
    return Report({"ngrams": sizes}, "" if output == "-" else "\n".join(lines))


@command(app, "eval")
def evaluate(
    lm: Model,
    text: Texts,
    normalize: Normalize = False,
    spell_numbers: SpellNumbers = False,
    language: Language = None,
) -> Report:
    """Measure perplexity per word. </s> counts; unknown words are left out, and reported as oov.

    Example: wfst lm eval model.lm held-out.txt
    """
    from wfst.lm import perplexity
    from wfst.lm.classes.model import CategoryModel
    from wfst.lm.store import open_lm
    from wfst.text.corpus import read_corpus

    model = open_lm(lm)
    if not isinstance(model, CategoryModel):
        return Report(
            perplexity.evaluate_lm(
                model, text, normalize=normalize, spell_numbers=spell_numbers, language=language
            )._asdict()
        )
    from wfst.lm.classes.model import class_perplexity

    corpus = read_corpus(text, normalize=normalize, spell_numbers=spell_numbers, language=language)
    of_classes = class_perplexity(model, corpus.recoded(model.words).tokens)
    result = perplexity.evaluate_lm(model, corpus)
    summary = (
        f"word perplexity {result.perplexity:.6g} over {result.tokens:,} tokens ({result.oov:,} unknown)\n"
        f"class-sequence perplexity {of_classes:.6g} (not comparable with word perplexity)"
    )
    return Report({**result._asdict(), "class_perplexity": of_classes}, summary)


@command(app, "score")
def score(
    lm: Model,
    text: Texts,
    by_word: Annotated[bool, typer.Option("--by-word", help="Give each word's score too.")] = False,
    normalize: Normalize = False,
    spell_numbers: SpellNumbers = False,
    language: Language = None,
) -> Report:
    """Print each sentence's log10 probability. An unknown word is scored as <unk>.

    Example: wfst lm score model.lm sentences.txt --by-word
    """
    from wfst.lm.perplexity import score_text
    from wfst.lm.store import load_lm

    rows = [
        _score_row(sentence, by_word)
        for sentence in score_text(
            load_lm(lm), text, normalize=normalize, spell_numbers=spell_numbers, language=language
        )
    ]
    lines = []
    for row in rows:
        lines.append(f"{row['log10_probability']:.4f}\t{row['text']}")
        for word in row.get("words", ()):
            lines.append(f"\t{word['log10_probability']:.4f}\t{word['word']}" + "\tunknown" * word["oov"])
    return Report({"sentences": rows}, "\n".join(lines))


@command(app, "sample")
def sample(
    lm: Model,
    count: Annotated[int, _option("-n", "--count", metavar="N", help="How many sentences.")] = 10,
    seed: Annotated[int, _option(metavar="N", help="The same seed gives the same sentences.")] = 0,
) -> Report:
    """Draw random sentences from a model.

    Example: wfst lm sample model.lm -n 5
    """
    from wfst.lm.sample import sample_sentences
    from wfst.lm.store import load_lm

    sentences = sample_sentences(load_lm(lm), count, seed=seed)
    return Report({"sentences": sentences}, "\n".join(sentences))


@command(app, "prune")
def prune(
    lm: Model,
    output: Output,
    threshold: Annotated[
        float | None,
        _option(metavar="T", help="Drop arcs that lower perplexity by a fraction below T, say 1e-8."),
    ] = None,
    arcs: Annotated[int | None, _option(metavar="N", help="Keep at most this many arcs.")] = None,
) -> Report:
    """Make a model smaller by relative-entropy pruning.

    Example: wfst lm prune model.lm --arcs 1000000 -o small.lm
    """
    from wfst.lm.prune import prune_lm
    from wfst.lm.store import load_lm

    return _save(prune_lm(load_lm(lm), threshold=threshold, arcs=arcs), output)


@command(app, "mix")
def mix(
    lms: Annotated[list[str], typer.Argument(metavar="LM", help="Two or more models.")],
    output: Output,
    weights: Annotated[
        str | None, _option(metavar="W,W...", help="One for each model; equal by default.")
    ] = None,
    dev: Annotated[list[str] | None, _option(metavar="TEXT", help="Fit the weights to this text.")] = None,
    normalize: Normalize = False,
    spell_numbers: SpellNumbers = False,
    language: Language = None,
) -> Report:
    """Interpolate models into one, as in adapting to a domain.

    Example: wfst lm mix general.lm domain.lm --dev dev.txt -o adapted.lm
    """
    from wfst.lm.automaton import BackoffAutomaton
    from wfst.lm.mix import checked_weights, fit_weights, mix_lms
    from wfst.lm.store import load_lm
    from wfst.text.corpus import read_corpus

    if weights and dev:
        raise WfstError("--weights and --dev exclude each other. Give one of them.")
    shares = checked_weights(_numbers(weights, float, "--weights") if weights else None, len(lms)).tolist()
    models = [load_lm(path) for path in lms]
    corpus = (
        read_corpus(dev, normalize=normalize, spell_numbers=spell_numbers, language=language) if dev else None
    )
    automata = [model for model in models if isinstance(model, BackoffAutomaton)]
    if len(automata) < len(models):
        from wfst.lm.classes.hybrid import mix_hybrid

        hybrid = mix_hybrid(models, weights=None if dev else shares, dev=corpus)
        word = hybrid.word_weight
        return _save(hybrid, output, weights=[word if model in automata else 1 - word for model in models])
    if corpus is not None:
        shares = fit_weights(automata, corpus)
    return _save(mix_lms(automata, shares), output, weights=shares)


@command(app, "convert")
def convert(
    lm: Model,
    output: Output,
    pieces: Annotated[
        str | None, _option(metavar="FILE", help="Store this SentencePiece model with a model of its pieces.")
    ] = None,
    words: Annotated[
        str | None, _option(metavar="FILE", help="Word table of a G.fst that holds none. Default: words.txt.")
    ] = None,
    memory: Annotated[
        str, _option(metavar="SIZE", help="Read ARPA within this much memory, by using the disk.")
    ] = "512M",
    temp_dir: Annotated[
        str | None, _option(metavar="DIR", help="For temporary files.  [default: beside the output]")
    ] = None,
) -> Report:
    """Convert between ARPA, OpenFst and the native format.

    Example: wfst lm convert model.arpa -o G.fst
    """
    from dataclasses import replace

    from wfst.files.output import is_stream
    from wfst.lm.store import as_automaton, load_lm
    from wfst.lm.subwords import read_piece_model

    # The system's temporary folder is often small, or in memory.
    beside = None if is_stream(output) else next(filter(Path.is_dir, Path(output).resolve().parents))
    model = load_lm(lm, words=words, memory=memory, temp_dir=temp_dir or beside)
    if pieces is not None:
        model = replace(as_automaton(model), piece_model=read_piece_model(pieces))
    return _save(model, output)


def _numbers(text: str, kind: Callable[[str], Number], flag: str) -> list[Number]:
    try:
        return [kind(item) for item in re.split(r"[,\s]+", text.strip())]
    except ValueError:
        numbers = "whole numbers" if kind is int else "numbers"
        raise WfstError(f"{flag} is {text!r}. Give {numbers}, with commas between them.") from None


def _save(lm: "LanguageModel", output: str, fst: str | None = None, **more: Any) -> Report:
    from wfst.fst.symbols import write_symbols
    from wfst.lm.openfst import is_fst_name, save_grammar, word_table
    from wfst.lm.store import as_automaton, is_arpa_name, model_size, save_lm

    # A class model is compiled first, so that the sizes are the file's.
    if is_arpa_name(output) or is_fst_name(output):
        lm = as_automaton(lm, ngram=is_arpa_name(output))
    save_lm(lm, output)
    if fst is not None:
        save_grammar(plain := as_automaton(lm), fst)
        write_symbols(Path(fst).with_name("words.txt"), word_table(plain))
    return Report(
        {**model_size(lm), "order": lm.order, "words": len(lm.words) - 3, **more},
        "" if output == "-" else None,
    )


def _score_row(sentence: "SentenceScore", by_word: bool) -> dict[str, Any]:
    row: dict[str, Any] = {
        "text": " ".join(sentence.words[:-1]),
        "log10_probability": sentence.log10_probability,
        "oov": sum(sentence.is_oov),
    }
    if by_word:
        columns = zip(sentence.words, sentence.word_log10_probabilities, sentence.is_oov, strict=True)
        row["words"] = [
            {"word": word, "log10_probability": value, "oov": oov} for word, value, oov in columns
        ]
    return row
