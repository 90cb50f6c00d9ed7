"""What a graph can do beyond finding words. Behaviour depends on these, and never on `built_from`."""

from dataclasses import dataclass

from wfst.grammar.symbols import UNKNOWN_COST


@dataclass(frozen=True)
class Traits:
    """Each default describes a graph without the feature, so that a folder may lack the newer ones."""

    backoff: str | None = None  # how G backs off; None if G is a grammar, where words have fixed places
    rewrites: bool = False  # G writes other words than it hears
    has_tags: bool = False  # G writes the marks of tags among the words that it hears
    rejects: bool = False  # speech that is outside the grammar gives no words
    verifies: bool = False  # that is told after the search, and not by a path in G
    widening: float = 1.0  # how many times the model's usual beam this graph's is
    spells_unknown: bool = False  # G has paths that spell the words that the LM lacks
    unknown_cost: float = UNKNOWN_COST  # of such a word, besides its letters
    penalises_pieces: bool = True  # the word penalty counts for each piece of such a word, and not once
    has_words: bool = True  # False if there is no LM, and every word is spelled
    acoustic_scale: float = 1.0  # by which the search multiplies scores, for a graph made elsewhere
    tokens_path: str | None = None
    tokens_digest: str | None = None  # None unless the graph is for CTC
    lexicon_path: str | None = None  # where hotwords find their pronunciations
    lexicon_digest: str | None = None
