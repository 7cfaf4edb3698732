#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# hetero simulate predicts what the loaded module does.

load helpers

# A hot set, cold scatter, short runs and a fifth of writes: more than the SSD holds, unaligned.
mixed_iolog() {
	awk -v file=$VOL 'function below(limit) { seed = seed * 16807 % 2147483647; return seed % limit }
	BEGIN {
		seed = 1
		print "fio version 2 iolog\n" file " add\n" file " open"
		for (i = 0; i < 3000; i++) {
			kind = below(10)
			sector = kind < 4 ? below(300) * 640 + 3 : kind < 7 ? below(500000) : next_sector
			next_sector = (sector + 48) % 500000
			print file, below(5) ? "read" : "write", sector * 512, 48 * 512
		}
		print file " close"
	}'
}

# bats test_tags=virtual-clock
@test "simulator: its hit ratio is within 3 points of the module's" {
	mixed_iolog >trace
	for policy in auto de lru; do
		disks time_percent=100
		cache policy $policy
		fio --name=replay --read_iolog=trace --direct=1 --ioengine=libaio --iodepth=4 \
			--zero_buffers --output=/dev/null
		status_of read_hits
		hits=$value
		status_of read_misses
		measured=$((1000 * hits / (hits + value)))
		remove
		rmmod testdisk

		read -r _ _ _ percent _ < <(hetero simulate --ssd 32M --hdd-size 256M --policy $policy trace |
			tail -n 1)
		predicted=${percent/./}
		echo "# $policy: $measured hits in 1000 reads, and $predicted predicted" >&3
		((measured > 100 && measured < 900))
		((predicted - measured <= 30 && measured - predicted <= 30))
	done
}
