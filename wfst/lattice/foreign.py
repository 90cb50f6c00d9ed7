"""Lattices as OpenFst, Kaldi and HTK read them."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from wfst.data.listing import file_name
from wfst.files.output import atomic_file, write_text
from wfst.fst.arrays import sorted_arcs
from wfst.fst.binary import save_fst
from wfst.fst.symbols import write_symbols
from wfst.lattice.lattice import WORD_ARC, Lattice, in_order

_IMPOSSIBLE = 1e9  # stands for an infinite cost in text


def _write_openfst(folder: Path, lattices: Mapping[str, Lattice], words: Sequence[str]) -> None:
    write_symbols(folder / "words.txt", words)
    number = {word: label for label, word in enumerate(words)}
    for name, lattice in lattices.items():
        fst = lattice.as_part().fst
        labels = np.array([0, *map(number.__getitem__, lattice.words[1:])])
        fst.arcs["ilabel"] = fst.arcs["olabel"] = labels[fst.arcs["ilabel"]]
        save_fst(folder / file_name(name, ".fst"), sorted_arcs(fst, "ilabel"), "vector")


def _write_kaldi(folder: Path, lattices: Mapping[str, Lattice], words: Sequence[str]) -> None:
    """A text archive of compact lattices, for an acoustic scale of 1 / α.

    Kaldi times a word by the number of its transition-ids. There are none to give, so each frame has a 1.
    """
    write_symbols(folder / "words.txt", words)
    number = {word: label for label, word in enumerate(words)}
    with atomic_file(folder / "lattices.txt") as file:
        for name, given in lattices.items():
            lattice = _with_pause_arcs(given)
            labels = [0, *map(number.__getitem__, lattice.words[1:])]
            frames = lattice.node_frames
            lines = [f"{name} "]
            for source, target, word, _, _, outputs, acoustic, lm in lattice.arcs.tolist():
                graph = min(lm, _IMPOSSIBLE) + lattice.word_penalty * outputs / (lattice.alpha or 1)
                alignment = "_".join("1" * (frames[target] - frames[source]))
                lines.append(f"{source}\t{target}\t{labels[word]}\t{graph:.7g},{acoustic:.8g},{alignment}")
            file.write("\n".join([*lines, str(len(frames) - 1), "", ""]).encode())


def _write_slf(folder: Path, lattices: Mapping[str, Lattice], words: Sequence[str]) -> None:
    for name, lattice in lattices.items():
        lines = _slf_lines(name, _with_one_word_a_node(_with_pause_arcs(lattice)))
        write_text(folder / file_name(name, ".slf"), "\n".join([*lines, ""]))


def _slf_lines(name: str, lattice: Lattice) -> Iterator[str]:
    """HTK's scores are natural logarithms, so they are the costs negated."""
    yield from ("VERSION=1.0", f"UTTERANCE={_slf_string(name)}")
    yield f"lmscale={lattice.alpha:g} wdpenalty={-lattice.word_penalty:zg}"
    yield f"start=0 end={len(lattice.node_frames) - 1}"
    yield f"N={len(lattice.node_frames)} L={len(lattice.arcs)}"
    for node, frame in enumerate(lattice.node_frames.tolist()):
        yield f"I={node}" + (
            "" if lattice.frame_seconds is None else f" t={frame * lattice.frame_seconds:.3f}"
        )
    for arc, (source, target, word, _, _, outputs, acoustic, lm) in enumerate(lattice.arcs.tolist()):
        acoustic += lattice.word_penalty * (outputs - (word > 0))  # HTK charges the penalty once a word.
        label = _slf_string(lattice.words[word]) if word else "!NULL"
        yield f"J={arc} S={source} E={target} W={label} a={-acoustic:z.4f} l={-min(lm, _IMPOSSIBLE):z.4f}"


def _slf_string(text: str) -> str:
    """HTK's escapes: white space would end the field, and a quote at the start would open a quoted string."""
    text = re.sub(r"""\\|^['"]""", r"\\\g<0>", text)
    return re.sub(
        r"[\s\x00-\x1f\x7f]", lambda mark: "".join(f"\\{byte:03o}" for byte in mark[0].encode()), text
    )


def _with_one_word_a_node(lattice: Lattice) -> Lattice:
    """HTK keeps a word on the node that it enters. Where several enter one, each gets a node before it."""
    arcs = lattice.arcs.copy()
    frames = lattice.node_frames
    keys = arcs["target"].astype(np.int64) << 32 | arcs["word"]
    is_shared = np.bincount(np.unique(keys) >> 32, minlength=len(frames)) > 1
    is_moved = is_shared[arcs["target"]] & (arcs["word"] > 0)
    keys, node = np.unique(keys[is_moved], return_inverse=True)
    arcs["target"][is_moved] = len(frames) + node
    joins = np.zeros(len(keys), WORD_ARC)
    joins["source"] = len(frames) + np.arange(len(keys))
    joins["target"] = keys >> 32
    order = np.append(2 * np.arange(len(frames)), 2 * joins["target"] - 1)
    arcs, frames = in_order(np.concatenate([arcs, joins]), order, np.append(frames, frames[keys >> 32]))
    return replace(lattice, arcs=arcs, node_frames=frames)


def _with_pause_arcs(lattice: Lattice) -> Lattice:
    """These formats time a word by its nodes, so the pauses before and after it get arcs with no word."""
    arcs = lattice.arcs.copy()
    frames = lattice.node_frames
    pauses = []
    order = 3 * np.arange(len(frames))
    for side, time, other, shift in (("source", "start", "target", 1), ("target", "end", "source", -1)):
        has_pause = (shift * (arcs[time] - frames[arcs[side]]) > 0) & (arcs["word"] > 0)
        keys = arcs[side][has_pause].astype(np.int64) << 32 | arcs[time][has_pause]
        keys, node = np.unique(keys, return_inverse=True)
        pauses.append(added := np.zeros(len(keys), WORD_ARC))
        added[side] = keys >> 32
        added[other] = len(frames) + np.arange(len(keys))
        arcs[side][has_pause] = len(frames) + node
        order = np.append(order, 3 * added[side] + shift)
        frames = np.append(frames, keys & 0xFFFFFFFF)
    arcs, frames = in_order(np.concatenate([arcs, *pauses]), order, frames)
    return replace(lattice, arcs=arcs, node_frames=frames)


WRITERS: dict[str, Callable[[Path, Mapping[str, Lattice], Sequence[str]], None]] = {
    "openfst": _write_openfst,
    "kaldi": _write_kaldi,
    "slf": _write_slf,
}
