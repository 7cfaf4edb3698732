#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# scripts/bench on a user's own devices, played by a guest's disks. It is not part of `make test`:
#	scripts/install-packages bench report
#	scripts/guest-tests --kernel 6.12 tests/bench/own-devices.bats

load ../guest/helpers

bench() { "$TOP/scripts/bench" --workloads traces,new-array --out out trace "$@"; }

# refused TEXT ARGUMENT...
refused() {
	run bench --erase "${@:2}"
	[[ $status == 1 && $output == *"$1"* ]] || { echo "$output"; return 1; }
}

# trace MIB: a hundred requests of odd sizes, spread over that much.
trace() { for i in {1..100}; do echo "0,$((i * $1 * 20 + 1)),1536,${ops:i%2:1},0.$i"; done >trace; }
ops=RW

@test "bench: devices that are in use, too small or not confirmed keep their data" {
	disks ssds=2 ssd_mib=64
	trace 200
	mkfs.ext4 -q "$HDD"
	mount "$HDD" "$MNT"
	refused "$HDD is in use" --hdd "$HDD" --ssd "$SSD"
	umount "$MNT"
	disk clear
	refused 'named twice' --hdd "$HDD" --ssd "$SSD" --ssd "$SSD"
	refused "$SSD is in use by process" --hdd "$HDD" --ssd "$SSD" 7</dev/testssd0
	refused "$SSD needs over" --ssd "$HDD" --hdd "$SSD"
	mkdir -p /dev/pts && mount -t devpts none /dev/pts
	run script -qec "$TOP/scripts/bench --workloads traces --hdd $HDD --ssd $SSD trace" /dev/null <<<yes
	echo "$output"
	[[ $status == 1 && $output == *"will be lost"*"$HDD"*"$SSD"*'nothing was erased'* ]]
	fails grep -v ' writes=0 .* discards=0 ' /proc/testdisk
}

@test "bench: every stack runs on given devices, and leaves nothing behind" {
	modprobe -a nd_e820 nd_pmem
	disks ssds=3 ssd_mib=130 time_percent=100
	trace 100
	ln -s "$HDD" 'my disk:1'
	bench --erase --hdd 'my disk:1' --ssd /dev/testssd0 --ssd /dev/testssd1 --ssd /dev/testssd2 \
		--scm /dev/pmem0
	jq -e '[.rows[] | select(.figures.requests > 0).stack] | unique | length == 10' out/figures.json
	grep -q 'Devices: .*testhdd0 256M' out/report.md
	[[ $(dmsetup ls) == 'No devices found' && $(</proc/mdstat) != *active* && ! -e /dev/bcache0 ]]
	[[ -z $(wipefs "$HDD" /dev/testssd?) ]]
}
