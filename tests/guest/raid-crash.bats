#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2034,SC2154
# hetero-raid and promise 2: power cuts, also together with the death of an SSD.

load raid

# A drain sends each write on to flash at once, which keeps a full array collecting.
busy_array() { array && message drain; }

# The load has the first 8 MiB. The rest is full, which leaves few segments free.
crowded() {
	raid_disks 3 volatile_cache=1 pmem_mib=16 time_percent=10
	length=$MAX_OF_3 scm=${1:-$scm}
	busy_array
	io size 1020K write 8M 34680K 0 write 42872K 3060K 1
}

rest_is_intact() { io size 1020K check 42872K 3060K 1 && expect lost_blocks = 0; }

# bats test_tags=stock
@test "raid: power cuts during collection, the last of which kills an SSD" {
	crowded
	survives_cuts 3 8 busy_array
	expect_disk "${ssds[0]}" discards -gt 20
	powercut -dq -s 9 $VOL 8 history cut
	power_cycle 50
	disk kill "${ssds[2]}"
	array
	powercut $VOL 8 history recover verify
	rest_is_intact
}

@test "raid: power cuts with an SCM that is a disk and loses what was not flushed" {
	crowded /dev/testssd3
	expect scm = block
	survives_cuts 2 8 busy_array
	rest_is_intact
}

@test "raid: the power fails during a start, its checkpoint, and a rebuild" {
	raid_disks 3 volatile_cache=1 pmem_mib=16
	array
	io size 1020K write 0 4080K 1
	ssds[1]=$spare
	version=1
	for requests in 14 33 47 62; do
		io size 1020K write 0 1020K $((++version))
		power_cycle
		blank "$spare"
		disk cut-after $requests
		array
		await state = ok
		expect_disk "$spare" power = cut
		power_cycle 50 $requests
		array
		await state = ok
	done
	disk kill "${ssds[0]}"
	io check 0 1020K $version check 1020K 3060K 1
}

@test "raid: the power fails while an array is made" {
	raid_disks 3 volatile_cache=1 pmem_mib=16
	for requests in 4 12 28; do
		disk cut-after $requests
		array
		expect_disk "$spare" power = cut
		power_cycle 50 $requests
	done
	array
	io write 0 1M 1 check 0 1M 1
	expect state = ok
}
