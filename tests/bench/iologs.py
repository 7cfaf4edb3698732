# SPDX-License-Identifier: GPL-2.0
"""Writes the iologs that the workloads replay.

usage: iologs.py FOLDER SCALE REQUESTS SECTOR [TRACE...]

The file `traces` gets a line for each trace: its number, the MiB of HDD and of SSD for it, and
its alignment. Their names go to `trace-names.json`, and so never through a shell.
"""
import json
import os
import random
import re
import subprocess
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

MIB = 1 << 20
BLOCK = 4096
LEAST_SSD_MIB = 48


class Request(NamedTuple):
    action: str
    offset: int
    size: int


def write_iolog(name: str, requests: Iterable[Request]) -> None:
    with open(name, "w", encoding="ascii") as log:
        log.write("fio version 2 iolog\ndisk add\ndisk open\n")
        log.writelines(f"disk {r.action} {r.offset} {r.size}\n" for r in requests)
        log.write("disk close\n")


def zipf(scale: int, seed: int, count: int, write_share: float = 0) -> Iterator[Request]:
    """Block k is asked for in proportion to 1/k, and lies anywhere. Every eighth write is flushed.

    fio's own Zipf load cannot ask for the same blocks in a new order.
    """
    blocks = 2000 * scale * MIB // BLOCK
    dice = random.Random(seed)
    writes = 0
    for _ in range(count * scale):
        rank = int(blocks ** dice.random())
        is_write = dice.random() < write_share
        offset = int(random.Random(rank).random() * blocks) * BLOCK
        yield Request("write" if is_write else "read", offset, BLOCK)
        writes += is_write
        if is_write and writes % 8 == 0:
            yield Request("sync", 0, 0)


def read_trace(path: str, count: int, sector: int) -> list[Request]:
    """The first requests, in whole sectors. Discards are left out, since an HDD takes none."""
    requests: list[Request] = []
    command = ["hetero", "simulate", "--iolog", "disk", "--", path]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as reader:
        for line in reader.stdout or ():
            _, action, *numbers = line.split()
            if action in ("read", "write", "sync"):
                offset, size = map(int, numbers)
                start = offset // sector * sector
                requests.append(Request(action, start, -((start - offset - size) // sector) * sector))
            if len(requests) == count:
                reader.kill()
                return requests
    if reader.returncode:
        sys.exit(1)
    return requests


def blocks_touched(requests: list[Request]) -> int:
    total = end = 0
    for first, last in sorted((r.offset // BLOCK, -(-(r.offset + r.size) // BLOCK)) for r in requests):
        total += max(last - max(first, end), 0)
        end = max(end, last)
    return total


def trace_name(path: str, taken: Iterable[str]) -> str:
    file = os.fsencode(Path(path).name).decode(errors="replace")
    stem = re.sub(r"(?<=.)(\.(csv|spc|txt|iolog|gz|xz))+$", "", file)
    name = stem = "".join(c if c.isprintable() else " " for c in stem)
    number = 1
    while name in taken:
        number += 1
        name = f"{stem} ({number})"
    return name


def prepare_trace(number: int, path: str, count: int, sector: int) -> str:
    """The first half warms the cache. The SSD holds a third of what both halves touch."""
    requests = read_trace(path, count, sector)
    half = len(requests) // 2
    if not all(any(r.size for r in part) for part in (requests[:half], requests[half:])):
        sys.exit(f"bench: {path}: each half of a trace needs a read or a write")
    write_iolog(f"trace-{number}-warm", requests[:half])
    write_iolog(f"trace-{number}", requests[half:])
    ssd_mib = max(blocks_touched(requests) * BLOCK // MIB // 3, LEAST_SSD_MIB)
    hdd_mib = max(max(r.offset + r.size for r in requests) // MIB + 2, ssd_mib)
    aligned = all(r.offset % BLOCK == r.size % BLOCK == 0 for r in requests)
    return f"{number} {hdd_mib} {ssd_mib} {BLOCK if aligned else sector}\n"


def main(folder: str, scale: int, count: int, sector: int, paths: list[str]) -> None:
    paths = [os.path.abspath(path) for path in paths]
    os.chdir(folder)
    names: dict[str, str] = {}
    with open("traces", "w", encoding="ascii") as traces:
        for number, path in enumerate(paths, 1):
            traces.write(prepare_trace(number, path, count, sector))
            names[f"trace-{number}"] = trace_name(path, names.values())
    Path("trace-names.json").write_text(json.dumps(names), encoding="ascii")
    write_iolog("zipf-warm", zipf(scale, 1, 20000))
    write_iolog("zipf-read", zipf(scale, 2, 5000))
    write_iolog("zipf-mixed", zipf(scale, 3, 5000, write_share=0.3))


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]), int(sys.argv[4]), sys.argv[5:])
