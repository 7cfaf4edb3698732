#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# What each kind of request does, in each mode.

load helpers

# A verifying load, then the same sectors after a power cut, then on the drained HDD.
works_with_sector_sizes() {
	disks hdd_sector=$1 ssd_sector=$2 volatile_cache=1
	cache
	[[ $(blockdev --getss $VOL) == "$1" ]]
	powercut -dzq -n 250 $VOL 8 history cut
	power_cycle 50
	cache
	powercut $VOL 8 history recover
	expect cached_sectors -gt 0
	drain
	remove
	powercut $HDD 8 history verify
}

@test "sectors: 512 on the HDD and 512 on the SSD" { works_with_sector_sizes 512 512; }

# bats test_tags=stock
@test "sectors: 512 on the HDD and 4096 on the SSD" { works_with_sector_sizes 512 4096; }

@test "sectors: 4096 on the HDD and 512 on the SSD" { works_with_sector_sizes 4096 512; }

@test "sectors: 4096 on the HDD and 4096 on the SSD" { works_with_sector_sizes 4096 4096; }

@test "requests: a read is split into hits and misses, to the sector" {
	disks
	at=$((8 * MIB))
	sectors $HDD write $at 64 1
	eager_cache
	io write $((at + 3)) 2 2 write $((at + 16)) 17 3 flush
	expect dirty_sectors = 19

	# All of it in one request, to compare with the drained HDD.
	dd if=$VOL of=whole bs=32K skip=256 count=1 iflag=direct status=none
	io check $at 3 1 check $((at + 3)) 2 2 check $((at + 5)) 11 1 \
		check $((at + 16)) 17 3 check $((at + 33)) 31 1
	drain
	remove
	dd if=$HDD bs=32K skip=256 count=1 iflag=direct status=none | cmp - whole
}

@test "requests: a miss is cached, and the status counts hits and misses" {
	disks
	sectors $HDD write 8M 1M 1
	eager_cache
	io size 4K stride 64K check 8M 1M 1
	await read_hits = 0 read_misses = 16 cached_sectors -ge 128 dirty_sectors = 0
	disk clear
	io size 4K stride 64K check 8M 1M 1
	expect read_hits = 16 read_misses = 16
	expect_disk $SSD reads -ge 16
}

@test "modes: each puts a write where it should, and a switch hides no newer data" {
	disks
	eager_cache
	io write 8M 16K 1 write 11M 16K 1 flush
	sectors $HDD check 8M 16K 0
	expect dirty_sectors = 64

	message mode writethrough
	io write 8M 8K 2 write 9M 16K 2
	sectors $HDD check 8M 8K 2 check 9M 16K 2
	await mode = writethrough cached_sectors = 96 dirty_sectors -le 48

	message mode writearound
	io write 9M 16K 3 write 10M 16K 3 write 11M 4K 3
	sectors $HDD check 9M 16K 3 check 10M 16K 3 check 11M 4K 3
	expect mode = writearound cached_sectors -le 64
	io check 8M 8K 2 check $((8 * MIB + 16)) 8K 1 check 9M 16K 3 check 11M 4K 3
}

@test "modes: they and the policy can be switched under load" {
	disks time_percent=5
	cache
	spawn powercut -dzq $VOL 16 history soak verify
	await dirty_sectors -gt 0
	for change in 'mode writethrough' 'policy lru' 'mode writearound' 'mode writeback' \
		'policy de' drain 'mode writeback'; do
		message $change
		pause 0.2
	done
	finish $!
	drain
	remove
	powercut $HDD 16 history verify
}

# bats test_tags=stock
@test "discard: it drops cached data, spares its neighbours, and reaches an HDD that takes it" {
	disks hdd_discard=1
	sectors $HDD write 8M 128K 1
	eager_cache
	io write 8M 64K 2 flush
	disk clear
	io discard $((8 * MIB + 32)) 32K flush
	expect dirty_sectors = 64
	expect_disk $HDD discard_sectors = 64
	io check 8M 16K 2 check $((8 * MIB + 96)) 16K 2 discard 0 256M
	expect dirty_sectors = 0 cached_sectors = 0
}

@test "write-zeroes: dirty, clean and uncached sectors all read as zeroes, whatever the HDD takes" {
	for hdd_discard in 0 1; do
		disks hdd_discard=$hdd_discard volatile_cache=1
		at=$((8 * MIB))
		sectors $HDD write $at 256 1 flush
		eager_cache
		io write $at 32 2 check $((at + 64)) 32 1 zero $((at + 3)) 200 flush check $((at + 3)) 200 0
		power_cycle
		eager_cache
		io check $at 3 2 check $((at + 3)) 200 0 check $((at + 203)) 53 1
		remove
		rmmod testdisk
	done
}

@test "streams: a long one goes past the cache whole, and still sees cached data" {
	disks
	cache policy de stream_kib 512
	io write 15M 4K 1 write 39M 4K 1
	disk clear
	io size 256K write 8M 8M 2
	expect cached_sectors -le $MIB
	expect_disk $HDD write_sectors -ge $((7 * MIB)) writes -le 40
	io size 256K check 8M 8M 2 check 32M 7M 0 check 39M 4K 1
	expect cached_sectors -le $((2 * MIB))
}

@test "eviction: four times the SSD's size passes through it" {
	disks
	eager_cache
	io shuffle size 256K write 0 64M 1 check 0 64M 1
	expect state = ok cached_sectors -gt $((16 * MIB)) cached_sectors -le $((32 * MIB))
}

@test "requests: a large read that mostly misses skips no cached edge" {
	disks
	eager_cache
	io size 4K check 8M 4K 0 check 8700K 4K 0
	await cached_sectors = 16
	disk clear
	io size 512K check 8M 512K 0
	expect_disk $HDD read_sectors = 1024
}
