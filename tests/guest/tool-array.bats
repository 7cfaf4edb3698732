#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# The hetero tool's commands for an array.

load tool

MEMBERS=(/dev/testssd{0,1,2}) SCM=/dev/testssd3 SPARE=/dev/testssd4

new_array() {
	disks ssds=5 hdd_mib=32 "$@"
	hetero create $NAME --scm $SCM "${MEMBERS[@]/#/--ssd=}" --size 16M --yes idle_ms=0 \
		memory_limit=32
}

@test "tool: an array is made, scrubbed, started degraded, repaired and grown" {
	new_array
	io write 0 2M 1
	hetero drain $NAME
	hetero stop $NAME
	disk corrupt "${MEMBERS[1]}" $((256 * 8 + 8)) 1
	says 3 ' 2 pages at risk until a scrub, 0 B lost' hetero check $NAME
	hetero start $NAME
	says 0 '1 blocks were repaired and 0 lost' hetero scrub $NAME
	hetero stop $NAME
	says 0 'is sound' hetero check $NAME

	disk kill "${MEMBERS[0]}"
	says 0 'lacks a member' hetero start $NAME
	says 1 'cannot do without' hetero replace $NAME $SPARE --old "${MEMBERS[1]}" --yes
	hetero replace $NAME $SPARE --yes
	says 0 'has 20 MiB' hetero grow $NAME --size 20M
	io write 19M 4K 2
	hetero replace $NAME $HDD --old $SCM --yes
	hetero stop $NAME
	disk kill "${MEMBERS[1]}"
	disk kill $SCM
	hetero start $NAME
	io check 0 2M 1 check 19M 4K 2
}

@test "tool: after a power cut, rescue gives an array's bytes, also with a member missing" {
	new_array volatile_cache=1
	io write 8M 3M 1
	hetero drain $NAME
	hetero stop $NAME
	hetero start $NAME
	io write 10M 4M 2
	powercut -z $VOL 8 history cut
	power_cycle 50
	hetero rescue $NAME --output whole
	hetero rescue $SCM "${MEMBERS[@]:1}" --output degraded
	says 1 'SCM is missing.*--force' hetero rescue "${MEMBERS[@]}" --output stale
	says 1 'only 1 of' hetero rescue $SCM "${MEMBERS[0]}" --output too-few
	says 0 'member 2 in_sync /dev/testssd2' hetero dump $NAME
	hetero start $NAME
	cmp $VOL whole
	cmp whole degraded

	hetero stop $NAME
	disk kill $SCM
	says 1 'SCM of volume is missing' hetero start $NAME
	hetero start $NAME --new-scm $SPARE --yes
	io check 8M 2M 1
	recorded scm $SPARE
}
