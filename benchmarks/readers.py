"""A million rows or links, against pandas.read_csv. The target is 3 times what pandas takes, plus a second."""

import csv
import tempfile
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import spinleap as sl
from benchmarks.report import Row, duration, least, ratio
from spinleap.data import read_files

ROWS = 10**6
Case = tuple[str, Callable[[Path], object], pd.DataFrame, dict[str, Any]]  # and how the file is written


def cases() -> Iterator[Case]:
    rng = np.random.default_rng(1)
    x, y, area = rng.uniform(1, 10_000, (3, ROWS))
    names = np.char.add("patch ", np.arange(ROWS).astype(str))
    patches = pd.DataFrame({"name": names, "x": x, "y": y, "area": area})
    yield "sites, to 17 digits", sl.read_sites, patches[["x", "y", "area"]], {}
    yield "named sites, quoted", sl.read_sites, patches.round(3), {"quoting": csv.QUOTE_NONNUMERIC}
    yield "named sites, decimal commas", sl.read_sites, patches.round(2), {"sep": ";", "decimal": ","}
    visits = patches.round(2).iloc[np.arange(ROWS) % (ROWS // 10)]
    visits = visits.assign(year=2000 + np.arange(ROWS) // (ROWS // 10), occupied=rng.integers(0, 2, ROWS))
    yield "a survey of 10 years", sl.read_survey, visits, {}
    ends = rng.integers(0, ROWS // 5, (2, ROWS))
    links = pd.DataFrame({"source": ends.min(axis=0), "target": ends.max(axis=0)})
    yield "links between numbers", sl.read_network, links, {"sep": " ", "header": False}
    named = pd.DataFrame({"source": names[links.source], "target": names[links.target], "weight": area.round(2)})
    yield "weighted links between names", sl.read_network, named, {}


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        path = Path(folder, "table.csv")
        for name, read, frame, written in cases():
            frame.to_csv(path, index=False, **written)
            options = {key: written[key] for key in ("sep", "decimal") if key in written}
            own, baseline = least(partial(read, path), partial(pd.read_csv, path, **options), repeats=2)
            detail = f"{duration(own)}; pandas {duration(baseline)}"
            yield Row(f"10⁶ rows, {name}: time over 3 × `read_csv` + 1 s", own / (3 * baseline + 1), detail, at_most=1)

        refuse = partial(read_files, {path.name: path.read_bytes()}, most_sites=10_000)
        refusing, reading = least(refuse, partial(sl.read_network, path), repeats=2)
        yield ratio(
            "Refusing those links at a limit of 10,000 nodes, over reading them", refusing, reading, at_most=0.5
        )
