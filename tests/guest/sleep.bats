#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# Spin-down, on scsi_debug, which fails all I/O while it is stopped.

load helpers
load scsi

teardown() {
	[[ ! -e /dev/md0 ]] || { remove_all; mdadm -q --stop /dev/md0 || true; }
	end_test
	[[ ! -d /sys/module/scsi_debug ]] || rmmod scsi_debug
}

# sleeper [KEY VALUE...]: a cache over a SCSI disk, which stops it after a second.
sleeper() {
	disks volatile_cache=1
	scsi_disks 1
	eager_cache spin_down 1 "$@"
}

# bats test_tags=stock
@test "sleep: the disk is cleaned and stopped, only a miss starts it, and removal leaves it usable" {
	sleeper
	io check 8M 64K 0 write 9M 4K 1
	await hdd = asleep dirty_sectors = 0
	is_stopped $HDD

	io check 8M 64K 0 write 10M 8M 2 flush discard 17M 1M fua 20M 4K 3 check 9M 4K 1
	expect hdd = asleep starts = 0 dirty_sectors -gt 0
	is_stopped $HDD

	message spin_down 600
	io check 30M 4K 0
	expect hdd = awake starts = 1 wake_reason = read wake_sector = $((30 * MIB))

	message spin_down 1
	await hdd = asleep dirty_sectors = 0 asleep_s -gt 0
	remove
	fails is_stopped $HDD
	[[ $(<"$(restart_switch $HDD)") == 0 ]]
	sectors $HDD check 9M 4K 1 check 10M 7M 2 check 20M 4K 3
}

@test "sleep: too much dirty data, or too old, wakes the disk for one sweep" {
	sleeper dirty_percent 10 max_starts 0
	trace_on hetero_sleep hetero_wake
	await hdd = asleep
	io shuffle size 64K write 8M 2816K 1 flush
	await starts = 1 hdd = asleep
	expect wake_reason = dirty_limit dirty_sectors -lt $MIB

	io write 20M 4K 2
	message max_dirty_age 1
	await starts = 2 hdd = asleep
	expect wake_reason = dirty_age dirty_sectors = 0
	traced 'hetero_sleep.*hetero_wake: [0-9,]+ dirty_limit.*hetero_wake: [0-9,]+ dirty_age'
}

@test "sleep: a miss that races with the stop is served" {
	sleeper max_starts 0
	# The stop takes a second, and a spun-down disk shows from its very start. A guest on a busy
	# machine can miss that second, and then the round does not count.
	for ((round = 1, races = 0; races < 3; round++)); do
		((round <= 20))
		eventually is_stopped $HDD
		no_restart $HDD
		status_of hdd
		[[ $value != awake ]] || races=$((races + 1))
		io check $((round * 3))M 4K 0
		expect starts = $round
	done
}

@test "sleep: a power cut while asleep keeps the dirty data" {
	sleeper
	await hdd = asleep
	io write 8M 1M 1 flush
	expect hdd = asleep dirty_sectors = $MIB
	power_cycle
	sectors $HDD check 8M 1M 0
	eager_cache
	expect dirty_sectors = $MIB
	io check 8M 1M 1
}

@test "sleep: a failed stop or start is reported and retried" {
	sleeper
	message spin_down 0
	fail_start_stop $HDD 1000
	before=$(events)
	message spin_down 1
	io write 8M 4K 1
	await spin_down = failed hdd = awake
	logged 'failed to stop'
	(($(events) > before))
	fail_start_stop $HDD 0
	await spin_down = on hdd = asleep

	fail_start_stop $HDD 4
	io check 9M 4K 0 check 8M 4K 1
	logged 'failed to start'
	expect starts = 1
}

@test "sleep: a disk that somebody else has open is stopped only if it restarts by itself" {
	disks
	scsi_disks 1
	exec {other}<$HDD
	eager_cache spin_down 1
	await spin_down = shared
	fails is_stopped $HDD

	echo 1 >"$(restart_switch $HDD)"
	await spin_down = on hdd = asleep
	message spin_down 600
	sectors $HDD check 8M 4K 0
	await hdd = awake wake_reason = other_user
	exec {other}<&-
}

@test "sleep: somebody who opens a stopped disk later is not failed" {
	sleeper
	await hdd = asleep
	sectors $HDD check 8M 4K 0
}

@test "sleep: a device that cannot be stopped is cleaned and then left alone" {
	disks hdd_discard=1
	eager_cache spin_down 1
	trace_on hetero_sleep
	io write 8M 4K 1
	eventually traced hetero_sleep
	expect spin_down = unsupported hdd = awake dirty_sectors = 0
	disk clear
	io write 10M 8M 2 flush discard 20M 1M
	expect_disk $HDD requests = 0
}

# bats test_tags=virtual-clock
@test "sleep: spin_disks stops the members of an md array under dm-crypt" {
	disks
	scsi_disks 2
	MDADM_NO_UDEV=1 mdadm -q --create /dev/md0 --run -l 1 -n 2 --assume-clean -e 1.2 "${scsi[@]}"
	dmsetup create crypt --table "0 $((60 * MIB)) crypt aes-xts-plain64 $(printf %032d 1 2) 0 /dev/md0 0"
	sectors /dev/mapper/crypt write 30M 4K 5 flush
	table="0 $((60 * MIB)) hetero /dev/mapper/crypt $SSD 4 spin_down 5 spin_disks"
	refused 'spin_disks' create_volume "$table ${scsi[0]},/dev/absent"
	create_volume "$table ${scsi[0]},${scsi[1]}"
	[[ $(dmsetup table $NAME) == *" spin_disks 8:"[0-9]*,8:[0-9]* ]]

	io write 8M 64K 1 flush
	pause 60
	expect hdd = asleep dirty_sectors = 0 starts = 0
	is_stopped "${scsi[0]}"
	is_stopped "${scsi[1]}"
	io check 30M 4K 5
	expect starts = 1 wake_reason = read
	remove
	sectors /dev/mapper/crypt check 8M 64K 1
}

# bats test_tags=virtual-clock
@test "sleep: frequent wakes lengthen the timeout, and max_starts is never passed" {
	disks
	scsi_disks 1
	eager_cache spin_down 10 max_starts 4
	expect timeout_s = 10
	for ((miss = 1; miss <= 3; miss++)); do
		pause 60
		io check $((miss * 4))M 4K 0
	done
	expect starts = 3 timeout_s -gt 1000
	pause 600
	expect hdd = awake

	message max_starts 3
	expect timeout_s = -
	message max_starts 0
	expect timeout_s = 10
	await hdd = asleep
}

@test "sleep: the system suspends with the disk asleep, waking or being cleaned" {
	sleeper max_starts 0
	await hdd = asleep
	io write 8M 64K 1 flush
	system_suspend
	expect wake_reason = suspend

	await hdd = asleep
	spawn io check 30M 4K 0
	system_suspend
	wait $!

	echo 20000000 >/sys/bus/pseudo/drivers/scsi_debug/ndelay
	io size 4K stride 64K write 32M 16M 2
	message drain
	system_suspend
	await state = drained
	sectors $HDD check 8M 64K 1 size 4K stride 1M check 32M 16M 2
}
