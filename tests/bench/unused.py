# SPDX-License-Identifier: GPL-2.0
"""Fails, and says why, unless all its arguments are writable block devices that nothing uses."""
import contextlib
import errno
import glob
import os
import stat
import sys
from collections.abc import Iterator
from pathlib import Path


def with_partitions(device: int) -> set[int]:
    folder = Path(f"/sys/dev/block/{os.major(device)}:{os.minor(device)}")
    numbers = (p.with_name("dev").read_text().split(":") for p in folder.glob("*/partition"))
    return {device} | {os.makedev(int(major), int(minor)) for major, minor in numbers}


def quiet_users() -> Iterator[tuple[int, str]]:
    """Block devices that are open without a claim, as by a virtual machine, and who has them."""
    paths = [(fd, f"process {fd.split('/')[2]}") for fd in glob.glob("/proc/[0-9]*/fd/*")]
    for file in Path("/sys/block").glob("loop*/loop/backing_file"):
        paths.append((os.fsdecode(file.read_bytes()).rstrip("\n"), file.parts[3]))
    for path, user in paths:
        with contextlib.suppress(OSError):
            status = os.stat(path)
            if stat.S_ISBLK(status.st_mode):
                yield status.st_rdev, user


def claim(path: str, users: dict[int, str]) -> str:
    """Returns what is wrong. The claim is kept, so that devices which overlap are found too."""
    try:
        os.open(path, os.O_RDONLY | os.O_EXCL)
    except OSError as error:
        if error.errno == errno.EBUSY:
            return "is in use (mounted, swap, or part of a volume), or is named twice"
        return f"cannot be opened: {error.strerror}"
    number = os.stat(path).st_rdev
    for device in with_partitions(number) & users.keys():
        return f"is in use by {users[device]}"
    if Path(f"/sys/dev/block/{os.major(number)}:{os.minor(number)}/ro").read_text() != "0\n":
        return "is read-only"
    return ""


def main(paths: list[str]) -> None:
    users = dict(quiet_users())
    for path in paths:
        if problem := claim(path, users):
            sys.exit(f"bench: {path} {problem}")


if __name__ == "__main__":
    main(sys.argv[1:])
