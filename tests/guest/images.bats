#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# The module opens the sample volumes of tests/images/, which a released version made.

load helpers

setup_file() { tar -C "$BATS_FILE_TMPDIR" -xf "$TOP/tests/images/format-1.tar.xz"; }

# attach SAMPLE FILE...: sets $devices to a loop device for each of those files.
attach() {
	local file
	cd "$BATS_FILE_TMPDIR/$1" || return
	devices=()
	for file in "${@:2}"; do devices+=("$(losetup --find --show "$file")"); done
}

teardown() {
	end_test
	losetup --detach "${devices[@]}"
}

is_as_expected() { dd if=$VOL of=found bs=1M iflag=direct status=none && cmp found expected; }

@test "images: format 1, a cache after a power cut" {
	attach cache-cut hdd ssd
	create_volume "0 $((8 * MIB)) hetero ${devices[*]} 2 stream_kib 64"
	expect dirty_sectors = 3117 cached_sectors = 5013 pinned_sectors = 128
	is_as_expected
	expect checksum_errors = 0
}

@test "images: format 1, a stopped cache with a clean SSD" {
	attach cache-stopped hdd ssd clean-ssd
	create_volume "0 $((8 * MIB)) hetero ${devices[*]:0:2} 4 stream_kib 64 clean_ssd ${devices[2]}"
	expect dirty_sectors = 3117 cached_sectors = 4981 pinned_sectors = 128 clean_ssd = ok
	is_as_expected
	expect checksum_errors = 0
}

@test "images: format 1, an array after a power cut" {
	attach array-cut scm ssd0 ssd1 ssd2
	create_volume "0 $((8 * MIB)) hetero-raid ${devices[0]} 3 ${devices[*]:1} 2 idle_ms 0"
	is_as_expected
	expect state = ok dirty_sectors -gt 0 repaired_blocks = 0
}
