#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC1090,SC1091,SC2034,SC2154
# usage: guest.sh LIST, whose lines are: SCENARIO MODULE STEP
# Run by scripts/mutants. Each scenario must pass with the product, and fail with its mutants.

load() { . "$BATS_TEST_DIRNAME/$1.bash"; }

# These start much sooner than the real ones.
insmod() { busybox insmod "$@"; }
rmmod() { busybox rmmod "$@"; }

BATS_TEST_DIRNAME=$TOP/tests/torture load cuts
BATS_TEST_DIRNAME=$TOP/tests/torture/mutants
load cache
load array

# A timer can commit before the cut, and a torn write can come out whole.
TRIES=3 PATIENCE_S=20

# play SCENARIO TRY: its status is left in $status, and its output in a file.
play() {
	(
		set -eE
		trap 'echo "${FUNCNAME[0]}: $BASH_COMMAND"' ERR
		RANDOM=$((SEED * 10007 + $2))
		if [[ $(<"$BATS_TEST_DIRNAME/array.bash") == *$'\n'"$1()"* ]]; then
			volatile_array_disks block
		else
			volatile_disks hdd_mib=256 hdd_discard=1 ssds=2
		fi
		$1
	) >output 2>&1
	status=$?
	[[ ! -e $VOL ]] || eventually remove 2>/dev/null
	rmmod testdisk
	[[ ! -e history ]] || rm history
}

# report PASSED NAME
report() {
	local line
	(($1)) || printf 'not '
	echo "ok $((++number)) $2"
	((status == 0)) || { read -r line <output && echo "#   $line"; }
	(($1)) || { failed=1 && dmesg | tail -n 5 | cat output - | sed 's/^/# /'; }
}

mapfile -t mutants <"$1"
mapfile -t scenarios < <(cut -d' ' -f1 "$1" | sort -u)
echo "1..$((${#scenarios[@]} + ${#mutants[@]}))"

modprobe dm-hetero
for scenario in "${scenarios[@]}"; do
	play "$scenario" 1
	report $((status == 0)) "the product passes $scenario"
done
for mutant in "${mutants[@]}"; do
	read -r scenario module step <<<"$mutant"
	rmmod dm_hetero && insmod "$module" || exit
	for ((try = 1, status = 0; try <= TRIES && status == 0; try++)); do play "$scenario" $try; done
	report $((status != 0)) "$scenario fails without $step"
done
exit "${failed:-0}"
