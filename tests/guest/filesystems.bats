#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# Real filesystems on the volume, and the fio jobs that users are given.

load helpers

# holds_files TYPE CHECK-COMMAND...: $HDD has that filesystem. Files from before the cache, and
# files synced through it, outlast a power cut and then the cache's removal.
holds_files() {
	local type=$1 files=$TOP/dm-hetero/format big=/bin/bash
	shift
	mount -t $type $HDD $MNT
	cp $big $MNT/before
	umount $MNT

	cache
	mount -t $type $VOL $MNT
	cp -r $big "$files" $MNT/
	sync -f $MNT
	cp $big $MNT/unsynced
	power_cycle 50

	cache
	expect dirty_sectors -gt 0
	mount -t $type $VOL $MNT
	cmp $big $MNT/before
	cmp $big $MNT/bash
	umount $MNT
	drain
	remove

	"$@" $HDD
	mount -t $type $HDD $MNT
	cmp $big $MNT/bash
	diff -r "$files" $MNT/format
}

# bats test_tags=stock
@test "ext4: files outlast a power cut and the cache's removal" {
	disks hdd_mib=64 volatile_cache=1
	mkfs.ext4 -q -b 4096 $HDD
	holds_files ext4 e2fsck -fn
}

@test "XFS: files outlast a power cut and the cache's removal" {
	disks hdd_mib=320 volatile_cache=1 hdd_discard=1
	mkfs.xfs -qK $HDD
	holds_files xfs xfs_repair -n
}

@test "fio: the jobs in tests/fio verify their data" {
	disks
	cache
	jobs=()
	for job in random mixed fsync sequential; do jobs+=("$TOP/tests/fio/$job.fio"); done
	OVERWRITE=$VOL SIZE=2m fio --thread "${jobs[@]}"
	expect state = ok cached_sectors -gt 0
}
