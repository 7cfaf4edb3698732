#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# The hetero tool's commands for a cache.

load tool

@test "tool: create refuses what could destroy data, and a dry run writes nothing" {
	disks hdd_mib=32 ssds=2
	mkswap -q /dev/testssd1
	disk clear
	new=(hetero create "$NAME" --hdd "$HDD")
	says 1 'holds swap data.*--force' "${new[@]}" --ssd /dev/testssd1 --yes
	says 1 'in use, or is given twice' "${new[@]}" --ssd $HDD --yes --force
	says 1 'erases /dev/testssd0.*--yes' "${new[@]}" --ssd $SSD
	says 1 'mode=fast is refused.*writeback' "${new[@]}" --ssd $SSD --yes mode=fast
	says 0 "^0 65536 hetero $HDD $SSD 2 policy lru$" "${new[@]}" --ssd $SSD --dry-run Policy=lru
	expect_disk $HDD writes = 0
	expect_disk $SSD writes = 0
	expect_disk /dev/testssd1 writes = 0
	[[ ! -e $RECORD ]]

	"${new[@]}" --ssd /dev/testssd1 --clean-ssd $SSD --yes --force
	expect state = ok clean_ssd = ok
	hetero stop $NAME
	says 1 'belongs to the volume' hetero create other --hdd $HDD --ssd $SSD --yes --force
	says 0 'is sound' hetero check $NAME
}

# bats test_tags=stock
@test "tool: a volume keeps its data and options, and finds its SSD under another name" {
	disks hdd_mib=32 ssds=2
	sectors $HDD write 8M 64K 1
	create
	io check 8M 64K 1 write 9M 64K 2 flush
	hetero set $NAME max_dirty_age=77
	says 1 'refused' hetero set $NAME max_dirty_age=soon
	says 0 'volume: ok.*dirty +64 KiB' hetero status
	says 0 '"name": "volume".*"dirty_sectors": 128,' hetero status --json
	says 0 'hetero_dirty_sectors\{volume="volume"\} 128' hetero status --prometheus
	says 0 'kept from other use' hetero stop $NAME
	says 1 'busy|in use' mkswap $HDD

	dd if=$SSD of=/dev/testssd1 bs=4M count=2 oflag=direct status=none
	disk kill $SSD
	hetero start
	[[ $(dmsetup table $NAME) == *'max_dirty_age 77'* ]]
	io check 9M 64K 2
	disk resize $HDD 48
	says 0 'has 48 MiB' hetero grow $NAME
	hetero stop --drain $NAME
	recorded state clean
	says 0 'volume +cache +stopped' hetero list
	sectors $HDD check 9M 64K 2
}

@test "tool: only a clean volume starts without its SSD, which is never believed again" {
	disks hdd_mib=32
	create
	io write 9M 4K 2 flush
	hetero stop $NAME
	disk kill $SSD
	says 1 'is missing, and may hold data.*--without-ssd' hetero start $NAME
	says 1 'will be lost.*--yes' hetero start $NAME --without-ssd
	says 1 'may hold dirty data' hetero detach $NAME
	disk revive $SSD
	hetero start $NAME
	hetero drain $NAME
	recorded state clean
	remove

	disk kill $SSD
	says 0 'runs without a cache' hetero start $NAME
	io check 9M 4K 2 write 9M 4K 3 flush
	remove
	disk revive $SSD
	hetero start $NAME
	target_is linear
	hetero replace $NAME $SSD --force --yes
	expect state = ok cached_sectors = 0
	recorded state active
	io check 9M 4K 3
}

@test "tool: an option that the target refuses is reported by line, and starts nothing" {
	disks hdd_mib=32
	create
	remove
	echo 'polcy = de' >>"$RECORD"
	says 1 "volume.conf:$(wc -l <"$RECORD"): polcy=de is refused" hetero start
	[[ ! -e $VOL ]]
}

@test "tool: monitor records a dead SSD and lets writes go on" {
	disks hdd_mib=32 ssds=2
	create
	io write 9M 4K 2 flush
	spawn hetero monitor >log
	disk kill $SSD
	io unreadable 9M 4K write 10M 4K 3 flush
	recorded state retired
	finish $!
	[[ $(<log) == *'is retired; 4 KiB of dirty data is lost'* ]]
	says 3 ssd_retired hetero status $NAME
	hetero replace $NAME /dev/testssd1 --yes
	expect state = ok
	io check 10M 4K 3
}

@test "tool: attach and detach under a verifying load" {
	disks hdd_mib=32
	create_volume "0 8192 linear $HDD 16384
		8192 8192 linear $HDD 0"
	before=$(dmsetup table $NAME)
	spawn fio --name=load --filename=$VOL --direct=1 --rw=randwrite --bsrange=512-16k \
		--verify=crc32c --verify_backlog=16 --verify_fatal=1 --time_based --runtime=600 \
		--trigger-file=enough --trigger=true --output=report
	eventually expect_disk $HDD writes -gt 50
	hetero attach $VOL --ssd $SSD --yes mode=writeback
	await cached_writes -gt 100 read_hits -gt 50
	hetero detach $NAME
	disk clear
	eventually expect_disk $HDD reads -gt 50
	: >enough
	wait $!
	[[ $(<report) == *'err= 0'* && $(dmsetup table $NAME) == "$before" ]]
	expect_disk $SSD reads = 0 writes = 0
	[[ ! -e $RECORD && ! -e $VOL-hdd ]]
}

