"""Names for tokens and phones in symbol tables."""

from wfst.acoustic.kaldi.phones import POSITION_SUFFIXES
from wfst.acoustic.model import Inventory
from wfst.compiler.units import FIRST_SYMBOL, UnitAlphabet
from wfst.fst.symbols import EPSILON
from wfst.lexicon.tokens import Tokens


def token_table(tokens: Tokens) -> list[str]:
    """The tokens by column, renamed where a symbol table could not hold them or tell them apart."""
    names = ["<space>" if name.isspace() else "_".join(name.split()) for name in tokens.names]
    names[tokens.blank] = names[tokens.blank].replace(EPSILON, "<blk>") or "<blk>"
    first = {name: column for column, name in reversed(list(enumerate(names)))}
    is_free = [name not in ("", EPSILON) and first[name] == column for column, name in enumerate(names)]
    return [name if is_free[column] else f"<{name}:{column}>" for column, name in enumerate(names)]


def symbol_names(inventory: Inventory, alphabet: UnitAlphabet) -> list[str]:
    """The name of each symbol of L∘G: a unit and its position in the word, such as AH_B."""
    names = token_table(inventory) if isinstance(inventory, Tokens) else alphabet.names
    # Only the pause goes bare. A bare name for another unit might be taken already, as SIL_B.
    return [""] * FIRST_SYMBOL + [
        name + (end or "_P" * (unit != alphabet.pause))
        for unit, name in enumerate(names)
        for end in POSITION_SUFFIXES
    ]
