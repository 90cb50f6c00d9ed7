"""Numbers written as the words that are said for them."""

from wfst.text.spoken.aloud import NUMBERS, TextReader


def spell_out_numbers(text: str, language: str | None = None) -> str:
    """Write the numbers, ordinals, decimals and percentages of a text as words. Digits within a word stay.

    Args:
        text: the text.
        language: a code of num2words, such as "es" or "pt_BR". The default is English, in which dates, times,
            sums of money, measures, ranges and fractions are known too.

    Returns:
        The text, with each number's usual reading. One that cannot be read stays, with a warning.

    >>> wfst.spell_out_numbers("Dim the 2nd lamp to 37.5% at 7:05, and play 21 mp3 files.")
    'Dim the second lamp to thirty seven point five percent at seven oh five, and play twenty one mp3 files.'
    >>> wfst.spell_out_numbers("1.200 personas", "es")
    'mil doscientos personas'
    """
    reader = TextReader(language, NUMBERS)
    spelled = reader.spell(text)
    reader.warn_of_unread("the text")
    return spelled
