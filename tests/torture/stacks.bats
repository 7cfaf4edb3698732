#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2034,SC2086,SC2154
# Both targets over md, dm-crypt, and NBD served on the guest's own loopback.

load faults

MD=/dev/md0 CRYPT=/dev/dm-0 NBD=/dev/nbd0

teardown() {
	[[ $BATS_TEST_COMPLETED ]] || show_state
	unstack
	BATS_TEST_COMPLETED=1 end_test
}

unstack() {
	remove_all
	[[ ! -e /sys/block/nbd0/pid ]] || qemu-nbd --disconnect $NBD
	[[ ! -e server.pid ]] || cut_network
	[[ ! -e /sys/block/md0 ]] || mdadm -q --stop $MD
}

# md LEVEL DISK...
md() {
	MDADM_NO_UDEV=1 mdadm -q --create $MD --run -l $1 -n $(($# - 1)) --assume-clean -e 1.0 "${@:2}"
}

# crypt DISK [OPTION]
crypt() {
	dmsetup create crypt --table "0 $(<"/sys/class/block/${1##*/}/size") crypt aes-xts-plain64 \
		$(printf %032d 1 2) 0 $1 0 ${2:+1 $2}"
}

# nbd DISK: a server for it, and a client.
nbd() {
	modprobe nbd nbds_max=1
	busybox ip link set lo up
	qemu-nbd --fork --pid-file "$PWD/server.pid" --bind 127.0.0.1 --format raw --cache none $1 3>&-
	qemu-nbd --connect $NBD --format raw nbd://127.0.0.1 3>&-
	eventually test -e /sys/block/nbd0/pid
}

has_gone() { [[ ! -e /proc/$1/fd/0 ]]; }

cut_network() {
	local server
	read -r server <server.pid
	kill -KILL $server 2>/dev/null || true
	eventually has_gone $server
	rm -f server.pid
}

over_md() {
	disks hdds=3 hdd_mib=16
	md $1 /dev/testhdd[012]
	HDD=$MD
	some_cache
	start_load
	message drain
	goes_on 50
	below 3
	disk kill /dev/testhdd$value
	goes_on 100
	stop_load
	[[ $(</sys/block/md0/md/degraded) == 1 ]]
	again
	hdd_is_whole
	unstack
}

@test "stacks: the HDD is an md array, which loses a disk under load" {
	each_round 'over_md '{1,5}
}

over_crypt() {
	disks hdd_mib=$LOAD_MIB volatile_cache=1
	one_of '' sector_size:4096 no_write_workqueue && option=$value
	crypt /dev/testhdd0 $option
	HDD=$CRYPT
	sectors $HDD size 1M write 0 ${LOAD_MIB}M 0 flush
	some_cache
	powercut -zq -s $RANDOM $VOL $LOAD_MIB history cut
	# A test disk may tear a 4 KiB sector of dm-crypt's, unless it keeps none or all.
	one_of 0 100
	power_cycle $value
	crypt /dev/testhdd0 $option
	create_volume "$table"
	checked recover
	hdd_is_whole
}

@test "stacks: the HDD is a dm-crypt volume, and the power is cut" {
	each_round over_crypt
}

over_nbd() {
	disks hdd_mib=$LOAD_MIB
	nbd /dev/testhdd0
	HDD=$NBD
	some_cache
	start_load
	cut_network
	goes_on 300
	stop_hurt_load
	unstack
	nbd /dev/testhdd0
	create_volume "$table"
	checked recover work
	drain
	unstack
	ON=/dev/testhdd0 checked verify
}

@test "stacks: the HDD is an NBD device, whose server dies under load and returns" {
	each_round over_nbd
}

mixed_members() {
	raid_disks 4 ssd_mib=34
	md 1 ${ssds[0]} ${ssds[3]}
	crypt ${ssds[1]}
	blank $CRYPT
	nbd ${ssds[2]}
	ssds=("$MD" "$CRYPT" "$NBD")
	busy_array
	start_load
	cut_network
	await members = ok,ok,failed
	goes_on 50
	stop_load
	write_back
	checked verify
	unstack
}

@test "stacks: an array's members are md, dm-crypt and NBD, whose server dies under load" {
	each_round mixed_members
}
