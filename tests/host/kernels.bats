#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# How the scripts choose one of Debian's kernels.

# choose SERIES PACKAGE...: among these, each without its "linux-".
choose() {
	printf 'linux-%s - a description\n' "${@:2}" >"$BATS_TEST_TMPDIR/archive"
	# shellcheck disable=SC2016
	run bash -c '. "$0" && archive() { cat "$1"; } && newest_kernel "$1" archive "$2"' \
		"$BATS_TEST_DIRNAME/../../scripts/lib.sh" "$1" "$BATS_TEST_TMPDIR/archive"
}

@test "kernels: the newest release of the series that has an image and headers is taken" {
	choose 6.1 {image,headers}-{6.1.0-9,6.1.0-10,6.1.0-12-rt,6.12.1+deb12}-amd64 \
		image-6.1.0-10-amd64-unsigned image-6.1.0-11-amd64 headers-6.1.0-13-amd64
	[[ $status == 0 && $output == 'linux-image-6.1.0-10-amd64 linux-headers-6.1.0-10-amd64' ]]
}

@test "kernels: a release that is not signed yet is taken when the last one's headers are gone" {
	choose 6.12 {image,headers}-6.12-amd64 image-6.12.8+deb12-amd64 \
		image-6.12.9+deb12-amd64-unsigned headers-6.12.9+deb12-{amd64,common}
	[[ $status == 0 ]]
	[[ $output == 'linux-image-6.12.9+deb12-amd64-unsigned linux-headers-6.12.9+deb12-amd64' ]]
}

@test "kernels: an archive without a matching pair gets an error that says so" {
	choose 6.12 image-6.12.8+deb12-amd64 headers-6.12.9+deb12-amd64
	[[ $status == 1 && $output == *'no image of Linux 6.12 with its headers'* ]]
}
