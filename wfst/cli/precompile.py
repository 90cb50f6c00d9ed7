"""`wfst precompile`: run the commands on made-up input, which leaves their kernels in Numba's cache."""

import contextlib
import importlib.util
import io
import random
import tempfile
import time
from pathlib import Path

import typer

from wfst.cli.common import Report, command
from wfst.progress import log, progress, silenced

app = typer.Typer()

_WORDS = ("a", "an", "ban", "nab", "anna", "banana")
_TOKENS = "_|abn"  # the blank, the separator and the letters
_MODELS = (
    "lm train text.txt -k 3 --pf 2 -o small.lm",
    "lm train text.txt -k 4 --smoothing kneser-ney -o large.arpa",
    "lm train text.txt --smoothing katz --memory 1G -o katz.lm",
    "lm convert large.arpa -o large.lm",
    "lm eval large.lm text.txt",
    "lm prune large.lm --threshold 1e-3 -o pruned.lm",
    "lm mix small.lm large.lm --dev text.txt -o mixed.lm",
    "lm cluster text.txt -n 2 -o classes.tsv",
    "lm alergia text.txt -o inferred.lm",
    "graph --lm small.lm --tokens tokens.txt -o ctc",
    "score ref.stm ref.txt",
)
# For each kind of graph and its data.
_SEARCHES = (
    "decode {} {}",
    "decode {} {} --lm large.lm",
    "decode {} {} --hotwords hotwords.txt",
    "decode {} {} --lm large.lm --nbest 2",
    "decode {} {} --confidence --nbest 2 --lattices lattices",
    "decode {} {} --endpoint --frame-seconds 0.1",
    "rescore lattices --lm large.lm",
    "score ref.txt lattices",
    "tune {} {} --keep-weights -o pruning.json",
)
_ENGLISH = (
    "graph --lm small.lm --model en-us -o hmm",
    "decode hmm u.wav",
    "align u.wav --ref ref.txt --model en-us -o aligned",
)


@command(app, "precompile")
def precompile(context: typer.Context) -> Report:
    """Compile everything now, not on first use.

    Run it when building an image. If that will run on other processors, set NUMBA_CPU_NAME=generic both
    then and later.

    Example: wfst precompile
    """
    commands = context.find_root().command
    lines = [*_MODELS, *(each.format("ctc", "u.npy") for each in _SEARCHES)]
    if importlib.util.find_spec("pocketsphinx"):
        lines += _ENGLISH
    else:
        log.info("The en-us extra is not installed, so Gaussian models are left to their first use.")
    began = time.perf_counter()
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.chdir(folder),
        progress("Compiling", len(lines)) as advance,
    ):
        _write_inputs()
        for line in lines:
            with silenced(), contextlib.redirect_stdout(io.StringIO()):
                commands.main(line.split(), standalone_mode=False)
            advance(1)
    seconds = time.perf_counter() - began
    return Report({"seconds": seconds}, f"Compiled in {seconds:.0f} s.")


def _write_inputs() -> None:
    import numpy as np
    import soundfile

    choose = random.Random(0)
    sentences = [
        " ".join(choose.choices(_WORDS, (9, 7, 5, 3, 2, 1), k=choose.randint(1, 6))) for _ in range(200)
    ]
    files = {
        "text.txt": sentences,
        "tokens.txt": ["<blk>", *_TOKENS[1:]],
        "hotwords.txt": ["nan"],
        "ref.txt": ["u an ban"],
        "ref.stm": ["u 1 anna 0.0 1.0 an ban"],
    }
    for name, lines in files.items():
        Path(name).write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")
    is_said = np.array(list("_an|_ban_"))[:, None] == np.array(list(_TOKENS))
    np.save("u.npy", np.log(np.where(is_said, 0.8, 0.05), dtype=np.float32))
    soundfile.write("u.wav", np.random.default_rng(0).normal(0, 0.01, 16000), 16000)
