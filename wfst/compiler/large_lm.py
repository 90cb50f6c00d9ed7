"""Which part of a language model goes into G, and which is applied during the search."""

from wfst.compiler.grammar import Grammar
from wfst.compiler.options import PartOptions
from wfst.errors import WfstError
from wfst.lm.kenlm.model import KenLmModel
from wfst.lm.look_ahead import look_ahead_model
from wfst.lm.store import LanguageModel, ListedModel, open_listed
from wfst.progress import log


def split_language(
    options: PartOptions, language: LanguageModel | Grammar
) -> tuple[ListedModel | Grammar, LanguageModel | None]:
    """What to compile, and the model that the search applies in its place, if any."""
    if options.lm_in_search and (isinstance(language, Grammar) or options.backoff == "exact"):
        raise WfstError(
            "`lm_in_search` applies a language model with its own exact back-off. "
            "Give a model and not an FST, and leave out `backoff`."
        )
    if isinstance(language, Grammar):
        return language, None
    if not options.lm_in_search:
        if not (isinstance(language, KenLmModel) and language.packed.is_hashed):
            return open_listed(language), None
        log.info("A KenLM probing model cannot be compiled whole, so it is applied during the search.")
    return look_ahead_model(language), language
