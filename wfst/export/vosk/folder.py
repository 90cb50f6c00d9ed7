"""The files of a Vosk model."""

import shutil
from functools import cached_property
from pathlib import Path

import numpy as np

from wfst.errors import InputError, StrPath
from wfst.fst.arrays import FstArrays
from wfst.fst.binary import read_fst, read_header
from wfst.fst.symbols import EPSILON, read_symbols

NOT_WORDS = {"", EPSILON, "<s>", "</s>", "#0"}


class VoskModel:
    """A small model composes HCLr.fst with Gr.fst as it decodes. A large one has a static HCLG.fst."""

    def __init__(self, folder: StrPath) -> None:
        self.folder = Path(folder)
        is_flat = not (self.folder / "am" / "final.mdl").is_file()  # as early models are
        if is_flat and not (self.folder / "final.mdl").is_file():
            exists = self.folder.exists()
            cause = "this is not a Vosk model (it has no am/final.mdl)" if exists else "no such folder"
            remedy = "give the folder of an unpacked model, which holds am, conf and graph"
            raise InputError(folder, cause, remedy)
        self.graph = self.folder if is_flat else self.folder / "graph"
        self.word_boundary = self.graph / ("word_boundary.int" if is_flat else "phones/word_boundary.int")
        self.is_static = not ((self.graph / "HCLr.fst").is_file() and (self.graph / "Gr.fst").is_file())
        self.fst_path = self.graph / ("HCLG.fst" if self.is_static else "HCLr.fst")
        if not self.fst_path.is_file():
            cause = "its graph has neither HCLG.fst, nor HCLr.fst with Gr.fst"
            raise InputError(folder, cause, "unpack the model again")

    @cached_property
    def fst(self) -> FstArrays:
        """From transition-ids to words."""
        return read_fst(self.fst_path)

    @cached_property
    def words(self) -> list[str]:
        """By the numbers that `fst` writes."""
        if self.is_static:
            return read_header(self.fst_path)[2] or read_symbols(self.graph / "words.txt")
        path = self.graph / "Gr.fst"
        fst_type, inputs, outputs = read_header(path)
        if inputs and fst_type == "ngram":
            return inputs
        table = outputs or read_symbols(self.graph / "words.txt")
        if fst_type == "ngram":
            return table
        arcs = read_fst(path).arcs
        pairs = np.unique((arcs["ilabel"].astype(np.int64) << 32 | arcs["olabel"])[arcs["olabel"] > 0])
        if np.array_equal(pairs >> 32, pairs % 2**32):
            return table
        # Kaldi renumbered the input side of G for HCLr, and left the output side in the table's numbers.
        if (pairs % 2**32).max() >= len(table) or pairs[-1] >> 32 > 2 * len(table) + 1000:
            raise InputError(path, "its labels do not match the word table", "unpack the model again")
        renumbered = [EPSILON] + [""] * int(pairs[-1] >> 32)
        for pair in pairs[pairs >> 32 > 0].tolist():
            renumbered[pair >> 32] = table[pair % 2**32]
        return renumbered

    def spoken_words(self) -> dict[str, int]:
        """The words that `fst` can write, with their numbers."""
        written = np.flatnonzero(np.bincount(self.fst.arcs["olabel"])[: len(self.words)]).tolist()
        return {self.words[label]: label for label in written if self.words[label] not in NOT_WORDS}

    def copy_to(self, target: Path, left_behind: set[Path], source: Path | None = None) -> None:
        """The contents alone: an installed model's files may be read-only, or links."""
        for entry in sorted(set((source or self.folder).iterdir()) - left_behind):
            if entry.is_dir():
                (target / entry.name).mkdir()
                self.copy_to(target / entry.name, left_behind, entry)
            else:
                shutil.copyfile(entry, target / entry.name)
