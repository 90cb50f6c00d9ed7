"""Home Assistant's English sentences with 200 devices, and 1,000 contacts given to a running recogniser."""

import argparse
import itertools
import random
import time
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import wfst
from recipes.bench.random_path import random_arcs
from recipes.command import run
from wfst.fst.arrays import FstArrays
from wfst.grammar.symbols import is_mark, tags_of
from wfst.graph.graph import sources_of

AREAS = [
    "kitchen",
    "living room",
    "bedroom",
    "bathroom",
    "garage",
    "hallway",
    "office",
    "attic",
    "basement",
    "garden",
]
DEVICES = {
    "light": "ceiling light,desk lamp,floor lamp,wall light,night light,spot light",
    "switch": "coffee maker,heater plug,charger",
    "fan": "ceiling fan",
    "cover": "shade,shutter",
    "media_player": "speaker,television",
    "climate": "thermostat",
    "lock": "door lock",
    "sensor": "humidity sensor",
    "binary_sensor": "motion sensor",
    "vacuum": "robot",
    "scene": "evening mood",
}
FIRST_NAMES = (
    "mary john anna peter laura david susan kevin nancy george emma oliver rachel simon alice victor"
)


def home() -> dict[str, list[str]]:
    names = {
        f"name.{domain}": [f"{area} {device}" for area in AREAS for device in devices.split(",")]
        for domain, devices in DEVICES.items()
    }
    return names | {"area": AREAS, "floor": ["upstairs", "downstairs"]}


def walk(fst: FstArrays, words: Sequence[str], rng: random.Random) -> list[str]:
    """What a random path of G writes."""
    return [words[arc["olabel"]] for arc in random_arcs(fst, rng) if arc["olabel"]]


def meanings(text: str, intents: Any, slots: Mapping[str, Sequence[str]]) -> list[dict[str, str]]:
    """All that hassil finds in the text, the best first. The speaker stands in some area."""
    from hassil import TextSlotList
    from hassil.recognize import recognize_all, recognize_best

    values: dict[str, list[Any]] = {}
    for key, entries in slots.items():
        name, _, domain = key.partition(".")
        values.setdefault(name, []).extend(
            (each, each, {"domain": domain} if domain else {}) for each in entries
        )
    lists: Any = {name: TextSlotList.from_tuples(given, False) for name, given in values.items()}
    here = {"area": "here"}
    best = recognize_best(text, intents, lists, intent_context=here, best_slot_name="name")
    return [
        {"intent": each.intent.name}
        | {name: _text(entity.value) for name, entity in each.entities.items() if entity.value != "here"}
        for each in ([best, *recognize_all(text, intents, lists, intent_context=here)] if best else [])
    ]


def _text(value: object) -> str:
    return f"{value:g}" if isinstance(value, int | float) else str(value).replace("'", '"')


def sentences(model: str, count: int) -> None:
    from hassil import Intents
    from home_assistant_intents import get_intents

    began = time.perf_counter()
    cpu = time.process_time()
    graph = wfst.build_graph("home-assistant:en", model=model, slots=home())
    print(f"{graph!r} in {time.perf_counter() - began:.1f} s, {time.process_time() - cpu:.1f} s of CPU")
    intents = Intents.from_dict(get_intents("en") or {})
    rng = random.Random(0)
    found = Counter[str]()
    for _ in range(count):
        heard = [word for word in walk(sources_of(graph).grammar, graph.words, rng) if not is_mark(word)]
        assert graph.writer.grammar is not None
        ours = dict(tags_of(graph.writer.grammar.outputs(heard, True)))
        theirs = meanings(" ".join(heard), intents, home())
        found.update(
            {
                "accepted": bool(theirs),
                "with our meaning": ours in theirs,
                "as its best": [ours] == theirs[:1],
            }
        )
        if ours not in theirs:
            print(f"{' '.join(heard)}: we have {ours}, and hassil {theirs[:1]}")
    print(f"Of {count} sentences drawn from G, hassil has:", dict(found))


def contacts(model: str) -> None:
    known = wfst.load_model("en-us").pronunciations([])
    assert known is not None
    surnames = [word for word in known.entries if word.isalpha() and word.endswith("son")]
    people = [" ".join(each) for each in itertools.product(FIRST_NAMES.split(), surnames)]
    grammar = [
        "(call | text) $contact [at (home | work)]",
        "send my location to $contact",
        "where is $contact",
    ]
    recognizer = wfst.Recognizer(wfst.build_graph(grammar, model=model))
    for turn in ("first", "second"):
        entries = random.Random(turn).sample(people, 1000)
        began = time.perf_counter()
        cpu = time.process_time()
        recognizer.stream(slots={"contact": entries})
        print(
            f"The {turn} 1,000 contacts: {time.perf_counter() - began:.2f} s, "
            f"{time.process_time() - cpu:.2f} s of CPU"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", default="en-us")
    parser.add_argument("--sentences", type=int, default=1000)
    arguments = parser.parse_args()
    contacts(arguments.model)
    sentences(arguments.model, arguments.sentences)


if __name__ == "__main__":
    run(main)
