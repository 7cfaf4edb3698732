#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2034,SC2086,SC2154
# vm: --memory 768 --append memmap=340M$170M
# Both targets with no memory to be had. The guest has only 412 MiB, which is soon used up.

load faults

DEBUG=/sys/kernel/debug
PLENTY=100000000 PF_KTHREAD=0x200000

setup_file() { [[ -d $DEBUG/failslab ]] || mount -t debugfs none $DEBUG; }

teardown() {
	allocations_fail 0
	[[ $(</proc/mounts) != *" $MNT "* ]] || { rm -f $MNT/ballast; umount $MNT; }
	[[ $(</proc/swaps) != */dev/* ]] || swapoff $VOL
	end_test
}

array_disks() {
	raid_disks 3 "$@"
	disk resize $spare 8
	one_of $PMEM $spare
	scm=$value
}

volume() {
	if [[ $1 == cache ]]; then
		disks hdd_mib=32
		some_cache
	else
		array_disks
		busy_array
	fi
}

# allocations_fail PERCENT [all|workers]: of all tasks' that cannot sleep, or of the kernel threads'
# of any kind. A new thread inherits that. The programs of the test could not bear more.
allocations_fail() {
	local kind task flags workers=0
	[[ $2 != workers ]] || workers=1
	for kind in $DEBUG/failslab $DEBUG/fail_page_alloc; do echo 0 >$kind/probability; done
	for task in /proc/[0-9]*; do
		((workers)) || break
		read -r _ _ _ _ _ _ _ _ flags _ 2>/dev/null <$task/stat || continue
		[[ $flags == +([0-9]) ]] || continue
		((flags & PF_KTHREAD)) || continue
		echo 1 2>/dev/null >$task/make-it-fail || true
	done
	echo 0 >$DEBUG/fail_page_alloc/min-order
	for kind in $DEBUG/failslab $DEBUG/fail_page_alloc; do
		echo 0 >$kind/verbose
		echo $PLENTY >$kind/times
		echo $workers >$kind/task-filter
		echo $((!workers)) >$kind/ignore-gfp-wait
		echo $1 >$kind/probability
	done
}

# starved_load TARGET WHOSE
starved_load() {
	local times
	volume $1
	start_load
	for percent in 30 100; do
		allocations_fail $percent $2
		goes_on 150
		read -r times <$DEBUG/failslab/times
		((times < PLENTY))
	done
	allocations_fail 0
	stop_load
	expect state = ok
	again
	checked verify
}

@test "memory: I/O goes on, and is right, when some or all allocations fail" {
	each_round 'starved_load '{cache,array}' '{workers,all}
}

# starved_reloads TARGET load|resume
starved_reloads() {
	local length target parameters
	volume $1
	checked work
	read -r _ length target parameters <<<"$table"
	allocations_fail 0 workers
	outcome=$(starve $2 $NAME 16 $RANDOM $length $target "$parameters")
	echo "# $*: $outcome" >&3
	holds "$outcome" failed -gt 0
	checked verify
	expect state = ok
}

@test "memory: a load or resume that lacks any one allocation fails cleanly, and loses nothing" {
	each_round 'starved_reloads '{cache,array}' '{load,resume}
}

# vm_counter KEY: sets $value.
vm_counter() { [[ $(</proc/vmstat) =~ $1\ ([0-9]+) ]] && value=${BASH_REMATCH[1]}; }

# Takes memory that nothing can reclaim, until SECTORS more have gone to swap.
squeeze() {
	local goal
	vm_counter pswpout
	goal=$((value + $1 / 8))
	while vm_counter pswpout && ((value < goal)); do
		vm_counter nr_free_pages
		busybox dd if=/dev/zero bs=1M count=$((value > 8192 ? value / 256 - 24 : 2)) \
			status=none >>$MNT/ballast
	done
}

# The test disks are RAM, and must have all of theirs before it runs out.
occupy() {
	local device
	for device; do
		[[ $device == "$PMEM" ]] || disk corrupt $device 0 "$(<"/sys/block/${device##*/}/size")"
		blank $device
	done
}

swapping() {
	local loop
	if [[ $1 == cache ]]; then
		disks hdd_mib=32
		occupy $HDD $SSD
		some_cache
	else
		array_disks ssd_discard=0
		occupy $scm "${ssds[@]}"
		array
	fi
	busybox mkswap $VOL
	swapon $VOL
	echo 200 >/proc/sys/vm/swappiness
	# Like the memory of the test's own programs, this file can go nowhere but to swap.
	truncate -s 12M pages
	loop=$(losetup --find --show pages)
	sectors $loop size 1M write 0 12M 1
	mount -t ramfs none $MNT
	vm_counter pswpin && before=$value
	squeeze $((8 * MIB))
	sectors $loop size 256K shuffle check 0 12M 1 write 0 4M 2 check 0 4M 2
	umount $MNT
	swapoff $VOL
	vm_counter pswpin
	holds "swapped_in=$((value - before))" swapped_in -gt 256
	sectors $loop size 1M check 0 4M 2 check 4M 8M 1
	losetup --detach $loop
	rm pages
	expect state = ok
}

@test "memory: a cache holds swap while memory runs out" {
	each_round 'swapping cache'
}

@test "memory: an array holds swap while memory runs out" {
	each_round 'swapping array'
}