@test "tool: an attached cache comes back with its dirty data, and cold if it had none" {
	disks hdd_mib=32
	plain() { remove_all && dmsetup create $NAME -u LVM-test --table "0 32768 linear $HDD 0"; }
	plain
	hetero attach $NAME --ssd $SSD --yes policy=lru ram_buffer=0
	io write 9M 4K 1 flush check 9M 4K 1
	says 1 'lvextend.*--force' hetero set $NAME mode=writeback
	expect mode = writethrough cached_sectors -gt 0
	plain
	io write 9M 4K 2
	hetero start $NAME
	io check 9M 4K 2

	hetero set $NAME mode=writeback --force
	io write 9M 4K 3 flush
	plain
	DEVNAME=$VOL says 0 HETERO_HIDE=1 hetero hook udev
	hetero start $NAME
	DEVNAME=$VOL says 0 '^HETERO_VOLUME=volume$' hetero hook udev
	io check 9M 4K 3
}

@test "tool: an interrupted detach leaves the volume caching" {
	disks hdd_mib=32
	create
	io write 9M 4K 2 flush
	disk fail-writes $HDD $((9 * MIB)) 8
	spawn hetero detach $NAME
	await state = draining
	kill $!
	wait $! || status=$?
	((status == 130))
	expect state = ok dirty_sectors = 8
	recorded state active
	disk heal $HDD
	hetero detach $NAME
	sectors $HDD check 9M 4K 2
	create
}

@test "tool: pin takes files, and top shows where the requests go" {
	disks hdd_mib=32
	mkfs.ext4 -q -b 4096 $HDD
	create
	mount -t ext4 $VOL $MNT
	head -c 256K /dev/urandom >$MNT/file
	says 0 'has 256 KiB pinned' hetero pin $NAME $MNT/file
	says 1 'not in a filesystem' hetero pin $NAME "$RECORD"
	says 0 'has 0 B pinned' hetero unpin $NAME $MNT/file
	umount $MNT

	spawn hetero top --interval 1 >screens
	hot_end() { io check 32704K 4K 0 && [[ $(<screens) =~ reads\ \ \|\ {63}@\| ]]; }
	eventually hot_end
	finish $!
	[[ ! $(dmsetup message $NAME 0 @stats_list) ]]
	says 1 'hibernation' hetero hook idle
}

@test "tool: after a power cut, rescue gives the module's bytes, from devices and from images" {
	disks hdd_mib=8 volatile_cache=1
	create
	powercut -zq $VOL 8 history cut
	power_cycle 50
	says 0 'is sound' hetero check $NAME
	says 0 $'\ndirty_sectors [1-9]' hetero dump $SSD
	dd if=$HDD of=hdd.img bs=1M iflag=direct status=none
	dd if=$SSD of=ssd.img bs=4M iflag=direct conv=sparse status=none
	cache_table && create_volume "$table" --readonly
	dd if=$VOL of=expected bs=1M iflag=direct status=none
	remove
	rmmod dm-hetero

	fails cmp -s hdd.img expected
	says 0 'left as it was' hetero rescue ssd.img --hdd hdd.img --yes --keep-ssd
	says 0 'Wrote.*released' hetero rescue ssd.img --hdd hdd.img --yes
	cmp hdd.img expected
	hetero rescue $NAME --yes
	says 0 'Nothing is dirty' hetero rescue $NAME
	cmp $HDD expected
	refused retired cache
}

@test "tool: rescue lists what is lost, and refuses another disk" {
	disks hdd_mib=32 hdds=2
	sectors /dev/testhdd1 write 0 4K 9
	create
	io write 0 8K 2 write 9M 12K 2 flush
	hetero stop $NAME
	place=$(sectors $SSD find $((9 * MIB + 8)) 2)
	disk corrupt $SSD "$place" 1
	says 1 'another disk' hetero rescue $NAME --hdd /dev/testhdd1 --yes
	says 3 "lost $((9 * MIB + 8))\\+8" hetero check $NAME
	for _ in first second; do
		says 3 "^lost $((9 * MIB + 8))\\+8"$'\nWrote 16 KiB' hetero rescue $NAME --yes
	done
	recorded state active
	sectors $HDD check 0 8K 2 check 9M 4K 2 check 9220K 4K 0 check 9224K 4K 2
}

# dirty_behind_old_superblock STOP START: the only good copy is from between those commands.
dirty_behind_old_superblock() {
	disks hdd_mib=32
	create
	$1 $NAME
	disk fail-writes $SSD 8 8
	$2 $NAME
	io write 9M 4K 2 flush
	hetero stop $NAME
	disk heal $SSD
	disk corrupt $SSD 0 1
	says 1 'may hold dirty data' hetero detach $NAME
}

@test "tool: a superblock that missed a resume hides no dirty data" {
	dirty_behind_old_superblock 'dmsetup suspend' 'dmsetup resume'
}

@test "tool: a superblock that missed a start hides no dirty data, and the only good one is written last" {
	dirty_behind_old_superblock 'hetero stop' 'hetero start'
	disk fail-writes $SSD 0 8
	disk clear
	says 0 'cannot be marked.*Wrote 4 KiB' hetero rescue $NAME --yes
	expect_disk $SSD writes = 1 errors = 1
	sectors $HDD check 9M 4K 2
}
