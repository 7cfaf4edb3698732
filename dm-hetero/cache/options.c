// SPDX-License-Identifier: GPL-2.0
/* The hetero target's options, their defaults, and the division of memory_limit. */
#include <linux/mm.h>
#include <linux/string_helpers.h>

#include "options.h"

/* The target's own structure, the journal's buffer and the reserves of the mempools. */
#define FIXED_BLOCKS		(2 * HETERO_MIB_BLOCKS)
#define MIN_PLACEMENT_BLOCKS	HETERO_MIB_BLOCKS
/* The table of bitmap groups, 8 bytes for each 32 MiB of SSD, is there from the start. */
#define SSD_BLOCKS_PER_BLOCK	(16384 * HETERO_MIB_BLOCKS)

const char *hetero_mode_name(u32 mode)
{
	static const char *const names[] = {
		[HETERO_WRITEBACK] = "writeback",
		[HETERO_WRITETHROUGH] = "writethrough",
		[HETERO_WRITEAROUND] = "writearound",
	};

	return mode < ARRAY_SIZE(names) ? names[mode] : NULL;
}

static const char *policy_name(u32 number)
{
	const struct hetero_policy *policy = hetero_policy_at(number);

	return policy ? policy->name : NULL;
}

static const char *switch_name(u32 on)
{
	return on > 1 ? NULL : str_on_off(on);
}

#define NUMBER(member, low, high, unit) \
	HETERO_NUMBER(struct hetero_options, member, true, low, high, unit)
#define TUNING(member, low, high, unit) \
	HETERO_NUMBER_AT(#member, offsetof(struct hetero_options, tuning.member), true, \
			 low, high, unit)

const struct hetero_option hetero_option_table[] = {
	HETERO_CHOICE(struct hetero_options, mode, true, hetero_mode_name,
		      "writeback, writethrough or writearound"),
	HETERO_CHOICE(struct hetero_options, policy, true, policy_name,
		      "auto, de, prize, hzt, famc or lru"),
	HETERO_TEXT(struct hetero_options, clean_ssd),
	NUMBER(ram_buffer, 0, 65536, "MiB"),
	NUMBER(hot_buffer, 0, 65536, "MiB"),
	NUMBER(memory_limit, 1, 16777215, "MiB"),
	NUMBER(spin_down, 0, 86400, "seconds"),
	NUMBER(max_starts, 0, 10000, "a number of starts a day"),
	HETERO_TEXT(struct hetero_options, spin_disks),
	HETERO_CHOICE(struct hetero_options, idle_hint, true, switch_name, "on or off"),
	NUMBER(max_dirty_age, 0, 31536000, "seconds"),
	NUMBER(hold_writes, 0, 3600, "seconds"),
#include "../policy/tunings.h"
	{}
};

static_assert(ARRAY_SIZE(hetero_option_table) - 1 <= BITS_PER_TYPE(u32));

void hetero_options_init(struct hetero_options *options)
{
	*options = (struct hetero_options){
		.max_starts = 24,
		.idle_hint = true,
		.max_dirty_age = 3600,
		.hold_writes = 60,
		.tuning = hetero_default_tuning,
	};
}

#define GIVEN(options, member) \
	hetero_option_given(hetero_option_table, options, offsetof(struct hetero_options, member))

int hetero_plan_memory(const struct hetero_options *options, u64 ssd_blocks,
		       struct hetero_memory_plan *plan, char **error)
{
	u64 ram = totalram_pages(), limit = ram / 8, buffer, taken, needed;
	unsigned int ssds = options->clean_ssd ? 2 : 1;

	if (GIVEN(options, memory_limit))
		limit = (u64)options->memory_limit * HETERO_MIB_BLOCKS;
	if (GIVEN(options, ram_buffer))
		buffer = (u64)options->ram_buffer * HETERO_MIB_BLOCKS;
	else
		buffer = min(min3(ssd_blocks / 32, ram / 32, limit / 4), 256ULL * HETERO_MIB_BLOCKS);

	plan->buffer_blocks = buffer;
	plan->hot_blocks = GIVEN(options, hot_buffer) ? options->hot_buffer * HETERO_MIB_BLOCKS :
							min(buffer, limit / 32);
	buffer += plan->hot_blocks;
	plan->transfer_pages = clamp_t(u64, limit / 16, HETERO_MIB_BLOCKS, 64 * HETERO_MIB_BLOCKS);
	plan->checksum_pages = clamp_t(u64, limit / 8 / ssds, 32, U32_MAX);

	/* The tables of the buffers' pages, and dm-bufio's headers, add less than 1/16. */
	taken = buffer + (u64)ssds * plan->checksum_pages;
	taken += taken / 16 + plan->transfer_pages + FIXED_BLOCKS;
	needed = taken + MIN_PLACEMENT_BLOCKS + div_u64(ssd_blocks, SSD_BLOCKS_PER_BLOCK);
	if (needed > limit) {
		*error = buffer > limit / 3 ?
			 "Too little memory: lower ram_buffer or hot_buffer, or raise memory_limit" :
			 "Too little memory: raise memory_limit to at least 8 MiB";
		return -ENOMEM;
	}
	plan->placement_bytes = (limit - taken) * HETERO_BLOCK_SIZE;
	return 0;
}
