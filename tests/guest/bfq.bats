#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# The idling hook, with the patched BFQ that `scripts/vm --bfq` builds.

load helpers

QUEUE=/sys/block/testhdd0/queue

teardown() {
	end_test
	[[ ! -d /sys/module/bfq ]] || eventually rmmod bfq
}

# A disk that takes one command at a time, which is where BFQ idles most.
shallow_disk() {
	disks time_percent=100 hdd_mib=2048 ssd_mib=64 hdd_depth=1
}

use_patched_bfq() { insmod /run/bin/bfq.ko && echo bfq >$QUEUE/scheduler; }

unload_bfq() { echo none >$QUEUE/scheduler && eventually rmmod bfq; }

# two_readers [KEY VALUE...]: sets $total to the KiB/s of tests/fio/idling.fio on a new volume.
two_readers() {
	cache "$@"
	total=$(VOLUME=$VOL SECONDS_EACH=5 fio --minimal "$TOP/tests/fio/idling.fio" |
		awk -F';' '{sum += $7} END {print sum}')
	remove
	sectors $SSD zero 0 4K
}

# bats test_tags=stock
@test "bfq: the hook is found and lost under load, as the scheduler and its module come and go" {
	shallow_disk
	modprobe bfq
	echo bfq >$QUEUE/scheduler
	eager_cache
	spawn powercut $VOL 8 history soak
	soak=$!
	await read_hits -gt 20
	expect idle_hints = 0
	unload_bfq

	use_patched_bfq
	io check 100M 4K 0
	for _ in 1 2 3; do
		echo none >$QUEUE/scheduler
		echo bfq >$QUEUE/scheduler
	done
	unload_bfq
	use_patched_bfq
	finish $soak

	echo 1000 >$QUEUE/iosched/slice_idle
	status_of idle_hints
	io check 200M 4K 0 check 201M 4K 0 check 200M 4K 0
	expect idle_hints -gt "$value"
	remove
	rmmod dm_hetero
	sectors $HDD check 200M 4K 0
}

@test "bfq: idle_hint off and strict_guarantees each leave the wait alone" {
	shallow_disk
	use_patched_bfq
	echo 1000 >$QUEUE/iosched/slice_idle
	eager_cache idle_hint off
	io check 100M 4K 0 check 101M 4K 0 check 100M 4K 0
	expect idle_hints = 0

	message idle_hint on
	echo 1 >$QUEUE/iosched/strict_guarantees
	io check 102M 4K 0 check 100M 4K 0
	expect idle_hints = 0
	echo 0 >$QUEUE/iosched/strict_guarantees
	io check 103M 4K 0 check 100M 4K 0
	expect idle_hints -gt 0
}

# bats test_tags=virtual-clock
@test "bfq: the hook gives two readers at least 15% more throughput" {
	shallow_disk
	use_patched_bfq
	two_readers idle_hint off
	without=$total
	two_readers
	echo "# KiB/s: $without without the hook, $total with it" >&3
	((total * 100 >= without * 115))
}
