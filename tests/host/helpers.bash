# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154
# What the tests of the hetero tool share. They use plain files and need no guest.

bats_require_minimum_version 1.5.0

setup() { cd "$BATS_TEST_TMPDIR" || return; }

# results OPTION... [TRACE]: the simulator's results as JSON, by default for lru on 32 MiB.
results() {
	local defaults=()
	[[ " $*" == *' --ssd '* ]] || defaults+=(--ssd 32M)
	[[ " $*" == *' --policy '* ]] || defaults+=(--policy lru)
	hetero simulate --json "${defaults[@]}" "$@" | jq -ce .results
}

# holds CONDITION: jq finds it true of standard input.
holds() {
	local json
	json=$(cat)
	[[ $(jq "$1" <<<"$json") == true ]] || { echo "not true: $1"$'\n'"of: $json"; return 1; }
}

# refuses STATUS TEXT ARGUMENT...: the simulator exits so, prints no figures, and says TEXT.
refuses() {
	local wanted=$1 text=$2
	shift 2
	run --separate-stderr hetero simulate "$@" </dev/null
	[[ $status == "$wanted" && -z $output && $stderr == *"$text"* ]] ||
		{ echo "status $status: $output$stderr"; return 1; }
}

# iolog AWK-STATEMENTS: a fio iolog of what they pass to io(ACTION, BLOCK, BLOCKS) and idle(S).
iolog() {
	awk 'function io(action, block, blocks) {
		printf "disk %s %.0f %d\n", action, block * 4096, blocks * 4096
	     }
	     function idle(seconds) { printf "disk wait %.0f 0\n", seconds * 1e6 }
	     function below(limit) { seed = seed * 16807 % 2147483647; return seed % limit }
	     BEGIN { seed = 1; print "fio version 2 iolog"; '"$1"' }'
}
