# SPDX-License-Identifier: GPL-2.0
"""The benchmark's figures: what they are, and how they get from a run's files to figures.json."""
import json
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path

TARGETS = {"cache": "hetero", "array": "hetero-raid"}
PEERS = ("bcache", "dm-cache", "dm-writecache", "raid5", "raid5-writecache")
# Shown for scale, but no rivals: they are no cache, or have no redundancy.
BARE = ("hdd", "ssd", "raid0")
STACKS = (*TARGETS.values(), *PEERS, *BARE)
MIB = 1 << 20


@dataclass
class Row:
    """One step of a workload on one stack. What was not measured is missing from `figures`."""
    target: str
    workload: str
    step: str
    stack: str
    software: list[str]
    figures: dict[str, float] = field(default_factory=dict)


@dataclass
class Results:
    setup: str
    rows: list[Row]

    def steps(self, target: str) -> list[list[Row]]:
        """The rows of each step, in the order of STACKS."""
        steps: dict[tuple[str, str], list[Row]] = {}
        for row in self.rows:
            if row.target == target:
                steps.setdefault((row.workload, row.step), []).append(row)
        return [sorted(rows, key=lambda row: STACKS.index(row.stack)) for rows in steps.values()]

    def update(self, rows: list[Row]) -> None:
        by_key = {(row.stack, row.workload, row.step): row for row in self.rows + rows}
        self.rows = list(by_key.values())

    def save(self, path: Path) -> None:
        rows = ",\n".join(json.dumps(asdict(row)) for row in self.rows)
        path.write_text(f'{{"setup": {json.dumps(self.setup)}, "rows": [\n{rows}\n]}}\n')


def load(path: Path) -> Results:
    saved = json.loads(path.read_bytes())
    results = Results(str(saved["setup"]), [Row(**row) for row in saved["rows"]])
    for row in results.rows:
        if row.stack not in STACKS or row.target not in TARGETS:
            raise ValueError(f"{row.stack!r} is no stack of {row.target!r}")
        if not all(isinstance(n, (int, float)) and n >= 0 for n in row.figures.values()):
            raise ValueError(f"a figure of {row.stack} is no amount")
    return results


@dataclass(frozen=True)
class Metric:
    key: str
    title: str
    unit: str
    formula: Callable[[dict[str, float]], float]
    more_is_better: bool = False

    def of(self, row: Row) -> float | None:
        try:
            return self.formula(row.figures)
        except (KeyError, ZeroDivisionError):
            return None


IOPS = Metric("iops", "Throughput", "IOPS", lambda f: f["requests"] / f["seconds"], True)
METRICS = (
    IOPS,
    Metric("bandwidth", "Bandwidth", "MiB/s", lambda f: f["bytes"] / MIB / f["seconds"], True),
    Metric("median", "Median latency", "ms", lambda f: f["median_ns"] / 1e6),
    Metric("p99", "99th-percentile latency", "ms", lambda f: f["p99_ns"] / 1e6),
    Metric("flash", "Flash written", "MiB", lambda f: f["flash_bytes"] / MIB),
    Metric("erases", "Erases", "blocks", lambda f: f["erases"]),
    Metric("sleep", "HDD asleep", "%", lambda f: 100 * f["asleep_s"] / f["seconds"], True),
    Metric("memory", "Memory", "MiB", lambda f: f["memory_bytes"] / MIB),
)


def number(value: float) -> str:
    """Three significant digits, but every digit before the point, and at most three after it."""
    if value >= 99.95 or round(value, 3) == round(value):
        return f"{value:,.0f}"
    return f"{value:.{1 if value >= 9.995 else 2 if value >= 0.9995 else 3}f}"


def rivals(rows: list[Row]) -> tuple[Row, Row] | None:
    """Our target's row and the fastest peer's, if the step has a speed for both."""
    timed = [row for row in rows if IOPS.of(row)]
    ours = [row for row in timed if row.stack in TARGETS.values()]
    peers = [row for row in timed if row.stack in PEERS]
    return (ours[0], max(peers, key=lambda row: IOPS.of(row) or 0)) if ours and peers else None


def speed_ratio(ours: Row, peer: Row) -> float:
    return (IOPS.of(ours) or 0) / (IOPS.of(peer) or 1)


def fio_figures(text: str) -> dict[str, float]:
    """Where every write is flushed, its latency includes the flush's."""
    job = json.loads(text[text.index("{"):])["jobs"][0]
    done = job["mixed"]
    parts = [done, job["sync"]] if job["job options"].get("fsync") else [done]
    figures = {"requests": done["lat_ns"]["N"], "bytes": done["io_bytes"], "seconds": done["runtime"] / 1e3}
    for key, percentile in ("median_ns", "50.000000"), ("p99_ns", "99.000000"):
        figures[key] = sum(part["lat_ns"]["percentile"][percentile] for part in parts)
    return figures


def read_run(folder: Path, version: str, kernel: str) -> Iterator[Row]:
    """Reads what tests/bench/measure left."""
    names = json.loads((folder / "trace-names.json").read_text())
    for stack in STACKS:
        software = [f"Linux {kernel}", *([f"dm-hetero {version}"] if stack in TARGETS.values() else [])]
        rows: dict[str, Row] = {}
        steps = folder / f"{stack}.steps"
        for line in steps.read_text().splitlines() if steps.exists() else ():
            step, target, workload, name, words = line.split("\t")
            name = f"Trace: {names[name]}" if name in names else name
            row = rows.setdefault(step, Row(target, workload, name, stack, software))
            row.figures |= {key: max(int(n), 0) for key, n in (w.split("=") for w in words.split())}
            if report := (folder / f"{stack}.{step}.json").read_text():
                row.figures |= fio_figures(report)
        yield from rows.values()
