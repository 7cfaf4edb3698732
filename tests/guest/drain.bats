#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# The cleaner and the drain message.

load helpers

@test "drain: it writes home in address order, merges neighbours, and raises an event" {
	disks
	eager_cache
	io shuffle size 4K write 8M 512K 1 stride 1M write 16M 32M 1 flush
	expect dirty_sectors = $((1024 + 32 * 8))
	before=$(events)
	disk clear
	drain
	expect_disk $HDD write_sectors = $((1024 + 32 * 8)) writes -le 40 backward_writes -le 4 flushes -gt 0
	(($(events) > before))
	sectors $HDD check 8M 512K 1 size 4K stride 1M check 16M 32M 1
}

@test "drain: it ends under steady writes, and keeps the cache clean until the mode is set" {
	disks time_percent=10
	cache
	spawn powercut $VOL 16 history soak
	await dirty_sectors -gt $MIB
	drain
	pause 0.5
	expect state = drained dirty_sectors = 0
	finish $!
	powercut $HDD 16 history verify

	message mode writeback
	io write 20M 4K 1 flush
	expect state = ok dirty_sectors = 8
}

@test "drain: it names the sectors that it cannot write, and writes the rest" {
	disks
	eager_cache
	io size 4K stride 1M write 8M 4M 1 flush
	disk fail-writes $HDD $((9 * MIB)) 8
	message drain
	await dirty_sectors = 8 unwritable != -
	status_of unwritable
	[[ $value == $((9 * MIB))[!0-9]* ]]
	expect state != drained
	io check 9M 4K 1

	disk heal $HDD
	drain
	expect unwritable = -
	sectors $HDD size 4K stride 1M check 8M 4M 1
}

@test "cleaner: dirty data goes home at max_dirty_age" {
	disks
	cache
	io write 8M 4K 1 flush
	expect dirty_sectors = 8
	message max_dirty_age 1
	await dirty_sectors = 0
	sectors $HDD check 8M 4K 1
}
