# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2034,SC2086,SC2154
# Scenarios for the hetero target, each with a cut or a race in the one place where a step matters.
# They stay between 2 and 7 MiB, where the HDD has no fingerprint, unless they are about that.

# stream_to MIB STEP...: a write just before that place makes one there a stream, which goes home.
stream_to() { io write $(($1 * MIB - 8)) 4K 1 flush size 256K "${@:2}"; }
streaming_cache() { eager_cache stream_kib 4; }
restart() { remove && "$@"; }
# Commits the journal, and flushes nothing that the commit itself does not need.
commit() { message unpin $((60 * MIB)) 8; }

# clean_copy AT: 64 KiB from there are on the SSD, durably. The arguments after it start a cache.
clean_copy() {
	eager_cache
	io check $1 64K 0
	await cached_sectors -ge 128
	restart "${@:2}"
}

dirty_copy() {
	sectors $HDD write 2M 256K 1 flush
	streaming_cache
	io size 4K stride 64K write 2M 256K 2 flush
	expect dirty_sectors = 32
}

is_copy_of_hdd() { expect dirty_sectors = 0 && cmp -n 64K -i $1 $VOL $HDD; }

# held DISK COUNTER COMMAND...: starts it as $held, and returns while the first request that it
# adds to the disk's counter is kept in flight.
held() {
	disk clear
	disk slow $1 2500
	spawn "${@:3}"
	held=$!
	eventually expect_disk $1 $2 -gt 0
	disk slow $1 0
}

flushed_write() {
	cache policy famc
	io write 2M 16K 1 flush
	power_cycle
	cache
	io check 2M 16K 1
}

fua_write() {
	cache
	io fua 2M 16K 1
	power_cycle
	cache
	io check 2M 16K 1
}

worse_superblock_first() {
	cache
	io fua 2M 16K 1
	remove
	disk corrupt $SSD 8 1
	disk cut-in hetero_dev_write_super 1
	cache
	power_cycle 100
	# Had block 0 been the one in flight, it could be torn.
	disk corrupt $SSD 0 1
	cache
	io check 2M 16K 1
}

home_write() {
	cache mode writearound
	io write 2M 16K 1 flush fua 3M 16K 1
	power_cycle
	sectors $HDD check 2M 16K 1 check 3M 16K 1
}

# over_dirty VERSION STEP...: once that has reached the journal, the dirty data is replaced.
over_dirty() {
	dirty_copy
	stream_to 2 "${@:2}"
	power_cycle
	cache
	io check 2M 256K $1
}

fua_over_dirty() { over_dirty 3 fua 2M 256K 3; }
flush_over_dirty() { over_dirty 3 write 2M 256K 3 flush; }
write_over_dirty() { over_dirty 3 write 2M 256K 3 fua 5M 4K 1; }
zeroes_over_dirty() { over_dirty 0 zero 2M 256K fua 5M 4K 1; }

commit_during_write() {
	eager_cache
	io write 2M 64K 1 write 3M 64K 1 write 4M 256K 1 flush
	held $SSD writes io write 2M 64K 2
	commit
	disk cut
	wait $held
	power_cycle
	cache
	io check 2M 64K 1
}

clean_ssd_fill() {
	sectors $HDD write 2M 64K 1 flush
	cache policy famc ram_buffer 0 clean_ssd /dev/testssd1
	io check 2M 64K 1
	await cached_sectors -ge 128
	"${@:-commit}"
	power_cycle
	cache policy famc ram_buffer 0 clean_ssd /dev/testssd1
	expect cached_sectors -ge 128
	io check 2M 64K 1
	expect checksum_errors = 0
}

write_and_checkpoint() { io write 3M 16K 1 && dmsetup suspend $NAME && dmsetup resume $NAME; }
checkpointed() {
	clean_ssd_fill write_and_checkpoint
	io check 3M 16K 1
}

written_through() {
	eager_cache mode writethrough
	io write 2M 64K 1
	await cached_sectors -ge 128
	commit
	power_cycle
	cache
	is_copy_of_hdd 2M
}

hdd_left_unflushed() {
	eager_cache
	remove
	sectors $HDD write 2M 64K 1
	eager_cache
	io check 2M 64K 1
	await cached_sectors -ge 128
	commit
	power_cycle
	cache
	is_copy_of_hdd 2M
}

# The commit that frees the slots must first flush the HDD, which is slow.
eviction_before_commit() {
	eager_cache
	io shuffle size 256K check 16M 32M 0
	restart streaming_cache
	disk slow $HDD 2000
	stream_to 2 write 2M 256K 1 size 4K check 3M 4K 0 size 64K stride 128K write 8M 8M 1
	power_cycle 100
	disk slow $HDD 0
	cache
	io size 1M check 16M 32M 0
	expect checksum_errors = 0
}

write_over_clean() {
	clean_copy 2M eager_cache mode writearound
	io write 2M 64K 1 flush
	power_cycle
	cache
	io check 2M 64K 1
}

