#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# The controls: the other tests prove something only if the disks and checkers do their part.

load helpers

# bats test_tags=stock
@test "harness: a cut keeps flushed and FUA writes, and loses the rest" {
	disks volatile_cache=1
	sectors $HDD write 0 64K 1 flush fua 1M 4K 2 write 0 4K 3 write 2M 4K 3
	disk cut
	sectors $HDD write 1M 4K 4 flush
	power_cycle
	sectors $HDD check 0 64K 1 check 1M 4K 2 check 2M 4K 0
	fails sectors $HDD check 0 4K 3
}

@test "harness: the checker passes an honest disk and catches one that drops flushes" {
	disks volatile_cache=1 time_percent=5
	powercut -dzq -n 200 $SSD 8 history cut
	power_cycle 50
	powercut $SSD 8 history recover verify

	echo 'write through' >/sys/block/testssd0/queue/write_cache
	powercut -s 2 -n 200 $SSD 8 history cut
	power_cycle
	fails powercut $SSD 8 history recover
}

@test "harness: when all the checker's threads fail at once, it reports one whole line" {
	disks
	disk slow $SSD 50
	disk kill $SSD
	for _ in {1..20}; do
		fails powercut $SSD 8 history work 2>complaint
		mapfile -t lines <complaint
		printf '%s\n' "${lines[@]}"
		((${#lines[@]} == 1))
		[[ ${lines[0]} =~ ^powercut:\ [^:]+:\ Input/output\ error$ ]]
	done
}

@test "harness: a cut rewinds persistent memory too" {
	modprobe -a nd_e820 nd_pmem
	eventually test -b /dev/pmem0
	disks volatile_cache=1 pmem_mib=16
	sectors /dev/pmem0 write 1M 4K 1
	disk cut
	sectors /dev/pmem0 write 1M 4K 2
	power_cycle
	sectors /dev/pmem0 check 1M 4K 1 zero 1M 4K
	[[ $(</sys/block/pmem0/queue/dax) == 1 ]]
}
