"""Reading the results of a graph that has tags, rejects speech, or spells unknown words."""

from wfst.grammar.symbols import ANY, LATER_PIECE, PIECE, Tag, tags_of, text_of
from wfst.graph.graph import Graph
from wfst.words import WORD_MARK
from wfst.writing.rewriting import Rewriter, Span, rewriter_of


def markup_of(graph: Graph) -> list[str]:
    """Which of "tags", "reject" and "spell_unknown" it has, and "transducer" if G rewrites words besides."""
    return list(graph.info.built_from.get("markup", ()))


def writer_of(graph: Graph) -> Rewriter | None:
    """What turns the search's words into a transcript's, for one thread. None if they are the same."""
    return MarkupReader(graph) if markup_of(graph) else rewriter_of(graph)


class MarkupReader(Rewriter):
    """Keeps the symbols that are no words out of the words. It reads G only if it must."""

    def __init__(self, graph: Graph) -> None:
        self._markup = markup_of(graph)
        if {"tags", "transducer"}.intersection(self._markup) and (plain := rewriter_of(graph)):
            super().__init__(plain._tables)

    def spans(self, heard: list[str], is_final: bool) -> list[Span]:
        if "reject" in self._markup and heard[:1] == [ANY]:
            return []
        if "transducer" in self._markup:
            return super().spans(heard, is_final)
        spans: list[Span] = []
        for at, word in enumerate(heard):
            text = text_of(word).strip(WORD_MARK) if word.startswith((PIECE, LATER_PIECE)) else word
            if word.startswith(LATER_PIECE) and spans:
                spans[-1] = Span(spans[-1].word + text, spans[-1].first, at + 1)
            else:
                spans.append(Span(text, at, at + 1))
        return [span for span in spans if span.word]

    def is_rejected(self, heard: list[str], is_final: bool, has_ended: bool) -> bool | None:
        """None if the graph does not reject. Silence and half a sentence are no command either."""
        if "reject" not in self._markup:
            return None
        return heard[:1] == [ANY] or (has_ended and not (heard and is_final))

    def tags(self, heard: list[str], is_final: bool) -> list[Tag] | None:
        """None if the grammar has no tags."""
        if "tags" not in self._markup:
            return None
        written = self._tables.fst.arcs["olabel"][self._best_arcs(heard, is_final)]
        return tags_of(self._tables.words[label] for label in written.tolist() if label)
