#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# usage: guest.sh PLAN-FOLDER STACK...
# Runs in a guest: measures those stacks on modelled disks, and leaves the results in /run/job.
# The virtual clock jumps by minutes whenever the guest waits for a host file, which would give a
# cache idle time at random. So everything runs from a root in RAM.
set -euo pipefail

# shellcheck source=tests/bench/stacks.bash
. "$TOP/tests/bench/stacks.bash"
readonly ROOT=/run/ram
readonly PROGRAMS=(awk bash blockdev dd dmsetup fio insmod make-bcache mdadm mountpoint readlink
	rmmod sleep)

modprobe -a "${MODULES[@]}" nd_e820 nd_pmem
await test -b /dev/pmem0

mkdir -p $ROOT/{bin,dev,proc,sys,run/tmp}
mapfile -t files < <(type -P "${PROGRAMS[@]}")
cp "${files[@]}" /run/bin/light-use $ROOT/bin/
ldd "${files[@]}" | awk '/\(0x/ && $(NF - 1) ~ /^\// {print $(NF - 1)}' | sort -u |
	xargs cp --parents -t $ROOT
for folder in dev proc sys; do mount --bind /$folder $ROOT/$folder; done
cp -r "$TOP/tests/bench" $ROOT/bench
cp -r "$1" $ROOT/plan
cp "$(modinfo -b /run -n testdisk)" $ROOT/plan/
shift

status=0
for stack; do
	MDADM_NO_UDEV=1 unshare --root=$ROOT --wd=/plan bash /bench/measure "$stack" || status=1
done
find $ROOT/plan \( -name '*.steps' -o -name '*.*.json' \) -exec cp -t /run/job {} +
uname -r >/run/job/kernel
exit $status
