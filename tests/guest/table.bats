#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# The table line, messages and status, and what is refused.

load helpers

# Sets the format version in both superblocks, and seals them as Documentation/format.md says.
set_format_version() {
	perl -e '
		open my $ssd, "+<", $ARGV[0] or die;
		my @table = map { my $c = $_; $c = $c >> 1 ^ ($c & 1) * 0x82f63b78 for 1 .. 8; $c } 0 .. 255;
		for my $at (0, 4096) {
			sysseek $ssd, $at, 0;
			sysread $ssd, my $super, 4096;
			substr($super, 12, 4) = pack "V", $ARGV[1];
			my $crc = 0xffffffff;
			$crc = $crc >> 8 ^ $table[($crc ^ $_) & 255] for unpack "C8 x4 C*", $super;
			substr($super, 8, 4) = pack "V", $crc ^ 0xffffffff;
			sysseek $ssd, $at, 0;
			syswrite $ssd, $super;
		}' $SSD "$1"
}

# bats test_tags=stock
@test "table: the target's name loads the module, with good defaults, and it unloads again" {
	[[ ! -d /sys/module/dm_hetero ]] || rmmod dm_hetero
	disks
	cache
	expect state = ok mode = writeback hdd = awake dirty_sectors = 0 cached_sectors = 0 \
		read_hits = 0 checksum_errors = 0 unwritable = -
	[[ $(dmsetup status $NAME) =~ ^0\ [0-9]+\ hetero(\ [a-z_0-9]+=[^[:space:]]+)+$ ]]
	remove
	rmmod dm_hetero
}

@test "table: the printed line loads again, with what messages changed" {
	disks
	cache policy lru ram_buffer 2 max_dirty_age 77
	message mode writearound
	message policy de
	fails message mode sideways
	fails message colour blue
	fails message max_dirty_age
	table=$(dmsetup table $NAME)
	[[ $table == *' max_dirty_age 77'* && $table == *' ram_buffer 2'* ]]
	remove
	create_volume "$table"
	expect mode = writearound policy = de
	[[ $(dmsetup table $NAME) == "$table" ]]
}

@test "table: a bad line is refused with its cause" {
	disks
	start="0 $((256 * MIB)) hetero"
	refused 'argument|SSD|<ssd>' create_volume "$start $HDD"
	refused 'SSD' create_volume "$start $HDD /dev/absent 0"
	refused 'same|differ' create_volume "$start $HDD $HDD 0"
	refused 'number of option words' create_volume "$start $HDD $SSD 4 mode writeback"
	refused 'unknown option' cache colour blue
	refused 'mode' cache mode sideways
	refused 'ram_buffer' cache ram_buffer -1
	refused 'HDD|too small' create_volume "0 $((257 * MIB)) hetero $HDD $SSD 0"
}

@test "table: a tiny SSD and too little memory are refused" {
	disks ssd_mib=1
	refused 'small|at least' cache
	disk resize $SSD 32
	refused 'memory' cache memory_limit 8 ram_buffer 16
	disk resize $SSD $((4 << 20))
	refused 'memory' cache memory_limit 1
}

@test "table: a foreign SSD is refused until its first 4 KiB are zeroed" {
	disks
	sectors $SSD write 7 1 1 write 4K 1M 1
	refused 'foreign' cache
	sectors $SSD zero 0 4K
	cache
	io write 8M 4K 1 flush
	remove

	sectors $SSD zero 0 4K
	cache
	expect dirty_sectors = 0 cached_sectors = 0
	io check 8M 4K 0
}

@test "table: an SSD in a newer format is refused and left intact" {
	disks
	cache
	io write 8M 4K 1 flush
	remove
	set_format_version 2
	refused 'too new' cache
	set_format_version 1
	cache
	io check 8M 4K 1
}
