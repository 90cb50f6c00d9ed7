"""Voice commands: what `reject` lets through and turns away, and how long a large grammar takes to build.

A digit grammar hears AN4's digit strings, which it should accept, and the first 1.5 s of each LibriSpeech
utterance, which it should reject. To choose a cost, give AN4's training speakers and a tuning subset.
"""

import argparse
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

import wfst
from recipes.command import run
from wfst.data.listing import read_data
from wfst.table import format_table

DIGITS = ["zero", "oh", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine"]
SECONDS = 1.5

# 12 ways to be polite, times 240 * (2 + 101 + 21) + 24 * 60 * 59 orders: 1,376,640 sentences
HOME = """#JSGF V1.0;
grammar home;
public <order> = [please | could you | computer] (<switch> | <dim> | <heat> | <timer>) [please | thanks];
<switch> = turn (on | off) {state} <device>;
<dim> = dim <device> to (0..100) {level} percent;
<heat> = set <device> to (10..30) {level} degrees;
<timer> = set a timer for (1..24) {hours} hours (1..60) {minutes} minutes (1..59) {seconds} seconds;
<device> = [the] <room> {room} (lights | lamp | fan | heater | speaker) {device};
<room> = kitchen | living room | bedroom | bathroom | garage | hallway | office | attic | basement | porch
    | garden | dining room | guest room | nursery | pantry | laundry | studio | library | cellar | balcony
    | lobby | workshop | closet | patio;
"""


def rejection_rows(
    model_name: str, an4: Path, other: Path, costs: Sequence[float | None], most: int | None
) -> list[list[str]]:
    model = wfst.load_model(model_name)
    references = wfst.read_transcripts(an4 / "text")
    said = {key: [word.lower() for word in words] for key, words in references.items()}
    strings = [each for each in read_data([an4]) if set(said[each.id]) <= set(DIGITS)][:most]
    digits = {each.id: model.score(each.load_audio()) for each in strings}
    clips = (each.load_audio() for each in read_data([other])[:most])
    speech = [model.score(wfst.Audio(samples[: int(SECONDS * rate)], rate)) for samples, rate in clips]
    rows = []
    for cost in costs:
        graph = wfst.build_graph([f"({' | '.join(DIGITS)})+"], model=model, reject=True, reject_cost=cost)
        recognizer = wfst.Recognizer(graph, model=model)
        heard = {key: recognizer.transcribe(scores) for key, scores in digits.items()}
        rejected = sum(bool(each.rejected) for each in heard.values())
        right = sum(each.words == said[key] for key, each in heard.items())
        accepted = sum(not recognizer.transcribe(scores).rejected for scores in speech)
        shares = [(rejected, len(digits)), (right, len(digits)), (accepted, len(speech))]
        name = "default" if cost is None else f"{cost:g}"
        rows.append([model_name, name, *(f"{n} of {total} ({n / total:.1%})" for n, total in shares)])
    return rows


def build_row(model: str, reject: bool) -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "home.gram")).write_text(HOME, encoding="utf-8")
        began = time.perf_counter()
        cpu = time.process_time()
        wfst.save_graph(graph := wfst.build_graph(path, model=model, reject=reject), Path(folder, "graph"))
        seconds = time.perf_counter() - began, time.process_time() - cpu
    return [model, "yes" if reject else "no", f"{graph.fst.num_arcs:,}", *(f"{each:.2f}" for each in seconds)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="*", type=Path, help="two Kaldi data folders: AN4, and LibriSpeech")
    parser.add_argument("--models", nargs="+", default=["en-us", "en-us-ctc"])
    parser.add_argument("--costs", nargs="+", type=float, default=[None], help="values of reject_cost")
    parser.add_argument("--most", type=int, help="use only so many utterances of each kind")
    arguments = parser.parse_args()
    if len(arguments.data) not in (0, 2):
        parser.error("give both data folders, or neither to time the home grammar")
    if not arguments.data:
        rows = [build_row(model, reject) for model in arguments.models for reject in (False, True)]
        print(format_table(["model", "reject", "arcs", "seconds", "CPU seconds"], rows))
        return
    header = ["model", "cost", "digit strings rejected", "digit strings right", "other speech accepted"]
    for model in arguments.models:
        rows = rejection_rows(model, arguments.data[0], arguments.data[1], arguments.costs, arguments.most)
        print(format_table(header, rows), flush=True)


if __name__ == "__main__":
    run(main)
