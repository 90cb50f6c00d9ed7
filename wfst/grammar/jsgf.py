"""The JSpeech Grammar Format (W3C Note, 5 June 2000): its header, its imports and the scope of its names."""

import codecs
import os
import re
from dataclasses import dataclass, field
from pathlib import Path

from wfst.errors import InputError, StrPath
from wfst.files.text import chosen_encoding, open_binary, read_text, text_encoding
from wfst.grammar.rules import Line, Reference, Rule, Rules, any_of
from wfst.grammar.syntax import Parser, Token, undefined

SUFFIXES = (".gram", ".jsgf", ".jsg")

_ENCODING = re.compile(rb"\s*#JSGF[ \t]+[^\s;]+[ \t]+([\w-]+)", re.IGNORECASE)
# The format names encodings as Java does.
_JAVA_NAMES = {
    "JIS": "iso2022_jp",
    "ISO2022JP": "iso2022_jp",
    "ISO2022KR": "iso2022_kr",
    "WINDOWS-31J": "cp932",
    **{f"MS{page}": f"cp{page}" for page in (874, 932, 936, 949, 950)},
    **{f"8859_{part}": f"iso8859_{part}" for part in range(1, 16)},
}


@dataclass(eq=False)
class _File:
    path: Path
    parser: Parser
    name: str
    locale: str | None = None
    imports: list[Token] = field(default_factory=list)

    def is_called(self, name: str) -> bool:
        return name in (self.name, self.name.rpartition(".")[2])


def read_jsgf(path: StrPath) -> Rules:
    """A sentence is any public rule of this file. Imported grammars are looked for beside it."""
    files = _Files()
    main = files.open(Path(path))
    for file in files.opened:  # The list grows as imports are met.
        files.resolve(file)
    public = [rule for rule in main.parser.rules.values() if rule.is_public]
    if not public:
        raise InputError(
            path, "the grammar has no public rule", "write public before the rules to listen for"
        )
    return Rules(
        any_of([Reference(rule.name, rule.line, rule) for rule in public]),
        os.fspath(path),
        sum(file.parser.size for file in files.opened),
        any(file.parser.has_tags for file in files.opened),
        main.locale,
    )


def declared_encoding(path: StrPath) -> str | None:
    """The encoding to read a file in: the user's, or that of its JSGF header unless the file is UTF-8."""
    with open_binary(path) as file:
        if chosen_encoding() or not (found := _ENCODING.match(head := file.read(200))):
            return chosen_encoding()
        content = head + file.read()
    # The encodings of ISO 2022 have only seven bits, and so pass for UTF-8 but for their escapes.
    if content.decode(errors="ignore").encode() == content and b"\x1b" not in content:
        return None
    name = found[1].decode()
    try:
        return codecs.lookup(_JAVA_NAMES.get(name.upper(), name)).name
    except LookupError:
        cause = f"the header names the unknown encoding {found[1].decode()}"
        raise InputError(path, cause, "save the file as UTF-8, or give `encoding`", 1) from None


def _parse(path: Path) -> _File:
    file = _File(path, parser := Parser(), path.stem)
    with text_encoding(declared_encoding(path)):
        parser.begin(read_text(path), Line(str(path), 1))
    if parser.next.text.upper() == "#JSGF":
        header = [parser.take().text for _ in range(4) if parser.next.kind == "word"]
        parser.expect(";", ";", "write #JSGF V1.0; as the header")
        file.locale = header[3] if len(header) == 4 else None
    if parser.accept("word", "grammar"):
        remedy = "write such as 'grammar lights;'"
        file.name = parser.expect("word", "a name", remedy).text
        parser.expect(";", ";", remedy)
    while parser.next.kind != "end":
        if parser.accept("word", "import"):
            file.imports.append(
                parser.expect("rule", "a rule", "write import <grammar.rule>; or <grammar.*>")
            )
        else:
            parser.define(is_public=parser.accept("word", "public"))
        parser.expect(";", ";", "end each rule and import with ;, and match each bracket")
    return file


class _Files:
    """The files of one grammar. Each is read once, so they may import one another."""

    def __init__(self) -> None:
        self.opened: list[_File] = []

    def open(self, path: Path) -> _File:
        for file in self.opened:
            if path.samefile(file.path):
                return file
        self.opened.append(_parse(path))
        return self.opened[-1]

    def resolve(self, file: _File) -> None:
        """Point each of the file's references to its rule."""
        imported: dict[Rule, _File] = {}
        for _, name, line in file.imports:
            grammar, _, rule = name.rpartition(".")
            if not grammar:
                raise line.error(f"<{name}> names no grammar", "write import <grammar.rule>; or <grammar.*>")
            other = self._find(grammar, file, line)
            public = [each for each in other.parser.rules.values() if each.is_public]
            imported |= dict.fromkeys(public if rule == "*" else [_public(other, rule, line)], other)
        for reference in file.parser.references:
            reference.rule = file.parser.rules.get(reference.name) or self._foreign(reference, file, imported)

    def _foreign(self, reference: Reference, file: _File, imported: dict[Rule, _File]) -> Rule:
        grammar, _, name = reference.name.rpartition(".")
        if file.is_called(grammar) and name in file.parser.rules:
            return file.parser.rules[name]
        found = [
            rule
            for rule, other in imported.items()
            if rule.name == name and (not grammar or other.is_called(grammar))
        ]
        if len(found) > 1:
            full = " or ".join(f"<{imported[rule].name}.{name}>" for rule in found)
            raise reference.line.error(
                f"<{reference.name}> is imported from several grammars", f"write {full}"
            )
        if found:
            return found[0]
        if grammar and not file.is_called(grammar):  # A full name needs no import.
            return _public(self._find(grammar, file, reference.line), name, reference.line)
        known = [*file.parser.rules, *(rule.name for rule in imported)]
        raise undefined(reference, known, "define or import it")

    def _find(self, grammar: str, importer: _File, line: Line) -> _File:
        """Grammar a.b is in a/b.gram, a.b.gram or b.gram, beside the importer or at its package's root."""
        if not re.fullmatch(r"[\w$-]{1,80}(?:\.[\w$-]{1,80}){0,20}", grammar):
            raise line.error(f"{grammar} is not a grammar's name", "give its name, and not its path")
        folders = [importer.path.parent, self.opened[0].path.parent]
        folders += importer.path.absolute().parents[importer.name.count(".") :][:1]
        for stem in (grammar.replace(".", "/"), grammar, grammar.rpartition(".")[2]):
            for path in (folder / (stem + suffix) for folder in folders for suffix in SUFFIXES):
                if os.path.isfile(path):
                    return self.open(path)
        wanted = folders[0] / f"{grammar.replace('.', '/')}.gram"
        raise line.error(f"the grammar {grammar} was not found", f"put it in {wanted}")


def _public(file: _File, name: str, line: Line) -> Rule:
    if (rule := file.parser.rules.get(name)) is None:
        raise undefined(Reference(name, line), list(file.parser.rules), f"define it in {file.path}")
    if not rule.is_public:
        raise line.error(f"<{name}> is private to {file.path}", "write public before it there")
    return rule
