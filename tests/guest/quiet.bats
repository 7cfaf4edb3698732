#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# Promise 1, the HDD keeps its own format, and promise 5, it is left alone.

load helpers

# bats test_tags=stock
@test "promise 1: a full disk is attached with no write to it, and is a plain disk once drained" {
	disks hdd_mib=8
	sectors $HDD size 1M write 0 8M 1
	disk clear
	cache
	io size 1M check 0 8M 1
	remove
	expect_disk $HDD writes = 0 discards = 0

	cache
	io write 0 4K 2 write $((8 * MIB - 1)) 1 2
	drain
	remove
	sectors $HDD size 1M check 0 4K 2 check 4K $((8 * MIB - 9)) 1 check $((8 * MIB - 1)) 1 2
}

# bats test_tags=stock
@test "promise 5: hits, cached writes, flushes and status calls send the HDD nothing" {
	disks
	sectors $HDD write 8M 64K 1
	cache policy lru
	io check 8M 64K 1
	await cached_sectors -ge 128
	disk clear
	io check 8M 64K 1 write 8M 4K 2 flush write $((20 * MIB + 1)) 1 3 fua 30M 4K 4 \
		write 0 4K 5 flush check 8M 4K 2 check $((20 * MIB + 1)) 1 3 check 0 4K 5
	dmsetup status $NAME
	expect_disk $HDD requests = 0
}

@test "promise 5: the HDD is flushed only when it holds writes, and a status call does no I/O" {
	disks
	cache mode writearound
	disk clear
	io check 8M 4K 0 flush
	expect_disk $HDD flushes = 0
	io write 9M 4K 1 flush flush flush
	expect_disk $HDD flushes = 1

	message mode writeback
	io write 10M 4K 1 flush
	disk clear
	dmsetup status $NAME
	expect_disk $HDD requests = 0
	expect_disk $SSD requests = 0
}
