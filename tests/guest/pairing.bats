#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# Promise 6: the wrong pairing is noticed.

load helpers

# Two disks of one size, with other contents.
two_disks() {
	disks hdds=2
	sectors $HDD write 0 64K 1 write 8M 4K 1
	sectors /dev/testhdd1 write 0 64K 2 write 8M 4K 2
}

# write_file DEVICE TEXT: mounts the device to put that in its one file.
write_file() {
	mount -t ext4 "$1" $MNT
	echo "$2" 1<>$MNT/file
	umount $MNT
}

@test "promise 6: over another disk, a clean cache starts cold" {
	two_disks
	eager_cache
	io check 8M 4K 1
	await cached_sectors -gt 0
	remove
	HDD=/dev/testhdd1 eager_cache
	expect cached_sectors = 0
	io check 8M 4K 2
}

# bats test_tags=stock
@test "promise 6: over another disk, a dirty cache refuses, and keeps its data for the right one" {
	two_disks
	cache
	io write 8M 4K 3 flush
	remove
	HDD=/dev/testhdd1 refused 'dirty' cache
	cache
	io check 8M 4K 3
}

@test "promise 6: a disk that was mounted behind the cache's back" {
	disks hdd_mib=64
	mkfs.ext4 -q $HDD
	eager_cache
	write_file $VOL old
	drain
	expect cached_sectors -gt 0
	remove
	write_file $HDD new

	eager_cache
	expect cached_sectors = 0
	mount -t ext4 $VOL $MNT
	[[ $(<$MNT/file) == new ]]
	umount $MNT
	expect dirty_sectors -gt 0
	remove
	write_file $HDD odd
	refused 'dirty' eager_cache
}
