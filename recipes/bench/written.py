"""Written text in and out: how much of set-aside prose is written back as it was, and what learning costs.

Each set-aside sentence is read aloud as text, and its words are written in the style of the other sentences.
"""

import argparse
import re
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from difflib import SequenceMatcher
from pathlib import Path
from xml.etree import ElementTree

import wfst
from recipes.command import read_lines, run
from wfst.table import format_table
from wfst.text.preparation import Preparation
from wfst.text.sentences import split_sentences
from wfst.writing.written_text import TextWriter

Parts = dict[str, list[str]]  # the passages of train, dev and test

_NOVEL_PARTS = {7: "dev", 207: "test"}  # by a paragraph's place among each 400
_TEI = "{http://www.tei-c.org/ns/1.0}"


def treebank(folder: Path) -> Parts:
    """UD English-EWT. Its sources hold all three parts."""

    def sentences(paths: Iterable[Path]) -> dict[str, str]:
        text = "\n".join(line for path in sorted(paths) for line in read_lines(path))
        return dict(re.findall(r"^# sent_id = (.+)\n(?:#.*\n)*?# text = (.+)$", text, re.MULTILINE))

    aside = {part: sentences(folder.glob(f"*-{part}.conllu")) for part in ("dev", "test")}
    whole = sentences(folder.glob("not-to-release/sources/*/*.conllu"))
    train = [text for key, text in whole.items() if not any(key in part for part in aside.values())]
    return {"train": train} | {part: list(found.values()) for part, found in aside.items()}


def novels(folder: Path) -> Parts:
    """ELTeC-eng."""
    parts: Parts = {"train": [], "dev": [], "test": []}
    bodies = (ElementTree.parse(path).find(f".//{_TEI}body") for path in sorted(folder.glob("level1/*.xml")))
    paragraphs = (each for body in bodies if body is not None for each in body.iter(f"{_TEI}p"))
    for place, paragraph in enumerate(paragraphs):
        parts[_NOVEL_PARTS.get(place % 400, "train")].append(" ".join("".join(paragraph.itertext()).split()))
    return parts


def tokens_of(text: str) -> list[str]:
    """Punctuation aside: only marks between digits, and apostrophes inside words, are part of a token."""
    return re.findall(r"[$€£]?[^\W_]+(?:(?:'|(?<=\d)[.,:/](?=\d))[^\W_]+)*%?", text.replace("’", "'"))


def agreement(sentences: Sequence[str], write: Callable[[list[str]], str]) -> list[str]:
    """The share of all tokens that come back, and of those with a capital or a digit."""
    right = Counter[bool]()
    total = Counter[bool]()
    reading = Preparation(normalize=True, spell_numbers=True)
    for sentence in sentences:
        said = b"".join(reading.blocks(iter([sentence.encode() + b"\n"]), "the prose")).decode().splitlines()
        wanted = tokens_of(sentence)
        given = tokens_of(" ".join(write(line.split()) for line in said))
        blocks = SequenceMatcher(None, wanted, given, autojunk=False).get_matching_blocks()
        total.update(map(_is_marked, wanted))
        right.update(_is_marked(token) for at, _, size in blocks for token in wanted[at : at + size])
    shares = [right.total() / total.total(), right[True] / total[True]]
    return [f"{total.total():,}", *(f"{share:.1%}" for share in shares)]


def _is_marked(token: str) -> bool:
    return any(letter.isupper() or letter.isdigit() for letter in token)


def rows_of(name: str, parts: Parts, part: str) -> list[list[str]]:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "prose.txt")).write_text("\n\n".join(parts["train"]), encoding="utf-8")
        began = time.process_time()
        wfst.train_lm(path, normalize=True)
        middle = time.process_time()
        forms = wfst.train_lm(path, written=True).written
        seconds = [f"{middle - began:.1f}", f"{time.process_time() - middle:.1f}"]
    assert forms is not None
    writer = TextWriter(forms)
    words = f"{sum(len(passage.split()) for passage in parts['train']):,}"
    aside = [sentence for passage in parts[part] for sentence in split_sentences(passage)]
    return [
        [name, words, "lower case", *agreement(aside, " ".join), seconds[0]],
        [name, words, "written", *agreement(aside, lambda said: writer.write(said, None).text), seconds[1]],
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--ewt", type=Path, help="the folder of github.com/UniversalDependencies/UD_English-EWT"
    )
    parser.add_argument("--eltec", type=Path, help="the folder of github.com/COST-ELTeC/ELTeC-eng")
    parser.add_argument("--part", choices=("dev", "test"), default="test")
    arguments = parser.parse_args()
    corpora = {"EWT": (treebank, arguments.ewt), "ELTeC": (novels, arguments.eltec)}
    if not (arguments.ewt or arguments.eltec):
        parser.error("give --ewt, --eltec or both")
    wfst.train_lm(wfst.Corpus.from_sentences(["The kernels load first."]), written=True)
    rows = [
        row
        for name, (read, folder) in corpora.items()
        if folder
        for row in rows_of(name, read(folder), arguments.part)
    ]
    header = ["prose", "words learnt from", "output", "tokens", "as they were", "with a capital or digit"]
    print(format_table([*header, "training CPU s"], rows))


if __name__ == "__main__":
    run(main)
