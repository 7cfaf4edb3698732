# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2034
# Sets up dm-hetero's targets and their peers. Each start_* takes blank devices and sets $DEV;
# stop_to takes things down again.

readonly CACHE_STACKS=(hetero bcache dm-cache dm-writecache hdd ssd)
readonly ARRAY_STACKS=(hetero-raid raid5 raid5-writecache raid0)
readonly MODULES=(dm-hetero bcache dm-cache dm-cache-smq dm-writecache raid0 raid456)

undo=()

# stop_to COUNT: undoes all but the first COUNT steps, the last first.
stop_to() {
	local words
	while ((${#undo[@]} > $1)); do
		read -ra words <<<"${undo[-1]}"
		unset 'undo[-1]'
		[[ ! -e /run/udev/control ]] || udevadm settle
		"${words[@]}"
	done
}

await() {
	local tries
	for ((tries = 0; tries < 600; tries++)); do
		! "$@" || return 0
		sleep 0.1
	done
	echo "gave up waiting for: $*" >&2
	return 1
}

sectors() { blockdev --getsz "$1"; }
sysfs() { echo "/sys/dev/block/$(mountpoint -x "$1")"; }

# map NAME TABLE
map() {
	dmsetup create "hetero-bench-$1" --table "$2"
	undo+=("dmsetup remove --retry hetero-bench-$1")
	DEV=/dev/mapper/hetero-bench-$1
}

# The following five take HDD SSD.
start_hdd() { DEV=$1; }
start_ssd() { DEV=$2; }
start_hetero() { map cache "0 $(sectors "$1") hetero $1 $2 0"; }

# Metadata takes 4 MiB and 32 bytes a block. A block is 32 KiB, the least.
start_dm-cache() {
	local all metadata
	all=$(sectors "$2")
	metadata=$((8192 + (all >> 16) * 64))
	map metadata "0 $metadata linear $2 0"
	map blocks "0 $((all - metadata)) linear $2 $metadata"
	map dm-cache "0 $(sectors "$1") cache ${DEV%blocks}metadata $DEV $1 64 2 metadata2 writeback smq 0"
}

start_bcache() {
	local bucket_kib=512 disk cache device
	# It needs a thousand buckets.
	while ((bucket_kib * 2000 > $(sectors "$2"))); do bucket_kib=$((bucket_kib / 2)); done
	make-bcache --writeback --bucket ${bucket_kib}k -C "$2" -B "$1" >/dev/null
	disk=$(sysfs "$1")/bcache cache=$(sysfs "$2")/bcache
	undo+=("stop_bcache $cache/set" "stop_bcache $disk")
	# udev may have registered them already.
	for device in "$2" "$1"; do echo "$device" 2>/dev/null >/sys/fs/bcache/register || true; done
	await test -e "$disk/cache" -a -e "$disk/dev"
	echo 0 >"$disk/cache/congested_read_threshold_us"
	echo 0 >"$disk/cache/congested_write_threshold_us"
	device=$(readlink "$disk/dev")
	DEV=/dev/${device##*/}
	await test -b "$DEV"
}

stop_bcache() {
	[[ ! -e $1 ]] || echo 1 >"$1/stop"
	await test ! -e "${1%/set}"
}

# start_dm-writecache DISK CACHE: its block is the volume's sector, so $ALIGNMENT may lower it.
start_dm-writecache() {
	local kind=s
	[[ $(<"$(sysfs "$2")/queue/dax") != 1 ]] 2>/dev/null || kind=p
	map dm-writecache "0 $(sectors "$1") writecache $kind $1 $2 ${ALIGNMENT:-4096} 0"
}

# start_md LEVEL SSD...
start_md() {
	local level=$1 number=100
	shift
	while [[ -e /sys/block/md$number ]]; do number=$((number + 1)); done
	MD=/dev/md$number DEV=/dev/md$number
	mdadm --create $MD --quiet --run --level "$level" --chunk 64 --assume-clean -n $# "$@"
	undo+=("mdadm --quiet --stop $MD")
}

# The following four take SECTORS SCM SSD...
start_raid0() { start_md 0 "${@:3}"; }
start_raid5() { start_md 5 "${@:3}"; }
start_raid5-writecache() { start_raid5 "$@"; start_dm-writecache "$MD" "$2"; }
start_hetero-raid() { map array "0 $1 hetero-raid $2 $(($# - 2)) ${*:3} 0"; }

# degrade STACK SECTORS SCM SSD...: takes the first SSD out of a running array.
degrade() {
	if [[ $1 == hetero-raid ]]; then
		dmsetup reload "$DEV" --table "0 $2 hetero-raid $3 $(($# - 3)) - ${*:5} 0"
		dmsetup resume "$DEV"
	else
		mdadm --quiet "$MD" --fail "$4"
	fi
}
