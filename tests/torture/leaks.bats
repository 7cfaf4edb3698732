#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2034,SC2086,SC2154
# vm: --append kmemleak=on --timeout 3600
# Volumes and the module come and go, and leave nothing behind. $CYCLES overrides their number.

load faults

KMEMLEAK=/sys/kernel/debug/kmemleak

# kmemleak does not see whole pages. Sets $value to the KiB that no counter of the kernel explains.
unexplained_kib() {
	local key number
	value=0
	while read -r key number _; do
		case $key in
		MemTotal:) value=$((value + number)) ;;
		MemFree: | Buffers: | Cached: | AnonPages: | Slab: | PageTables: | KernelStack:)
			value=$((value - number))
			;;
		count:) value=$((value - number * 4)) ;;
		esac
	done < <(cat /proc/meminfo /proc/zoneinfo)
}

# cycles FIRST LAST: the cache and the array take turns, each on the devices that it had before.
cycles() (
	trap - DEBUG
	for ((cycle = $1; cycle <= $2; cycle++)); do
		insmod /run/lib/modules/*/extra/dm-hetero.ko
		if ((cycle % 2)); then
			SSD=$spare cache policy ${POLICIES[cycle / 2 % 6]}
		else
			array
		fi
		io check 0 64K $((cycle > 2 ? cycle - 2 : 0)) write 0 64K $cycle \
			check $((cycle % 4 + 1))M 16K 0
		remove
		rmmod dm-hetero
	done
)

@test "leaks: 100 cycles of module load, create, I/O, remove and unload" {
	[[ -e $KMEMLEAK ]] || mount -t debugfs none ${KMEMLEAK%/*}
	echo scan=off >$KMEMLEAK
	raid_disks 3
	modprobe dm-hetero
	rmmod dm-hetero
	cycles 1 4
	unexplained_kib
	before=$value
	cycles 5 "${CYCLES:-100}"
	unexplained_kib
	echo "# $((value - before)) KiB more are unexplained after cycle ${CYCLES:-100}" >&3
	((value - before < 4096))

	# An object is reported once it is five seconds old, and two scans have found it unchanged.
	pause 5
	echo scan >$KMEMLEAK
	echo scan >$KMEMLEAK
	diff /dev/null - <$KMEMLEAK
}
