"""Words in a heading that say that its values are not plain amounts."""

import re
import unicodedata

_WORDS = {
    "log10": r"log ?10",
    "log": r"(?<!delta )(ln|log(?! ?(book|normal|sheet|link))|loge|logged|logarit\w+|"
    r"(ln|log)(cpue|index|catch|est))|対数",
    "cumulative": r"cum|cumul\w*|ac+umul\w+|acum|to date|so far|ytd|running (total|sum)|a la fecha|累計|累積",
    "percent": r"%|per ?cent\w*|pct|porcent\w+|percentagem|pourcent\w*",
    "transformed": r"sqrt|square root|z ?scores?|anomal\w+|deviations?|residuals?|change|difference|log ?2",
    "scaled": r"scaled|relative|normali[sz]ed|standardi[sz]ed|proportion|share|x ?10+|(?<![\d,])000s?",
    "rate": r"per(?! (year|annum|season|month|week|day|step|quarter)\b)|[cl]pue|rate",
    "money": r"dollars?|usd|euros?|eur|pesos|yen|price|revenue|[$€£¥]|金額",
    "variance": r"var|variance|varianza|natural",
}
_KANJI = "[一-龥]"
# Japanese has no spaces between its words, so only Latin letters count as part of a longer word.
_PATTERNS = {form: re.compile(rf"(?<![a-z])(?:{words})(?![a-z])") for form, words in _WORDS.items()}


def forms_named(heading: str) -> list[str]:
    """The forms that a heading mentions, such as "log" for lnCPUE."""
    parted = re.sub(
        rf"(?<=[a-z])(?=[A-Z])|(?<={_KANJI})(?=[A-Za-z])|(?<=[A-Za-z])(?={_KANJI})",
        " ",
        unicodedata.normalize("NFKC", heading),
    )
    text = re.sub(r"[\s_.-]+", " ", parted).casefold()
    return [form for form, pattern in _PATTERNS.items() if pattern.search(text)]
