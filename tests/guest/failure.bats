#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# Promise 7: failure is contained.

load helpers

# A cache with clean data at 8M and dirty data at 9M. The HDD has version 1 at both, and at 10M.
mixed_cache() {
	disks
	sectors $HDD write 8M 16K 1 write 9M 16K 1 write 10M 16K 1
	eager_cache "$@"
	io check 8M 16K 1 write 9M 8K 2 flush
	await cached_sectors -ge 48
}

lose_ssd() {
	disk kill $SSD
	io check 8M 16K 1 unreadable 9M 8K check $((9 * MIB + 16)) 8K 1 check 10M 16K 1
	await state = ssd_failed
}

@test "promise 7: with a dead HDD, misses fail and dirty data is kept" {
	mixed_cache
	disk kill $HDD
	io unreadable 10M 4K check 8M 16K 1 check 9M 8K 2 write 11M 4K 3 flush
	message drain
	await unwritable != - dirty_sectors = 24
	io unwritable 12M 4K flush
	remove

	disk revive $HDD
	cache
	drain
	remove
	sectors $HDD check 9M 8K 2 check 11M 4K 3
}

# bats test_tags=stock
@test "promise 7: with a dead SSD, reads go on and writes are held until it is retired" {
	mixed_cache
	before=$(events)
	lose_ssd
	(($(events) > before))

	disk clear
	spawn io write 8M 4K 3 flush
	pause 1.5
	kill -0 $!
	expect_disk $HDD writes = 0
	message retire_ssd
	wait $!
	expect state = ssd_retired

	io check 8M 4K 3 write 9M 4K 4 flush check 9M 4K 4 unreadable $((9 * MIB + 8)) 4K
	remove
	sectors $HDD check 8M 4K 3 check 9M 4K 4
}

@test "promise 7: held writes fail in the end, so an SSD that comes back is not stale" {
	mixed_cache hold_writes 1
	lose_ssd
	disk clear
	io unwritable 8M 4K
	expect_disk $HDD writes = 0
	remove

	disk revive $SSD
	cache
	expect state = ok
	io check 8M 16K 1 check 9M 8K 2
}

@test "promise 7: a held write does not keep the volume from being removed" {
	mixed_cache hold_writes 600
	lose_ssd
	spawn io unwritable 8M 4K
	pause 1
	dmsetup wipe_table $NAME
	wait $!
	remove
}

@test "promise 7: the SSD dies under load, and nothing hangs or reads wrong" {
	disks time_percent=5 volatile_cache=1
	cache hold_writes 1
	spawn powercut -z $VOL 8 history soak 2>error
	await dirty_sectors -gt 0
	disk kill $SSD
	fails wait $!
	[[ $(<error) == *'Input/output error'* ]]
	power_cycle
	disk revive $SSD
	cache
	powercut $VOL 8 history recover verify
}
