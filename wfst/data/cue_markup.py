"""What a cue shows: its letters, and the styles that SRT, WebVTT and ASS have in common."""

import html
import re
from collections.abc import Iterator
from typing import NamedTuple

# SRT has no escapes. This character shows as nothing, and keeps players from seeing a tag or a time.
_JOINER = "\N{WORD JOINER}"
_SYNTAX = {
    "srt": re.compile(r"[<{\\]|&(?=#?\w+;)|-(?=>)"),
    "vtt": re.compile(r"\\"),
    "ass": re.compile(r"\\"),
}
# Converters leave the tags of the other two formats in SRT.
_MARKUP = {
    "srt": re.compile(
        r"</?(?:[bisu]|br|font|span|ruby)\b[^<>]*>|</?[cv](?:[. ][^<>]*)?>|<\d+:\d[\d:.,]*>"
        r"|\{\\[^{}]*\}|\{/?[biu]\}|\\[Nnh]",
        re.IGNORECASE,
    ),
    "vtt": re.compile(r"<[^<>]*>|\{\\an?\d+\}|\\h"),
    "ass": re.compile(r"(?<!\\)\{[^{}]*\}|\\[Nnh]"),
}
_RUBY_READING = re.compile(r"<(r[tp])\b[^<>]*>.*?(?:</\1>|(?=</ruby>)|$)", re.DOTALL)
_DRAWING = re.compile(r"(\{[^{}]*\\p[1-9][^{}]*\})[^{]*")
_STYLE_TAG = re.compile(r"[<{](/?)([biu])[>}. ]", re.IGNORECASE)
_STYLE_CODE = re.compile(r"\\(?:([biu])(\d*)(?![a-z])|r)")
_ENTITY = re.compile(r"&#?\w+;")


class StyledText(NamedTuple):
    text: str
    styles: str = ""  # of b, i and u


def shown(marked: str, kind: str) -> Iterator[StyledText]:
    """A cue's text, with a newline between its lines."""
    marked = _DRAWING.sub(r"\1", marked) if kind == "ass" else _RUBY_READING.sub("", marked)
    styles = ""
    at = 0
    for tag in _MARKUP[kind].finditer(marked):
        yield StyledText(_unescaped(marked[at : tag.start()], kind), styles)
        at = tag.end()
        if tag[0] == "\\h":
            yield StyledText("\N{NO-BREAK SPACE}", styles)
        elif tag[0].lower().startswith(("\\", "<br")):
            yield StyledText("\n", styles)
        else:
            styles = _after(tag[0], styles)
    yield StyledText(_unescaped(marked[at:], kind), styles)


def converted(marked: str, kind: str, new_kind: str) -> str:
    """A cue's text in another format. Of its markup, bold, italics and underlining are kept."""
    parts = []
    opened = ""
    for text, styles in [*(each for each in shown(marked, kind) if each.text), StyledText("")]:
        if styles != opened:
            parts += [_tag(style, False, new_kind) for style in reversed(opened)]
            parts += [_tag(style, True, new_kind) for style in styles]
            opened = styles
        parts.append(escaped(text, new_kind))
    # An empty line would end the cue.
    return "\n".join(line for line in "".join(parts).split("\n") if line.strip())


def escaped(text: str, kind: str) -> str:
    """Text that no player takes for markup."""
    text = _SYNTAX[kind].sub(lambda mark: mark[0] + _JOINER, text)
    if kind == "ass":
        return text.replace("{", "\\{").replace("}", "\\}").replace("\n", "\\N")
    return html.escape(text, quote=False) if kind == "vtt" else text


def _unescaped(text: str, kind: str) -> str:
    if kind == "ass":
        text = text.replace("\\{", "{").replace("\\}", "}")
    else:
        text = _ENTITY.sub(lambda entity: html.unescape(entity[0]), text)
    return text.replace(_JOINER, "")


def _after(tag: str, styles: str) -> str:
    if found := _STYLE_TAG.match(tag):
        return styles.replace(found[2].lower(), "") + ("" if found[1] else found[2].lower())
    for style, value in _STYLE_CODE.findall(tag):
        # \r resets them all.
        styles = styles.replace(style, "") + (style if value.strip("0") else "") if style else ""
    return styles


def _tag(style: str, is_on: bool, kind: str) -> str:
    if kind == "ass":
        return f"{{\\{style}{int(is_on)}}}"
    return f"<{style}>" if is_on else f"</{style}>"
