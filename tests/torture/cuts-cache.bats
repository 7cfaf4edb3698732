#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2034,SC2086,SC2154
# Power cuts under the hetero target, in each mode and with each policy.

load cuts

# The load has the first $mib. Stamps from 48 MiB on fill the SSD, so that it must evict.
full_cache() {
	mib=${mib:-4} options=("$@") phases='cache-load cache-recovery cache-stop'
	volatile_disks hdd_mib=80 hdd_discard=1 ssds=2
	sectors $HDD size 1M write 48M 30M 1 flush
	eager_cache
	io shuffle size 256K check 48M 30M 1
	remove
}

# Of an option with several words, each start takes one. A low dirty_percent keeps
# the cleaner at work.
start() {
	local option chosen=()
	for option in stream_kib "${stream_kib:-256}" dirty_percent '5 70' "${options[@]}"; do
		one_of $option
		chosen+=("$value")
	done
	cache "${chosen[@]}"
}

# checked_load OPTIONS STEP: judges what the last cut left, and goes on to the next. A bad clean
# copy is read from the HDD instead, so only the status tells of it.
checked_load() {
	vary_timing
	powercut -dzq $1 -s $RANDOM $VOL "$mib" history recover "$2"
	expect checksum_errors = 0 state != ssd_failed
}

in_load() {
	start
	load_cut 100
	checked_load '-n 60' "$value"
	power_returns cache-load
}

in_recovery() {
	disk cut-in hetero_preresume $((1 + RANDOM % 4))
	start
	power_returns cache-recovery cache-idle
}

in_checkpoint() {
	start
	checked_load '-f -n 400' "cut-in hetero_checkpoint_if_due $((1 + RANDOM % 4))"
	power_returns cache-checkpoint cache-load
}

in_drain() {
	start
	powercut -n 30 -s $RANDOM $VOL "$mib" history recover work
	vary_timing
	message drain
	powercut -dz -n 100 -s $RANDOM $VOL "$mib" history "cut-in hetero_write_back $((1 + RANDOM % 12))"
	power_returns cache-drain cache-load
}

in_stop() {
	start
	checked_load '-n 30' work
	disk cut-in hetero_postsuspend $((1 + RANDOM % 8))
	remove
	power_returns cache-stop cache-idle
}

# What the cache calls clean, the HDD holds.
after_drain() {
	start
	powercut $VOL "$mib" history recover
	drain
	expect checksum_errors = 0
	power_returns cache-idle
	powercut $HDD "$mib" history verify
}

# What was evicted, or should not have been.
filler_is_intact() {
	start
	io size 1M check 48M 30M 1
	powercut $VOL "$mib" history recover verify
	expect checksum_errors = 0
}

writing_back() {
	full_cache "$@"
	phases+=' cache-checkpoint cache-drain'
	rounds in_load in_recovery in_drain in_recovery in_load in_stop in_load in_drain in_checkpoint \
		in_recovery in_load after_drain
	filler_is_intact
}

writing_home() {
	full_cache "$@"
	rounds in_load in_recovery in_load after_drain in_load in_stop
	filler_is_intact
}

ANY_POLICY=${POLICIES[*]} ANY_MODE='writeback writeback writethrough writearound'

@test "cache cuts: writeback, auto" { writing_back policy auto; }
@test "cache cuts: writeback, de" { writing_back policy de; }
@test "cache cuts: writeback, prize" { writing_back policy prize; }
@test "cache cuts: writeback, hzt" { writing_back policy hzt; }
@test "cache cuts: writeback, famc with clean_ssd" { writing_back policy famc clean_ssd /dev/testssd1; }
@test "cache cuts: writeback, lru with no RAM buffer" { writing_back policy lru ram_buffer 0; }
@test "cache cuts: writethrough, any policy" { writing_home mode writethrough policy "$ANY_POLICY"; }
@test "cache cuts: writearound, any policy" { writing_home mode writearound policy "$ANY_POLICY"; }

@test "cache cuts: any mode and policy, with clean_ssd" {
	writing_home mode "$ANY_MODE" policy "$ANY_POLICY" clean_ssd /dev/testssd1 ram_buffer '0 1'
}

@test "cache cuts: any mode and policy, with more data than the SSD holds" {
	mib=40 stream_kib='0 256'
	writing_home mode "$ANY_MODE" policy "$ANY_POLICY"
}

# bats test_tags=slice
@test "cache cuts: in load, a drain and recovery" {
	mib=4 options=(policy "$ANY_POLICY") phases='cache-load cache-drain cache-recovery'
	volatile_disks hdd_mib=64 hdd_discard=1
	rounds in_load in_drain in_recovery after_drain
}
