"""Written forms read aloud: how often the reading of NeMo's normaliser is among ours.

The forms are drawn at random from templates, in equal numbers of each kind.
It needs `pip install nemo_text_processing`.
"""

import argparse
import random
import re
from collections import Counter

from recipes.command import run
from wfst import WfstError
from wfst.table import format_table
from wfst.text.prose import plain_words
from wfst.text.spoken.aloud import TextReader

# {low-high} is a number, {a|b} a choice, and a number with a leading zero keeps its width.
TEMPLATES = {
    "numbers": "{2-99};{100-999};{1-99},{100-999};{1-99}.{1-99};-{2-99};{2-9}.{1-9} million;{2-99}%;"
    "{10-99}00",
    "ordinals": "{4-20}th;{2-9}1st;{2-9}2nd;{2-9}3rd;{1-9}00th",
    "money": "${2-999};${1-99}.{01-99};£{2-500};€{2-90};${2-9}.{1-9} billion;${1-99},000;$0.{10-99}",
    "dates": "{Jan.|March|Aug.|October} {1-28}, {1900-2030};{1-28} {May|June|November} {1900-2030};"
    "in {1800-2030};"
    "{1-12}/{13-28}/{1990-2030};{1990-2030}-{01-12}-{01-28};the 19{2-9}0s;{April|Dec.} {4-20}th",
    "times": "{1-12}:{01-59};{1-12}:{10-59} {a.m.|p.m.|am|PM};{1-12} {a.m.|pm};{13-23}:{10-59};{1-12}:00",
    "ranges": "{2-9}-{10-30};{1900-1949}-{1950-1999};{10-20}-{21-50}%;pages {10-40}-{41-90};{2-5}-{6-9} kg",
    "fractions": "{1-2}/3;1/{2-9};{2-9} 1/2;{3-7}/8;{2-9}½;{11-15}/16",
    "units": "{2-500} {mg|kg|km|cm|ml|mph|lbs|oz|ft|GB|MHz|kWh};{1-40}.{1-9} {kg|mm|km};"
    "{2-99}{°C|°F|mg| km/h}",
    "abbreviations": "{Dr.|Mr.|Mrs.|Prof.|Gen.|Capt.|Sgt.} {Okafor|Lee};{St.|Mt.} Helens;"
    "Acme {Inc.|Corp.|Ltd.};"
    "cats vs. dogs;pens, etc.;No. {2-99};Elm {St.|Ave.|Blvd.};the U.S. army;the {FBI|ECG|NASA|BBC}",
    "codes and signs": "{B|A|X}{2-99};{MP|HD}{2-9};{AT&T|R&D|Q&A};salt & pepper;COVID-19;{AB|EM}{1000-99999};"
    "a {2-60}-year-old;{F|B}-{11-52};{well-known|x-ray};{2-9}D",
}


def drawn(template: str, rng: random.Random) -> str:
    def fill(found: re.Match[str]) -> str:
        if "|" in found[1]:
            return rng.choice(found[1].split("|"))
        low, high = found[1].split("-")
        return str(rng.randint(int(low), int(high))).zfill(len(low))

    return re.sub(r"\{(.+?)\}", fill, template)


def letters_said(text: str) -> str:
    """Spaces aside, since NeMo leaves "FBI" as it is, and writes "PM" for the letters."""
    return "".join(plain_words(text, False))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--each", type=int, default=20, help="forms of each kind")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    try:
        from nemo_text_processing.text_normalization.normalize import Normalizer
    except ImportError:
        raise WfstError("NeMo is not installed. Run: pip install nemo_text_processing") from None
    nemo = Normalizer(input_case="cased")
    reader = TextReader()
    rng = random.Random(arguments.seed)
    agreed = Counter[str]()
    for kind, templates in TEMPLATES.items():
        for _ in range(arguments.each):
            form = drawn(rng.choice(templates.split(";")), rng)
            theirs = nemo.normalize(form)
            ours = reader.readings(form)
            if letters_said(theirs) in map(letters_said, ours):
                agreed[kind] += 1
            else:
                print(f"{form}: NeMo has {theirs!r}, and we have {ours[0]!r}")
    rows = [[kind, f"{agreed[kind]} of {arguments.each}"] for kind in TEMPLATES]
    rows.append(["all", f"{agreed.total()} of {arguments.each * len(TEMPLATES)}"])
    print(format_table(["kind", "NeMo's reading is among ours"], rows))


if __name__ == "__main__":
    run(main)
