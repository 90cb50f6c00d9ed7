"""Tables 2 to 5 of the category models paper: word, class and hybrid models, by perplexity and error rate.

    python -m recipes.categories atis UD_English-Atis
    python -m recipes.categories an4 AN4
    python -m recipes.categories librispeech TEXT DEV_SUBSET TEST_SUBSET --tags TREEBANK.conllu -k 2

Each hybrid's weight is fitted on development text, and every figure but "dev" is of the test set.
"""

import argparse
import tempfile
from collections.abc import Mapping
from pathlib import Path

from recipes.command import SMOOTHINGS, read_lines, run
from recipes.corpora import librispeech_utterances
from recipes.small_tasks import Backoff, Speech, Texts, an4_task, atis_file, atis_texts, transcribed
from recipes.table import format_table
from wfst import (
    Corpus,
    category_error_rate,
    cluster_words,
    compile_lm,
    evaluate_lm,
    mix_hybrid,
    read_word_classes,
    score,
    train_class_lm,
    train_lm,
)

ClassSets = dict[str, Mapping[str, str]]

_AN4_KINDS = {
    "letter": "a b c d e f g h i j k l m n o p q r s t u v w x y z",
    "digit": "oh zero one two three four five six seven eight nine",
    "teen": "ten eleven twelve thirteen fourteen fifteen sixteen seventeen eighteen nineteen",
    "tens": "twenty thirty forty fifty sixty seventy eighty ninety",
    "scale": "hundred thousand",
    "month": "january february march april may june july august september october november december",
    "command": "enter erase go help no repeat rubout start stop yes",
}


def an4_tags(words: tuple[str, ...]) -> dict[str, str]:
    """AN4 has no tags, so these model-labelled kinds of word stand in for them."""
    kinds = {word: kind for kind, members in _AN4_KINDS.items() for word in members.split()}
    ordinal = ("first", "second", "third", "th")
    return {w: kinds.get(w.lower(), "ordinal" if w.lower().endswith(ordinal) else "other") for w in words[3:]}


def class_sets(train: Corpus, counts: list[int], tags: Mapping[str, str] | None) -> ClassSets:
    sets: ClassSets = {f"{count} clusters": cluster_words(train, count).classes for count in counts}
    if tags is not None:
        # Only the text's words, so that every model has the same vocabulary.
        folded = {word.casefold(): tag for word, tag in reversed(list(tags.items()))}
        own = {word: tag for word in train.words if (tag := tags.get(word) or folded.get(word.casefold()))}
        sets[f"{len(set(own.values()))} tags"] = own
    return sets


def compare(
    texts: Texts, sets: ClassSets, k: int, smoothing: str, speech: Speech | None, backoff: Backoff
) -> None:
    words = train_lm(texts.train, k, smoothing=smoothing)
    on_dev, on_test = (evaluate_lm(words, text).perplexity for text in (texts.dev, texts.test))
    perplexities: list[list[object]] = [["none", None, on_test, None, on_dev, on_test, on_test]]
    by_words = speech.recognize(words, backoff) if speech else {}
    errors: list[list[object]] = [["none", *[score(speech.references, by_words).wer] * 5]] if speech else []
    for name, classes in sets.items():
        model = train_class_lm(texts.train, classes, k, smoothing=smoothing)
        hybrid = mix_hybrid([words, model], dev=texts.dev)
        perplexities.append(
            [
                name,
                model.class_perplexity(texts.test),
                evaluate_lm(model, texts.test).perplexity,
                hybrid.word_weight,
                evaluate_lm(hybrid, texts.dev).perplexity,
                *(evaluate_lm(lm, texts.test).perplexity for lm in (hybrid, compile_lm(hybrid))),
            ]
        )
        if speech:
            row: list[object] = [name, category_error_rate(speech.references, by_words, classes).wer]
            for heard in (speech.recognize(lm, backoff) for lm in (model, hybrid)):
                row += [
                    score(speech.references, heard).wer,
                    category_error_rate(speech.references, heard, classes).wer,
                ]
            errors.append(row)
    print(f"\nK={k}: perplexity (Table 2). Only the first column is not per word; 'none' is the word model.")
    header = ("classes", "class sequence", "class model", "λ", "hybrid, dev", "hybrid", "hybrid, compiled")
    print(format_table(header, perplexities), flush=True)
    if speech:
        print(f"\nK={k}: word and category error rates (Tables 3, 4 and 5)")
        columns = ("classes", "word model CER", "class WER", "class CER", "hybrid WER", "hybrid CER")
        print(format_table(columns, errors), flush=True)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    tasks = parser.add_subparsers(dest="task", required=True)
    for name, counts in (("atis", [50, 100, 200]), ("an4", [40]), ("librispeech", [100])):
        task = tasks.add_parser(name)
        task.add_argument("corpus", type=Path)
        task.add_argument("-k", "--order", type=int, nargs="+", default=[2, 3, 4])
        task.add_argument(
            "-n", "--count", type=int, nargs="+", default=[5, 10, 20, *counts], help="of clusters"
        )
        task.add_argument("--smoothing", choices=SMOOTHINGS, default="syntactic")
        backoff = "epsilon" if name == "librispeech" else "exact"
        task.add_argument("--backoff", choices=("epsilon", "exact"), default=backoff)
        if name == "librispeech":
            task.add_argument("dev", type=Path)
            task.add_argument("test", type=Path)
            task.add_argument(
                "--every", type=int, default=50, help="train on one line of the text in this many"
            )
            task.add_argument("--tags", type=Path, help="a CoNLL-U file")
    return parser.parse_args()


def compare_all(arguments: argparse.Namespace, scratch: Path) -> None:
    speech = None
    tags = None
    if arguments.task == "atis":
        texts = atis_texts(arguments.corpus)
        tags = read_word_classes(atis_file(arguments.corpus, "train"))
    elif arguments.task == "an4":
        texts, speech = an4_task(arguments.corpus, scratch)
        tags = an4_tags(texts.train.words)
    else:
        lines = filter(str.strip, read_lines(arguments.corpus)[arguments.every - 1 :: arguments.every])
        dev = librispeech_utterances(arguments.dev)
        test = librispeech_utterances(arguments.test)
        texts = Texts(Corpus.from_sentences(lines), transcribed(dev), transcribed(test))
        speech = Speech(test, scratch)
        tags = read_word_classes(arguments.tags) if arguments.tags else None
    sets = class_sets(texts.train, arguments.count, tags)
    for k in arguments.order:
        compare(texts, sets, k, arguments.smoothing, speech, arguments.backoff)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        compare_all(parse_arguments(), Path(scratch))


if __name__ == "__main__":
    run(main)
