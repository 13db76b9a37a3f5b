"""``posterior.nc`` on disk."""

from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from illexbayes.atomic import replacing
from illexbayes.errors import InputError, refuse, suggest
from illexbayes.files.groups import LONG
from illexbayes.files.tree import FORMAT, fingerprint
from illexbayes.modelling.chaining import Borrowed
from illexbayes.modelling.variables import label, parameter_of
from illexbayes.sampler.compat import quietly
from illexbayes.tables.schema import Schema
from illexbayes.tables.table import Table

_LARGE, _BLOCK = 2**25, 2**20  # bytes: of a tree that is not copied in memory, and of one write


def save_tree(tree: xr.DataTree, path: Path) -> None:
    encoding = {node.path: _encoding(node) for node in tree.subtree}
    with quietly(), replacing(path) as scratch:
        # HDF5 does not survive a failed write. So it writes to memory, or else to a disk that is known to have room.
        if tree.nbytes < _LARGE:
            scratch.write_bytes(tree.to_netcdf(engine="h5netcdf", encoding=encoding))
        else:
            _try_room(scratch, tree.nbytes + _LARGE)
            tree.to_netcdf(scratch, engine="h5netcdf", encoding=encoding)


def _try_room(path: Path, size: int) -> None:
    """Only a trial is sure, since a user's quota may be less than the free space."""
    with path.open("wb") as file:
        for _ in range(size // _BLOCK + 1):
            file.write(bytes(_BLOCK))


def _encoding(node: xr.DataTree) -> dict[Hashable, dict[str, Any]]:
    """A checksum on each array turns silent damage into an error. Long data are packed; draws would not shrink."""
    found: dict[Hashable, dict[str, Any]] = {}
    for name, x in node.variables.items():
        if x.size > 0 and x.dtype.kind in "fiu" and name in node.data_vars:
            found[name] = {"fletcher32": True}
        if x.size > LONG and x.dtype.kind in "fiu" and "draw" not in x.dims:
            found[name] = {"fletcher32": True, "zlib": True, "complevel": 1, "shuffle": x.dtype.kind != "f"}
    return found


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Whatever goes wrong in reading a stored fit, the file is at fault."""
    try:
        with quietly():
            yield
    except InputError as error:
        raise InputError(f"{path}: {problem}" for problem in error.problems) from None
    except Exception as error:
        reason = f"{type(error).__name__}: {error}"
        raise InputError(
            f"{path} is damaged, or is not a posterior saved by illexbayes ({reason}). "
            "Restore it from a copy, or run its spec again."
        ) from error


def load_tree(path: Path) -> xr.DataTree:
    if not path.is_file():
        raise InputError(f"There is no file {path}.")
    times = xr.coders.CFDatetimeCoder(time_unit="s")
    with blaming(path), xr.open_datatree(path, engine="h5netcdf", decode_times=times, decode_timedelta=False) as tree:
        if tree.attrs.get("format") != "illexbayes":
            raise InputError("this is a netCDF file, but illexbayes did not write it.")
        if (found := int(tree.attrs["format_version"])) > FORMAT:
            raise InputError(
                f"it has format {found}, from a newer illexbayes; this one reads up to format {FORMAT}. "
                "Upgrade illexbayes."
            )
        return tree.load()


def table_of_draws(schema: Schema, tree: xr.DataTree, place: str) -> Table:
    """Up to a thousand draws of an earlier fit's curves, as a long table."""
    group, names = tree["posterior"].to_dataset(), [column.name for column in schema.columns]
    _require_fit_of((schema.from_model,), tree, place)
    refuse(f"{place} has no '{name}'. {schema.description}" for name in names if name not in group)
    draws = group[names].stack(sample=("chain", "draw"), create_index=False).drop_vars(["chain", "draw"])
    draws = draws.isel(sample=slice(None, None, max(draws.sizes["sample"] // 1000, 1))).transpose("sample", ...)
    frame = draws.to_dataframe(dim_order=list(draws[names[0]].dims)).reset_index()
    units = {name: group[name].attrs["units"] for name in names if group[name].attrs["units"]}
    preamble = ("Simulated data.",) if tree.attrs["simulated"] else ()
    return Table(schema.name, frame, f"{place} ({schema.from_model}, {fingerprint(tree)})", units, preamble=preamble)


def table_of_estimates(name: str, models: tuple[str, ...], tree: xr.DataTree, place: str) -> Table:
    """An earlier fit's yearly quantity as a table: each year's median, with the sd of its log as the cv."""
    _require_fit_of(models, tree, place)
    x, model = tree["posterior"][name], tree.attrs["model"]
    if "year" not in x.dims:
        raise InputError(f'{place} has no {name} by year. Fit it again with options.step = "year".')
    draws = x.to_numpy().reshape(-1, x.sizes["year"])
    cv = _cv_of(draws)
    frame = pd.DataFrame({"year": x["year"].to_numpy(), name: np.median(draws, axis=0), "cv": cv})
    return Table(
        name,
        frame.set_axis(frame.index + 2),
        f"{place} ({model}, {fingerprint(tree)})",
        {name: x.attrs["units"]} if x.attrs["units"] else {},
        notes=(
            "Each year's value is that fit's median, and its cv the sd of the log. Their errors count as independent.",
        ),
        preamble=("Simulated data.",) if tree.attrs["simulated"] else (),
    )


def _cv_of(draws: np.ndarray) -> np.ndarray:
    """A year whose value is 0 is taken to be as unsure as the least sure of the others."""
    is_positive = draws.all(axis=0)
    cv = np.log(np.where(is_positive, draws, 1)).std(axis=0)
    return np.where(is_positive, cv, cv.max())


def _require_fit_of(models: tuple[str, ...], tree: xr.DataTree, place: str) -> None:
    if tree.attrs["model"] not in models or not tree.attrs["converged"]:
        raise InputError(f"{place} must be a converged fit of the {' or '.join(map(repr, models))} model.")


def borrow(tree: xr.DataTree, place: str, wanted: str) -> Borrowed:
    """The draws that a ``from`` prior asks for."""
    mark = fingerprint(tree)
    origin = f"{place} ({tree.attrs['model']}, {mark})"
    group = tree["posterior"]
    if parameter_of(wanted) not in group.data_vars:
        known = map(str, group.data_vars)
        raise InputError(f"{origin} has no '{wanted}'. Name it with 'parameter'. {suggest(wanted, known)}")
    x: Any = group[parameter_of(wanted)]
    places = product(*(x[dim].to_numpy() for dim in x.dims[2:]))
    names = [f"{x.name}[{', '.join(map(label, at))}]" if at else str(x.name) for at in places]
    draws = dict(zip(names, x.to_numpy().reshape(-1, len(names)).T, strict=True))
    if "[" in wanted and x.ndim > 2:
        if wanted not in draws:
            raise InputError(f"{origin} has no '{wanted}'. {suggest(wanted, draws)}")
        draws = {wanted: draws[wanted]}
    if not all(np.isfinite(values).all() for values in draws.values()):
        raise InputError(f"'{wanted}' does not exist in some draws of {origin}, so it cannot be a prior.")
    about, flags = x.attrs, (bool(tree.attrs[name]) for name in ("converged", "simulated"))
    return Borrowed(draws, about["units"], about["kind"], about["long_name"], origin, mark, *flags)
