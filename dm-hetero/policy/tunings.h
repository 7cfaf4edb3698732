/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The range of each member of struct hetero_tuning.  The target and the simulator
 * define TUNING(member, least, most, unit), and include this in their tables of options.
 */
TUNING(stream_kib, 0, 1073741824, "KiB"),
TUNING(dirty_percent, 1, 85, "a percentage"),
TUNING(de_decay_percent, 1, 99, "a percentage"),
TUNING(de_cycle, 0, 1073741824, "a number of requests"),
TUNING(prize_alpha_percent, 1, 100, "a percentage"),
TUNING(prize_candidates, 0, 1073741824, "a number of runs"),
TUNING(hzt_zone_kib, 4, 1048576, "KiB"),
TUNING(hzt_period, 1, 1073741824, "a number of requests"),
TUNING(hzt_halving, 1, 1073741824, "a number of accesses"),
TUNING(hzt_beta_percent, 0, 99, "a percentage"),
TUNING(famc_period, 0, 1073741824, "a number of requests"),
TUNING(famc_threshold, 1, 15, "a number of accesses"),
TUNING(famc_decay_percent, 0, 100, "a percentage"),
TUNING(ssd_read_us, 1, 1000000, "microseconds"),
TUNING(ssd_write_us, 1, 1000000, "microseconds"),
TUNING(hdd_read_us, 1, 1000000, "microseconds"),
TUNING(hdd_write_us, 1, 1000000, "microseconds"),
