// SPDX-License-Identifier: GPL-2.0
/*
 * The superblocks of both formats.  Whatever a decoder accepts must encode to the same again, and
 * must describe areas that do not overlap and lie on the device.
 *
 * The input: two superblocks, each a byte of flags, its header, and the start of its body.
 */
#include "disks.h"
#include "format/journal.h"
#include "format/raid.h"

#define HEADER_BYTES	offsetof(struct hetero_super, spare)
#define BODY_BYTES	(offsetof(struct raid_disk_label, roster) + 5 * 32)

enum { UNREADABLE = 1, UNSEALED = 2, FULL_ROSTER = 4 };

static struct hetero_super *take_super(struct input *input)
{
	struct hetero_super *super = xcalloc(1, sizeof(*super));
	struct raid_disk_label *label = (void *)super->body;
	u8 flags = take_byte(input);
	unsigned int i;

	take(input, super, HEADER_BYTES);
	take(input, super->body, BODY_BYTES);
	for (i = 1; flags & FULL_ROSTER && i < RAID_MAX_MEMBERS; i++)
		label->roster[i] = label->roster[0];
	if (!(flags & UNSEALED))
		hetero_super_seal(super);
	return flags & UNREADABLE ? NULL : super;
}

static bool check_cache(const struct hetero_super *super, bool has_journal)
{
	struct hetero_super again = *super;
	struct hetero_layout layout;

	if (hetero_layout_decode(&layout, super, HETERO_MAX_SSD_BLOCKS))
		return false;
	hetero_layout_encode(&layout, &again);
	assert(!memcmp(&again, super, sizeof(again)));
	assert(layout.checksums_start >= HETERO_SUPER_COPIES);
	assert(layout.checksums_start + (u64)layout.checksum_blocks +
	       (layout.slots - 1) / HETERO_CRCS_PER_BLOCK < layout.data_start);
	assert(hetero_slot_ssd(layout.slots) == HETERO_MAIN_SSD);
	if (has_journal)
		assert(hetero_journal_place(&layout, 1, layout.journal_blocks - 1) <
		       layout.checksums_start);
	return true;
}

static bool precedes(struct raid_address at, const struct raid_geometry *g, u64 block)
{
	return at.member < g->members && at.block < block;
}

static bool check_member(const struct hetero_super *super)
{
	struct hetero_super again = *super;
	struct raid_label label;
	const struct raid_geometry *g = &label.geometry;

	if (!raid_label_decode(&label, super))
		return false;
	raid_label_encode(&label, &again);
	assert(!memcmp(&again, super, sizeof(again)));
	assert(raid_table_block(g, 1) + g->table_blocks <= raid_record_address(g, 0, 0).block);
	assert((u64)g->segments * sizeof(struct raid_disk_usage) + (g->zones + 7) / 8 <=
	       (u64)g->table_blocks * HETERO_BLOCK_SIZE);
	assert(precedes(raid_record_address(g, label.journal_start, 1), g, g->data_start));
	assert(precedes(raid_map_address(g, (g->max_pages - 1) / RAID_BLOCK_PLACES, 1), g,
			g->data_start));
	assert(precedes(raid_location_address(g, raid_location(g->units - 1, g->unit_pages)), g,
			g->member_blocks));
	assert(g->max_pages < (u64)g->units * g->unit_pages);
	return true;
}

static bool check_scm(const struct hetero_super *super)
{
	u32 slots;
	u64 id;

	if (!raid_scm_label_decode(&id, &slots, super))
		return false;
	assert(raid_entry_offset(slots, slots, 0) < raid_slot_offset(slots, 0));
	assert(raid_entry_offset(slots, slots, 1) < (u64)raid_scm_blocks(slots) * HETERO_BLOCK_SIZE);
	return true;
}

bool fuzz(struct input *input)
{
	const struct hetero_super *first = take_super(input), *second = take_super(input), *best;
	enum hetero_kind kind;

	for (kind = HETERO_KIND_CACHE; kind <= HETERO_KIND_RAID_MEMBER; kind++) {
		if (hetero_super_choose(first, second, kind, &best) != HETERO_SUPER_VALID)
			continue;
		assert(best && le32_to_cpu(best->kind) == kind);
		if (kind == HETERO_KIND_RAID_MEMBER)
			return check_member(best);
		if (kind == HETERO_KIND_RAID_SCM)
			return check_scm(best);
		return check_cache(best, kind == HETERO_KIND_CACHE);
	}
	return false;
}

static void super_seed(const struct hetero_super *super)
{
	unsigned int copy;

	for (copy = 0; copy < HETERO_SUPER_COPIES; copy++) {
		put(&(u8){ FULL_ROSTER }, 1);
		put(super, HEADER_BYTES);
		put(super->body, BODY_BYTES);
	}
	end_seed();
}

static void seeds_of_size(u64 blocks, u32 members)
{
	struct raid_label label = { .roster[0].state = RAID_MEMBER_IN_SYNC };
	struct hetero_layout layout;
	struct hetero_super super;
	enum hetero_ssd ssd;

	for (ssd = 0; ssd < HETERO_SSDS; ssd++) {
		hetero_super_init(&super, ssd ? HETERO_KIND_CLEAN_SSD : HETERO_KIND_CACHE, fuzz_uuid);
		hetero_layout_plan(&layout, ssd, blocks, 0);
		hetero_layout_encode(&layout, &super);
		super_seed(&super);
	}
	hetero_super_init(&super, HETERO_KIND_RAID_SCM, fuzz_uuid);
	raid_scm_label_encode(1, raid_scm_slots(blocks), &super);
	super_seed(&super);
	hetero_super_init(&super, HETERO_KIND_RAID_MEMBER, fuzz_uuid);
	raid_geometry_plan(&label.geometry, members, blocks, fuzz_uuid);
	raid_label_encode(&label, &super);
	super_seed(&super);
}

void make_seeds(void)
{
	seeds_of_size(HETERO_MIN_SSD_BLOCKS, RAID_MIN_MEMBERS);
	seeds_of_size(HETERO_MAX_SSD_BLOCKS, RAID_MAX_MEMBERS);
	seeds_of_size(1ULL << 36, 5);
}
