"""Checking a spec, from a TOML file or from Python, and listing every fault at once."""

import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from os import PathLike
from pathlib import Path
from typing import Any, Literal, get_args

from illexbayes.errors import InputError, gathering, refuse, suggest
from illexbayes.modelling.declarations import Tied
from illexbayes.modelling.model import Model
from illexbayes.modelling.priors import FromFit, parse_prior
from illexbayes.modelling.problem import Spec
from illexbayes.modelling.settings import Sampler, Settings, parse_settings, setting
from illexbayes.modelling.variables import AnyPrior, parameter_of
from illexbayes.models import get_model
from illexbayes.tables.read import read_table
from illexbayes.tables.schema import Acceptable, Choice, Form, Source
from illexbayes.tables.table import Table
from illexbayes.tables.text import read_text

SECTIONS = ("model", "title", "data", "options", "priors", "sampler", "advice", "sensitivity", "evaluate")


@dataclass(frozen=True)
class SourceKeys(Settings):
    sheet: str | int | None = setting(
        None, "The sheet of a workbook, or the data frame of an .RData file, by name or number."
    )
    columns: dict[str, str | tuple[str, ...]] | None = setting(
        None,
        "The heading of each column, where it is not obvious. Several are added up, or are the series of an index.",
    )
    units: dict[str, str] | None = setting(None, "The unit of each column, where its heading has none.")
    missing: tuple[float | str, ...] = setting((), "Codes for a missing value, such as -9.")
    day_first: bool | None = setting(None, "Whether 01/02/1990 is in February.")
    decimal: Literal[".", ","] | None = setting(None, "The decimal mark.")
    encoding: str | None = setting(None, "The text encoding.")
    ignore: tuple[str, ...] = setting((), "Headings of columns that do not matter.")
    totals: tuple[str, ...] | None = setting(None, "Names of the rows that sum others. By default, they are found.")
    empty: dict[str, float] | None = setting(None, "What a cell with no value stands for, as in { catch = 0 }.")
    year_starts: int | None = setting(None, "The month, week or day in which a fishing year begins.", ge=1, le=366)
    accept: tuple[str, ...] = setting((), f"Warnings that are settled: {', '.join(get_args(Acceptable))}.")
    where: dict[str, Choice | tuple[Choice, ...]] | None = setting(
        None, 'The rows to read, by the values under some headings, as in { species = "Illex", area = [3, 4] }.'
    )
    sum: bool = setting(False, "Add up the rows of each year, or of whatever else identifies a row of the table.")
    written_as: dict[str, Form] | None = setting(
        None, 'The form of the values in a column, as in { catch = "cumulative" } or { index = "log" }.'
    )


def read_toml(path: Path) -> dict[str, Any]:
    try:
        given = tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        hint = "Text and paths go in quotes, and a Windows path in single quotes."
        raise InputError(f"{path.name} is not valid TOML: {error}. {hint}") from None
    return given


