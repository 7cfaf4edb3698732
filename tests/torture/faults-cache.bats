#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2034,SC2086,SC2154
# A cache whose devices fail in every way, under load and between starts.

load faults

CLEAN_SSD=/dev/testssd1

# area super|journal|checksums|data [COPY]: sets $area to its first block on $SSD, and its length.
area() {
	super_words $SSD 0 6
	case $1 in
	super) area=("$2" 1) ;;
	journal) area=($((words[0] + $2 * words[1])) "${words[1]}") ;;
	checksums) area=($((words[2] + $2 * words[3])) "${words[3]}") ;;
	data) area=("${words[4]}" 3072) ;;
	esac
}

small_disks() { disks hdd_mib=16 ssds=2 "$@"; }

# bad_flash KIND MODE
bad_flash() {
	small_disks
	some_cache mode $2 ram_buffer 0
	area data
	start_load
	harm $1 $SSD "${area[@]}"
	goes_on 150
	stop_load
	checked verify
	[[ $1 == corrupt ]] || has_failed_requests $SSD
	expect state = ok
	again
	checked verify
}

@test "cache: bad flash goes unnoticed while the HDD has the data or can take it" {
	each_round 'bad_flash '{corrupt,fail-reads}' writethrough' 'bad_flash fail-writes writeback'
}

bad_clean_ssd() {
	small_disks
	cache policy famc famc_threshold 1 mode writethrough ram_buffer 0 clean_ssd $CLEAN_SSD
	start_load
	eventually expect_disk $CLEAN_SSD write_sectors -gt 256
	harm $1 $CLEAN_SSD 0 3072
	goes_on 150
	[[ $1 == corrupt ]] || await clean_ssd = failed
	mend $CLEAN_SSD
	goes_on 50
	stop_load
	[[ $1 != corrupt ]] || blank $CLEAN_SSD
	again
	checked verify
	expect state = ok clean_ssd = ok
}

@test "cache: a clean SSD fails, drops out and comes back, and no request notices" {
	each_round 'bad_clean_ssd '{kill,corrupt,fail-reads,fail-writes}
}

# passing_fault KIND DISK
passing_fault() {
	small_disks time_percent=5
	one_of 0 1
	some_cache hold_writes $value
	area data
	[[ $2 == "$SSD" ]] || area=(0 $((LOAD_MIB * 256)))
	start_load
	harm $1 $2 "${area[@]}"
	[[ $1 != fail-writes && $2 == "$SSD" ]] || message drain
	eventually has_failed_requests $2
	goes_on 100
	stop_hurt_load
	# The volume is removed with the fault there, or goes on after it.
	one_of remove mend
	[[ $value == mend ]] || remove
	mend $2
	[[ -e /sys/block/dm-0 ]] || create_volume "$table"
	[[ $1 != kill || $2 == "$HDD" ]] || again
	checked recover work
	hdd_is_whole
}

@test "cache: the HDD fails for a while, and nothing that was flushed is lost" {
	each_round "passing_fault "{kill,fail-reads,fail-writes}" $HDD"
}

# bats test_tags=slice
@test "cache: the SSD drops out under load and comes back, and nothing that was flushed is lost" {
	each_round "passing_fault kill $SSD"
}

@test "cache: dirty data is unreadable for a while, and nothing that was flushed is lost" {
	each_round "passing_fault fail-reads $SSD"
}

retired() {
	small_disks time_percent=5
	some_cache mode writethrough
	start_load
	disk kill $SSD
	await state = ssd_failed
	disk revive $SSD
	message retire_ssd
	goes_on 100
	stop_load
	remove
	ON=$HDD checked verify
	refused retired create_volume "$table"
}

@test "cache: in write-through the SSD dies and is retired, and no request fails" {
	each_round retired
}

rotten_dirty_data() {
	small_disks
	sectors $HDD write 0 2M 1
	eager_cache
	one_of 4K 12K 64K
	io size $value shuffle write 0 2M 2 flush
	remove
	area data
	speckle $SSD "${area[0]}" 512 12
	loses_what_check_lists 12 $SSD
	some_cache
	io "${steps[@]}"
	message drain
	await unwritable != -
	again
	io "${steps[@]}" write 0 2M 3
	drain
	sectors $HDD check 0 2M 3
}

@test "cache: rotten dirty blocks are errors, they alone, and never the HDD's older data" {
	each_round rotten_dirty_data
}

# bad_copy AREA: one copy of it is harmed after a power cut. `stale` is a copy that lost its writes.
bad_copy() {
	local kind
	small_disks volatile_cache=1
	some_cache
	one_of corrupt tear fail-reads stale && kind=$value
	below 2
	area $1 $value
	dd if=$SSD of=old bs=4k skip=${area[0]} count=${area[1]} iflag=direct status=none
	checked work
	again
	checked cut
	power_cycle
	if [[ $kind == stale ]]; then
		dd if=old of=$SSD bs=4k seek=${area[0]} oflag=direct conv=fsync status=none
	else
		harm $kind $SSD "${area[@]}"
	fi
	create_volume "$table"
	checked recover work
	expect state = ok checksum_errors = 0
	hdd_is_whole
}

@test "cache: a torn, rotten, unreadable or stale copy of each kind of metadata loses nothing" {
	each_round 'bad_copy '{super,journal,checksums}
}

bad_copy_under_load() {
	small_disks
	some_cache
	below 2
	area $1 $value
	start_load
	one_of corrupt fail-reads fail-writes
	harm $value $SSD "${area[@]}"
	goes_on 150
	stop_load
	again
	checked verify
	expect state = ok checksum_errors = 0
}

@test "cache: one copy of each kind of metadata goes bad under load, and no request notices" {
	each_round 'bad_copy_under_load '{super,journal,checksums}
}

# bats test_tags=slice
@test "cache: a superblock that missed its writes is not believed when the other copy rots" {
	small_disks
	eager_cache
	remove
	disk fail-writes $SSD 0 8
	eager_cache
	# More commits than the journal has blocks.
	io size 4K fua 8M 1200K 1
	remove
	disk heal $SSD
	disk corrupt $SSD 8 1
	refused 'superblock is older' eager_cache
	fails hetero check $SSD
	fails hetero rescue $SSD --hdd $HDD --yes
}
