#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2034,SC2154
# hetero-raid: tables, messages, requests and sizes.

load raid

# bats test_tags=stock
@test "raid: the name loads the module, a new array needs no sync, and the table loads again" {
	[[ ! -d /sys/module/dm_hetero ]] || rmmod dm_hetero
	raid_disks 3
	array memory_limit 64
	expect state = ok members = ok,ok,ok scm = dax max_sectors = $MAX_OF_3 used_sectors = 0
	expect_disk "${ssds[0]}" write_sectors -lt 256
	io check 0 1M 0 write 3 1 1 write 4K 2M 2
	message idle_ms 50
	await dirty_sectors = 0 used_sectors = $((2 * MIB + 8))
	table=$(dmsetup table $NAME)
	[[ $table == *" 4 memory_limit 64 idle_ms 50" ]]
	dmsetup reload $NAME --table "${table/#0 $length/0 $MAX_OF_3}"
	dmsetup resume $NAME
	io check 0 3 0 check 3 1 1 check 4K 2M 2 write 40M 4K 3 check 40M 4K 3
	fails message scrub sideways
	fails message memory_limit 32
	logged "only with a table reload"
}

@test "raid: a bad table is refused with the reason" {
	raid_disks 3
	head="0 $length hetero-raid"
	refused "from 3 to 32" create_volume "$head $scm 2 ${ssds[*]:1} 0"
	refused "the table is" create_volume "$head $scm 4 ${ssds[*]} 0"
	refused "given twice" create_volume "$head $scm 3 ${ssds[*]:1} ${ssds[1]} 0"
	refused "all its SSDs present" create_volume "$head $scm 3 ${ssds[*]:1} - 0"
	refused "memory_limit of at least" array memory_limit 2
	length=$((MAX_OF_3 + 8)) refused "maximum is $MAX_OF_3 sectors" array
	sectors "${ssds[1]}" write 0 4K 1
	refused "foreign data" array
}

@test "raid: requests of any size and alignment work, also on SSDs with 4 KiB sectors" {
	raid_disks 4 ssd_sector=4096
	array
	[[ $(blockdev --getss $VOL) == 512 ]]
	io size 4M write 0 4M 1 size 1 write 5 6 2 size 2051 write 4099 2051 3
	checks=(size 13 check 0 5 1 check 5 6 2 check 11 100 1 size 2M check 111 3988 1
		check 4099 2051 3 check 6150 2042 1 check 4M 1M 0)
	io "${checks[@]}"
	write_back
	io "${checks[@]}"
}

@test "raid: stripes are written whole and in order, with no read, and a flush sends nothing" {
	raid_disks 5
	array
	disk clear
	io shuffle size 4K write 0 1020K 1 flush
	expect_disk "${ssds[0]}" requests = 0
	write_back
	for ssd in "${ssds[@]}"; do
		expect_disk "$ssd" reads = 0 writes -le 2 write_sectors -ge 512 write_sectors -le 520
	done
	expect write_amplification != 0.00
	io size 1020K write 4M 2040K 2 check 4M 2040K 2
	expect dirty_sectors = 0
}

@test "raid: a discard frees space on the SSDs and leaves zeroes" {
	raid_disks 3
	array
	io size 1M write 0 8M 1 size 4K write 1M 64K 2
	disk clear
	io size 8M discard 4K $((7 * MIB - 8))
	expect used_sectors -le $((MIB + 8))
	eventually expect_disk "${ssds[0]}" discard_sectors -ge $((3 * MIB))
	remove
	array
	io check 0 4K 1 check 4K $((7 * MIB - 8)) 0 check 7M 1M 1
}

@test "raid: a volume of the greatest length, full, takes scattered overwrites" {
	raid_disks 3
	length=$MAX_OF_3
	array
	io size 1020K write 0 $length 1 shuffle size 60K write 0 $length 2
	message drain
	io shuffle size 60K stride 240K write 0 $length 3
	io size 60K stride 240K check 0 $length 3 size 180K check 60K $((length - 120)) 2
	expect state = ok used_sectors = $length
	expect_disk "${ssds[0]}" discards -gt 20
}

@test "raid: 32 SSDs, one of them dead" {
	raid_disks 32
	array
	io size 1M write 0 3M 1
	write_back
	disk kill "${ssds[7]}"
	io check 0 3M 1
	expect state = degraded
}

@test "raid: 64 TiB start at once, and their map is paged within memory_limit" {
	raid_disks 5 ssd_mib=$((19 << 20))
	length=$((64 << 31))
	array memory_limit 31
	io size 4K stride 8T write 4K 64T 1 write $((length - 8)) 8 2
	io size 4K stride 1344K write 1T 2G 3
	message drain
	remove
	array memory_limit 31
	io size 4K stride 8T check 4K 64T 1 check 0 64T 0 check $((length - 8)) 8 2
	io size 4K stride 1344K check 1T 2G 3
	# That read over 6 MiB of the map, and the limit leaves less than 4 MiB for it.
	(($(</sys/module/dm_bufio/parameters/current_allocated_bytes) < 4 << 20))
}

@test "raid: a read-only table replays the journal in memory and writes nothing" {
	raid_disks 3 volatile_cache=1 pmem_mib=16
	array
	io size 1M write 0 3M 1
	power_cycle
	disk clear
	read_only_array
	io check 0 3M 1
	fails message scrub
	remove
	for ssd in "${ssds[@]}"; do expect_disk "$ssd" writes = 0 discards = 0; done
}

@test "raid: as the SSD of a cache, it keeps dirty data through an SSD's death" {
	raid_disks 3 volatile_cache=1 pmem_mib=16
	length=$((40 * MIB))
	SSD=/dev/mapper/flash
	NAME=flash array
	eager_cache
	io size 4K stride 16K write 0 4M 1 flush
	expect dirty_sectors -gt 0
	NAME=flash write_back
	power_cycle
	disk kill "${ssds[1]}"
	NAME=flash array
	eager_cache
	drain
	sectors $HDD size 4K stride 16K check 0 4M 1
}

@test "raid: its fio jobs verify their data" {
	raid_disks 3
	array
	OVERWRITE=$VOL SIZE=2m fio --thread "$TOP"/tests/fio/raid-*.fio
	expect state = ok used_sectors -gt 0
}
