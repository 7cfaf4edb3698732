#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Runs in a guest: one day of light use on the bare disk, bcache, dm-cache and dm-hetero.
# It fails unless dm-hetero keeps its disk stopped for 90% of the day, with at most 24 starts.
set -euo pipefail

# shellcheck source=tests/bench/stacks.bash
. "$TOP/tests/bench/stacks.bash"

readonly DAY_S=86400 TIMEOUT_S=60 SECTORS=$((4096 * 2048))
# The IBM 36Z15: watts when active, idle and stopped; joules for a start; seconds for a request.
readonly MODEL=(-v active=13.5 -v idle=10.2 -v standby=2.5 -v start=135 -v request=0.008)

dm() { dmsetup create "$1" --table "$2"; }

# field WORDS KEY
field() { [[ " $1" =~ \ $2=([0-9]+) ]] && echo "${BASH_REMATCH[1]}"; }

# row NAME ASLEEP_S STARTS REQUESTS
row() {
	awk "${MODEL[@]}" -v name="$1" -v asleep="$2" -v starts="$3" -v requests="$4" -v day=$DAY_S 'BEGIN {
		joules = asleep * standby + (day - asleep) * idle + starts * start
		joules += requests * request * (active - idle)
		printf "%-34s %6.1f%% %7d %8.1f Wh\n", name, 100 * asleep / day, starts, joules / 3600 }'
}

# The others have no spin-down, so their disks stop by their own timer.
peer_row() {
	local counters
	counters=$(grep "^$2 " /proc/testdisk)
	row "$1" "$(field "$counters" asleep_s)" "$(field "$counters" wakes)" "$(field "$counters" requests)"
}

requests() { awk '{print $1 + $5}' "/sys/block/$1/stat"; }

# hetero_row NAME VOLUME DISK: counts from what `before` holds, and sets $asleep and $starts.
hetero_row() {
	local status
	status=$(dmsetup status --noflush "$2")
	asleep=$(($(field "$status" asleep_s) - $(field "${before[$2]}" asleep_s)))
	starts=$(($(field "$status" starts) - $(field "${before[$2]}" starts)))
	row "$1" $asleep $starts $(($(requests "$3") - before[$3]))
}

modprobe testdisk hdds=3 ssds=4 hdd_mib=4096 ssd_mib=512 standby_s=$TIMEOUT_S
modprobe sd_mod
modprobe scsi_debug add_host=2 per_host_store=1 dev_size_mb=64 virtual_gb=4 ndelay=8000000
modprobe -a bcache dm-cache dm-cache-smq
until [[ -b /dev/sdb ]]; do sleep 1; done

start_bcache /dev/testhdd1 /dev/testssd0
devices=("$DEV" /dev/testhdd0)
start_dm-cache /dev/testhdd2 /dev/testssd1
devices+=("$DEV" /dev/mapper/{patient,hourly})
dm patient "0 $SECTORS hetero /dev/sda /dev/testssd2 4 spin_down $TIMEOUT_S max_dirty_age 14400"
dm hourly "0 $SECTORS hetero /dev/sdb /dev/testssd3 2 spin_down $TIMEOUT_S"

light-use 0 "${devices[@]}"
declare -A before=([sda]=$(requests sda) [sdb]=$(requests sdb))
for volume in patient hourly; do before[$volume]=$(dmsetup status --noflush $volume); done
echo clear >/proc/testdisk
light-use $DAY_S "${devices[@]}"

printf '%-34s %7s %7s %11s\n' 'Modelled disks, one day' Stopped Starts Energy
peer_row 'bare disk' testhdd0
peer_row bcache testhdd1
peer_row dm-cache testhdd2
hetero_row 'dm-hetero, max_dirty_age 3600' hourly sdb
hetero_row 'dm-hetero, max_dirty_age 14400' patient sda
((asleep * 10 >= DAY_S * 9 && starts <= 24))
