# SPDX-License-Identifier: GPL-2.0
"""Sets the benchmark's figures out as Markdown tables."""
import re
from collections.abc import Iterator

from figures import BARE, METRICS, TARGETS, Metric, Results, Row, number, rivals, speed_ratio


def escaped(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|&~$#!]", r"\\\g<0>", text)


def table(rows: list[list[str]], text_columns: int) -> Iterator[str]:
    widths = [max(3, *map(len, column)) for column in zip(*rows)]
    rule = ["-" * w if i < text_columns else "-" * (w - 1) + ":" for i, w in enumerate(widths)]
    for row in rows[0], rule, *rows[1:]:
        cells = (cell.ljust(widths[i]) if i < text_columns else cell.rjust(widths[i])
                 for i, cell in enumerate(row))
        yield f"| {' | '.join(cells)} |"
    yield ""


def cell(metric: Metric, row: Row, step: list[Row]) -> str:
    """Bold if the row is our target or a peer, and the best of those, unless all are equal."""
    value = metric.of(row)
    if value is None:
        return ""
    field = [v for r in step if r.stack not in BARE and (v := metric.of(r)) is not None]
    if row.stack in BARE or number(min(field)) == number(max(field)):
        return number(value)
    best = max(field) if metric.more_is_better else min(field)
    return f"**{number(value)}**" if number(value) == number(best) else number(value)


def summary(results: Results) -> Iterator[str]:
    rows = [["Target", "Step", "Fastest peer", "Speed, as a multiple of the peer's"]]
    for target in TARGETS:
        for ours, peer in filter(None, map(rivals, results.steps(target))):
            rows.append([ours.stack, escaped(ours.step), peer.stack, f"{speed_ratio(ours, peer):.2f}"])
    if rows[1:]:
        yield from table(rows, 3)


def details(steps: list[list[Row]]) -> Iterator[str]:
    metrics = [m for m in METRICS if any(m.of(row) is not None for step in steps for row in step)]
    rows = [["Step", "Stack", *(f"{m.title}, {m.unit}" for m in metrics)]]
    for step in steps:
        for row in step:
            name = escaped(row.step) if row is step[0] else ""
            rows.append([name, row.stack, *(cell(m, row, step) for m in metrics)])
    yield from table(rows, 2)


def markdown(results: Results, charts: dict[str, dict[str, str]]) -> str:
    """`charts` has the address of each chart, by target (or "summary") and title."""
    versions = ", ".join(dict.fromkeys(name for row in results.rows for name in row.software))
    lines = [escaped(f"{results.setup} Software: {versions}."), ""]
    for title, address in charts["summary"].items():
        lines += [f"![{title}]({address})", ""]
    lines += summary(results)
    lines += ["Bold is the best of the target and its peers. Memory is taken after a workload's last step.", ""]
    for target, stack in TARGETS.items():
        if steps := results.steps(target):
            links = ", ".join(f"[{title}]({address})" for title, address in charts[target].items())
            lines += [f"### {stack}", "", f"Charts: {links}.", "", *details(steps)]
    return "\n".join(lines)
