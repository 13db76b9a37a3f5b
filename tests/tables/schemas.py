"""Tables like those that the models declare."""

from illexbayes.tables.schema import Column, Schema, Wide

YEAR = Column("year", kind="year")
CATCH = Column("catch", dimensions=("mass", "count"))
AGE = Column("age", kind="age")

LANDINGS = Schema("catch", "", (YEAR, CATCH), key=("year",))
SEASON = Schema(
    "season",
    "",
    (
        Column("time", kind="time", synonyms=("date", "day", "week")),
        CATCH,
        Column("effort", missing="keep"),
        Column("mean_weight", required=False, dimensions=("mass",), positive=True, missing="keep"),
        Column("fleet", kind="text", required=False),
    ),
    key=("time", "fleet"),
)
LOGBOOK = Schema("season", "", (Column("date", kind="date"), CATCH, Column("effort")), order=("date",))
INDEX = Schema(
    "index",
    "",
    (
        Column("year", kind="year", within_year=True),
        Column("index", missing="leave_out"),
        Column("series", kind="text", required=False),
        Column("cv", required=False, positive=True, missing="keep"),
    ),
    key=("series", "year"),
    wide=Wide("series", "index", "cv"),
)
AT_AGE = Schema("catch", "", (YEAR, AGE, Column("count")), key=("year", "age"), wide=Wide("age", "count"))
RECAPTURES = Schema(
    "recaptures",
    "",
    (Column("release_year", kind="year"), YEAR, Column("count", kind="integer")),
    key=("release_year", "year"),
    wide=Wide("year", "count"),
)
GROWTH = Schema(
    "samples", "", (AGE, Column("length", dimensions=("length",)), Column("sex", kind="text", required=False))
)
AGES = Schema("ages", "", (AGE, Column("weight", dimensions=("mass",)), Column("maturity", maximum=1)), key=("age",))
STRATA = Schema("strata", "", (Column("stratum", kind="text"), Column("area", dimensions=("area",))), key=("stratum",))
YEARS = Schema("years", "", (CATCH, Column("effort")))
PINGS = Schema(
    "pings",
    "",
    (
        Column("vessel", kind="text"),
        Column("time", kind="timestamp"),
        Column("lat", minimum=-90, maximum=90),
        Column("lon", minimum=None),
        Column("speed", required=False, dimensions=("speed",), missing="keep"),
    ),
    confidential=True,
)
EFFORT = Column("effort")
CALENDAR = Schema(
    "season",
    "",
    (
        Column("date", kind="date", required=False),
        Column("year", kind="year", required=False),
        *(Column(name, kind="integer", required=False) for name in ("month", "week", "day")),
        CATCH,
        EFFORT,
    ),
)
WEEKLY = Schema(
    "season",
    "",
    (
        Column("week", kind="integer", required=False, runs_on=True),
        Column("date", kind="date", required=False),
        Column("year", kind="year", required=False),
        CATCH,
        EFFORT,
    ),
    one_of=("week", "date"),
)
LENGTHS = Schema(
    "lengths",
    "",
    (
        Column("week", kind="integer"),
        Column("length", dimensions=("length",), missing="leave_out"),
        Column("count", required=False, missing="leave_out"),
        Column("sex", kind="text", required=False),
    ),
)
TOWS = Schema(
    "tows",
    "",
    (
        YEAR,
        Column("stratum", kind="text"),
        Column("catch", dimensions=("mass", "count"), missing="leave_out"),
        Column("tow", kind="text", required=False, missing="keep"),
        Column("swept_area", required=False, positive=True, missing="keep"),
    ),
)
