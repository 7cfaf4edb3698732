#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# The policies, the RAM buffer, clean_ssd, and pinned and preloaded ranges.

load helpers

CLEAN=/dev/testssd1
# So that HZT finds zones warm within the few requests of a test.
QUICK=(hzt_period 1 hzt_zone_kib 1024)

# hits_only STEP...: the reads come back right, and the HDD is not asked.
hits_only() {
	disk clear
	io "$@"
	expect_disk $HDD reads = 0
}

@test "policies: each can be chosen in the table, and caches what is read" {
	for policy in de prize hzt famc; do
		disks
		sectors $HDD write 8M 3M 1
		cache policy $policy ram_buffer 1 "${QUICK[@]}"
		io check 8M 3M 1
		await policy = $policy cached_sectors -ge $MIB
		hits_only check 9M 512K 1
		remove
		rmmod testdisk
	done
}

@test "policies: a change under load keeps what is cached, clean or dirty" {
	disks time_percent=5
	sectors $HDD write 16M 256K 1
	eager_cache "${QUICK[@]}"
	io check 16M 256K 1 write 17M 256K 2
	await cached_sectors -ge 1024
	message ram_buffer 1
	message policy famc
	expect policy = famc cached_sectors = 1024 dirty_sectors = 512
	spawn powercut -dz $VOL 8 history soak
	for policy in prize hzt de famc lru; do
		pause 0.3
		message policy $policy
	done
	finish $!
	powercut $VOL 8 history verify
	hits_only check 16M 256K 1 check 17M 256K 2
}

@test "ram_buffer: writes wait in it until a flush, and FUA does not" {
	disks volatile_cache=1
	cache policy famc ram_buffer 2
	disk clear
	io write 8M 64K 1 write $((9 * MIB + 1)) 3 1 check 8M 64K 1
	expect buffered_sectors = 131 dirty_sectors = 131 cached_sectors = 0
	io flush write 8M 8K 2 fua 8M 4K 3 write 10M 4K 4 check 8M 4K 3
	expect buffered_sectors = 16
	expect_disk $HDD writes = 0
	power_cycle
	cache policy famc ram_buffer 2
	io check 8M 4K 3 check $((8 * MIB + 8)) 60K 1 check $((9 * MIB + 1)) 3 1 check 10M 4K 0
}

@test "ram_buffer: its dirty data outlives its size, its policy, a drain and the volume" {
	disks
	cache policy famc ram_buffer 2
	io write 8M 64K 1
	message ram_buffer 0
	await buffered_sectors = 0 dirty_sectors = 128
	message ram_buffer 2
	io write 9M 64K 2
	message policy lru
	await buffered_sectors = 0 dirty_sectors = 256
	message policy famc
	io write 10M 64K 3
	remove
	cache policy famc ram_buffer 2
	io write 11M 64K 4 zero 11M 4K
	drain
	sectors $HDD check 8M 64K 1 check 9M 64K 2 check 10M 64K 3 check 11M 4K 0 \
		check $((11 * MIB + 8)) 60K 4
}

# The SSD starts full, so that the cuts also fall into eviction.
cuts_under() {
	disks ssds=2 hdd_mib=64 volatile_cache=1 time_percent=5 hdd_discard=1
	cache policy "$@" ram_buffer 0 stream_kib 0 "${QUICK[@]}"
	io size 512K check 24M 32M 0
	await cached_sectors -ge $((8 * MIB))
	remove
	set -- cache policy "$@" ram_buffer 1 stream_kib 512 "${QUICK[@]}"
	"$@"
	survives_cuts 2 8 "$@"
}

@test "policies: power cuts under de" { cuts_under de; }

@test "policies: power cuts under prize" { cuts_under prize; }

@test "policies: power cuts under hzt" { cuts_under hzt; }

@test "policies: power cuts under famc" { cuts_under famc; }

# bats test_tags=stock
@test "policies: power cuts under famc with two SSDs" { cuts_under famc clean_ssd $CLEAN; }

famc() { cache policy famc ram_buffer 0 "$@"; }

# Clean data at 8M on clean_ssd, and dirty data at 9M on the main SSD.
two_ssds() {
	disks ssds=2 volatile_cache=1
	sectors $HDD write 8M 256K 1 flush
	famc clean_ssd $CLEAN
	io check 8M 256K 1 write 9M 64K 2
	await cached_sectors = 640 clean_ssd = ok
	io write 9M 4K 2 flush
}

@test "clean_ssd: it takes the clean data, is warm after a cut, and can die" {
	two_ssds
	power_cycle
	famc clean_ssd $CLEAN
	hits_only check 8M 256K 1
	expect_disk $CLEAN reads -ge 4

	disk kill $CLEAN
	io check 8M 256K 1 check 9M 64K 2 write 8M 4K 3 flush
	expect state = ok clean_ssd = failed
	remove
	famc clean_ssd $CLEAN
	expect state = ok clean_ssd = failed
	io check 8M 4K 3 check $((8 * MIB + 8)) 252K 1 check 9M 64K 2
}

@test "clean_ssd: it can be left out, come back and be replaced" {
	two_ssds
	remove
	famc
	expect clean_ssd = - cached_sectors = 128 dirty_sectors = 128
	message mode writearound
	io write 8M 256K 3 flush
	remove

	famc clean_ssd $CLEAN
	io check 8M 256K 3 check 9M 64K 2
	await cached_sectors = 640
	io write 9M 64K 4
	remove
	sectors $CLEAN zero 0 4K flush
	famc clean_ssd $CLEAN
	expect clean_ssd = ok cached_sectors = 128 dirty_sectors = 128
	io check 8M 256K 3 check 9M 64K 4
}

# Reads more than the SSD holds.
scan() { io size 512K check 64M 40M 0; }

@test "pins: a pinned range is loaded, and outlasts a restart and a scan until it is unpinned" {
	disks volatile_cache=1
	sectors $HDD write 8M 1M 1 flush
	eager_cache stream_kib 0
	message pin $((8 * MIB)) $MIB
	await pinned_sectors = $MIB preload_sectors = 0 cached_sectors = $MIB
	io write 8M 4K 1 flush
	power_cycle

	eager_cache stream_kib 0
	expect pinned_sectors = $MIB
	scan
	hits_only check 8M 1M 1
	message unpin $((8 * MIB + MIB / 2)) $((MIB / 2))
	io size 512K check 128M 2M 0
	hits_only check 8M 512K 1
	io check $((8 * MIB + MIB / 2)) 512K 1
	expect_disk $HDD reads -gt 0
	remove
	cache
	expect pinned_sectors = $((MIB / 2))
}

@test "pins: preload fetches a range around dirty data, and bad ranges are refused" {
	disks
	sectors $HDD write 8M 2M 1
	cache policy prize
	io write 9M 4K 2 check 8M 4K 1
	message preload $((8 * MIB)) $((2 * MIB))
	await preload_sectors = 0 cached_sectors = $((2 * MIB)) pinned_sectors = 0
	hits_only check 8M 1M 1 check 9M 4K 2 check $((9 * MIB + 8)) 1020K 1

	fails message pin 0 $((20 * MIB))
	logged 'half of the SSD'
	fails message preload 0 $((40 * MIB))
	fails message pin $((256 * MIB - 1)) 2
	fails message unpin 8
	expect pinned_sectors = 0 preload_sectors = 0
}
