#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# Promise 8: sizes are real.

load helpers

# bats test_tags=stock
@test "promise 8: a 4 TiB SSD over a 256 TiB disk caches single sectors" {
	disks hdd_mib=$((256 << 20)) ssd_mib=$((4 << 20)) volatile_cache=1
	last=$(((256 << 20) * MIB - 1))
	cache
	io write $last 1 1 write 17T 4K 2 flush
	expect dirty_sectors = 9
	power_cycle
	cache
	expect dirty_sectors = 9 cached_sectors = 9
	io check $last 1 1 check $((last - 7)) 7 0 check 17T 4K 2 check 1T 4K 0
	drain
	remove
	sectors $HDD check $last 1 1 check 17T 4K 2
}

@test "promise 8: memory follows what is cached, and stays under memory_limit" {
	disks hdd_mib=4096 ssd_mib=1024
	eager_cache memory_limit 8
	status_of memory_kib
	empty=$value
	io size 4K stride 64K write 0 128M 1 flush
	expect memory_kib -gt $empty memory_kib -le 8192
	io size 4K stride 64K check 0 128M 1
}
