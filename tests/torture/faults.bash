# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2030,SC2031,SC2034,SC2086,SC2153,SC2154
# What the tests of faults, races and stacks share: seeded rounds, a checked load, and damage.

load common

# The load has the volume's first 4 MiB.
LOAD_MIB=4

# each_round COMMAND...: runs the commands in turn for $TORTURE_SECONDS, and each at least once.
# A round begins with no disks, and depends only on the seed and its number.
each_round() (
	local round all=("$@") end=$((SECONDS + ${TORTURE_SECONDS:-0}))
	# Bats traces every command, which takes longer here than the commands do.
	trap - DEBUG
	trap 'kill "${background[@]}" 2>/dev/null || true' EXIT
	for ((round = 0; round < $# || SECONDS < end; round++)); do
		RANDOM=$(((${SEED:-1} * 100 + ${#BATS_TEST_DESCRIPTION}) * 10007 + round))
		echo "test: seed ${SEED:-1}, round $round: ${all[round % $#]}" | tee /dev/kmsg
		${all[round % $#]}
		background=()
		remove_all
		rmmod testdisk
		rm -f history
	done
	echo "# $round rounds" >&3
)

# some_cache [KEY VALUE...]: of any policy, and soon in need of cleaning.
some_cache() {
	one_of "${POLICIES[@]}"
	cache policy $value dirty_percent 15 "$@"
	echo "$table"
}

# A drain sends each write on to flash at once.
busy_array() { array "$@" && message drain; }

# again: removes the volume, and creates it from the same table.
again() { remove && create_volume "$table"; }

# checked STEP...: see `powercut` in Documentation/testing.md. $ON is the device, if not the volume.
checked() { powercut -dzq -n 200 -s $RANDOM ${ON:-$VOL} $LOAD_MIB history "$@"; }

hdd_is_whole() { drain && remove && ON=$HDD checked verify; }

# start_load [POWERCUT-OPTION]
start_load() {
	spawn powercut -dzq "$@" -s $RANDOM $VOL $LOAD_MIB history soak 2>complaint
	load=$!
	goes_on 100
}

# requests_done: sets $value to the reads and writes that the volume has completed.
requests_done() {
	local name stat
	for name in /sys/block/dm-*/dm/name; do
		read -r value <$name
		[[ $value != "$NAME" ]] || read -ra stat <${name%/dm/name}/stat
	done
	value=$((stat[0] + stat[4]))
}

is_running() { kill -0 $1 2>/dev/null; }
has_reached() { requests_done && ((value >= $1)) || ! is_running $load; }

# goes_on REQUESTS: the load completes so many more, or ends. This is what notices a hang.
goes_on() {
	requests_done
	PATIENCE_S=120 eventually has_reached $((value + $1))
}

# The load has met no error and no wrong data.
stop_load() { finish $load || { cat complaint; false; }; }

# The load has met no wrong data, but may have ended with an I/O error.
stop_hurt_load() {
	local line
	kill $load 2>/dev/null || true
	wait $load && return
	cat complaint
	[[ -s complaint ]] || return
	while read -r line; do
		[[ $line == *': '@(Input/output error|No data available) ]] || return
	done <complaint
}

# harm KIND DISK FIRST-BLOCK BLOCKS
harm() {
	echo "harm: $*"
	case $1 in
	kill) disk kill $2 ;;
	# Not whole blocks, since a device whose first block is all zeroes is blank.
	tear) below 7 && sectors $2 size $((value + 1)) stride 8 write $(($3 * 8)) $(($4 * 8)) 0 flush ;;
	*) disk $1 $2 $(($3 * 8)) $(($4 * 8)) ;;
	esac
}

mend() { disk heal $1 && disk revive $1; }

# has_failed_requests DISK: the harm was not in vain.
has_failed_requests() { expect_disk $1 errors -gt 0; }

# super_words DISK OFFSET COUNT: sets $words to 32-bit words of the body of its superblock.
super_words() { read -ra words < <(od -An -tu4 -w64 -j$((128 + $2)) -N$(($3 * 4)) $1); }

# loses_what_check_lists MOST-BLOCKS DEVICE...: of a stopped volume whose first 2 MiB had version
# 2, `hetero check` lists some sectors as lost. Sets $steps, for `io`, to "those and no others".
loses_what_check_lists() {
	local word range at=0 lost=0
	hetero check "${@:2}" >report || (($? == 3))
	steps=()
	while read -r word range; do
		[[ $word == lost ]] || continue
		((${range%+*} == at)) || steps+=(size 64K check "$at" $((${range%+*} - at)) 2)
		steps+=(size 4K unreadable "${range%+*}" "${range#*+}")
		at=$((range)) lost=$((lost + ${range#*+}))
	done <report
	((at == 2 * MIB)) || steps+=(size 64K check "$at" $((2 * MIB - at)) 2)
	((lost > 0 && lost <= $1 * 8)) || { cat report; false; }
}

# speckle DISK FIRST-BLOCK BLOCKS COUNT: flips a bit in COUNT sectors among those blocks.
speckle() {
	local i
	for ((i = 0; i < $4; i++)); do
		below $(($3 * 8))
		disk corrupt $1 $(($2 * 8 + value)) 1
	done
}
