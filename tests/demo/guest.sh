# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# What `make demo` runs in its guest: the same fio jobs on an ext4 disk, bare and then cached.
set -euo pipefail

HDD=/dev/testhdd0 SSD=/dev/testssd0 VOL=/dev/mapper/fast MNT=/run/mnt
declare -A result
labels=()

step() { echo "==> $*"; }

# Zeroes take no memory in a modelled disk, and the cache treats them as any other data.
job() {
	fio --name=demo --filename=$MNT/data --size=1g --direct=1 --ioengine=libaio --bs=4k \
		--zero_buffers --norandommap --randrepeat=0 --minimal "$@"
}

# measure SIDE LABEL IOPS|MiB/s FIO-OPTION...
measure() {
	local side=$1 label="$2, $3" unit=$3
	shift 3
	[[ $side == cached ]] || labels+=("$label")
	result[$side $label]=$(job "$@" | awk -F';' -v unit="$unit" \
		'$1 == 3 {printf "%d", unit == "IOPS" ? $8 + $49 : ($7 + $48) / 1024}')
	echo "    $label: ${result[$side $label]}"
}

# Nine requests in ten go to 24 MiB of the file, and the rest anywhere in it.
SKEWED=(--random_distribution=zoned_abs:90/24m:10/1000m --iodepth=8)

measure_all() {
	measure "$1" 'Random reads' IOPS "${SKEWED[@]}" --rw=randread --number_ios=3000 --randseed=1
	measure "$1" 'Random reads and writes' IOPS "${SKEWED[@]}" --rw=randrw --rwmixread=70 \
		--number_ios=3000 --randseed=2
	measure "$1" 'Writes with fsync' IOPS --size=24m --rw=randwrite --ioengine=psync --fsync=1 \
		--number_ios=500 --randseed=3
	measure "$1" 'Sequential read' MiB/s --offset=512m --size=256m --rw=read --bs=1m --iodepth=2
}

make_filesystem() {
	step "Making an ext4 filesystem with a 1 GiB file on a modelled 4 GiB hard disk"
	modprobe testdisk hdd_mib=4096 ssd_mib=128
	modprobe -a ext4 dm-hetero
	mkfs.ext4 -q -E lazy_itable_init=0,lazy_journal_init=0 $HDD
	mount $HDD $MNT
	job --rw=write --bs=1m --iodepth=2 --end_fsync=1 >/dev/null
}

attach_cache() {
	local table
	table="0 $(blockdev --getsz $HDD) hetero $HDD $SSD 0"
	step "Putting a modelled 128 MiB SSD in front of it:"
	echo "    dmsetup create fast --table \"$table\""
	umount $MNT
	dmsetup create fast --table "$table"
	mount $VOL $MNT
	step "Warming the cache with 20,000 reads"
	job "${SKEWED[@]}" --rw=randread --number_ios=20000 --randseed=4 >/dev/null
}

detach_cache() {
	step "Draining the cache, removing it, and checking the bare disk"
	cp /usr/bin/fio $MNT/copy
	umount $MNT
	dmsetup message fast 0 drain
	until [[ $(dmsetup status fast) == *state=drained* ]]; do sleep 1; done
	dmsetup remove fast
	e2fsck -fn $HDD &>fsck.log || { cat fsck.log; exit 1; }
	mount $HDD $MNT
	cmp /usr/bin/fio $MNT/copy
	echo "    e2fsck finds nothing wrong, and a file written through the cache is there"
}

report() {
	local label
	printf '\n%-32s %10s %12s %7s\n' '' 'Hard disk' 'With cache' Gain
	for label in "${labels[@]}"; do
		awk -v l="$label" -v a="${result[bare $label]}" -v b="${result[cached $label]}" \
			'BEGIN {printf "%-32s %10d %12d %6.1fx\n", l, a, b, b / a}'
	done
	echo
	echo "Both disks are modelled: these are not figures of real hardware."
	echo "Nine in ten of the random requests go to 24 MiB of the file."
}

make_filesystem
step "Measuring the bare disk"
measure_all bare
attach_cache
step "Measuring the cached disk"
measure_all cached
detach_cache
report
