#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# Devices that fail for a moment, or in one place, and then work again.

load helpers
load scsi

teardown() {
	end_test
	[[ ! -d /sys/module/scsi_debug ]] || rmmod scsi_debug
}

# The layout of a 32 MiB SSD, in sectors.
JOURNALS=(64 4096) FIRST_CHECKSUMS=(4160 64) SECOND_CHECKSUMS=(4224 64) SLOTS=(5120 60416)

@test "glitch: a write over dirty data is not acknowledged if the SSD dies meanwhile" {
	disks
	dmsetup create slow --table "0 $((256 * MIB)) delay $HDD 0 0 $HDD 0 3000"
	create_volume "0 $((256 * MIB)) hetero /dev/mapper/slow $SSD 6 policy lru stream_kib 64 hold_writes 1"
	io write 8256K 64K 1 write 20M 4K 1 flush
	spawn io write 8M 128K 2
	await hdd_writes = 1
	disk kill $SSD
	io unreadable 20M 4K
	expect state = ssd_failed
	fails wait $!
}

@test "glitch: a failed HDD flush reaches the user, whoever had sent it" {
	disks
	cache mode writearound
	io write 8M 4K 1
	disk kill $HDD
	dmsetup suspend --noflush --nolockfs $NAME
	disk revive $HDD
	dmsetup resume $NAME
	fails io flush
	io flush write 8M 4K 2

	disk kill $HDD
	dmsetup suspend --noflush --nolockfs $NAME
	disk revive $HDD
	dmsetup reload $NAME --table "$table"
	fails dmsetup resume $NAME
	logged 'not saved'
}

@test "glitch: buffered writes that the SSD will not take go to the HDD" {
	disks volatile_cache=1
	cache policy famc
	io fua 8M 16K 1 write 9M 4K 1 flush
	disk fail-writes $SSD "${SLOTS[@]}"
	io write $((8 * MIB + 3)) 10 2 write 0 4K 2 flush
	expect state = ok buffered_sectors = 0
	power_cycle
	cache policy famc
	io check 8M 3 1 check $((8 * MIB + 3)) 10 2 check $((8 * MIB + 13)) 19 1 check 0 4K 2
}

# Version 1 of 8 KiB at 8M is in the RAM buffer alone.
buffer_over_dead_ssd() {
	disks volatile_cache=1
	cache policy famc
	disk kill $SSD
	io write 8M 8K 1
}

@test "glitch: buffered writes go to the HDD when the SSD is retired" {
	buffer_over_dead_ssd
	message retire_ssd
	io flush
	power_cycle
	sectors $HDD check 8M 8K 1
}

@test "glitch: buffered writes go to the HDD when the SSD of a suspended volume is retired" {
	buffer_over_dead_ssd
	dmsetup suspend --noflush --nolockfs $NAME
	message retire_ssd
	power_cycle
	sectors $HDD check 8M 8K 1
}

@test "glitch: retire_ssd says when the HDD refuses the buffered writes, and can be sent again" {
	buffer_over_dead_ssd
	dmsetup suspend --noflush --nolockfs $NAME
	disk kill $HDD
	fails message retire_ssd
	logged 'HDD did not take'
	disk revive $HDD
	message retire_ssd
	power_cycle
	sectors $HDD check 8M 8K 1
}

@test "glitch: zeroes are written to an HDD that offers WRITE SAME and then rejects it" {
	disks
	scsi_disks 1
	cache
	fail_command "$HDD" 1 0x93 0x5 0x20
	io write 8M 4K 1 zero 8M 64K check 8M 64K 0
	[[ $(<"/sys/block/${HDD##*/}/queue/write_zeroes_max_bytes") = 0 ]]
}

@test "glitch: a reload does not silently undo writes that a failed SSD could not save" {
	disks
	cache
	disk fail-writes $SSD "${JOURNALS[@]}"
	io write 8M 4K 1
	await state = ssd_failed
	disk heal $SSD
	dmsetup reload $NAME --table "$table"
	fails dmsetup resume --noflush --nolockfs $NAME
	logged 'not saved'
	dmsetup resume $NAME
	expect state = ok
}

@test "glitch: one unwritable copy of the checksum table does not fail the SSD" {
	disks
	eager_cache
	disk fail-writes $SSD "${SECOND_CHECKSUMS[@]}"
	io write 8M 64K 1 flush
	dmsetup suspend $NAME
	dmsetup resume $NAME
	expect state = ok
	remove
	eager_cache
	io check 8M 64K 1
}

@test "glitch: a failed read-ahead of the checksum table costs later writes no copy" {
	disks
	eager_cache stream_kib 0
	disk fail-reads $SSD "${FIRST_CHECKSUMS[@]}"
	io write 0 4K 1
	disk heal $SSD
	io write 8M 5M 2
	remove
	disk fail-reads $SSD "${SECOND_CHECKSUMS[@]}"
	eager_cache
	io check 8M 5M 2
	expect checksum_errors = 0
}

@test "glitch: a fingerprint that could not be read at first is taken later" {
	disks
	disk fail-reads $HDD 0 8
	cache
	disk heal $HDD
	io write 8M 4K 1 flush
	remove
	sectors $HDD write 0 4K 9
	refused 'dirty' cache
}

# bats test_tags=stock,stock-only
@test "hibernation is refused while a writable volume runs" {
	disks
	cache
	echo 0 >/sys/module/suspend/parameters/pm_test_delay
	echo freezer >/sys/power/pm_test
	fails eval 'echo disk >/sys/power/state'
	logged 'hibernation'
}
