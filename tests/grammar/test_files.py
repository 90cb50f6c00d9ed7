"""Grammar files, against a slow enumeration and PocketSphinx's parser."""

import itertools
import math
import random

import pytest

from tests.grammar.languages import jsgf, paths, sentences
from wfst.compiler.grammar_files import read_grammar
from wfst.errors import InputError, WfstError
from wfst.grammar.kinds import kind_of

LONGEST = 4


def cheapest(pairs):
    found = {}
    for key, cost in pairs:
        if len(key[0]) <= LONGEST:
            found[key] = min(found.get(key, math.inf), cost)
    return found


def then(first, second):
    pairs = itertools.product(first.items(), second.items())
    return cheapest(((a[0] + b[0], a[1] + b[1]), x + y) for (a, x), (b, y) in pairs)


def either(parts, weights):
    shares = [math.log(sum(weights) / weight) for weight in weights]
    return cheapest((k, c + more) for part, more in zip(parts, shares, strict=True) for k, c in part.items())


EMPTY = {((), ()): 0.0}


def repeated(part):
    found = {}
    for _ in range(LONGEST + 2):
        found = then(part, either([EMPTY, found], [1, 1]))
    return found


def random_expansion(rng, depth, rules, tags):
    """Its text, and the cost of each (words, tags) that it allows. New rules go into `rules`."""
    kind = rng.choice("wsscco+*rRtt" if depth else "wwwwwwwn")
    if kind in "wn":
        word = rng.choice("abc")
        return ("<NULL>", EMPTY) if kind == "n" else (word, {((word,), ()): 0.0})
    text, found = random_expansion(rng, depth - 1, rules, tags)
    if kind in "sc":
        other, more = random_expansion(rng, depth - 1, rules, tags)
        if kind == "s":
            return f"({text} /* and */ {other})", then(found, more)
        a, b = rng.randint(1, 3), rng.randint(1, 3)
        return f"({text} | {other})" if a == b else f"(/{a}/ {text}\n| /{b}/ {other})", either(
            [found, more], [a, b]
        )
    if kind == "o":
        return f"[{text}]", either([found, EMPTY], [1, 1])
    if kind == "t" and tags and all(words for words, _ in found):
        name = rng.choice("xy")
        return f"({text} {{{name}}})", {(w, (*t, (name, " ".join(w)))): c for (w, t), c in found.items()}
    if kind in "+*":
        return f"({text}{kind})", repeated(found) if kind == "+" else either([repeated(found), EMPTY], [1, 1])
    name = f"<r{len(rules)}>"
    rules.append(f"{name} = {text} [{name}];" if kind == "R" else f"{name} = {text};")
    return name, repeated(found) if kind == "R" else found


@pytest.mark.parametrize("seed", range(100))
def test_random_grammars_have_the_sentences_costs_and_tags_of_their_definition(tmp_path, seed):
    rng, rules = random.Random(seed), []
    text, found = random_expansion(rng, 3, rules, tags=True)
    expected = {(" ".join(w), t): c for (w, t), c in then(found, {(("z",), ()): 0.0}).items()}
    as_jsgf = jsgf(tmp_path, "\n".join([f"public <s> = {text} z;", *rules]))
    as_list = [line.replace("\n", " ") for line in (f"{text} z", *rules)]
    for source in (as_jsgf, as_list):
        assert paths(read_grammar(source), LONGEST) == pytest.approx(expected, abs=1e-4)


def test_pocketsphinx_accepts_the_same_sentences(tmp_path):
    pocketsphinx = pytest.importorskip("pocketsphinx")
    every = [" ".join(words) for size in range(4) for words in itertools.product("abc", repeat=size)]
    for seed in range(40):
        rng, rules = random.Random(seed), []
        text, _ = random_expansion(rng, 2, rules, tags=True)
        path = jsgf(tmp_path, "\n".join([f"public <s> = {text} z;", *rules]))
        theirs = pocketsphinx.Jsgf(str(path))
        fsg = theirs.build_fsg(theirs.get_rule("main.s"), pocketsphinx.LogMath(), 1.0)
        ours = sentences(path, 4)
        assert ours == {s for each in every if fsg.accept(s := f"{each} z".strip())}, text
        fsg.writefile(str(tmp_path / "g.fsg"))
        assert sentences(tmp_path / "g.fsg", 4) == ours


@pytest.mark.parametrize("seed", range(5))
def test_any_jumble_of_signs_is_read_or_refused(tmp_path, seed):
    rng = random.Random(seed)
    parts = [*'ab()[]|*+;=/{}<>"\n#.', "<s>", "<s>", "<VOID>", "{t}", "/2/", "1..3", "7", " ", "/*", "import"]
    read = 0
    for _ in range(150):
        text = " ".join(rng.choices(parts, k=rng.randint(1, 4)))
        for source in (jsgf(tmp_path, f"public <s> = a {text};"), [text]):
            try:
                read += bool(read_grammar(source, spell_numbers=True).fst.num_arcs)
            except WfstError:
                continue
    assert read > 5


def test_imports_packages_and_qualified_names(tmp_path):
    jsgf(tmp_path, "import <main.*>; public <room> = hall | <it>; <it> = den;", "home.rooms")
    jsgf(tmp_path, "public <room> = shed; public <verb> = open;", "yard")
    jsgf(tmp_path, "public <word> = now;", "far")
    rules = "import <home.rooms.room>; import <yard.*>; <it> = it;\n"
    main = jsgf(
        tmp_path, rules + "public <a> = <verb> (<rooms.room> | <yard.room>); public <b> = <it> <far.word>;"
    )
    assert sentences(main) == {"open hall", "open den", "open shed", "it now"}
    with pytest.raises(InputError, match=r"line 4: .*several grammars.*<home.rooms.room> or <yard.room>"):
        read_grammar(jsgf(tmp_path, rules + "public <a> = <room>;"))
    with pytest.raises(InputError, match="<it> is private"):
        read_grammar(jsgf(tmp_path, "import <home.rooms.it>; public <a> = a;"))


