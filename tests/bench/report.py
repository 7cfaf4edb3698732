# SPDX-License-Identifier: GPL-2.0
"""Makes the benchmark's tables and charts from figures.json, after adding a run's figures to it."""
import argparse
import os
import sys
from pathlib import Path
from urllib.parse import quote

import charts
import figures
import tables

MARK = "<!-- scripts/bench writes the rest of this page. -->\n"


def add_run(saved: Path, run: Path, setup: str, version: str, kernel: str) -> None:
    """Figures of the same set-up are updated. Those of another, or damaged ones, are set aside."""
    rows = list(figures.read_run(run, version, kernel))
    if not rows:
        sys.exit("bench: nothing was measured")
    try:
        results = figures.load(saved)
    except (FileNotFoundError, AttributeError, KeyError, TypeError, ValueError):
        results = None
    if not results or results.setup != setup:
        results = figures.Results(setup, [])
        if saved.exists():
            print(f"bench: the figures of another set-up are now {saved}.old", file=sys.stderr)
            saved.replace(f"{saved}.old")
    results.update(rows)
    results.save(saved)


def draw(results: figures.Results, folder: Path, page: Path) -> dict[str, dict[str, str]]:
    """Returns each chart's address as seen from the page."""
    wanted = [("summary", "Throughput against the fastest peer", "summary", charts.summary_chart(results))]
    wanted += [(target, metric.title, f"{target}-{metric.key}", charts.metric_chart(results, target, metric))
               for target in figures.TARGETS for metric in figures.METRICS if metric.key != "bandwidth"]
    addresses: dict[str, dict[str, str]] = {group: {} for group, *_ in wanted}
    for group, title, name, svg in wanted:
        file = folder / f"{name}.svg"
        if svg:
            file.write_text(svg, encoding="utf-8")
            addresses[group][title] = quote(os.fsencode(os.path.relpath(file, page.parent)))
        else:
            file.unlink(missing_ok=True)
    return addresses


def report(folder: Path, page: Path | None) -> None:
    saved = folder / "figures.json"
    try:
        results = figures.load(saved)
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        sys.exit(f"bench: {saved} does not hold the benchmark's figures: {error}")
    head = ""
    if page:
        head, mark, _ = page.read_text(encoding="utf-8").partition(MARK)
        if not mark:
            sys.exit(f"bench: {page} lacks the line {MARK.strip()}")
        head += MARK + "\n"
    page = page or folder / "report.md"
    text = tables.markdown(results, draw(results, folder, page))
    page.write_text(head + text, encoding="utf-8")
    sys.stdout.buffer.write(text.encode())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--page", type=Path)
    parser.add_argument("--run", nargs=4, metavar=("FOLDER", "SETUP", "VERSION", "KERNEL"))
    arguments = parser.parse_args()
    try:
        if arguments.run:
            add_run(arguments.folder / "figures.json", Path(arguments.run[0]), *arguments.run[1:])
        report(arguments.folder, arguments.page)
    except OSError as error:
        sys.exit(f"bench: {error.filename}: {error.strerror}")


if __name__ == "__main__":
    main()
