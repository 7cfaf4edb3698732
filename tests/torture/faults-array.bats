#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2034,SC2086,SC2154
# An array whose members and SCM fail in every way, under load and between starts.

load faults

# Three members, and an SCM of 8 MiB that is a disk, since only a disk can be made to fail.
small_disks() {
	raid_disks 3 ssds=5 "$@"
	scm=/dev/testssd4 length=$((LOAD_MIB * MIB))
	disk resize $scm 8
	below 3
	victim=$value other=$(((value + 1 + RANDOM % 2) % 3))
}

# Redundancy is whole again if the data can be had without another member.
survives_another_loss() {
	expect state = ok lost_blocks = 0
	remove
	ssds[other]=-
	read_only_array
	checked verify
}

# Replaces the victim if the array has given it up, and else scrubs it.
heal_array() {
	mend ${ssds[victim]}
	if expect state = ok >/dev/null; then
		scrub
	else
		ssds[victim]=$spare
		reload_array
		await state = ok
	fi
}

bad_member() {
	small_disks
	busy_array
	start_load
	# Its metadata too, or its data alone.
	one_of 0 $DATA_BLOCK
	harm $1 ${ssds[victim]} $value 3072
	goes_on 150
	[[ $1 == corrupt ]] || eventually has_failed_requests ${ssds[victim]}
	heal_array
	stop_load
	survives_another_loss
}

@test "array: a member fails in any way under load and is healed, and no request notices" {
	each_round 'bad_member '{kill,corrupt,fail-reads,fail-writes}
}

# The array stops for want of DISK, and starts again when that is back.
outage() {
	harm $1 $2 0 2048
	goes_on 300
	stop_hurt_load
	expect state = failed
	remove
	mend $2
	array
	checked recover work verify
	expect lost_blocks = 0
}

second_member_drops_out() {
	small_disks time_percent=5
	busy_array
	start_load -a
	disk kill ${ssds[victim]}
	await state = degraded
	goes_on 50
	mend ${ssds[victim]}
	outage kill ${ssds[other]}
	expect state = degraded
}

@test "array: a second member drops out and comes back, and nothing that was written is lost" {
	each_round second_member_drops_out
}

scm_fails() {
	small_disks time_percent=5
	one_of array busy_array
	$value
	start_load -a
	outage $1 $scm
	expect state = ok
}

@test "array: the SCM drops out or fails writes, comes back, and nothing that was written is lost" {
	each_round 'scm_fails '{kill,fail-writes}
}

# scm_area entries|slots [COPY]: sets $area to its first block and its length.
scm_area() {
	super_words $scm 8 1
	local entries=$(((words[0] + 128) / 128))
	area=($((2 + entries)) "${words[0]}")
	[[ $1 == slots ]] || area=($((2 + $2 * (entries + words[0]))) "$entries")
}

rotten_scm() {
	small_disks
	busy_array
	io write 0 2M 1
	remove
	array
	io size 4K shuffle write 0 2M 2
	remove
	scm_area slots
	speckle $scm "${area[@]}" 40
	loses_what_check_lists 40 $scm "${ssds[@]}"
	array
	io "${steps[@]}"
	write_back
	again
	io "${steps[@]}" write 0 2M 3 check 0 2M 3
}

@test "array: rotten pages in the SCM are errors, they alone, and never the older data on flash" {
	each_round rotten_scm
}

# bad_copy STRUCTURE: one copy of it is harmed after a power cut.
bad_copy() {
	local device
	small_disks volatile_cache=1
	busy_array
	checked work
	again
	message drain
	checked cut
	power_cycle
	device=${ssds[victim]}
	below 2
	case $1 in
	label) area=("$value" 1) ;;
	table) area=(2 $((JOURNAL_BLOCK - 2))) ;;
	journal) area=("$JOURNAL_BLOCK" $((MAP_BLOCK - JOURNAL_BLOCK))) ;;
	map) area=("$MAP_BLOCK" $((DATA_BLOCK - MAP_BLOCK))) ;;
	units) area=("$DATA_BLOCK" 1024) ;;
	scm-label) device=$scm area=("$value" 1) ;;
	scm-entries) device=$scm && scm_area entries $value ;;
	esac
	one_of corrupt tear fail-reads
	harm $value $device "${area[@]}"
	array
	checked recover
	mend $device
	heal_array
	survives_another_loss
}

@test "array: a torn, rotten or unreadable copy of each kind of metadata loses nothing" {
	each_round 'bad_copy '{label,table,journal,map,units,scm-label,scm-entries}
}
