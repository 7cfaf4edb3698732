/* SPDX-License-Identifier: GPL-2.0 */
/* The hetero target's options, and how they divide its memory. */
#ifndef HETERO_CACHE_OPTIONS_H
#define HETERO_CACHE_OPTIONS_H

#include "../common/options.h"
#include "../policy/policy.h"

enum hetero_mode {
	HETERO_WRITEBACK,
	HETERO_WRITETHROUGH,
	HETERO_WRITEAROUND,
};

struct hetero_options {
	u32 given;
	u32 mode;
	u32 policy;
	char *clean_ssd;
	u32 ram_buffer;		/* MiB */
	u32 hot_buffer;		/* MiB */
	u32 memory_limit;	/* MiB */
	u32 spin_down;		/* seconds */
	u32 max_starts;		/* a day */
	char *spin_disks;
	u32 idle_hint;
	u32 max_dirty_age;	/* seconds */
	u32 hold_writes;	/* seconds */
	struct hetero_tuning tuning;
};

struct hetero_memory_plan {
	u32 buffer_blocks;
	u32 hot_blocks;
	u32 transfer_pages;
	u32 checksum_pages;	/* for each SSD */
	u64 placement_bytes;
};

extern const struct hetero_option hetero_option_table[];

void hetero_options_init(struct hetero_options *options);
const char *hetero_mode_name(u32 mode);

/* @ssd_blocks counts both SSDs. */
int hetero_plan_memory(const struct hetero_options *options, u64 ssd_blocks,
		       struct hetero_memory_plan *plan, char **error);

#endif
