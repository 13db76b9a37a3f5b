"""Tows as surveys export them: a tow may have several rows, tows may differ in size, and zeros may be left blank."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from illexbayes.errors import InputError, refuse
from illexbayes.modelling import Check, Data
from illexbayes.modelling.amounts import in_unit
from illexbayes.modelling.preparing import caution, factor_to
from illexbayes.models.survey.inputs import Options
from illexbayes.tables.parsing.names import name_key
from illexbayes.tables.table import Table
from illexbayes.wording import amount, number

_STANDARDS = {"swept_area": "tow_area", "distance": "tow_distance", "duration": "tow_duration"}  # preferred first
_CHOICES = (
    'Set options.repeated_tows to "same" if each row repeats the whole catch of its tow, to "sum" if each holds a '
    'part of it, or to "separate" if each row is a tow of its own.'
)


def question(tables: Mapping[str, Table], options: Options) -> dict[str, Table]:
    """Ask about anything in the tows that the user must decide before a fit.

    This runs only when the tables are first read, so that a stored fit can always be loaded.
    """
    tables = dict(tables)
    if "tows" not in tables:
        return tables
    tows, problems = tables["tows"], []
    if "empty" in tows.warnings and tows["catch"].all():
        problems.append(
            f"No tow has a catch of zero, so the empty tows may be the blank ones. {tows.warnings['empty']}"
        )
    if options.repeated_tows is None and (doubt := _repeats(tows)):
        if _are_revisits(tows):
            tables["tows"] = replace(tows, warnings={**tows.warnings, "repeated_tows": doubt})
        else:
            problems.append(doubt)
    refuse(problems)
    if "strata" in tables:
        tables["strata"] = _without_total(tables["strata"], tows)
    return tables


def _tow_of(tows: Table) -> np.ndarray:
    """A number for each row, which is the same for the rows of one tow.

    If the tows have no names, neighbouring rows with the same year, stratum and positive catch count as one tow.
    """
    frame = tows.frame
    if "tow" not in tows:
        cells = frame[["year", "stratum", "catch"]]
        follows = (cells == cells.shift()).all(axis=1) & (frame["catch"] > 0)
        return (~follows).cumsum().to_numpy()
    named = frame.groupby(["year", "stratum", "tow"], observed=True).ngroup().fillna(-1).to_numpy(int)
    is_unnamed = frame["tow"].isna().to_numpy() | (named < 0)
    return np.where(is_unnamed, len(frame) + np.arange(len(frame)), named)


def _repeats(tows: Table) -> str:
    _, first, tow = np.unique(_tow_of(tows), return_index=True, return_inverse=True)
    again = first[tow] != np.arange(len(tows))
    if not again.any():
        return ""
    second = int(again.argmax())
    rows = f"{tows.source}, rows {tows.frame.index[first[tow[second]]]} and {tows.frame.index[second]}"
    more = f" In all, {again.sum():,} of {len(tows):,} rows repeat an earlier one in this way."
    if "tow" in tows:
        where = f"column '{tows.headings['tow']}', value '{tows['tow'][second]}'"
        return f"{rows}, {where}: one tow is on several rows.{more} {_CHOICES}"
    # Equal catches need not be one tow. Small counts and rounded weights are often equal by chance, and so are
    # neighbouring rows in a table that is sorted by catch.
    positive = tows["catch"][first][tows["catch"][first] > 0]
    chance = ((np.unique(positive, return_counts=True)[1] / len(positive)) ** 2).sum()
    if again.sum() < 0.3 * np.count_nonzero(tows["catch"]) or chance > 0.05:
        return ""
    where = f"column '{tows.headings['catch']}', value {tows['catch'][second]:g}"
    return f"{rows}, {where}: the same catch twice, as if one tow were on several rows.{more} {_CHOICES}"


def _are_revisits(tows: Table) -> bool:
    """Whether repeated names are separate tows at a fixed station, which would have a different catch each time."""
    if "station" not in tows.headings.get("tow", "").casefold():
        return False
    caught = tows.frame[["catch"]].assign(tow=_tow_of(tows))[tows["catch"] > 0]
    return bool(caught.duplicated().sum() < 0.5 * caught["tow"].duplicated().sum() + 0.5)


def _without_total(strata: Table, tows: Table) -> Table:
    """Leave out a stratum that is the total of the others.

    The table reader keeps such a row, because round areas can add up by chance. Here there is more evidence: a real
    stratum would have tows.
    """
    towed = set(map(name_key, tows.frame["stratum"].unique()))
    is_towed = np.array([name_key(name) in towed for name in strata["stratum"]])
    is_total = np.isclose(2 * strata["area"], strata["area"].sum(), rtol=1e-3) & ~is_towed
    if len(strata) < 3 or not is_total.any() or strata.has_declared_totals:
        return strata
    name, rows = strata["stratum"][is_total][0], strata.rows(is_total)
    warning = (
        f"{strata.source}: '{name}' ({rows}) has no tow and the area of all the others, and is left out as "
        f'their total. If that is right, set totals = ["{name}"]; to keep it, set totals = [].'
    )
    return replace(
        strata,
        frame=strata.frame[~is_total],
        left_out=(*strata.left_out, f"{rows}: the sum of other rows"),
        warnings={**strata.warnings, "totals": warning},
    )


def one_row_each(tows: Table, options: Options, labels: Data) -> Table:
    if options.repeated_tows in (None, "separate"):
        return tows
    if options.repeated_tows == "sum" and "tow" not in tows:
        raise InputError(f'{tows.source}: options.repeated_tows = "sum" needs a column that names each tow.')
    _, first, tow = np.unique(_tow_of(tows), return_index=True, return_inverse=True)
    catch = np.bincount(tow, tows["catch"])
    if options.repeated_tows == "same":
        catch = tows["catch"][first]
        remedy = 'another row of this tow has another catch. Correct it, or set options.repeated_tows = "sum".'
        refuse(tows.faults(tows["catch"] != catch[tow], "catch", remedy))
    labels.notes.append(f"The {len(tows):,} rows of {tows.source} are {len(first):,} tows.")
    return replace(tows, frame=tows.frame.iloc[first].assign(catch=catch))


def per_standard_tow(tows: Table, strata: Table, options: Options, labels: Data) -> np.ndarray:
    """Scale each catch to the standard tow, by the first of area, distance and duration that the table has."""
    column = next((name for name in _STANDARDS if name in tows), None)
    if column is None:
        return tows["catch"]
    size, unit, key = tows[column], tows.unit(column), _STANDARDS[column]
    heading, given = tows.headings[column], getattr(options, key)
    if (unknown := np.isnan(size)).any():
        text = f"with no '{heading}', {tows.rows(unknown)} will count as standard tows."
        caution(tows, labels, "unsized_tows", "gaps", text)
    if np.nanmin(size) == np.nanmax(size) and (given is None or not unit):
        return tows["catch"]
    standard = float(np.nanmedian(size)) if given is None else _standard(tows, strata, column, given)
    scaled = f"catches are scaled by '{heading}' ({number(np.nanmin(size))} to {amount(np.nanmax(size), unit)})"
    if given is None:
        message = (
            f"{tows.source}: {scaled} to the median tow, {amount(standard, unit)}. State the "
            f'standard tow in options.{key}; or if the catches are already standard, set ignore = ["{heading}"].'
        )
        labels.cautions.append(Check("tow_size", "warn", standard, message))
    else:
        labels.notes.append(f"The {scaled} to a tow of {amount(standard, unit)}.")
    return tows["catch"] * np.where(unknown, 1.0, standard / size)


def _standard(tows: Table, strata: Table, column: str, given: float | str) -> float:
    """The size of the standard tow, in the column's unit. A tow_area with no unit is in the strata's unit of area."""
    key = _STANDARDS[column]
    if column == "swept_area" and strata.unit("area"):
        standard = in_unit(given, strata.unit("area"), f"options.{key}") / factor_to(tows, column, strata.unit("area"))
    else:
        standard = in_unit(given, tows.unit(column), f"options.{key}")
    if standard <= 0:
        raise InputError(f"options.{key} must be above zero.")
    return standard
