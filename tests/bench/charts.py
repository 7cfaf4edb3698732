# SPDX-License-Identifier: GPL-2.0
"""Draws the benchmark's figures in SVG, on a white ground of their own that suits any page."""
import math
from xml.sax.saxutils import escape

from figures import BARE, TARGETS, Metric, Results, Row, number, rivals, speed_ratio

# Okabe and Ito's blue and orange, which colour-blind readers can tell apart.
OURS, PEER, NEUTRAL = "#0072b2", "#e69f00", "#bbbbbb"
WIDTH, MARGIN, TOP, LINE = 900, 20, 68, 18
STYLE = ("text {font: 12px sans-serif; fill: #222} .title {font-size: 17px} .faint {fill: #555} "
         ".strong {font-weight: bold} .end {text-anchor: end} .middle {text-anchor: middle}")


def text(x: float, top: float, words: str, style: str = "") -> str:
    return f'<text x="{x:.0f}" y="{top + 12:.0f}" class="{style}">{escape(words)}</text>'


def box(x: float, top: float, width: float, colour: str, height: float = LINE - 4) -> str:
    return f'<rect x="{x:.1f}" y="{top:.0f}" width="{width:.1f}" height="{height:.0f}" fill="{colour}"/>'


def shortened(words: str, most: int) -> str:
    return words if len(words) <= most else words[:most - 1] + "…"


def document(title: str, setup: str, bottom: float, shapes: list[str]) -> str:
    size = f"{WIDTH} {bottom + MARGIN:.0f}"
    return "\n".join([
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{size.split()[1]}" viewBox="0 0 {size}">',
        f"<title>{escape(title)}</title><style>{STYLE}</style>",
        '<rect width="100%" height="100%" rx="6" fill="white"/>',
        text(MARGIN, MARGIN - 2, title, "title"), text(MARGIN, MARGIN + LINE, shortened(setup, 130), "faint"),
        *shapes, "</svg>\n"])


def panel(bars: list[tuple[Row, float]], left: float, top: float) -> list[str]:
    """The scale suits the target and its peers. A bare device's bar may be broken off."""
    start, longest = left + 112, 110
    full = max((value for row, value in bars if row.stack not in BARE), default=0)
    full = min(max(value for _, value in bars), 1.25 * full or math.inf) or 1
    shapes = [text(left, top, shortened(bars[0][0].step, 36), "strong")]
    for row, value in bars:
        top += LINE
        width = longest * min(value / full, 1)
        colour = OURS if row.stack in TARGETS.values() else NEUTRAL if row.stack in BARE else PEER
        shapes += [text(start - 6, top, row.stack, "end"), box(start, top, width, colour),
                   text(start + width + 4, top, number(value), "faint")]
        if value > full:
            shapes += [box(start + longest - gap, top, 3, "white") for gap in (9, 15)]
    return shapes


def metric_chart(results: Results, target: str, metric: Metric) -> str | None:
    """A panel of bars for each step in which the figure is not zero throughout."""
    steps = [[(row, value) for row in step if (value := metric.of(row)) is not None]
             for step in results.steps(target)]
    steps = [bars for bars in steps if any(value for _, value in bars)]
    if not steps:
        return None
    height = (max(map(len, steps)) + 2) * LINE
    shapes = []
    for i, bars in enumerate(steps):
        shapes += panel(bars, MARGIN + i % 3 * 290, TOP + i // 3 * height)
    better = "more" if metric.more_is_better else "less"
    return document(f"{metric.title}, {metric.unit} ({better} is better; each panel has its own scale)",
                    results.setup, TOP + math.ceil(len(steps) / 3) * height - LINE, shapes)


def summary_chart(results: Results) -> str | None:
    """A bar for each step, from the fastest peer's speed to ours, on a logarithmic scale."""
    groups = {stack: pairs for target, stack in TARGETS.items()
              if (pairs := list(filter(None, map(rivals, results.steps(target)))))}
    powers = [math.log2(speed_ratio(*pair)) for pairs in groups.values() for pair in pairs]
    if not powers:
        return None
    least, most = min(math.floor(min(powers)), -1), max(math.ceil(max(powers)), 1)
    unit = 455 / (most - least)
    even = 270 - least * unit
    shapes, top = [], TOP
    for stack, pairs in groups.items():
        shapes += [text(MARGIN, top, stack, "strong"), text(786, top, "Fastest peer", "strong")]
        for ours, peer in pairs:
            top += LINE
            ratio = speed_ratio(ours, peer)
            end = even + math.log2(ratio) * unit
            shapes += [text(MARGIN, top, shortened(ours.step, 30)), text(786, top, peer.stack, "faint"),
                       box(min(even, end), top, abs(end - even), OURS if ratio >= 1 else PEER),
                       text(end + (4 if ratio >= 1 else -4), top, f"{ratio:.2f}×", "" if ratio >= 1 else "end")]
        top += LINE + 8
    axis = []
    for power in range(least, most + 1):
        x = even + power * unit
        axis += [box(x - 0.5, TOP, 1, "#e4e4e4" if power else "#222222", top - TOP),
                 text(x, top + 2, f"{2 ** power}×" if power >= 0 else f"1/{2 ** -power}×", "faint middle")]
    axis += [text(even - 8, top + LINE + 2, "← the peer is faster", "end"),
             text(even + 8, top + LINE + 2, "dm-hetero is faster →")]
    return document("Throughput, as a multiple of the fastest peer's", results.setup, top + 2 * LINE,
                    axis + shapes)
