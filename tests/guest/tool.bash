# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2034,SC2154
# What the tests of the hetero tool share.

load helpers

setup() {
	begin_test
	export HETERO_CONFIG_DIR=$BATS_TEST_TMPDIR/etc
	RECORD=$HETERO_CONFIG_DIR/$NAME.conf
}

# says STATUS REGEX COMMAND...: it exits with that status, and its output matches.
says() {
	local status=0
	output=$("${@:3}" 2>&1 </dev/null) || status=$?
	[[ $status == "$1" && $output =~ $2 ]] && return
	echo "expected status $1 and /$2/ from ${*:3}, but got $status and: $output"
	return 1
}

# recorded KEY VALUE
recorded() { [[ $'\n'$(<"$RECORD")$'\n' == *$'\n'"$1 = $2"$'\n'* ]] || { cat "$RECORD"; false; }; }

# create [ARGUMENT...]: a cache that puts whatever is read or written on the SSD at once.
create() { hetero create $NAME --hdd $HDD --ssd $SSD --yes policy=lru ram_buffer=0 "$@"; }

target_is() { [[ $(dmsetup table $NAME) == "0 "*" $1 "* ]]; }
