#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2030,SC2031,SC2034,SC2086,SC2154
# Power cuts under hetero-raid, with each kind of SCM: whole, degraded and rebuilding.

load cuts

# cold_array dax|block [COLD]: the load has the first 4 MiB, and COLD after them is only kept.
cold_array() {
	cold=${2:-2040K} phases='array-load array-recovery'
	volatile_array_disks $1
	length=$MAX_OF_3
	array
	expect scm = $1
	io size 1020K write 4M $cold 1
	remove
}

cold_is_intact() {
	array
	io size 1020K check 4M $cold 1
	powercut $VOL 4 history recover verify
	expect lost_blocks = 0 repaired_blocks = 0
}

# checked_load OPTIONS STEP: judges what the last cut left, and goes on to the next. A page that
# the cut has spoilt would be rebuilt from parity, so only the status tells of it.
checked_load() {
	vary_timing
	powercut -ad $1 -s $RANDOM $VOL 4 history recover "$2"
	expect lost_blocks = 0 repaired_blocks = 0 state != failed
}

# A drain sends each write on to flash at once, in a segment of its own.
draining_array() { array && message drain; }

in_load() {
	one_of array draining_array
	$value
	load_cut 80
	checked_load '-l -n 50' "$value"
	power_returns array-load
}

in_recovery() {
	disk cut-in raid_start $((1 + RANDOM % 40))
	array
	power_returns array-recovery array-idle
}

in_checkpoint() {
	draining_array
	checked_load '-f -n 400' "cut-in raid_checkpointer_work $((1 + RANDOM % 12))"
	power_returns array-checkpoint array-load
}

in_collection() {
	draining_array
	checked_load '-f -n 400' "cut-in raid_collector_work $((1 + RANDOM % 4))"
	power_returns array-collection array-load
}

in_drain() {
	draining_array
	one_of raid_writeback_work raid_commit_work raid_discarder_work
	checked_load '-l -n 50' "cut-in $value $((1 + RANDOM % 8))"
	power_returns array-drain array-load
}

in_stop() {
	draining_array
	checked_load '-n 10' work
	disk cut-in raid_stop $((1 + RANDOM % 16))
	remove
	power_returns array-stop array-idle
}

# A scrub repairs nothing, and so the cuts have left parity and both copies of the map right.
after_scrub() {
	array
	message scrub
	await scrub = none
	checked_load '-n 10' cut
	power_returns array-load
}

# An SSD dies with the cut before. Its place is taken by a blank one, and that is cut short too.
in_rebuild() {
	local member=$((RANDOM % 3))
	local ssd=${ssds[member]}
	ssds[member]=-
	in_load
	ssds[member]=$ssd
	sectors $ssd size 1M discard 0 32M flush
	for _ in 1 2; do
		disk cut-in raid_patrol_work $((1 + RANDOM % 12))
		array
		eventually is_cut_or_whole
		power_returns array-rebuild array-idle
	done
	array
	checked_load '-n 30' "cut-in raid_patrol_work $((1 + RANDOM % 12))"
	power_returns array-rebuild array-load
	array
	await state = ok
	power_returns array-idle
}

is_cut_or_whole() { [[ $(<$PARAMETERS/is_cut) == Y ]] || expect state = ok; }

each_phase() {
	phases+=' array-checkpoint array-collection array-drain array-stop'
	rounds in_load in_recovery in_checkpoint in_recovery in_drain in_collection in_recovery in_stop "$@"
	cold_is_intact
}

degraded() {
	cold_array $1
	ssds[${SEED:-1} % 3]=-
	each_phase
}

rebuilding() {
	cold_array $1
	phases=array-rebuild
	rounds in_load in_rebuild
	cold_is_intact
}

@test "array cuts: DAX SCM" {
	cold_array dax
	each_phase after_scrub
}

@test "array cuts: block SCM" {
	cold_array block
	each_phase after_scrub
}

@test "array cuts: DAX SCM, degraded" { degraded dax; }
@test "array cuts: block SCM, degraded" { degraded block; }
@test "array cuts: DAX SCM, with dead SSDs and their rebuilds" { rebuilding dax; }
@test "array cuts: block SCM, with dead SSDs and their rebuilds" { rebuilding block; }

@test "array cuts: at its greatest length, and full" {
	cold_array dax 41820K
	phases=array-collection
	rounds in_collection in_recovery in_load
	cold_is_intact
}

# bats test_tags=slice
@test "array cuts: in load, a checkpoint and recovery" {
	cold_array block
	phases+=' array-checkpoint'
	rounds in_load in_checkpoint in_recovery
	cold_is_intact
}
