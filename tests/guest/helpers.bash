# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2034
# What all guest tests share. A process costs a tenth of a second here, so these use builtins.

HDD=/dev/testhdd0 SSD=/dev/testssd0
NAME=volume VOL=/dev/mapper/volume
MNT=/run/mnt
# Sectors
KIB=2 MIB=2048

# These tests overwrite disks and unload modules.
[[ -e /run/job/env ]] || { echo "run this with scripts/guest-tests" >&2; exit 1; }

setup() { begin_test; }
teardown() { end_test; }

# A file with a setup or teardown of its own calls these two.
begin_test() {
	echo "test: $BATS_TEST_DESCRIPTION" >/dev/kmsg
	cd "$BATS_TEST_TMPDIR" || return
	background=()
}

end_test() {
	[[ $BATS_TEST_COMPLETED ]] || show_state
	if ((${#background[@]})); then
		kill "${background[@]}" 2>/dev/null || true
	fi
	[[ $(</proc/mounts) != *" $MNT "* ]] || umount $MNT
	remove_all
	[[ ! -e /proc/testdisk ]] || rmmod testdisk
}

show_state() {
	dmsetup status || true
	cat /proc/testdisk || true
	dmesg | tail -n 25
}

# What the kernel has said since the last "test:" line.
kernel_log() {
	local log
	log=$(dmesg -t | tail -n 60)
	echo "${log##*$'\n'test: }"
}

# logged REGEX: a target has said that lately, in either letter case.
logged() {
	local log
	log=$(kernel_log)
	[[ ${log,,} =~ device-mapper:[^$'\n']*(${1,,}) ]] || { echo "not logged: $1"; return 1; }
}

TRACING=/sys/kernel/tracing

# trace_on EVENT...
trace_on() {
	local event
	[[ -e $TRACING/trace ]] || mount -t tracefs none $TRACING
	: >$TRACING/set_event
	: >$TRACING/trace
	for event; do echo 1 >"$TRACING/events/dm_hetero/$event/enable"; done
}

traced() { [[ $(<$TRACING/trace) =~ $1 ]]; }

# fails COMMAND...: bats takes no notice of a failing `! command`.
fails() {
	if "$@"; then
		echo "should have failed: $*"
		return 1
	fi
}

# spawn COMMAND...: starts it in the background, as $!. It ends with the test at the latest.
spawn() {
	"$@" 3>&- &
	background+=($!)
}

# finish PID: asks a spawned process to end, and fails if it had failed.
finish() { kill "$1" && wait "$1"; }

# The modelled disks

# disks [PARAMETER=VALUE...]: a 256 MiB HDD and a 32 MiB SSD, blank, that answer at once.
disks() { insmod /run/lib/modules/*/extra/testdisk.ko time_percent=0 "$@"; }

# disk COMMAND...: see /proc/testdisk in Documentation/testing.md.
disk() { echo "$*" >/proc/testdisk; }

# counter DEVICE KEY: sets $value.
counter() {
	local all
	all=$(</proc/testdisk)
	value_in "${all#*"${1##*/}"}" "$2"
}

# expect_disk DEVICE KEY OPERATOR VALUE...: as in `expect_disk $HDD reads = 0 writes -gt 5`.
expect_disk() {
	local all
	all=$(</proc/testdisk)
	holds "${all#*"${1##*/}"}" "${@:2}"
}

# The volume

# create_volume TABLE [DMSETUP-OPTION...]
create_volume() { dmsetup create $NAME --table "$@"; }

# cache_table [KEY VALUE...]: sets $table to the line for a cache of $SSD over all of $HDD.
cache_table() { table="0 $(<"/sys/class/block/${HDD##*/}/size") hetero $HDD $SSD $#${1:+ $*}"; }

# cache [KEY VALUE...]: creates that volume.
cache() { cache_table "$@" && create_volume "$table"; }

# eager_cache [KEY VALUE...]: one that puts whatever is read or written on the SSD at once.
eager_cache() { cache policy lru ram_buffer 0 "$@"; }

drain() { message drain && await state = drained dirty_sectors = 0; }
events() { dmsetup info -c --noheadings -o events $NAME; }
remove() { dmsetup remove $NAME; }
remove_all() { ! compgen -G '/sys/block/dm-*' >/dev/null || dmsetup remove_all; }
message() { dmsetup message $NAME 0 "$@"; }

# io STEP...: see `sectors` in Documentation/testing.md.
io() { sectors $VOL "$@"; }

# status_of KEY: sets $value.
status_of() { value_in "$(dmsetup status --noflush $NAME)" "$1"; }

# expect KEY OPERATOR VALUE...: as in `expect state = ok dirty_sectors -gt 0`.
expect() { holds "$(dmsetup status --noflush $NAME)" "$@"; }

# await KEY OPERATOR VALUE...: the same, soon.
await() { eventually expect "$@"; }

# eventually COMMAND...: it succeeds within PATIENCE_S seconds.
eventually() {
	local deadline=$((SECONDS + ${PATIENCE_S:-60}))
	until "$@" >/dev/null; do
		((SECONDS < deadline)) || { "$@"; return; }
		pause 0.2
	done
}

# pause SECONDS: sleep without a process.
pause() {
	[[ -p /run/never ]] || mkfifo /run/never
	read -rt "$1" <>/run/never || true
}

# value_in WORDS KEY: sets $value from the first key=value word with that key.
value_in() {
	[[ " $1" =~ \ $2=([^[:space:]]*) ]] || { echo "no $2 in: $1"; return 1; }
	value=${BASH_REMATCH[1]}
}

# holds WORDS KEY OPERATOR VALUE...
holds() {
	local words=$1 value
	while shift && (($#)); do
		value_in "$words" "$1" || return
		test "$value" "$2" "$3" || { echo "expected $1 $2 $3, but it is $value"; return 1; }
		shift 2
	done
}

# power_cycle [PERCENT [SEED]]: cuts the power unless it is cut already, takes all volumes down,
# and brings the disks back with that share (0) of their unflushed writes.
power_cycle() {
	disk cut
	[[ $(</proc/mounts) != *" $MNT "* ]] || umount $MNT
	remove_all
	disk power-on "${1:-0}" "${2:-1}"
}

# survives_cuts CUTS MIB COMMAND...: the volume that COMMAND creates, and that exists now, keeps
# its first MIB through that many power cuts under load. $CUTS overrides the number.
survives_cuts() {
	local cuts=${CUTS:-$1} mib=$2 cut check=()
	shift 2
	for ((cut = 1; cut <= cuts; cut++)); do
		powercut -dzq -s $((${SEED:-0} + cut)) $VOL "$mib" history "${check[@]}" cut
		power_cycle $((cut * 37 % 101)) $cut
		"$@"
		check=(recover)
	done
	powercut $VOL "$mib" history recover verify
}

# refused REGEX COMMAND...: it fails, the kernel says why, and no disk is written to.
refused() {
	local why=$1 line
	shift
	echo "test: a refusal" >/dev/kmsg
	disk clear
	fails "$@"
	logged "$why"
	while read -r line; do
		holds "$line" writes = 0 discards = 0
	done </proc/testdisk
}