class Reader:
    """Reads what a spec refers to, relative to its folder, and remembers which files those were."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.files = folder, list[Path]()
        self.sources: Mapping[str, Any] = {}
        self._posteriors: dict[Any, Any] = {}

    def spec(self, given: Mapping[str, Any]) -> Spec:
        problems = [f"{key}: unknown key. {suggest(key, SECTIONS)}" for key in given if key not in SECTIONS]
        found: dict[str, Any] = {"title": given.get("title", "")}
        with gathering(problems):
            found["model"] = model = get_model(given.get("model"))
        if "model" not in found:
            refuse(problems)
        if not isinstance(found["title"], str):
            problems.append(f"title = {found['title']!r}: it must be text, in quotes.")
        for section, kind in (("options", model.options), ("advice", model.advice), ("sampler", Sampler)):
            with gathering(problems):
                found[section] = parse_settings(kind, given.get(section, {}), section)
        with gathering(problems):
            found["priors"] = self.priors(model, given.get("priors", {}))
        with gathering(problems):
            found["tables"] = self.tables(model, given.get("data", {}), found.get("options", model.options()))
        if isinstance(data := given.get("data", {}), Mapping):
            problems += [
                f"data.{schema.name} is required: {schema.description}"
                for schema in model.tables
                if schema.required and schema.name not in data
            ]
        refuse(problems)
        self.sources = data
        if model.reading:
            found["tables"] = model.reading.condense(found["tables"], found["options"])
        return Spec(**found)

    def priors(self, model: Model, given: Any) -> dict[str, AnyPrior]:
        def read(key: str, value: Any) -> AnyPrior:
            known = [parameter.name for parameter in model.parameters if not parameter.given]
            if parameter_of(key) not in [parameter.name for parameter in model.parameters]:
                raise InputError(f"'{model.name}' has no such parameter. {suggest(key, known)}")
            if isinstance(prior := parse_prior(value), FromFit):
                from illexbayes.files.storage import borrow

                tree, place = self._posterior(prior.fit)
                tied = [item for item in model.parameters if item.name == key and isinstance(item, Tied)]
                others = [name for item in tied for name in item.converts if name in tree["posterior"]]
                return borrow(tree, place, prior.parameter or next(iter(others), key))
            return prior

        return _each("priors", given, read)

    def tables(self, model: Model, given: Any, options: Any) -> dict[str, Table]:
        def read(name: str, value: Any) -> Table:
            schemas = {schema.name: schema for schema in model.tables}
            if name not in schemas and name in {key.name for key in fields(SourceKeys)}:
                table = next(iter(schemas), "table")
                raise InputError(f'this key belongs to one table, as in {table} = {{ file = "...", {name} = ... }}.')
            if name not in schemas:
                raise InputError(f"'{model.name}' has no such table. {suggest(name, schemas)}")
            if schemas[name].from_model:
                from illexbayes.files.storage import table_of_draws

                return table_of_draws(schemas[name], *self._posterior(value))
            if model.reading and name in model.reading.of_fits and self._is_fit(value):
                from illexbayes.files.storage import table_of_estimates

                return table_of_estimates(name, model.reading.of_fits[name], *self._posterior(value))
            schema = model.reading.extend(schemas[name], options) if model.reading else schemas[name]
            return read_table(schema, self._source(value), self.folder)

        return _each("data", given, read)

    def _is_fit(self, value: object) -> bool:
        if isinstance(value, str | PathLike) and "\0" not in str(value):
            return Path(value).suffix == ".nc" or (self.folder / value).is_dir()
        return hasattr(type(value), "tree")

    def _posterior(self, fit: Any) -> tuple[Any, str]:
        """An earlier fit's tree, and what to call it."""
        from illexbayes.files.storage import load_tree

        if hasattr(type(fit), "tree"):
            return fit.tree, "an earlier fit"
        if not isinstance(fit, str | PathLike):
            raise InputError("it must be the path of a posterior.nc.")
        path = self._locate(fit)
        if path.is_dir():
            path = self._locate(Path(fit) / "posterior.nc")
        if path not in self._posteriors:
            self._posteriors[path] = load_tree(path)
        return self._posteriors[path], "/".join(Path(fit).parts[-2:]).lstrip("/")

    def _source(self, value: Any) -> Source:
        keys = dict(value) if isinstance(value, Mapping) else {"file": value}
        files = {key: self._locate(keys.pop(key)) for key in ("file", "errors") if key in keys}
        if "file" not in files:
            raise InputError("""'file' is missing, as in { file = "season.csv" }.""")
        settings = vars(parse_settings(SourceKeys, keys, ""))
        return Source(**files, **{key: item for key, item in settings.items() if item is not None})

    def _locate(self, value: Any) -> Any:
        if hasattr(value, "columns"):
            return value
        if not isinstance(value, str | PathLike) or "\0" in str(value):
            raise InputError(f"{value!r} is not a file's path or a DataFrame.")
        self.files.append(self.folder / value)
        return self.files[-1]


def _each(section: str, given: Any, read: Callable[[str, Any], Any]) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        raise InputError(f"{section} must be a table of keys and values, not {type(given).__name__}.")
    found, problems = {}, list[str]()
    for key, value in given.items():
        with gathering(problems, f"{section}.{key}: "):
            found[key] = read(str(key), value)
    refuse(problems)
    return found
