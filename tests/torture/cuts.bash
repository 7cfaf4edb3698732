# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2030,SC2031,SC2034,SC2086,SC2154
# What the power-cut tests share: seeded rounds, cuts aimed at a function, and their count.

BATS_TEST_DIRNAME=$TOP/tests/guest load raid

PARAMETERS=/sys/module/testdisk/parameters

# volatile_disks [PARAMETER=VALUE...]
volatile_disks() { disks volatile_cache=1 "$@" && dispatch_at_once; }

# A scheduler would send requests from a thread of its own, where cut-in cannot see whose they are.
dispatch_at_once() {
	local scheduler
	for scheduler in /sys/block/test*/queue/scheduler; do echo none >"$scheduler"; done
}

# volatile_array_disks dax|block: as raid_disks, with an SCM of 7 MiB, which starts quickly.
volatile_array_disks() {
	if [[ $1 == dax ]]; then
		raid_disks 3 volatile_cache=1 pmem_mib=7
		[[ -b ${PMEM}p1 ]] || addpart $PMEM 1 0 $((7 * MIB))
		scm=${PMEM}p1
		blank $scm
	else
		raid_disks 3 volatile_cache=1 ssds=5
		scm=/dev/testssd4
		disk resize $scm 7
	fi
	dispatch_at_once
}

# one_of WORD...: sets $value.
one_of() {
	shift $((RANDOM % $#))
	value=$1
}

# rounds COMMAND...: runs the commands in turn for $TORTURE_SECONDS, and each at least once.
# Then reports the cuts, and fails unless each phase in $phases has had one.
rounds() (
	local -A cuts=()
	local round phase report='' all=("$@") end=$((SECONDS + ${TORTURE_SECONDS:-0}))
	# Bats traces every command, which takes longer here than the commands do.
	trap - DEBUG
	trap 'echo "in round $round of seed ${SEED:-1}: $step; $table"' ERR
	for ((round = 0; round < $# || SECONDS < end || round < 8 * $# && $(missed); round++)); do
		RANDOM=$(((${SEED:-1} * 100 + ${#BATS_TEST_DESCRIPTION}) * 10007 + round))
		step=${all[round % $#]}
		$step
	done
	for phase in "${!cuts[@]}"; do report+=" $phase=${cuts[$phase]}"; done
	echo "# cuts:$report" >&3
	(($(missed) == 0)) || { echo "not each of these had a cut: $phases"; return 1; }
)

# Prints how many of $phases have had no cut.
missed() {
	local phase count=0
	for phase in $phases; do [[ ${cuts[$phase]} ]] || ((++count)); done
	echo $count
}

# power_returns PHASE [ELSE]: the cut counts for PHASE if it fell where it was aimed. Takes the
# volume down, and brings the disks back with some of their unflushed writes.
power_returns() {
	local phase=$1 planned
	disk cut
	read -r planned <$PARAMETERS/cut_as_planned
	[[ $planned == Y ]] || phase=${2:-$1}
	cuts[$phase]=$((${cuts[$phase]:-0} + 1))
	[[ ! -e /sys/block/dm-0 ]] || remove
	one_of 0 25 50 50 75 100
	disk power-on "$value" $RANDOM
}

# Half of the time requests end at once; else several are in flight, and end out of order.
vary_timing() {
	one_of 0 10
	echo "$value" >$PARAMETERS/time_percent
}
