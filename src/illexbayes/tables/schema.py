"""What a model declares about a table, and how a spec says where the table is."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    from illexbayes.tables.table import Table

Kind = Literal["number", "integer", "year", "age", "text", "date", "time", "timestamp"]
Acceptable = Literal[
    "left_out", "zeros", "gaps", "order", "plus_group", "unsexed",
    "codes", "constant", "no_zeros", "partial", "double_count",
]  # fmt: skip
Form = Literal["plain", "cumulative", "log", "log10", "percent"]
Choice = str | float | bool

TIMES = ("year", "month", "week", "day", "time", "date")  # columns of these names go through the reader of time
ADDITIVE = ("catch", "count", "area", "biomass", "examined", "released", "swept_area", "index")  # a total sums them
ESTIMATES = ("index", "biomass")  # of the whole stock, with a cv


@dataclass(frozen=True)
class Column:
    """One column of a table.

    ``kind`` decides what a checked table holds:

    - ``number``: float64. ``integer``: whole numbers, as float64.
    - ``year``: int64. A time within the year (1990.8) is refused, unless ``within_year`` puts it in its
      calendar year, with a note, or ``keeps_time`` leaves it as it is, in float64.
    - ``age``: float64. ``15+`` is read as 15, and the table gains a boolean column ``plus``.
    - ``text``: strings, trimmed.
    - ``date``: datetime64[s] at midnight. ``timestamp``: datetime64[s], from one column or from a date
      column and a clock column. ``time``: dates or plain numbers, whichever the whole column holds.

    ``missing`` says what an empty cell means: a fault, a row to leave out (and name), or NaN to keep.

    Columns named ``year``, ``month``, ``week``, ``day``, ``date`` and ``time`` are filled from any form in which
    offices write time. A year beside a month, week or day is the calendar year. With ``runs_on`` it is the season's
    first year, and the numbers go on past New Year, so that January is month 13.
    """

    name: str
    description: str = ""
    kind: Kind = "number"
    required: bool = True
    synonyms: tuple[str, ...] = ()
    dimensions: tuple[str, ...] = ()  # what its unit may measure: mass, count, length, area, ...; () for anything
    minimum: float | None = 0.0
    maximum: float | None = None
    positive: bool = False  # zero is refused too
    missing: Literal["refuse", "leave_out", "keep"] = "refuse"
    within_year: bool = False
    keeps_time: bool = False
    runs_on: bool = False


@dataclass(frozen=True)
class Wide:
    """A second layout, with a column for each value of ``across`` and cells that hold ``values``.

    If the other key column is of kind year or age, the matrix may be either way round.
    """

    across: str
    values: str
    errors: str | None = None  # the column that a matching wide table, ``Source.errors``, fills


@dataclass(frozen=True)
class Schema:
    """One table of a model. Its rows come out sorted by ``key`` or ``order``, or else as they were."""

    name: str
    description: str
    columns: tuple[Column, ...]
    required: bool = True
    key: tuple[str, ...] = ()  # those of these columns that are present identify a row
    order: tuple[str, ...] = ()
    one_of: tuple[str, ...] = ()  # optional columns of which one is needed; the first present is used
    wide: Wide | None = None
    rules: tuple[Callable[["Table"], Iterable[str]], ...] = ()  # faults across columns, listed with the rest
    from_model: str = ""  # its source is a fit of this model, and its columns are that fit's draws
    confidential: bool = False  # the account of it counts rows, and quotes no value

    @property
    def times_to_choose(self) -> tuple[str, ...]:
        """``one_of``, if it is a choice among columns of time."""
        return self.one_of if {*self.one_of} & {*TIMES} else ()


def is_yearly_catch(schema: Schema) -> bool:
    """Whether a table has one catch for each year, so that quarters and months can be added up into it."""
    return schema.key == ("year",) and any(column.name == "catch" for column in schema.columns)


@dataclass(frozen=True)
class Source:
    """Where a table is, and what its own headings and cells do not say."""

    file: Any  # a path or a DataFrame
    sheet: str | int | None = None
    columns: Mapping[str, str | Sequence[str]] = field(default_factory=dict)  # column -> heading, or several
    units: Mapping[str, str] = field(default_factory=dict)  # column -> unit
    missing: tuple[float | str, ...] = ()
    day_first: bool | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    errors: Any = None  # a path or a DataFrame: the matching table of errors for a wide layout
    ignore: tuple[str, ...] = ()  # headings
    totals: tuple[str, ...] | None = None  # the names of the rows that sum others; None to find them
    empty: Mapping[str, float] = field(default_factory=dict)  # column -> what a cell with no value stands for
    year_starts: int | None = None  # the month, week or day in which a fishing year begins
    accept: tuple[Acceptable, ...] = ()
    where: Mapping[str, Choice | Sequence[Choice]] = field(default_factory=dict)  # heading -> the values to keep
    sum: bool = False  # add up the rows of one year, or of whatever else identifies a row
    written_as: Mapping[str, Form] = field(default_factory=dict)  # column or heading -> the form of its values
