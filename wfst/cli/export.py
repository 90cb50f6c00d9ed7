"""`wfst export`: a graph for other decoders, or its parts."""

from pathlib import Path
from typing import Annotated, Literal

import typer
from typer import Argument, Option

from wfst.cli.common import Report, command

app = typer.Typer()


@command(app, "export")
def export(
    graph: Annotated[
        Path,
        Argument(
            metavar="GRAPH",
            help="A graph folder; for Vosk, OpenGrm, and Kaldi with --lexicon, an LM will do.",
        ),
    ],
    target: Annotated[
        Literal["openfst", "kaldi", "vosk", "opengrm", "sherpa-onnx", "wenet", "k2"],
        Option("--for", help="Who will read it."),
    ],
    output: Annotated[Path, Option("-o", "--output", metavar="DIR", help="Folder to write.")],
    parts: Annotated[
        list[str] | None,
        Option("--part", metavar="graph|G|L|C|H|LG", help="openfst: what to write; may be repeated."),
    ] = None,
    form: Annotated[
        Literal["const", "vector", "text", "dot", "svg"] | None,
        Option("--format", help="openfst: binary (default: const), text, or a drawing."),
    ] = None,
    lexicon: Annotated[
        Path | None,
        Option(
            metavar="FILE", help="kaldi: pronunciations in place of the graph's. vosk: those of new words."
        ),
    ] = None,
    phones: Annotated[
        Path | None, Option(metavar="FILE", help="kaldi, vosk: your model's phones.txt.")
    ] = None,
    words: Annotated[Path | None, Option(metavar="FILE", help="kaldi: your model's words.txt.")] = None,
    model: Annotated[Path | None, Option(metavar="DIR", help="vosk: the model whose LM is replaced.")] = None,
    silence: Annotated[
        str | None, Option(metavar="PHONE", help="kaldi: the phone between words, if it has no usual name.")
    ] = None,
    g2p: Annotated[bool, Option("--g2p", help="vosk: guess how the other new words sound.")] = False,
) -> Report:
    """Write a graph for OpenFst, Kaldi, Vosk, OpenGrm, sherpa-onnx, WeNet or k2, with a note on its use.

    Example: wfst export domain.lm --for vosk --model vosk-model-small-en-us-0.15 --g2p -o domain-model
    """
    from wfst.export.export import export_graph

    files, usage = export_graph(
        graph,
        target,
        output,
        parts=parts or (),
        form=form,
        lexicon=lexicon,
        phones=phones,
        words=words,
        model=model,
        silence=silence,
        g2p=g2p,
    )
    paths = [str(output / name) for name in files]
    return Report({"files": paths, "usage": usage}, f"Wrote {len(files)} files to {output}.\n{usage}")
