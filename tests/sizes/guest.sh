#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Runs in a guest: takes the parts of Documentation/sizes.md that its arguments name.
# It prints each figure beside its limit, and fails if one is missed.
set -euo pipefail

# shellcheck source=tests/guest/helpers.bash
. "$TOP/tests/guest/helpers.bash"
# shellcheck source=tests/sizes/measure.bash
. "$TOP/tests/sizes/measure.bash"

readonly TIB=$((1 << 20))	# MiB
readonly MIXED_SIZES=--bssplit=4k/40:16k/20:64k/30:256k/10
# So that memory_limit trims nothing, and the buffers, whose size is an option, stay out of it.
readonly UNBOUNDED=(memory_limit 1500 ram_buffer 0 hot_buffer 0)

# new_disks SSD_MIB [PARAMETER=VALUE...]: blank, with an HDD of 16 times the size.
new_disks() {
	remove_all
	[[ ! -e /proc/testdisk ]] || rmmod testdisk
	disks ssd_mib="$1" hdd_mib=$((16 * $1)) time_percent=100 "${@:2}"
}

# full_disks SSD_MIB RUN_KIB [PARAMETER=VALUE...]: the same with a full cache. `pages.log` reads a
# block for each page of its checksum table.
full_disks() {
	new_disks "$1" "${@:3}"
	"$PROGRAMS/full-cache" $SSD $((16 * $1)) "$2" | reads_log >pages.log
}

# new_array SSD_MIB: five SSDs, of which 80% of four are the volume.
new_array() {
	modprobe -a nd_e820 nd_pmem
	eventually test -b /dev/pmem0
	new_disks "$1" ssds=5 hdd_mib=32
	dd if=/dev/zero of=/dev/pmem0 bs=4k count=1 oflag=direct status=none
	timed create_volume "0 $(($1 * MIB * 16 / 5 & ~7)) hetero-raid /dev/pmem0 5 $(echo /dev/testssd?) 0"
}

part_create() {
	local mib
	heading 'Creating a volume'
	for mib in $((TIB / 10)) $TIB $((4 * TIB)); do
		new_disks "$mib"
		timed cache
		figure "hetero, $((mib >> 10)) GiB SSD" "$seconds" s '<=' 10
		new_array "$mib"
		figure "hetero-raid, 5 SSDs of $((mib >> 10)) GiB" "$seconds" s '<=' 10
	done
}

# Sets $kib to what the kernel gets back when the volume is removed.
remove_and_weigh() {
	local before
	dmsetup suspend $NAME
	before=$(free_kib)
	remove
	kib=$(($(free_kib) - before))
}

# measure_memory SSD_MIB: of the running full cache, which it removes.
measure_memory() {
	load --read_iolog=pages.log --iodepth=8
	expect checksum_errors = 0 read_misses = 0
	status_of cached_sectors
	cached_gib[$1]=$(calc "$value / 2^21")
	status_of memory_kib
	counted_kib[$1]=$value
	remove_and_weigh
	freed_kib[$1]=$kib
}

# report_memory SMALL LARGE LIMIT_MIB
report_memory() {
	local more="(${cached_gib[$2]} - ${cached_gib[$1]}) / 1024"
	figure 'RAM for each GiB, by memory_kib' "(${counted_kib[$2]} - ${counted_kib[$1]}) / $more" MiB '<=' "$3"
	figure 'RAM for each GiB, by free pages' "(${freed_kib[$2]} - ${freed_kib[$1]}) / $more" MiB '<=' "$3"
	figure 'RAM for 1 TiB, extrapolated' "$(extrapolate "$1" "$2" "${freed_kib[$1]}" "${freed_kib[$2]}") / 1024" MiB
}

# extrapolate SMALL_MIB LARGE_MIB FIGURE FIGURE: along the straight line, to 1 TiB.
extrapolate() { calc "$4 > $3 ? $4 + ($4 - $3) * ($TIB - $2) / ($2 - $1) : $4 * $TIB / $2"; }

# report_start HOW SMALL LARGE SECONDS SECONDS [LIMIT_S]
report_start() {
	figure "$1, $2 MiB" "$4" s
	figure "$1, $3 MiB" "$5" s '<=' "$4 * $3 / $2"
	figure "$1, 1 TiB, extrapolated" "$(extrapolate "${@:2:4}")" s ${6:+'<=' "$6"}
}

