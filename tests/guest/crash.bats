#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# Promise 2, flushed means safe, and promise 4, warm after a crash.

load helpers

# The cache starts full, so that the cuts also fall into eviction and cleaning.
cuts_with() {
	disks hdd_mib=64 volatile_cache=1 time_percent=5 hdd_discard=1
	eager_cache
	io shuffle size 256K check 24M 30M 0
	remove
	cache stream_kib 512 "$@"
	survives_cuts 2 8 cache stream_kib 512 "$@"
}

# bats test_tags=stock
@test "promise 2: power cuts in writeback mode" { cuts_with mode writeback; }

@test "promise 2: power cuts in writethrough mode" { cuts_with mode writethrough; }

@test "promise 2: power cuts in writearound mode" { cuts_with mode writearound; }

@test "promise 2: power cuts with policy lru and no RAM buffer" { cuts_with policy lru ram_buffer 0; }

@test "promise 2: a FUA write needs no flush, and a flush covers what went past the cache" {
	disks volatile_cache=1
	cache
	io fua 8M 4K 1 fua $((9 * MIB + 1)) 1 2
	power_cycle
	cache
	io check 8M 4K 1 check $((9 * MIB + 1)) 1 2
	message mode writearound
	io write 8M 4K 3 write 10M 4K 3 flush fua 11M 4K 4
	power_cycle
	cache
	io check 8M 4K 3 check 10M 4K 3 check 11M 4K 4
}

@test "promise 2: an unflushed write past the cache leaves no clean copy that differs from the HDD" {
	disks volatile_cache=1
	for seed in 1 2; do
		eager_cache mode writearound
		io size 4K stride 8K check ${seed}0M 512K 0
		await cached_sectors -ge 512
		io flush size 4K stride 16K write ${seed}0M 512K 1
		power_cycle 50 $seed
		eager_cache
		expect dirty_sectors = 0
		cmp -n 512K -i ${seed}0M $VOL $HDD
		remove
	done
}

@test "promise 2: the power fails during a drain, and again during recovery" {
	disks volatile_cache=1
	version=0
	for requests in 12 34; do
		cache
		io size 8K stride 256K write 0 8M $((++version)) flush
		disk cut-after $requests
		drain
		power_cycle 50 $requests
		disk cut-after $version
		cache
		power_cycle 50 $version
		cache
		io size 8K stride 256K check 0 8M $version
		remove
	done
}

# bats test_tags=stock
@test "promise 4: after a cut the cache is warm, and only what was dirty is dirty" {
	disks volatile_cache=1
	sectors $HDD write 8M 1M 1 flush
	eager_cache
	io size 16K stride 64K write 16M 1M 2
	drain
	message mode writeback
	io size 16K stride 64K check 8M 1M 1
	await cached_sectors -ge 1024
	io write 24M 12K 3 flush
	power_cycle
	eager_cache
	expect dirty_sectors = 24 cached_sectors -ge 1048
	disk clear
	io check 24M 12K 3 size 16K stride 64K check 8M 1M 1 check 16M 1M 2
	expect_disk $HDD requests = 0
}
