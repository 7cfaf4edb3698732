#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2034,SC2086,SC2154
# Reloads, suspends, messages and discards, all at once and against a checked load.

load faults

# Longer than what either target takes as one discard. The disks are sparse.
VOLUME=$((2560 * MIB))
MODES=(writeback writeback writethrough writearound)

# meanwhile COMMAND: repeats it in the background until the file `enough` exists.
meanwhile() {
	spawn repeat $RANDOM "$1"
	rivals+=($!)
}

repeat() {
	trap - EXIT
	RANDOM=$1
	until [[ -e enough ]]; do
		$2
		echo >>"$2.count"
	done
}

has_repeated() { [[ -e $2.count ]] && mapfile <$2.count && ((${#MAPFILE[@]} >= $1)); }

# interrupt_volume: $new_table sets the table of a reload.
interrupt_volume() {
	one_of --noflush --nolockfs && option=$value
	one_of suspend reload both
	[[ $value == reload ]] || dmsetup suspend $option $NAME
	[[ $value == suspend ]] || { $new_table && dmsetup reload $NAME --table "$table"; }
	dmsetup resume $option $NAME
	pause 1
}

new_cache_table() {
	one_of "${POLICIES[@]}" && policy=$value
	one_of "${MODES[@]}"
	table="0 $VOLUME hetero $HDD $SSD 8 policy $policy mode $value ram_buffer $((RANDOM % 3))"
	table+=" dirty_percent 15"
}

# Some are refused while the volume is suspended.
send() { message "$@" 2>/dev/null || [[ $1 == @(pin|unpin|preload|drain|scrub) ]]; }

cache_message() {
	below 9
	case $value in
	0 | 1 | 2) one_of "${POLICIES[@]}" && send policy $value ;;
	3) one_of "${MODES[@]}" && send mode $value ;;
	4) one_of ram_buffer hot_buffer && send $value $((RANDOM % 3)) ;;
	5) one_of pin unpin preload && send $value $((RANDOM % (7 * MIB))) $((RANDOM % MIB + 1)) ;;
	6) one_of dirty_percent stream_kib max_dirty_age && send $value $((RANDOM % 85 + 1)) ;;
	7) send drain ;;
	8) dmsetup status $NAME && dmsetup table $NAME ;;
	esac >/dev/null
}

array_message() {
	one_of drain 'drain stop' scrub 'scrub stop' 'idle_ms 1' 'idle_ms 0'
	send $value
	dmsetup status $NAME >/dev/null
}

# Beyond the load: a discard that starts and ends at any sector spares its neighbours.
discard() {
	local start end version=$((RANDOM + 1)) inside=()
	below $((32 * MIB))
	start=$(((LOAD_MIB + 1) * MIB + value))
	one_of 200 $((4 * MIB)) $((VOLUME - start - MIB))
	end=$((start + value - RANDOM % 100))
	[[ $table != *hetero-raid* ]] || inside=(check $((start + 8)) 16 0 check $((end - 24)) 16 0)
	io write $((start - 24)) 48 $version write $((end - 24)) 48 $version \
		discard $start $((end - start)) \
		check $((start - 24)) 24 $version check $end 24 $version "${inside[@]}"
}

# race COMMAND...
race() {
	local command rival rivals=()
	rm -f enough ./*.count
	start_load
	for command; do meanwhile $command; done
	for command; do PATIENCE_S=300 eventually has_repeated_or_failed $command; done
	goes_on 50
	: >enough
	for rival in "${rivals[@]}"; do wait $rival; done
	stop_load
	again
	checked verify
}

has_repeated_or_failed() {
	local rival
	for rival in "${rivals[@]}"; do is_running $rival || return 0; done
	has_repeated 5 $1
}

cache_race() {
	disks hdd_mib=$((VOLUME / MIB)) hdd_discard=$((RANDOM % 2)) time_percent=$((RANDOM % 2 * 5))
	new_table=new_cache_table
	$new_table
	create_volume "$table"
	race interrupt_volume cache_message discard
	drain
	ON=$HDD checked verify
}

@test "races: a cache is reloaded, suspended, retuned and discarded under a checked load" {
	each_round cache_race
}

array_race() {
	raid_disks 3 ssd_mib=1536 time_percent=$((RANDOM % 2 * 5))
	one_of $PMEM $spare
	disk resize $spare 8
	scm=$value length=$VOLUME new_table=raid_table
	array
	race interrupt_volume array_message discard
	scrub
	expect state = ok repaired_blocks = 0 lost_blocks = 0
}

@test "races: an array is reloaded, suspended, drained, scrubbed and discarded under a checked load" {
	each_round array_race
}