# Writes, and cuts the power just before the checksum table is due to be written.
write_and_cut() {
	load --rw=randwrite --bs="$1"k --iodepth=8 --number_ios=240 --end_fsync=1
	power_cycle
}

# The running cache is in mid-sweep. Writes until that has ended, and goes on under each policy.
measure_stalls() {
	local policy depth seed=10
	load --rw=randwrite --bs="$1"k --iodepth=8 --number_ios=12000 --randseed=2
	figure 'longest write through a sweep and its checkpoints' "$write_max_us / 1000" ms '<=' 50
	message de_cycle 256
	message famc_period 256
	message hzt_halving 256
	for policy in de prize hzt famc lru; do
		message policy $policy
		# These two send writes to the HDD, where a queue alone would take that long.
		[[ $policy == prize || $policy == hzt ]] && depth=1 || depth=8
		load --rw=randwrite --bs=4k --iodepth=$depth --number_ios=1000 --randseed=$((++seed))
		figure "longest write while $policy takes over and decays" "$write_max_us / 1000" ms '<=' 50
	done
}

# full_caches RUN_KIB LARGE_MIB MIB_PER_GIB [START_S]
full_caches() {
	local small=$(($2 / 10)) large=$2 mib clean=() cut=() cached_gib=() counted_kib=() freed_kib=()
	heading "Full caches of $small and $large MiB, in runs of $1 KiB"
	for mib in $small $large; do
		full_disks "$mib" "$1" volatile_cache=1
		timed cache "${UNBOUNDED[@]}"
		clean[mib]=$seconds
		measure_memory "$mib"
		cache
		write_and_cut "$1"
		timed cache
		cut[mib]=$seconds
	done
	report_memory $small "$large" "$3"
	report_start 'clean start' $small "$large" "${clean[small]}" "${clean[large]}" "${@:4}"
	report_start 'start after a cut' $small "$large" "${cut[small]}" "${cut[large]}" "${@:4}"
	measure_stalls "$1"
}

part_runs() { full_caches 64 102400 2 15; }
part_blocks() { full_caches 4 3200 12; }

# Small writes make more extents than memory_limit has room for.
part_limit() {
	local limit_mib=10 round peak_kib=0 extents
	heading "A cache of 5120 MiB under memory_limit $limit_mib"
	full_disks 5120 64
	cache memory_limit $limit_mib
	for round in {1..5}; do
		status_of extents
		extents=$value
		load --rw=randwrite --bs=4k --iodepth=8 --number_ios=5000 --randseed="$round"
		load --read_iolog=pages.log --iodepth=8
		status_of memory_kib
		peak_kib=$((value > peak_kib ? value : peak_kib))
	done
	status_of extents
	figure 'extents gained in the last 5000 writes' $((value - extents)) '' '<=' 500
	figure 'most RAM, by memory_kib' "$peak_kib / 1024" MiB '<=' $limit_mib
	remove_and_weigh
	figure 'RAM at the end, by free pages' "$kib / 1024" MiB '<=' $limit_mib
}

# probe MIB SEED: writes that much at random and reads it back. Prints the KiB/s of each, the SSD's
# requests for the writes, and the reads that missed.
probe() {
	local written requests misses
	disk clear
	load --rw=randwrite "$MIXED_SIZES" --iodepth=8 --io_size="$1"m --randseed="$2" --end_fsync=1 \
		--write_iolog=writes.log
	written=$write_kib_s
	counter $SSD writes
	requests=$value
	awk '$3 == "write" { print $4, $5 }' writes.log | reads_log >reads.log
	rm writes.log
	status_of read_misses
	misses=$value
	load --read_iolog=reads.log --iodepth=8
	status_of read_misses
	echo "$written $read_kib_s $requests $((value - misses))"
}

drain_at_once() {
	echo 0 >/sys/module/testdisk/parameters/time_percent
	drain
	message mode writeback
	echo 100 >/sys/module/testdisk/parameters/time_percent
}

# Prints the mean of each column of a file.
means() {
	awk '{ for (i = 1; i <= NF; i++) sum[i] += $i }
		END { for (i = 1; i <= NF; i++) printf "%f ", sum[i] / NR; print "" }' "$1"
}

