"""What a sweep varies, and what it holds fixed."""

import itertools
import math
import re
import shlex
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from wfst.errors import WfstError

Value = TypeVar("Value")

MAX_CELLS = 100_000


class Setting(NamedTuple):
    """One cell of the grid. None stands for the acoustic model's default."""

    k: int
    pf: int = 1
    smoothing: str = "syntactic"
    backoff: str | None = None
    alpha: float | None = None
    word_penalty: float | None = None
    beam: float | None = None
    max_active: int | None = None

    @property
    def of_model(self) -> "Setting":
        """The part that the language model depends on."""
        return Setting(self.k, self.pf, self.smoothing)

    @property
    def of_graph(self) -> "Setting":
        """The part that the graph depends on, before it is weighted."""
        return self.of_model._replace(backoff=self.backoff)

    @property
    def name(self) -> str:
        """A name for files and messages, such as `k3_pf2_syntactic_alpha8`."""
        parts = [
            value if isinstance(value, str) else field.replace("_", "-") + number(value)
            for field, value in self._asdict().items()
            if value is not None
        ]
        return "_".join(parts)


def make_grid(**values: Sequence[Any]) -> list[Setting]:
    """Every combination of the values given for the fields of `Setting`.

    >>> [setting.name for setting in make_grid(k=[2, 3], pf=[1], alpha=[0.5])]
    ['k2_pf1_syntactic_alpha0.5', 'k3_pf1_syntactic_alpha0.5']
    """
    axes = {field: list(dict.fromkeys(axis)) for field, axis in values.items() if axis}
    if (cells := math.prod(map(len, axes.values()))) > MAX_CELLS:
        raise WfstError(f"this grid has {cells:,} cells, and the limit is {MAX_CELLS:,}. Give fewer values.")
    return [Setting(**dict(zip(axes, cell, strict=True))) for cell in itertools.product(*axes.values())]


def parse_numbers(flag: str, text: str | None, kind: Callable[[str], Value], least: float) -> list[Value]:
    """Read a list such as `1,2.5,4-6`, in which a range stands for its whole numbers."""
    items: list[str] = []
    for item in (text or "").replace(",", " ").split():
        span = re.fullmatch(r"(\d{1,4})(?:-|\.\.)(\d{1,4})", item)
        items += [*map(str, range(int(span[1]), int(span[2]) + 1))] or [item] if span else [item]
    try:
        if all(least <= float(item) < math.inf for item in items):
            return [kind(item) for item in items]
    except ValueError:
        pass
    numbers = "whole numbers" if kind is int else "numbers"
    bound = "" if least < -1e9 else f" from {least:g} up"
    raise WfstError(f"{flag} cannot be {text!r}. Give {numbers}{bound}, as in 2,4 or 2-6.")


def parse_names(flag: str, text: str | None, choices: Sequence[str]) -> list[str]:
    """Read a list such as `katz,syntactic`."""
    names = (text or "").replace(",", " ").split()
    if unknown := [name for name in names if name not in choices]:
        raise WfstError(f"{flag} cannot be {unknown[0]!r}. Choose from {', '.join(choices)}.")
    return names


def number(value: float) -> str:
    """The shortest spelling that reads back as the same value."""
    return str(value).removesuffix(".0")


@dataclass(frozen=True, kw_only=True)
class Study:
    """The inputs that all cells share. Without `data`, only the language models are measured."""

    text: tuple[Path, ...]
    dev: Path | None = None  # text for perplexity
    vocab: Path | None = None
    normalize: bool = False
    spell_numbers: bool = False
    language: str | None = None
    channel: int | None = None
    track: int | None = None
    data: tuple[Path, ...] = ()
    references: Path | None = None  # by default, the transcripts in the data folders
    model: str | None = None
    tokens: Path | None = None
    lexicon: Path | None = None
    lm_in_search: bool = False
    allow_commands: bool = False
    encoding: str | None = None

    def commands(self, setting: Setting) -> list[str]:
        """The shell commands that build and decode this cell one step at a time."""
        _, _, _, backoff, alpha, penalty, beam, max_active = setting
        prose = ["--normalize"] * self.normalize
        commands = ["--allow-commands"] * self.allow_commands
        prose += ["--spell-numbers"] * self.spell_numbers + _flags({"--language": self.language})
        commands += _flags({"--channel": self.channel, "--track": self.track})
        train = _flags({"-k": setting.k, "--pf": setting.pf, "--smoothing": setting.smoothing})
        steps = [
            ["lm", "train", *self.text, *train, *_flags({"--vocab": self.vocab}), *prose, "-o", "model.lm"]
        ]
        if self.data:
            sources = _flags({"--model": self.model, "--tokens": self.tokens, "--lexicon": self.lexicon})
            sources += ["--lm-in-search"] * self.lm_in_search
            weights = _flags({"--backoff": backoff, "--alpha": alpha, "--word-penalty": penalty})
            search = _flags({"--beam": beam, "--max-active": max_active})
            steps.append(["graph", "--lm", "model.lm", *sources, *weights, "-o", "graph"])
            steps.append(["decode", "graph", *self.data, *search, *commands, "-o", "hyp.txt"])
        return [
            shlex.join(["wfst", *map(str, step), *_flags({"--encoding": self.encoding})]) for step in steps
        ]


def _flags(options: dict[str, object]) -> list[str]:
    spelled = {
        flag: number(v) if isinstance(v, float) else str(v) for flag, v in options.items() if v is not None
    }
    return [part for pair in spelled.items() for part in pair]
