# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2034,SC2119,SC2120,SC2154
# What the tests of hetero-raid share. An array's own blocks are 4 KiB.

load helpers

PMEM=/dev/pmem0
# The SSDs of these tests have 32 MiB. With three, an array then has these places and sizes.
JOURNAL_BLOCK=4 MAP_BLOCK=46 DATA_BLOCK=256 MAX_OF_3=$((46 * 255 * 8))

blank() { dd if=/dev/zero of="$1" bs=4k count=1 oflag=direct status=none; }

# raid_disks COUNT [PARAMETER=VALUE...]: blank $ssds and $scm, and one more SSD as $spare.
raid_disks() {
	local i
	[[ -b $PMEM ]] || { modprobe -a nd_e820 nd_pmem && eventually test -b $PMEM; }
	blank $PMEM
	disks hdd_mib=32 ssds=$(($1 + 1)) "${@:2}"
	scm=$PMEM spare=/dev/testssd$1 ssds=() length=$((24 * MIB))
	for ((i = 0; i < $1; i++)); do ssds+=("/dev/testssd$i"); done
}

# raid_table [KEY VALUE...]: sets $table from $length, $scm and $ssds.
raid_table() { table="0 $length hetero-raid $scm ${#ssds[@]} ${ssds[*]} $#${1:+ $*}"; }

# array [KEY VALUE...]: one that writes back only when it must, unless told otherwise.
array() { raid_table idle_ms 0 "$@" && create_volume "$table"; }
read_only_array() { raid_table && create_volume "$table" --readonly; }
reload_array() { raid_table idle_ms 0 && dmsetup reload $NAME --table "$table" && dmsetup resume $NAME; }
write_back() { message drain && await dirty_sectors = 0 && message drain stop; }
scrub() { message scrub && await scrub = none; }

# spoil DISK BLOCK COUNT: flips a bit in each sector of those blocks.
spoil() { disk corrupt "$1" $(($2 * 8)) $(($3 * 8)); }

# Four units of 255 pages, all on flash. Unit N has its summary on SSD N % 3.
DATA=4080K

# filled [PARAMETER=VALUE...]: an array of three with that much of version 1.
filled() {
	raid_disks 3 "$@"
	array
	io size 1020K write 0 $DATA 1
}