# against_fresh SSD_MIB WHAT: probes the running cache, and then a new one. A small cache takes
# only a small probe, so there it repeats them.
against_fresh() {
	local mib=$(($1 / 4 < 200 ? $1 / 4 : 200)) round aged fresh
	for ((round = 0; round * mib < 64; round++)); do
		((round == 0)) || drain_at_once
		probe $mib $((99 + round))
	done >aged.probes
	for ((round = 0; round * mib < 64; round++)); do
		new_disks "$1"
		cache
		probe $mib $((99 + round))
	done >fresh.probes
	read -ra aged < <(means aged.probes)
	read -ra fresh < <(means fresh.probes)
	figure "$2: writes" "${aged[0]} / 1024" MiB/s '>=' "0.9 * ${fresh[0]} / 1024"
	figure "$2: SSD requests for them" "${aged[2]} / ${fresh[2]}" x
	figure "$2: reads, ${aged[3]%.*} missed" "${aged[1]} / 1024" MiB/s '>=' "0.9 * ${fresh[1]} / 1024"
}

part_aged() {
	local mib
	heading "Throughput of an aged cache; the limit is 90% of a fresh one's"
	full_disks 10240 64
	cache
	against_fresh 10240 '10240 MiB, full and scattered'
	for mib in 32 320; do
		new_disks $mib time_percent=0
		cache
		load --rw=randwrite "$MIXED_SIZES" --iodepth=8 --io_size=$((10 * mib))m
		drain_at_once
		against_fresh $mib "$mib MiB, written ten times over"
	done
}

part_array() {
	local mib
	heading 'Collection in a full array of 5 SSDs'
	for mib in 32 320; do
		new_array $mib
		load --rw=write --bs=1m --iodepth=4
		load --rw=randwrite --bs=16k --iodepth=8 --io_size=$((mib * 3 / 2))m
		figure "longest write, SSDs of $mib MiB" "$write_max_us / 1000" ms '<=' 50
	done
}

# Prints the median of what two readers get over what one does, in short rounds by turns.
speedups() {
	local round volume readers jobs=()
	for round in {1..7}; do
		for volume in linear $NAME; do
			for readers in 1 2; do
				jobs+=(--name="$volume" --filename="/dev/mapper/$volume" --stonewall
					--numjobs="$readers" --cpus_allowed="0-$((readers - 1))")
			done
		done
	done
	run_fio --ioengine=psync --rw=randread --bs=4k --size=64m --time_based --runtime=1500ms \
		--group_reporting --cpus_allowed_policy=split "${jobs[@]}" |
		awk -F';' 'NR % 2 { one = $8; next } { print $3, $8 / one, one, $8 }' | sort -k1,1 -k2n |
		awk 'NR % 7 == 4 { print $2, $3, $4 }'
}

part_cpus() {
	local linear hetero misses
	heading 'Hits over RAM disks: two CPUs against one'
	remove_all
	modprobe brd rd_nr=3 rd_size=$((256 << 10))
	dmsetup create linear --table "0 $((64 * MIB)) linear /dev/ram2 0"
	HDD=/dev/ram0 SSD=/dev/ram1 cache stream_kib 0
	sectors /dev/mapper/linear write 0 64M 1
	io write 0 64M 1
	drain
	status_of read_misses
	misses=$value
	speedups >medians
	expect read_misses = "$misses"
	{ read -ra linear && read -ra hetero; } <medians
	figure "dm-linear: ${linear[1]} and ${linear[2]} IOPS" "${linear[0]}" x
	figure "hetero: ${hetero[1]} and ${hetero[2]} IOPS" "${hetero[0]}" x '>=' "${linear[0]} < 1.6 ? ${linear[0]} : 1.6"
}

prepare_programs
new_disks 32
cache
load --rw=randrw --bs=4k --number_ios=8
# dm-bufio is to keep all that memory_limit allows, which is the most it can take.
echo $((1 << 30)) >/sys/module/dm_bufio/parameters/max_cache_size_bytes
echo 1000000 >/sys/module/dm_bufio/parameters/max_age_seconds
for part; do "part_$part"; done
summary
