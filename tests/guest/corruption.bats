#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# Promise 3: never wrong data, whatever happens to the SSD's sectors.

load helpers

# place_of SECTOR VERSION: where the SSD has that data.
place_of() { sectors $SSD find "$1" "$2"; }

# corrupt_metadata COPY: all of that copy, 0 or 1, of the journal and of the checksum table.
# Their first blocks and lengths are the first four words of the superblock's body.
corrupt_metadata() {
	local layout part
	read -ra layout < <(od -An -tu4 -j128 -N16 $SSD)
	for part in 0 2; do
		disk corrupt $SSD $(((layout[part] + $1 * layout[part + 1]) * 8)) $((layout[part + 1] * 8))
	done
}

# bats test_tags=stock
@test "promise 3: a bad clean copy is read from the HDD" {
	disks
	sectors $HDD write 8M 16K 1 write 9M 16K 1
	eager_cache
	io check 8M 16K 1 check 9M 16K 1
	await cached_sectors -ge 64
	corrupt=$(place_of $((8 * MIB + 9)) 1) unreadable=$(place_of 9M 1)
	disk corrupt $SSD $corrupt 1
	disk fail-reads $SSD $unreadable 1
	io check 8M 16K 1 check 9M 16K 1
	expect state = ok checksum_errors -gt 0
}

@test "promise 3: a bad dirty block is an error for itself alone, until it is overwritten" {
	disks
	at=$((8 * MIB))
	sectors $HDD write $at 24 1
	eager_cache
	io write $at 24 2 flush
	disk corrupt $SSD "$(place_of $((at + 9)) 2)" 1
	io unreadable $((at + 9)) 1 check $at 8 2 check $((at + 16)) 8 2
	expect checksum_errors -gt 0

	# Neither cleaning nor a restart may bring back the HDD's older version.
	message drain
	eventually sectors $HDD check $((at + 16)) 8 2
	remove
	eager_cache
	io unreadable $((at + 9)) 1 check $at 8 2 write $((at + 8)) 8 3 check $((at + 8)) 8 3
	drain
	remove
	sectors $HDD check $at 8 2 check $((at + 8)) 8 3 check $((at + 16)) 8 2
}

@test "promise 3: flushed data that rots before a crash is an error, not its older version" {
	disks volatile_cache=1
	sectors $HDD write 8M 8K 1 flush
	eager_cache
	io write 8M 4K 2 flush write 9M 4K 2 flush write 10M 4K 2 flush
	power_cycle
	disk corrupt $SSD "$(place_of 8M 2)" 1
	eager_cache
	io unreadable 8M 4K check 9M 4K 2 check 10M 4K 2
}

@test "promise 3: either superblock is enough, and with neither the SSD is refused" {
	disks
	cache
	io write 8M 4K 1 flush
	for sector in 0 8; do
		remove
		disk corrupt $SSD $sector 1
		cache
		io check 8M 4K 1
	done
	remove
	disk corrupt $SSD 0 16
	refused 'damaged' cache
}

@test "promise 3: a superblock that missed a start vouches for no clean data" {
	disks
	sectors $HDD write 8M 64K 1
	eager_cache
	io check 8M 64K 1
	await cached_sectors -ge 128
	remove
	disk fail-writes $SSD 8 8
	# This start gives up the clean data, and its slots are used again.
	sectors $HDD write 0 4K 9 write 8M 64K 3
	eager_cache
	io write 20M 4K 2 flush
	remove
	disk heal $SSD
	disk corrupt $SSD 0 1
	eager_cache
	io check 20M 4K 2 check 8M 64K 3
}

@test "promise 3: a superblock is known to have missed a start that changed nothing on the SSD" {
	disks ssds=2
	sectors $HDD write 9M 4K 1
	cache policy famc famc_threshold 1 ram_buffer 0 clean_ssd /dev/testssd1
	paired=$table
	io check 9M 4K 1 check 9M 4K 1
	await cached_sectors -ge 8
	remove
	disk fail-writes $SSD 8 8
	cache mode writearound
	io write 9M 4K 2 flush
	remove
	disk heal $SSD
	disk corrupt $SSD 0 1
	create_volume "$paired"
	io check 9M 4K 2
}

@test "promise 3: either copy of the journal and the checksums is enough" {
	for copy in 0 1; do
		disks volatile_cache=1
		eager_cache
		io write 8M 64K 1
		remove
		eager_cache
		io write 9M 64K 2 flush
		power_cycle
		corrupt_metadata $copy
		eager_cache
		io check 8M 64K 1 check 9M 64K 2
		remove
		rmmod testdisk
	done
}

@test "promise 3: with both copies of the metadata bad, the HDD's older data is not served" {
	disks
	sectors $HDD write 8M 4K 1
	cache
	io write 8M 4K 2 flush
	remove
	corrupt_metadata 0
	corrupt_metadata 1
	refused 'journal' cache
}