# This HDD takes no discards, so one drops the copy and needs no commit.
write_after_drop() {
	rmmod testdisk
	volatile_disks
	clean_copy 2M eager_cache mode writearound
	io discard 2M 64K write 2M 64K 1 flush
	power_cycle
	cache
	io check 2M 64K 1
}

# Sector 0 is fingerprinted, and dirty data makes a start refuse an HDD that differs there.
cleaning_unflushed() {
	local request
	clean_copy 0 true
	for request in 1 2 3; do
		eager_cache
		io fua 5M 4K 1 write 0 64K $request
		disk cut-in hetero_write_back $request
		drain
		power_cycle 100
		eager_cache
		drain
		is_copy_of_hdd 0
		remove
	done
}

drained() {
	dirty_copy
	drain
	power_cycle
	sectors $HDD check 2M 4K 2
	cache
	expect dirty_sectors = 0
}

# The SSD's slots take no writes, so the flush sends the buffer to the HDD.
refused_by_ssd() {
	cache policy famc
	layout_word 4
	disk fail-writes $SSD $((value * 8)) $((32 * MIB - value * 8))
	io write 2M 4K 1 flush
	power_cycle
	sectors $HDD check 2M 4K 1
}

write_during_miss() {
	eager_cache mode writearound
	held $HDD reads io check 2M 64K 0
	io write 2M 64K 1
	wait $held
	restart cache
	io check 2M 64K 1
}

# The write waits for the commit of the copy's drop, and the miss gets the old data meanwhile.
miss_during_write() {
	clean_copy 2M eager_cache mode writearound
	held $SSD writes io write 2M 64K 1
	io check 2M 64K 0
	wait $held
	restart cache
	io check 2M 64K 1
}

# The cleaner is held as it reads the first of the dirty blocks.
write_during_cleaning() {
	dirty_copy
	held $SSD reads message drain
	io write 2M 4K 3
	drain
	io check 2M 4K 3
}

# The cleaner has picked its batch, and is held as it commits that a fingerprint will change.
write_before_cleaning() {
	dirty_copy
	io fua 0 4K 2
	held $SSD writes message drain
	held $HDD writes io write 2M 4K 3
	wait $held
	drain
	io check 2M 4K 3
}

cleaning_during_write() {
	dirty_copy
	held $HDD writes stream_to 2 write 2M 256K 3
	message drain
	wait $held
	drain
	io check 2M 256K 3
}

write_to_fingerprint() {
	dirty_copy
	stream_to 1 write 1M 256K 1 flush
	power_cycle
	cache
}

fingerprint_retaken() {
	dirty_copy
	disk clear
	stream_to 1 write 1M 256K 1
	eventually expect_disk $HDD reads -gt 0
	pause 0.5
	commit
	power_cycle
	cache
}

# layout_word N: sets $value to that 32-bit word of the superblock's body.
layout_word() { read -r value < <(od -An -tu4 -j$((128 + 4 * $1)) -N4 $SSD); }

# The journal blocks that this start has written, if it has cached no data.
journal_written() { status_of ssd_written_sectors && value=$((value / 16)); }

# A sweep begins in the commit that comes within 32 blocks of filling half the journal. A failed
# read makes a checkpoint while that commit, or one near it, is in flight.
checkpoint_during_commit() {
	local first blocks place
	eager_cache
	journal_written
	blocks=$value
	layout_word 1
	first=$((value / 2 - 32 - 3))
	io size 4K fua 2M $(((first - blocks) * 4))K 1
	place=$(sectors $SSD find 2M 1)
	for _ in 1 2 3 4; do
		held $SSD writes commit
		disk fail-reads $SSD $place 1
		io unreadable 2M 4K
		disk heal $SSD
		disk cut
		wait $held
		power_cycle
		eager_cache
		io check 2M 64K 1
		commit
	done
}

# A discard's drops take three blocks, and the first is lost. The start and a write then fill two.
torn_commit() {
	local head journal
	eager_cache
	io size 4K stride 8K write 16M 4800K 1 flush
	remove
	layout_word 12
	# The start writes one block.
	head=$((value + 1))
	eager_cache
	io size 4800K discard 16M 4800K flush
	power_cycle
	layout_word 0
	journal=$value
	layout_word 1
	disk corrupt $SSD $(((journal + head) * 8)) 1
	disk corrupt $SSD $(((journal + value + head) * 8)) 1
	eager_cache
	expect dirty_sectors = 4800
	io fua 21176K 4K 2
	power_cycle
	cache
	io check 21176K 4K 2
}

stopped() {
	cache policy famc stream_kib 4
	stream_to 3 write 3M 256K 1 write 2M 16K 1
	remove
	power_cycle
	cache
	io check 2M 16K 1 check 3M 256K 1
}

asleep() {
	cache mode writearound spin_down 1
	disk clear
	io write 2M 16K 1
	PATIENCE_S=8 eventually expect_disk $HDD flushes -gt 0
	pause 0.2
	power_cycle
	sectors $HDD check 2M 16K 1
}

pinned() {
	cache
	message pin $((2 * MIB)) 8
	power_cycle
	cache
	expect pinned_sectors = 8
}
