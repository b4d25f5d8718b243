"""`spinleap paper`: the four figures of McVinish and Hodgkinson as images, and their data as CSV."""

import argparse
import sys
import textwrap
from itertools import chain
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", metavar="DIR", default="figures", help="the folder to write to (default: figures)")
    parser.add_argument("--quick", action="store_true", help="make fewer runs: under a minute, in place of ten")


def _redraw(folder: Path, quick: bool) -> None:
    # Imported here, so that --help answers at once.
    from tqdm import tqdm

    from spinleap.storage import require_writable, write_whole
    from spinleap_app.figures import captions, images, paper

    paths = [(folder / f"figure-{number}.png", folder / f"figure-{number}.csv") for number in (1, 2, 3, 4)]
    for path in chain(*paths):
        require_writable(path)  # now, and not after minutes of work
    for figure, (image, table) in zip(captions.FIGURES, paths, strict=True):
        print(figure.title, flush=True)
        with tqdm(total=1, bar_format="{percentage:3.0f}% {bar:40} {elapsed}", leave=False, disable=None) as bar:
            result = figure.measure(quick, lambda done: bar.update(done - bar.n))
        write_whole(table, captions.as_csv(result.columns()))
        write_whole(image, images.as_png(paper.figure(result), figure.title))
        finding = textwrap.fill(figure.finding(result), 100, initial_indent="  ", subsequent_indent="  ")
        print(f"{finding}\n  Wrote {image} and {table}", flush=True)


def main(arguments: argparse.Namespace) -> int:
    folder = Path(arguments.out).expanduser()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        _redraw(folder, arguments.quick)
    except OSError as error:
        reason = "it is a file" if isinstance(error, FileExistsError) else error.strerror or error
        place = error.filename or folder
        print(f"spinleap: cannot write to {place} ({reason}). Choose another folder with --out.", file=sys.stderr)
        return 1
    return 0
