#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2030,SC2031,SC2034,SC2154
# hetero-raid and faults that come and go, or that bring old contents back.

load raid

# copy_blocks FROM TO FIRST COUNT
copy_blocks() {
	dd if="$1" of="$2" skip=$(($3 * 4096)) seek=$(($3 * 4096)) bs=$(($4 * 4096)) count=1 \
		iflag=direct,skip_bytes oflag=direct,seek_bytes status=none
}

@test "raid: an image of a member from before the last checkpoint is stale" {
	filled volatile_cache=1 pmem_mib=16
	reload_array
	copy_blocks "${ssds[1]}" "$spare" 0 $((DATA_BLOCK + 4 * 128))
	# A journal record each, which is enough for one checkpoint and too few for two.
	steps=()
	for ((page = 0; page < 32; page++)); do steps+=(discard $((page * 8)) 8); done
	io "${steps[@]}"
	pause 1
	power_cycle 100
	ssds[1]=$spare
	array
	io check 0 128K 0 check 128K 3952K 1
	expect members = ok,stale,ok
}

# A full array without its third SSD, whose only copy of map block 0 (1344K of pages) fails to read.
blind_in_one_block() {
	raid_disks 3
	length=$MAX_OF_3
	array
	io size 1020K write 0 $length 1
	remove
	ssds[2]=-
	disk fail-reads "${ssds[1]}" $((MAP_BLOCK * 8)) 8
	array
	io unreadable 0 64K
}

# Each write leaves two units half live. The emptiest is the second, with pages of that block alone.
force_collection() { io discard 1344K 188K size 1020K stride 2040K write 1532K 28560K 2; }

@test "raid: the collector moves the SCM's version of a page, which then leaves the SCM" {
	raid_disks 3
	length=$MAX_OF_3
	array
	io size 1020K write 0 $length 1 write 1100K 4K 3
	expect dirty_sectors = 8
	force_collection
	await dirty_sectors = 0
	remove
	scm=$spare array accept_scm_loss yes
	io check 1020K 80K 1 check 1100K 4K 3
}

@test "raid: a map block that was given up stays so once its pages' room is reused" {
	blind_in_one_block
	force_collection
	disk heal "${ssds[1]}"
	reload_array
	# If these pages came back, they would be counted off a segment that now has others.
	io discard 0 $length
	expect state = degraded
}

@test "raid: the collector tries a map block again before it gives up its pages" {
	blind_in_one_block
	disk heal "${ssds[1]}"
	force_collection
	io check 0 1344K 1
}

@test "raid: writes go on when every victim still counts pages of a lost map block" {
	raid_disks 3
	length=$MAX_OF_3
	array
	io size 32K shuffle write 0 46912K 1
	write_back
	remove
	spoil "${ssds[1]}" $MAP_BLOCK 1
	spoil "${ssds[2]}" $((MAP_BLOCK + 1)) 1
	array
	# So that the collector runs ahead of the commits.
	for ssd in "${ssds[@]}"; do disk slow "$ssd" 30; done
	for start in 1344K 1376K; do
		io size 32K stride 128K write $start 45440K 2
		write_back
	done
	for ssd in "${ssds[@]}"; do disk slow "$ssd" 0; done
	io unreadable 0 64K size 64K stride 128K check 1344K 45440K 2 check 1408K 45440K 1
}

@test "raid: a map block that fails for a while outlasts a rebuild and a checkpoint" {
	filled
	remove
	ssds[1]=$spare
	disk fail-reads "${ssds[2]}" $(((MAP_BLOCK + 1) * 8)) 8
	array
	await state = ok
	io unreadable 0 64K
	disk heal "${ssds[2]}"
	io discard 0 4K
	reload_array
	io check 0 4K 0 check 4K 4076K 1
}

@test "raid: a rebuild protects the good pages of a row that has a second bad block" {
	filled
	# The first two pages share their rows with pages 128 and 129, and parity is on the third SSD.
	io discard 0 4K
	disk fail-reads "${ssds[0]}" $(((DATA_BLOCK + 1) * 8)) 8
	spoil "${ssds[0]}" $((DATA_BLOCK + 2)) 1
	ssds[2]=$spare
	reload_array
	await state = ok
	disk heal "${ssds[0]}"
	disk kill "${ssds[1]}"
	io size 4K check 512K 8K 1 unreadable 4K 4K
}

@test "raid: a scrub mends a unit whose first SSD has dropped its write" {
	filled
	copy_blocks "${ssds[0]}" "$spare" $DATA_BLOCK 128
	io discard 0 $DATA
	reload_array
	# The first unit again. Its old summary is still right about the first ten pages.
	io write 0 40K 2 write 8M 980K 2
	write_back
	copy_blocks "$spare" "${ssds[0]}" $DATA_BLOCK 128
	scrub
	io check 0 40K 2 check 8M 980K 2
	expect repaired_blocks = 128 lost_blocks = 0
}

@test "raid: persistent memory that vanishes does not cost the older pages on flash" {
	local driver=/sys/bus/nd/drivers/nd_pmem
	filled
	io write 0 64K 2
	echo namespace0.0 >$driver/unbind
	message drain
	await state = failed
	remove
	echo namespace0.0 >$driver/bind
	scm=$spare array accept_scm_loss yes
	io check 0 $DATA 1
}
