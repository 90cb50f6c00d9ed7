"""Hear "twenty one" and write "21": a pynini rule in a slot of a k-TSS model.

python -m recipes.spoken_numbers [RECORDING...]

The model learns where numbers go from a few sentences, and the rule knows every number below a thousand.
It uses only pynini and wfst's public names, so copy it and change it.
"""

import argparse
import math

import pynini

import wfst

SLOT = "$NUMBER"
SENTENCES = [
    "set the heating to $NUMBER degrees",
    "set the oven to $NUMBER degrees",
    "set a timer for $NUMBER minutes",
    "set a timer for $NUMBER minutes and $NUMBER seconds",
    "dim the lights to $NUMBER percent",
    "turn off the oven",
    "turn on the lights",
]
UNITS = "one two three four five six seven eight nine"
TEENS = "ten eleven twelve thirteen fourteen fifteen sixteen seventeen eighteen nineteen"
TENS = "twenty thirty forty fifty sixty seventy eighty ninety"


def spelling_rule() -> pynini.Fst:
    """From a numeral to the ways of saying it, a character at a time."""

    def digits(names: str, first: int) -> pynini.Fst:
        return pynini.string_map((str(value), name) for value, name in enumerate(names.split(), first))

    def add(text: str) -> pynini.Fst:
        return pynini.cross("", text)

    zero = pynini.cross("0", "")
    unit = digits(UNITS, 1)
    two_digits = digits(TEENS, 10) | digits(TENS, 2) + (zero | add(" ") + unit)
    rest = zero + zero | (add(" ") | add(" and ")) + (zero + unit | two_digits)
    return (digits("zero", 0) | unit | two_digits | unit + add(" hundred") + rest).optimize()


def number_rule(words: pynini.SymbolTable) -> pynini.Fst:
    """The rule turned round: from the words of a number to its numeral. They all join the table."""

    def phrase(text: str) -> pynini.Fst:
        for word in text.split():
            words.add_symbol(word)
        return pynini.accep(text, token_type=words)

    readings = [
        # A numeral of each length is as likely as one of another.
        pynini.cross(phrase(spoken), phrase(numeral))
        + pynini.accep("", weight=math.log(3 * 10 ** len(numeral)))
        for numeral, spoken, _ in spelling_rule().paths().items()
    ]
    return pynini.union(*readings).optimize()


def grammar() -> pynini.Fst:
    """The k-TSS model, with the rule in place of each arc of its slot."""
    G = wfst.grammar_fst(wfst.train_lm(wfst.Corpus.from_sentences(SENTENCES), k=3))
    words = G.input_symbols().copy()
    rule = number_rule(words)
    G.set_input_symbols(None).set_output_symbols(None)  # `replace` wants the same tables on all, or none.
    root = words.available_key()
    G = pynini.replace([(root, G), (words.find(SLOT), rule)], call_arc_labeling="neither")
    return G.set_input_symbols(words).set_output_symbols(words)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("audio", nargs="*", default=[wfst.demo_folder() / "numbers"], help="recordings")
    audio = parser.parse_args().audio

    graph = wfst.build_graph(grammar(), model="en-us", compiler="openfst")
    for utterance, transcript in wfst.Recognizer(graph).transcribe_all(audio).transcripts.items():
        print(utterance, transcript.text)
        for word, (start, end) in zip(transcript.words, transcript.times or (), strict=True):
            if word.isdigit():
                print(f"    {word} was said from {start:.2f} to {end:.2f} s")


if __name__ == "__main__":
    try:
        main()
    except wfst.WfstError as error:
        raise SystemExit(f"error: {error}") from None
