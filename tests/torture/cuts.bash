# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2030,SC2031,SC2034,SC2086,SC2154
# What the power-cut tests share: seeded rounds, cuts aimed at a function, and their count.

load common

PARAMETERS=/sys/module/testdisk/parameters

# These take the place of the helpers that run dmsetup or dd.
create_volume() { quickdm $NAME create "$@"; }
remove() { quickdm $NAME remove; }
message() { quickdm $NAME message "$*"; }

expect() {
	local line
	quickdm $NAME status >/run/status && read -r line </run/status && holds "$line" "$@"
}

blank() { sectors "$1" write 0 4K 0; }

power_cycle() {
	disk cut
	[[ ! -e $VOL ]] || remove
	disk power-on "${1:-0}" "${2:-1}"
}

# volatile_disks [PARAMETER=VALUE...]
volatile_disks() { disks volatile_cache=1 "$@" && dispatch_at_once; }

# A scheduler would send requests from a thread of its own, where cut-in cannot see whose they are.
dispatch_at_once() {
	local scheduler
	for scheduler in /sys/block/test*/queue/scheduler; do echo none >"$scheduler"; done
}

# volatile_array_disks dax|block [PARAMETER=VALUE...]: as raid_disks, with an SCM of 8 MiB.
volatile_array_disks() {
	if [[ $1 == dax ]]; then
		raid_disks 3 volatile_cache=1 pmem_mib=8 "${@:2}"
		[[ -b ${PMEM}p1 ]] || addpart $PMEM 1 0 $((8 * MIB))
		scm=${PMEM}p1
		blank $scm
	else
		raid_disks 3 volatile_cache=1 ssds=5 "${@:2}"
		scm=/dev/testssd4
		disk resize $scm 8
	fi
	dispatch_at_once
}

# rounds COMMAND...: runs the commands in turn for $TORTURE_SECONDS, each at least once, and on
# until each of $phases has had a cut. Then reports the cuts.
rounds() (
	local -A cuts=()
	local round phase report='' all=("$@") end=$((SECONDS + ${TORTURE_SECONDS:-0})) salt
	read -r salt _ < <(cksum <<<"$BATS_TEST_DESCRIPTION")
	# Bats traces every command, which takes longer here than the commands do.
	trap - DEBUG
	trap 'echo "failed in round $round, $step, of seed ${SEED:-1}: $table"' ERR
	for ((round = 0; ; round++)); do
		if ((round >= $# && SECONDS >= end)); then
			! each_phase_was_cut || break
			((round < 12 * $#)) || { echo "not each of these had a cut: $phases"; exit 1; }
		fi
		RANDOM=$((salt + ${SEED:-1} * 10007 + round)) step=${all[round % $#]}
		$step
	done
	for phase in "${!cuts[@]}"; do report+=" $phase=${cuts[$phase]}"; done
	echo "# cuts:$report" >&3
)

each_phase_was_cut() {
	local phase
	for phase in $phases; do [[ ${cuts[$phase]} ]] || return; done
}

# power_returns PHASE [ELSE]: the cut counts for PHASE if it fell where it was aimed. Takes the
# volume down, and brings the disks back with some of their unflushed writes.
power_returns() {
	local phase=$1 planned
	disk cut
	read -r planned <$PARAMETERS/cut_as_planned
	[[ $planned == Y ]] || phase=${2:-$1}
	cuts[$phase]=$((${cuts[$phase]:-0} + 1))
	one_of 0 25 50 50 75 100
	power_cycle "$value" $RANDOM
}

# Half of the time requests end at once; else several are in flight, and end out of order.
vary_timing() {
	one_of 0 10
	echo "$value" >$PARAMETERS/time_percent
}

# load_cut REQUESTS: sets $value to a step of powercut that cuts at any moment, or in any write.
load_cut() { one_of cut "cut-after $((1 + RANDOM % $1))" "cut-after $((1 + RANDOM % $1))"; }
