"""A model's quantities in plain words, for sentences and titles. Their names in the code belong in tables.

A description opens with the plain name. A gloss may follow a colon, and an aside a semicolon.
"""

import re

from illexbayes.modelling.problem import Problem
from illexbayes.modelling.variables import parameter_of

_JOINTS = {"year": "in", "time": "at", "week": "in week", "age": "at age"}  # by the last word of a dimension
_SMALL_P = re.compile(r"\bp = (\d(\.\d+)?e-\d+|0(?![.\d])|0(?=\.(\s|$)))")


def sentence_case(text: str) -> str:
    """A symbol such as q or α keeps its case."""
    return text[0].upper() + text[1:] if re.match(r"[a-z]{2}|a ", text) else text


def _parts(problem: Problem, element: str) -> tuple[str, str]:
    quantity = problem.quantities[parameter_of(element)]
    name, _, rest = quantity.description.partition(";")[0].partition(":")
    return name or quantity.name, rest.strip()


def gloss(problem: Problem, element: str) -> str:
    return _parts(problem, element)[1]


def words(problem: Problem, element: str) -> str:
    """As "recruits in 2024" for ``N0[2024]``, and "recruits" for ``N0``."""
    name, place = _parts(problem, element)[0], element.partition("[")[2][:-1]
    if not place:
        return name
    dims = problem.dims(parameter_of(element))
    joint = _JOINTS.get(dims[0].rpartition("_")[2], "for") if len(dims) == 1 else "for"
    return f"{name} {joint} {place}"


def is_share(problem: Problem, element: str) -> bool:
    quantity = problem.quantities[parameter_of(element)]
    return not quantity.unit and bool(re.search(r"(^|: |as a )share of", quantity.description))


def translated(problem: Problem, message: str, name: str, form: str = "{}") -> str:
    """A check's message, with words for the element, or the list of elements, of ``name`` that it is about."""
    if name not in problem.quantities:
        return message
    elements = sorted((*problem.elements(name), name), key=len, reverse=True)
    one = "|".join(map(re.escape, elements))
    found = re.search(rf"(?<![\w.])(?P<first>{one})(?!\w)((, | and )({one})(?!\w))*( and \d+ more)?", message)
    if not found:
        return message
    plain = form.format(words(problem, found["first"] if found["first"] == found[0] else name))
    return sentence_case(message[: found.start()] + plain + message[found.end() :])


def diagnosed(problem: Problem, message: str) -> str:
    """A message of the sampler's, as in "The largest R-hat is 1.1, for N0[2019]; ...", in words."""

    def plain(found: re.Match[str]) -> str:
        return words(problem, found[0]) if parameter_of(found[0]) in problem.quantities else found[0]

    return re.sub(r"(?<=, for )\w+(\[.*?\])?(?=; )", plain, message)


def readable(message: str) -> str:
    """No reader needs to know how far below 0.0001 a p-value lies."""
    return _SMALL_P.sub("p < 0.0001", message)
