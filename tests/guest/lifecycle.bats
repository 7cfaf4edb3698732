#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# Suspend, resume, reload, read-only tables, and tracing.

load helpers

# reload [KEY VALUE...]
reload() {
	cache_table "$@"
	dmsetup load $NAME --table "$table"
}

@test "suspend: under load, it stops all I/O to both disks, and resume goes on" {
	disks time_percent=5
	cache
	spawn powercut -dzq $VOL 8 history soak verify
	await dirty_sectors -gt 0
	for option in --nolockfs --noflush; do
		dmsetup suspend $option $NAME
		disk clear
		pause 0.5
		expect_disk $HDD requests = 0
		expect_disk $SSD requests = 0
		dmsetup resume $NAME
		pause 0.3
	done
	finish $!
}

# bats test_tags=stock
@test "reload: the new table sees what the old one cached after it was loaded" {
	disks
	cache
	reload policy lru
	io write 8M 4K 1
	dmsetup resume $NAME
	expect policy = lru dirty_sectors = 8
	io check 8M 4K 1

	spawn powercut -dzq $VOL 8 history soak verify
	await dirty_sectors -gt 8
	reload mode writethrough
	dmsetup resume $NAME
	pause 0.3
	finish $!
}

@test "reload: a dirty cache follows its HDD when that grows" {
	disks hdd_mib=64
	sectors $HDD write 0 64K 1 write 63M 1M 1
	cache
	io write 8M 4K 2 flush
	disk resize $HDD 128
	reload
	dmsetup resume $NAME
	io check 8M 4K 2 write 127M 4K 3 flush
	remove
	cache
	drain
	sectors $HDD check 8M 4K 2 check 127M 4K 3
}

@test "reload: a cache goes under a live linear volume, and comes out again" {
	disks time_percent=5
	linear="0 $((256 * MIB)) linear $HDD 0"
	create_volume "$linear"
	spawn powercut $VOL 8 history soak verify
	reload
	dmsetup resume $NAME
	await dirty_sectors -gt 0
	drain
	dmsetup load $NAME --table "$linear"
	dmsetup resume $NAME
	finish $!
}

@test "read-only: after a crash it serves dirty data, and writes nothing at all" {
	disks volatile_cache=1
	sectors $HDD write 9M 4K 1 flush
	cache
	io write 8M 4K 2 flush
	power_cycle
	disk clear
	cache_table policy lru
	create_volume "$table" --readonly
	io check 8M 4K 2 check 9M 4K 1 check 9M 4K 1
	fails io write 8M 4K 3
	message drain || true
	expect dirty_sectors = 8
	remove
	expect_disk $HDD writes = 0 discards = 0
	expect_disk $SSD writes = 0 discards = 0
}

# bats test_tags=stock
@test "tracepoints: hit, miss, admit, evict and clean all fire" {
	disks
	eager_cache
	trace_on hetero_{hit,miss,admit,evict,clean}
	io check 8M 4K 0 write 9M 4K 1 check 9M 4K 1
	drain
	io shuffle size 256K check 64M 48M 0
	: >"$TRACING/set_event"
	fired=$(grep -o 'hetero_[a-z]*:' "$TRACING/trace" | sort -u)
	for event in hit miss admit evict clean; do
		[[ $fired == *hetero_$event:* ]]
	done
}
