# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2034
# Takes figures in a guest, and prints them beside their limits.

passed=0 failed=0

calc() { awk "BEGIN { printf \"%.6f\", ($1) }"; }
heading() { printf '\n%s\n' "$1"; }

# figure NAME EXPRESSION UNIT ['<='|'>=' LIMIT]
figure() {
	local verdict=ok
	printf '  %-54s %9.2f %-5s' "$1" "$(calc "$2")" "$3"
	(($# > 3)) || { echo; return; }
	if [[ $(calc "($2) $4 ($5)") == 1* ]]; then
		passed=$((passed + 1))
	else
		failed=$((failed + 1)) verdict=MISSED
	fi
	printf ' %s %7.2f  %s\n' "$4" "$(calc "$5")" $verdict
}

summary() {
	printf '\n%d passed, %d failed\n' $passed $failed
	((failed == 0))
}

# The virtual clock jumps whenever the guest waits for the host, if only to open a library.
# So dmsetup, which is timed, runs from a copy, and fio is read once before it is used.
prepare_programs() {
	local dmsetup
	dmsetup=$(type -P dmsetup)
	mkdir /run/local
	{ echo "$dmsetup" && ldd "$dmsetup" | grep -o '/[^ ]*'; } | xargs cp -t /run/local
	mv /run/local/ld-* /run/local/loader
	cat "$(type -P fio)" >/dev/null
}

dmsetup() { /run/local/loader --inhibit-cache --library-path /run/local /run/local/dmsetup "$@"; }

# timed COMMAND...: sets $seconds.
timed() {
	local began=$EPOCHREALTIME
	"$@" || exit
	seconds=$(calc "$EPOCHREALTIME - $began")
}

# Zeroes take no memory on the modelled disks.
run_fio() {
	fio --minimal --thread --direct=1 --zero_buffers --scramble_buffers=0 --norandommap \
		--clocksource=clock_gettime "$@"
}

# load FIO-OPTION...: one job on the volume. Sets $read_kib_s, $write_kib_s and $write_max_us.
load() {
	local line field
	line=$(run_fio --name=load --filename="$VOL" --ioengine=libaio "$@")
	IFS=';' read -ra field <<<"${line##*$'\n'}"
	read_kib_s=${field[6]} write_kib_s=${field[47]} write_max_us=${field[79]}
}

# Turns lines of an offset and perhaps a length, in bytes, into a log for --read_iolog.
reads_log() {
	awk -v file="$VOL" 'BEGIN { print "fio version 2 iolog"; print file, "add"; print file, "open" }
		{ print file, "read", $1, (NF > 1 ? $2 : 4096) }'
}

# With the pages on the CPUs' own lists, which /proc/meminfo leaves out, and after RCU has run.
free_kib() {
	sleep 2
	awk '$1 == "pages" && $2 == "free" { pages += $3 } $1 == "count:" { pages += $2 }
		END { print 4 * pages }' /proc/zoneinfo
}
