#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2034,SC2086,SC2154
# Power cuts under the hetero target, in each mode and with each policy.

load cuts

# The load has the first $mib. Stamps from 32 MiB on fill the SSD, so that it must evict.
full_cache() {
	mib=${mib:-4} options=("$@") phases='cache-load cache-recovery'
	volatile_disks hdd_mib=80 hdd_discard=1 ssds=2
	sectors $HDD size 1M write 48M 30M 1 flush
	eager_cache
	io shuffle size 256K check 48M 30M 1
	remove
}

# A low dirty_percent keeps the cleaner at work.
start() {
	one_of 5 70
	cache stream_kib 256 dirty_percent "$value" "${options[@]}"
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
	one_of cut "cut-after $((1 + RANDOM % 100))" "cut-after $((1 + RANDOM % 100))"
	checked_load '-n 60' "$value"
	power_returns cache-load
}

in_recovery() {
	disk cut-in hetero_preresume $((1 + RANDOM % 6))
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
	disk cut-in hetero_write_back $((1 + RANDOM % 12))
	message drain
	powercut -dz -n 100 -s $RANDOM $VOL "$mib" history "cut-in hetero_write_back $((1 + RANDOM % 6))"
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

cuts_writing_back() {
	phases+=' cache-checkpoint cache-drain'
	rounds in_load in_recovery in_load in_drain in_recovery in_checkpoint in_load in_stop in_load \
		after_drain
}

cuts_writing_home() { rounds in_load in_recovery in_load after_drain in_load in_stop; }

# bats test_tags=slice
@test "cuts: writeback, auto" { full_cache policy auto && cuts_writing_back; }
