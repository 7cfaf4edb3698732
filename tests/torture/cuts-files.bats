#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2034,SC2086,SC2154
# ext4 and XFS on both targets: power cuts while files churn, then fsck and every synced file.

load cuts

churn_and_cut() {
	vary_timing
	mount -t $type -o discard $VOL $MNT
	churn $MNT history $RANDOM "cut-after $((150 + RANDOM % 600))"
	umount $MNT
	power_returns files-$type
	$start
	mount -t $type $VOL $MNT
	churn $MNT history >found
	umount $MNT
	"${fsck[@]}" $VOL
}

# on ext4|xfs COMMAND: COMMAND creates the volume.
on() {
	type=$1 start=$2 phases=files-$1
	$start
	case $type in
	ext4) mkfs.ext4 -q -b 4096 -E lazy_itable_init=0 $VOL 40M && fsck=(e2fsck -fn) ;;
	xfs) mkfs.xfs -qK $VOL && fsck=(xfs_repair -n -P -o bhash=512) ;;
	esac
	rounds churn_and_cut
	holds "$(<found)" files -gt 0
}

any_cache() {
	one_of "${POLICIES[@]}"
	local policy=$value
	one_of writeback writeback writeback writethrough writearound
	cache policy $policy mode $value dirty_percent 10
}

# Idle after 20 ms, it writes back whenever it can.
restless_array() { raid_table idle_ms 20 && create_volume "$table"; }

@test "file cuts: ext4 on hetero" {
	volatile_disks hdd_mib=64 hdd_discard=1
	on ext4 any_cache
}

@test "file cuts: XFS on hetero" {
	volatile_disks hdd_mib=320 hdd_discard=1
	on xfs any_cache
}

@test "file cuts: ext4 on hetero-raid" {
	volatile_array_disks block
	length=$MAX_OF_3
	on ext4 restless_array
}

@test "file cuts: XFS on hetero-raid" {
	volatile_array_disks dax ssd_mib=192
	length=$((320 * MIB))
	on xfs restless_array
}
