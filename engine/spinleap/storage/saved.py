"""Saved runs: NetCDF files that hold a result, its scenario and its sites, and never code."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from spinleap.core import checks
from spinleap.data.report import naming
from spinleap.models import Model
from spinleap.runs import arguments
from spinleap.runs.results import Result
from spinleap.storage.writing import Name, require_writable, write_whole

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_FOREIGN = "This is not a run that spinleap saved. load reads the files of result.save and of spinleap run --out."
_CLASSIC = "This is NetCDF-3, and load reads NetCDF-4. Write it again with to_netcdf(path, format='NETCDF4')."


def netcdf_bytes(result: Any) -> bytes:
    """What `save` writes."""
    from spinleap.storage import netcdf  # xarray is slow to import

    if any("\0" in label for label in getattr(result.model.sites, "labels", None) or ()):
        raise ValueError("A label holds the character \\0, which NetCDF cannot store. Remove it from the labels.")
    return netcdf.encode(result.to_xarray())


def save(result: Result, path: Name) -> None:
    if (suffix := checks.path(path).suffix.lower()) in (".csv", ".toml", ".xlsx"):
        raise ValueError(f"save writes NetCDF, and not {suffix}. End the name in .nc, or use to_csv for a table.")
    require_writable(path)
    write_whole(path, netcdf_bytes(result))


def is_saved_run(path: Path) -> bool:
    """Whether it begins as one does."""
    with path.open("rb") as file:
        return file.read(len(_SIGNATURE)) == _SIGNATURE


def load(path: Name, *, model: Model | None = None) -> Any:
    """Read the result that `save` wrote.

    The functions of a `SpinSystem` are not saved. To replay its result, give the same `model` again.
    """
    from spinleap.storage import dataset, netcdf

    file, model = checks.path(path), None if model is None else arguments.checked_model(model)
    with naming(file.name):
        if file.stat().st_size < len(_SIGNATURE):
            raise ValueError("The file is empty or cut short. Copy or save it again.")
        if not is_saved_run(file):
            with file.open("rb") as opened:
                raise ValueError(_CLASSIC if opened.read(3) == b"CDF" else _FOREIGN)
        with _as_damage():
            attributes, size = netcdf.outline(file)
        _require_format(attributes, dataset.FORMAT)
        checks.require_memory("Loading it", 2 * size, "Read parts of it with xarray.open_dataset.")
        with _as_damage(but=dataset.OtherModelError):
            return dataset.result_in(netcdf.decode(file), model)


def _require_format(attributes: dict[str, Any], newest: int) -> None:
    if not (given := str(attributes.get("spinleap_format"))).isdecimal():
        raise ValueError(_FOREIGN)
    if int(given) > newest:
        raise ValueError(
            f"It is in format {given}, which is newer than this release of spinleap reads ({newest}). "
            f"Upgrade spinleap to {attributes.get('spinleap_version', 'the latest release')}, or open it with xarray."
        )


@contextmanager
def _as_damage(but: type[Exception] = MemoryError) -> Iterator[None]:
    try:
        yield
    except (but, MemoryError):
        raise
    except Exception as error:  # a damaged file fails in many ways
        if "truncated file" in str(error):
            raise ValueError("The file is truncated: it was cut short. Copy or save it again.") from None
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        raise ValueError(
            f"The file is damaged or truncated, or was changed after it was saved ({cause[:200].rstrip('.')}). "
            "Copy or save it again; if it comes from a newer release, upgrade spinleap."
        ) from None
