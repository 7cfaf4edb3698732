# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2034,SC2086,SC2154
# Scenarios for hetero-raid, each with a cut in the one place where a step matters. The SCM is a
# disk. Labels are six writes: one copy to each SSD, and then the other.

# aimed FUNCTION REQUEST PERCENT COMMAND...: it is cut there, and that share of the writes is kept.
aimed() {
	disk cut-in $1 $2
	"${@:4}"
	eventually expect_disk $spare power = cut
	power_cycle $3 $RANDOM
}

# without MEMBER COMMAND...
without() {
	local ssds=("${ssds[@]}")
	ssds[$1]=-
	"${@:2}"
}

scm_write() {
	array
	io write 0 16K 1
	power_cycle
	array
	io check 0 16K 1
}

scm_torn() {
	for _ in 1 2 3 4 5 6 7 8; do
		array
		powercut -a -s $RANDOM $VOL 4 history recover "cut-in raid_buffer_publish $((2 + RANDOM % 4))"
		power_cycle 50 $RANDOM
	done
}

# The two versions' entries lie in different blocks, each in two copies: four writes, if they are
# erased together. If not, the second discard makes up the number.
scm_rewritten() {
	local version
	for version in 2 4 6 8 10 12 14 16; do
		array
		io write 0 4K $((version - 1)) size 512K write 1M 1M 1 write 0 4K $version
		aimed raid_buffer_settle 4 70 io discard 0 4K discard 1M 4K
		array
		io check 0 4K $version 2>/dev/null || io check 0 4K 0
		io size 1M discard 0 2M
		remove
	done
}

written_back() {
	array
	io write 0 64K 1
	write_back
	power_cycle
	array
	io check 0 64K 1
	expect repaired_blocks = 0
}

slow_unit() {
	local ssd
	for ssd in "${ssds[@]}"; do disk slow $ssd 500; done
	written_back
}

cut_in_journal() {
	array
	io write 0 64K 1
	aimed raid_journal_commit 1 0 message drain
	array
	io check 0 64K 1
}

cut_in_discard() {
	array
	aimed raid_discarder_work 3 100 io size 1020K write 0 1020K 1 write 0 1020K 2
	array
	io check 0 1020K 2
}

# Six blocks of the map, so that each SSD has some to lose.
cut_in_checkpoint() {
	local request
	for request in 1 8; do
		array
		io size 4K stride 1344K write 0 8064K $request
		write_back
		aimed raid_members_write_labels $request 0 message scrub
		array
		io size 4K stride 1344K check 0 8064K $request
		remove
	done
}

cut_at_end_of_rebuild() {
	array
	io size 1020K write 0 3060K 1
	remove
	ssds[2]=$spare
	aimed raid_patrol_save 2 0 array
	array
	await state = ok
	io size 1020K check 0 3060K 1
	expect repaired_blocks = 0
}

# The stop makes a checkpoint, and the SCM keeps a page, so that no labels follow those.
old_image() {
	array
	io size 1020K write 0 1020K 1 write 2M 4K 1
	dd if=${ssds[1]} of=image bs=1M count=1 iflag=direct status=none
	remove
	dd if=image of=${ssds[1]} bs=1M oflag=direct status=none
	array
	expect members = ok,stale,ok
}

dead_ssd_returns() {
	array
	disk kill ${ssds[1]}
	io size 1020K write 0 1020K 1
	power_cycle
	disk revive ${ssds[1]}
	array
	io size 1020K check 0 1020K 1
	expect members = ok,stale,ok
}

# The start after the first cut merges the record into the map, and is cut before its labels.
record_in_one_copy() {
	local member
	array
	io size 1020K write 0 1020K 1
	aimed raid_journal_commit 1 100 io size 1020K write 0 1020K 2
	aimed raid_famt_merge 2 100 array
	for member in 0 1 2; do
		without $member read_only_array
		io size 1020K check 0 1020K 2
		remove
	done
}

# A discard takes records 2 and 3. The first is lost, and the next write's takes its place.
torn_round() {
	array
	io size 1020K write 0 2040K 1
	aimed raid_journal_commit 4 100 io size 2040K discard 0 2040K
	spoil ${ssds[2]} $JOURNAL_BLOCK 1
	spoil ${ssds[0]} $((JOURNAL_BLOCK + 1)) 1
	array
	io size 1020K check 0 2040K 1 write 1020K 1020K 2
	power_cycle
	array
	io size 1020K check 1020K 1020K 2
}

cuts_in_labels() {
	array
	remove
	for _ in 1 2 3; do aimed raid_members_write_labels 2 0 array; done
	array
	expect state = ok
}

# The first SSD is a generation ahead when it goes missing.
absent_from_start() {
	array
	remove
	aimed raid_members_write_labels 2 0 array
	aimed raid_journal_restart 1 0 without 0 array
	array
	expect members = stale,ok,ok
}
