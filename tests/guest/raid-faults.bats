#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2030,SC2031,SC2034,SC2154
# hetero-raid and promise 3: rot, dead SSDs, their replacement, and the loss of the SCM.

load raid

@test "raid: a page that is rotten or unreadable is rebuilt from parity and written anew" {
	filled
	spoil "${ssds[0]}" $((DATA_BLOCK + 1)) 3
	io check 0 $DATA 1
	expect repaired_blocks = 3
	disk fail-reads "${ssds[1]}" $((DATA_BLOCK * 8)) 8
	io check 0 $DATA 1
	expect state = ok repaired_blocks = 4
	disk heal "${ssds[1]}"
	disk kill "${ssds[2]}"
	io check 0 1020K 1
}

@test "raid: two faults in a stripe cost those sectors alone, until they are overwritten" {
	filled
	spoil "${ssds[0]}" $((DATA_BLOCK + 1)) 1
	spoil "${ssds[2]}" $((DATA_BLOCK + 1)) 1
	io size 4K unreadable 0 4K check 4K 1016K 1 write 2 3 2
	write_back
	io size 1 unreadable 0 2 check 2 3 2 unreadable 5 3 write 0 8 3 check 0 8 3
	expect state = ok lost_blocks -gt 0
}

@test "raid: the collector saves the pages of a unit whose summary is beyond repair" {
	raid_disks 3
	length=$MAX_OF_3
	array
	io size 1020K write 0 $length 1 discard 20K 1000K
	spoil "${ssds[0]}" $DATA_BLOCK 2
	spoil "${ssds[2]}" $DATA_BLOCK 2
	# Each write leaves two units half live, so that only the collector can make room.
	io size 1020K stride 2040K write 1532K 36720K 2
	logged "sectors 0 to 7 are beyond repair"
	io size 4K unreadable 0 4K check 4K 16K 1 check 20K 1000K 0
}

@test "raid: a scrub repairs data, parity, summaries, the map and the labels" {
	filled
	remove
	array
	spoil "${ssds[1]}" 1 $((DATA_BLOCK + 4 * 128 - 1))
	before=$(events)
	scrub
	expect state = ok lost_blocks = 0 repaired_blocks -ge 512
	(($(events) > before))
	status_of repaired_blocks
	scrub
	expect repaired_blocks = "$value"
	remove
	ssds[0]=-
	array
	io check 0 $DATA 1
}

@test "raid: a rotten copy of the map, the table or the journal is survived, and two are not hidden" {
	filled volatile_cache=1 pmem_mib=16
	remove
	array
	io size 1020K write 8160K 2040K 2
	power_cycle
	spoil "${ssds[0]}" 2 $((DATA_BLOCK - 2))
	read_only_array
	io check 0 $DATA 1 check 8160K 2040K 2
	remove
	spoil "${ssds[1]}" $JOURNAL_BLOCK $((MAP_BLOCK - JOURNAL_BLOCK))
	spoil "${ssds[2]}" $JOURNAL_BLOCK $((MAP_BLOCK - JOURNAL_BLOCK))
	refused "journal is damaged" array
}

@test "raid: the pages of a lost map block are errors until they are overwritten" {
	filled
	remove
	# Map block 0, which has the first 336 pages.
	spoil "${ssds[1]}" $MAP_BLOCK 1
	spoil "${ssds[2]}" $((MAP_BLOCK + 1)) 1
	array
	io unreadable 0 1344K check 1344K 2736K 1 write 0 64K 2
	message drain
	remove
	array
	io check 0 64K 2 unreadable 64K 1280K
}

# bats test_tags=stock
@test "raid: an SSD dies, comes back stale, and is rebuilt once blank" {
	filled
	before=$(events)
	disk kill "${ssds[1]}"
	io size 1020K write 2040K $DATA 2 check 0 2040K 1 check 2040K $DATA 2
	expect state = degraded members = ok,failed,ok
	(($(events) > before))
	disk revive "${ssds[1]}"
	ssds=("${ssds[1]}" "${ssds[2]}" "${ssds[0]}")
	reload_array
	expect members = stale,ok,ok
	io check 2040K $DATA 2
	blank "${ssds[0]}"
	disk clear
	reload_array
	await state = ok
	# Six units are live, of 62.
	expect_disk "${ssds[0]}" write_sectors -lt $((4 * MIB))
	ssds[2]=-
	reload_array
	expect members = ok,ok,missing
	io check 0 2040K 1 check 2040K $DATA 2
}

# bats test_tags=virtual-clock
@test "raid: a rebuild goes on under writes, and resumes after a restart or a power cut" {
	filled volatile_cache=1 pmem_mib=16
	io size 1020K write $DATA 12240K 1
	ssds[1]=$spare
	echo 50000 >/sys/module/testdisk/parameters/time_percent
	reload_array
	io size 1020K write 0 1020K 2
	pause 8
	power_cycle 50
	for stop in cut clean; do
		read_only_array
		status_of rebuild
		echo "after a $stop stop: $value"
		((${value%/*} > ${reached:-1}))
		reached=${value%/*}
		remove
		[[ $stop == clean ]] || { array && pause 3 && remove; }
	done
	echo 0 >/sys/module/testdisk/parameters/time_percent
	array
	await state = ok
	disk kill "${ssds[0]}"
	io check 0 1020K 2 check 1020K 15300K 1
}

@test "raid: two dead SSDs give errors, and the array starts again when the second is back" {
	filled
	io write 8M 64K 2
	disk kill "${ssds[0]}"
	io size 1020K write 0 1020K 3
	disk kill "${ssds[1]}"
	io size 4K stride 64K check-or-error 0 1020K 3 check-or-error 1020K 3060K 1
	io unreadable 0 64K unwritable 9M 64K check 8M 64K 2
	expect state = failed members = failed,failed,ok
	remove
	disk revive "${ssds[0]}"
	refused "too few SSDs" array
	disk revive "${ssds[1]}"
	array
	expect members = stale,ok,ok
	io check 0 1020K 3 check 1020K 3060K 1 check 8M 64K 2
}

@test "raid: the devices of another array, or of a running one, are refused" {
	raid_disks 7
	all=("${ssds[@]}")
	ssds=("${all[@]:0:3}")
	array
	NAME=twin refused "in use by another volume" array
	remove
	ssds=("${all[@]:3:3}")
	refused "SCM belongs to another array" array
	scm=${all[6]} array
	remove
	ssds=("${all[0]}" "${all[1]}" "${all[5]}")
	refused "different arrays" array
}

@test "raid: without its SCM an array starts only when told to, and lacks only what that held" {
	filled
	io write 0 64K 2
	remove
	scm=- refused "accept_scm_loss" array
	scm=- array accept_scm_loss yes
	expect mode = read-only scm = none
	io check 0 $DATA 1 unwritable 0 4K
	remove
	scm=$spare refused "accept_scm_loss" array
	scm=$spare array accept_scm_loss yes
	io check 0 $DATA 1 write 0 4K 3
	remove
	# The first SCM is stale now.
	refused "accept_scm_loss" array
}

@test "raid: after a drain the SCM can be swapped, and a dead one fails writes but no reads" {
	filled
	io write 0 64K 2
	message drain
	scm=$spare
	reload_array
	expect scm = block dirty_sectors = 0
	io check 0 64K 2 write 64K 64K 3
	disk kill "$spare"
	io unwritable 1M 4K check 64K 64K 3 check 1M 1M 1
	expect state = failed
	remove
	disk revive "$spare"
	array
	io check 64K 64K 3 check 1M 1M 1
}
