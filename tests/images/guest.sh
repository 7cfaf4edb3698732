#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2086,SC2119
# The guest's part of tests/images/make: builds each sample, and saves it in /run/job/samples.

set -e
cd /run/job
mkdir samples
cd samples
# shellcheck source=tests/guest/raid.bash
load() { . "$TOP/tests/guest/$1.bash"; }
load raid

PLAIN=/dev/testhdd1 CLEAN_SSD=/dev/testssd1

both() { io "$@" && sectors $PLAIN "$@"; }

# save FOLDER NAME=DEVICE...
save() {
	local image
	mkdir "$1"
	for image in "${@:2}" expected=$PLAIN; do
		dd if="${image#*=}" of="$1/${image%=*}" bs=1M iflag=direct conv=sparse status=none
	done
	rmmod testdisk
}

# Clean, cleaned, dirty and pinned data, parts of blocks, and enough commits for a sweep.
fill_cache() {
	disks hdds=2 hdd_mib=8 ssds=2 volatile_cache=1
	for device in $HDD $PLAIN; do sectors "$device" write 0 2M 1 flush; done
	eager_cache "$@"
	both size 4K fua 2M 512K 2 size 64K write 3M 256K 2
	drain
	message mode writeback
	message pin $((512 * KIB)) $((128 * KIB))
	message unpin $((576 * KIB)) $((64 * KIB))
	both check 1M 256K 1 write 4M 256K 3 size 4K stride 12K write 5M 3M 4 flush
	await preload_sectors = 0
	remove
	eager_cache "$@"
	both check 1536K 64K 1 write 1088K 8K 5 write 8195 3 6 write 13 21 7 write 3M 4K 8 \
		size 4K stride 24K write 5M 3M 9 stride 0 fua 2304K 256K 10
	io discard 1152K 16K
	both flush
}

fill_cache
power_cycle
save cache-cut hdd=$HDD ssd=$SSD

fill_cache clean_ssd $CLEAN_SSD
remove
save cache-stopped hdd=$HDD ssd=$SSD clean-ssd=$CLEAN_SSD

# Pages that the map has, pages that only the journal has, and pages that only the SCM has.
raid_disks 3 hdds=2 hdd_mib=8 volatile_cache=1 pmem_mib=16
length=$((8 * MIB))
array
both write 0 3M 1
message drain
remove
array
both write 1M 512K 2 write 4M 1M 3
io discard 2M 64K
sectors $PLAIN zero 2M 64K
write_back
both write 1280K 64K 4 write 6M 128K 5 write 8195 3 6 flush
power_cycle
save array-cut scm=$PMEM ssd0="${ssds[0]}" ssd1="${ssds[1]}" ssd2="${ssds[2]}"
