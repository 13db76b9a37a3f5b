"""Headings beside an index that are not more indices: its errors, its limits, the size of its sample, and flags."""

import re
from collections.abc import Iterable

from illexbayes.tables.parsing.dates import unaccented
from illexbayes.tables.planning.headings import spoken

_ERRORS = (
    r"cv|se|sd|sem|rse|pse|var|variance|error|err|stderr|stdev|std|sigma|logsd|logse|selog|sdlog|deviation|"
    r"uncertainty|precision|moe|±|erro|erreur|[ée]cart|desviaci[oó]n|desvio|varianza?|\w*fehler|\w*abweichung"
)
_LIMITS = (
    r"lower|upper|low|high|lo|hi|lwr|upr|ll|ul|lb|ub|[lu]c[lib]|c[il]|ci[lu]|min|max|minimum|maximum|inf|sup|"
    r"inferior|superior|limits?|bounds?|interval|conf|confidence|quantile|percentile|%|"
    r"l[ií]mites?|bornes?|basse|haute|inf[ée]rieure?|sup[ée]rieure?|(?:unter|ober)grenze|"
    r"(?:[lupq]|lo|hi|lower|upper|ci|[lu]c[li])(?:05|10|0?25|[789]\d\d?)"
)
_SIZES = (
    r"n|no|nb|num|nobs|observations|records|samples?|size|n?sets|n?stations|n?tows|n?hauls|trips|vessels|boats|"
    r"hooks|strata|lances|estaciones|positive|coverage|month|quarter|timing|week|date|depth|temp|temperature|sst|"
    r"muestras|amostras|hols|traits|anzahl|nombre|n[uú]mero|nº|days|tac|quota"
)
_ERROR = re.compile(_ERRORS)
_LIMIT = re.compile(_LIMITS)
_MARKER = re.compile(f"{_ERRORS}|{_LIMITS}|{_SIZES}")
_FILLER = re.compile(
    r"of|the|number|total|log|standard|dev|pct|percent|valid|sampled|[lu]|at|sea|fished|margin|"
    r"de|type|t[ií]pic[ao]|est[aá]ndar|padrão"
)
# These also name places and gears: south-east, north, the upper bay, the high seas, longline.
_DOUBTFUL = frozenset({"se", "sd", "std", "n", "no", "upper", "lower", "high", "low", "ll", "lb", "ci", "cl", "%"})
_PAIRED = {"ll": "ul", "lb": "ub"}
_OF_A_ROW = r"((is|haul|tow|set|trip|gear|row|record|data|sample|station|survey|lance) ?)?"
# A "no" switches a row off under the first kind of heading, and a "yes" does under the second.
_FLAGS = {
    "keeps": r"(val|valid(ity|ez|ade|ite|e|o|a)?|used?|use?able|included?|keep|ok|good|accept(ed|able)?|satisfactory|"
    r"success(ful)?|representative|usar|incluir|utiliser|inclure|有効|使用)( (flag|code|haul|tow|set|(in|for) \w+))?",
    "drops": r"(invalid[eoa]?|excluded?|omit(ted)?|drop(ped)?|removed?|reject(ed)?|abort(ed)?|foul(ed)?|bad|damaged?|"
    r"failed|void|outlier|duplicate|excluir|exclure|nulo|無効|除外)( (flag|haul|tow|set|from \w+))?",
    "judges": r"(performance|quality|qc|flag|status|calidad|qualidade|qualite|statut)( (flag|code))?",
}


def flag_role(heading: str) -> str:
    """Whether a column keeps rows, drops them or judges them, by its heading. Nothing if it is no flag."""
    words = unaccented(spoken(heading))
    if words in ("val", "removed"):  # Alone, these head a value and a catch.
        return ""
    return next((role for role, pattern in _FLAGS.items() if re.fullmatch(_OF_A_ROW + pattern, words)), "")


def _words(heading: str) -> list[str]:
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading.replace("MoE", "moe")).casefold()
    undotted = re.sub(r"\b([cs])\. ?([vde])\b", r"\1\2", parted)  # C.V. and s.e.
    return re.findall(r"[^\W_]+|[%±]", undotted)


def is_error(heading: str) -> bool:
    return any(_ERROR.fullmatch(word) for word in _words(heading))


def without_error_words(heading: str) -> str:
    return "".join(word for word in _words(heading) if not _ERROR.fullmatch(word))


def _subject(heading: str) -> set[str]:
    """The words that say which series a heading is about."""
    words = _words(re.sub(r"\((?:t|kg|[^()]*/[^()]*)\)", "", heading))
    is_level = any(map(_LIMIT.fullmatch, words))  # as in Lower 95
    plain = (word for word in words if not _MARKER.fullmatch(word) and not _FILLER.fullmatch(word))
    return {word for word in plain if not (is_level and word.isdigit())}


def is_companion(heading: str, headings: Iterable[str]) -> bool:
    """SE trawl and Upper Bay are places, unless another heading is just trawl or Bay."""
    others = [other for other in headings if other != heading]
    elsewhere = {word for other in others for word in _words(other)}
    markers = {word for word in _words(heading) if _MARKER.fullmatch(word)}
    markers -= {word for word, partner in _PAIRED.items() if partner not in elsewhere}
    if "/" in heading or "per" in _words(heading):  # Numbers per 1000 hooks are a catch rate.
        markers = {word for word in markers if _ERROR.fullmatch(word) or _LIMIT.fullmatch(word)} - {"min"}
    if not markers or (markers == {"n"} and "s" in elsewhere):
        return False
    subject = _subject(heading)
    series = [_subject(other) for other in others if not any(map(_MARKER.fullmatch, _words(other)))]
    if len(markers) == 1 and markers <= _DOUBTFUL:
        return not subject or (subject in series and markers != {"std"})
    return subject <= {"mean", "index", "cpue"} or any(subject <= other for other in series)
