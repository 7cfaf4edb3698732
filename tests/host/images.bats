#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# The tool opens the sample volumes of tests/images/, which a released version made.

load helpers

unpack() {
	export HETERO_CONFIG_DIR=$BATS_TEST_TMPDIR/etc
	tar -xf "$BATS_TEST_DIRNAME/../images/format-1.tar.xz" --strip-components=1 "$1"
}

# rescues_cache SSD...
rescues_cache() {
	hetero check "$@" --hdd hdd
	run -1 cmp -s hdd expected
	hetero rescue "$@" --hdd hdd --yes
	cmp hdd expected
}

@test "images: check and rescue of format 1, a cache after a power cut" {
	unpack cache-cut
	rescues_cache ssd
}

@test "images: check and rescue of format 1, a stopped cache with a clean SSD" {
	unpack cache-stopped
	rescues_cache ssd clean-ssd
}

@test "images: check and rescue of format 1, an array after a power cut, also without each SSD" {
	unpack array-cut
	hetero check scm ssd?
	for members in 012 01 02 12; do
		hetero rescue scm ssd["$members"] --output $members
		cmp $members expected
	done
}