def test_keywords_quotes_void_zero_weights_and_a_header_s_encoding(tmp_path):
    rules = (
        'public <a> = /1/ public import | /0/ never | /2f/ "new york" {a \\} b} | /1e-1/ no <VOID>; // end'
    )
    assert set(paths(read_grammar(jsgf(tmp_path, rules)), 3)) == {
        ("public import", ()),
        ("new york", (("a } b", "new york"),)),
    }
    (tmp_path / "g").write_bytes(
        "#JSGF V1.0 ISO8859-5 ru;\ngrammar g;\npublic <a> = да 2..2;".encode("iso8859-5")
    )
    assert sentences(tmp_path / "g") == {"да два"}


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ("public <a> = x |\n<a> y;", "line 4: <a> leads back to itself"),
        ("public <a> = x | y <b> z;\n<b> = <a>;", "line 3: <b> leads back to itself"),
        ("public <a> = x\npublic <b> = y;", "line 4: expected ;"),
        ("public <a> = (x\n| y;", r"line 4: expected \), and found ';'. Close the \( of line 3"),
        ("public <a> = x | | y;", "line 3: expected a word"),
        ("<room> = x;\npublic <a> = <rom>;", "line 4: there is no rule <rom>. Write <room>"),
        ("public <a> = x;\n<a> = y;", "line 4: <a> was already defined in line 3"),
        ("public <a> = /2/ x | y;", "line 3: only some"),
        ("public <a> = /-2/ x;", "line 3: /-2/ is not a weight"),
        ("public <a> = x /* y;", "line 3: '/' is out of place"),
        ("import <other.*>;", "line 3: the grammar other was not found"),
        ("<a> = x;", "no public rule"),
        ("public <a> = x <a>;", "accepts no sentence"),
        ("public <a> = x\n([y] {t})*;", "line 4: the tag {t} can repeat"),
        ("public <a> = 1..1000000000;", "line 3: .* a range may have"),
        ("public <a> = 9..1;", "line 3: 9..1 is not a range"),
        ("public <a> = " + "(" * 2000, "line 3: this is nested"),
        pytest.param(
            "public " + "".join(f"<r{n}> = <r{n + 1}> <r{n + 1}>;" for n in range(60)) + "<r60> = x;",
            "line 3: the grammar grows too large",
            id="runaway",
        ),
    ],
    ids=lambda value: value[:30],
)
def test_errors_give_the_line(tmp_path, rules, message):
    with pytest.raises(InputError, match=message):
        read_grammar(jsgf(tmp_path, rules))


def test_sentences_are_not_listed_and_their_beginnings_and_ends_are_shared():
    assert read_grammar(["(a | b | c | d) " * 40]).fst.num_arcs == 160
    assert (
        read_grammar([f"turn {how} the {what}" for how in ("on", "off") for what in "xyz"]).fst.num_arcs == 7
    )


def test_a_grammar_with_no_small_deterministic_form_keeps_its_paths_apart():
    grammar = read_grammar(["(a | b)* a" + " (a | b)" * 25])
    assert grammar.fst.num_states < 100
    assert sentences(["(/1/ a | /9/ z)* b", "a* c"], 2) == {"b", "c", "a b", "z b", "a c"}


def test_a_list_is_read_as_people_type_it():
    lines = ["# a comment", "Stop, please!", "", "wake me at 7 a.m.", "dim to 50 %.", "the 2nd mp3"]
    spelled = {"Stop please", "wake me at seven a m", "wake me at seven am", "the second mp3"}
    spelled |= {"dim to fifty percent", "dim to fifty per cent"}
    assert sentences(lines, spell_numbers=True) == spelled
    assert "the 2nd mp3" in sentences(lines)
    assert sentences(["20..22,2"], language="es") == {"veinte", "veintidós"}
    assert sentences(["105..105"]) == {f"{a} hundred {b}five" for a in ("a", "one") for b in ("", "and ")}


def test_a_tag_gives_numbers_as_they_were_typed():
    found = paths(read_grammar(["(to (20..21%) {level}) {all}", "3rd {floor}"], spell_numbers=True), 4)
    assert ("to twenty one percent", (("level", "21%"), ("all", "to 21%"))) in found
    assert ("third", (("floor", "3rd"),)) in found


@pytest.mark.parametrize(
    ("name", "text", "kind"),
    [
        ("g.gram", "0 1 yes\n1\n", "openfst"),
        ("g.txt", "0 1 yes\n0 1 no no 1 2 3\n1\n", "openfst"),
        ("g.txt", "/* mine */\n#JSGF V1.0;\n", "jsgf"),
        ("g.jsgf", "<a> = b;\n", "jsgf"),
        ("g.txt", "1 2 3 go\nstop\ngrammar school\n", "sentences"),
        ("g.txt", "1\n2\n", "sentences"),
        ("g.txt", "\n\\data\\\nngram 1=1\n", "arpa"),
    ],
)
def test_the_kind_of_a_file(tmp_path, name, text, kind):
    (tmp_path / name).write_text(text)
    assert kind_of(tmp_path / name) == kind
