// SPDX-License-Identifier: GPL-2.0
/*
 * The SCM's write buffer on a memory that keeps only what was flushed and
 * fenced.  Just before each fence the power fails in several ways, each keeping
 * some 8-byte words of the stores since the last, and the buffer is recovered.
 */
#include <kunit/test.h>
#include <linux/prandom.h>

#include "raid/buffer.h"

#define SLOTS		6
#define PAGES		4
#define SCM_ID		42
#define BYTES		((HETERO_SUPER_COPIES + 2 + SLOTS) * HETERO_BLOCK_SIZE)
#define MAX_STORES	64
#define ABSENT		0	/* as a version */

struct scm {
	struct raid_medium medium;
	struct raid_buffer buffer;
	struct scm *after_cut;		/* where cuts are tried out; NULL for no cuts */
	struct rnd_state *random;
	u8 *cached, *durable, *page;
	struct {
		size_t offset, size;
	} stores[MAX_STORES];		/* since the last fence */
	u32 nr_stores;
	u32 fences, broken_fence;	/* each operation counts them from 1 */
	u8 old[PAGES], new[PAGES];	/* the versions a page may have after a cut */
	u32 cuts, violations;
};

static struct scm *scm_of(struct raid_medium *medium)
{
	return container_of(medium, struct scm, medium);
}

static u8 version_of(struct scm *scm, u64 page)
{
	struct raid_entry entry;

	if (!raid_buffer_read(&scm->buffer, page, scm->page, &entry))
		return ABSENT;
	return entry.lost || memchr_inv(scm->page, scm->page[0], PAGE_SIZE) ? U8_MAX : scm->page[0];
}

/* Returns the entries that were beyond repair. */
static u32 recover(struct scm *scm)
{
	raid_buffer_exit(&scm->buffer);
	if (raid_buffer_init(&scm->buffer, &scm->medium, SCM_ID, SLOTS))
		return SLOTS;
	return raid_buffer_load(&scm->buffer, PAGES);
}

static void cut_power(struct scm *scm, u32 keep_percent)
{
	struct scm *next = scm->after_cut;
	size_t at;
	u32 i;

	memcpy(next->cached, scm->durable, BYTES);
	for (i = 0; i < scm->nr_stores; i++)
		for (at = scm->stores[i].offset; at < scm->stores[i].offset + scm->stores[i].size;
		     at += 8)
			if (prandom_u32_state(scm->random) % 100 < keep_percent)
				memcpy(next->cached + at, scm->cached + at, 8);
	scm->cuts++;
	scm->violations += recover(next);
	for (i = 0; i < PAGES; i++) {
		next->old[i] = version_of(next, i);
		next->new[i] = next->old[i];
		scm->violations += next->old[i] != scm->old[i] && next->old[i] != scm->new[i];
	}
	if (!next->after_cut)
		return;
	/* What was recovered must stay so, even if the power fails again while it is mended. */
	memcpy(next->durable, next->cached, BYTES);
	raid_buffer_mend(&next->buffer, 0, SLOTS + 1);
}

static void fence(struct raid_medium *medium)
{
	struct scm *scm = scm_of(medium);

	if (++scm->fences == scm->broken_fence || !scm->nr_stores)
		return;
	if (scm->after_cut) {
		cut_power(scm, 50);
		cut_power(scm, 85);
	}
	for (; scm->nr_stores; scm->nr_stores--) {
		size_t offset = scm->stores[scm->nr_stores - 1].offset;

		memcpy(scm->durable + offset, scm->cached + offset,
		       scm->stores[scm->nr_stores - 1].size);
	}
}

static int persist(struct raid_medium *medium)
{
	fence(medium);
	return 0;
}

static bool load(struct raid_medium *medium, size_t offset, void *data, size_t size)
{
	memcpy(data, scm_of(medium)->cached + offset, size);
	return true;
}

static void store(struct raid_medium *medium, size_t offset, const void *data, size_t size)
{
	struct scm *scm = scm_of(medium);

	memcpy(scm->cached + offset, data, size);
	scm->stores[scm->nr_stores].offset = offset;
	scm->stores[scm->nr_stores++].size = size;
}

static const struct raid_medium_ops ops = {
	.load = load,
	.store = store,
	.separate = fence,
	.persist = persist,
};

static void free_buffer(void *buffer)
{
	raid_buffer_exit(buffer);
}

/* @depth says how many power cuts may follow one another. */
static struct scm *new_scm(struct kunit *test, u32 depth)
{
	struct scm *scm = kunit_kzalloc(test, sizeof(*scm) + sizeof(*scm->random), GFP_KERNEL);

	KUNIT_ASSERT_NOT_NULL(test, scm);
	scm->cached = kunit_kzalloc(test, 2 * BYTES + PAGE_SIZE, GFP_KERNEL);
	KUNIT_ASSERT_NOT_NULL(test, scm->cached);
	scm->durable = scm->cached + BYTES;
	scm->page = scm->durable + BYTES;
	scm->random = (void *)(scm + 1);
	prandom_seed_state(scm->random, depth);
	scm->medium.ops = &ops;
	KUNIT_ASSERT_EQ(test, raid_buffer_init(&scm->buffer, &scm->medium, SCM_ID, SLOTS), 0);
	KUNIT_ASSERT_EQ(test, kunit_add_action_or_reset(test, free_buffer, &scm->buffer), 0);
	KUNIT_ASSERT_EQ(test, raid_buffer_mend(&scm->buffer, 0, SLOTS + 1), 2 * (SLOTS + 1));
	if (depth)
		scm->after_cut = new_scm(test, depth - 1);
	return scm;
}

/* The operation has returned, so it must outlast a cut that keeps nothing more. */
static void acknowledge(struct scm *scm)
{
	memcpy(scm->old, scm->new, PAGES);
	if (scm->after_cut)
		cut_power(scm, 0);
	scm->fences = 0;
}

static void write_pages(struct scm *scm, u32 page, u32 count, u8 version)
{
	u32 i;

	memset(scm->page, version, PAGE_SIZE);
	memset(scm->new + page, version, count);
	for (i = 0; i < count; i++)
		raid_buffer_stage(&scm->buffer, page + i, scm->page, 0, !i);
	raid_buffer_publish(&scm->buffer);
	acknowledge(scm);
}

static void write_one_back(struct scm *scm)
{
	struct raid_entry entry;

	if (!raid_buffer_take(&scm->buffer, scm->page, &entry))
		return;
	scm->new[entry.page] = ABSENT;
	raid_buffer_retire(&scm->buffer, entry.page, entry.sequence);
	raid_buffer_settle(&scm->buffer, scm->buffer.mark + 1);
	acknowledge(scm);
}

static void work(struct scm *scm, u32 operations)
{
	u32 i;

	scm->fences = 0;
	for (i = 1; i <= operations && !scm->violations; i++) {
		if (i % 4)
			write_pages(scm, prandom_u32_state(scm->random) % (PAGES - 1), 1 + i % 2, i);
		else
			write_one_back(scm);
	}
}

static void a_cut_at_any_fence_leaves_old_or_new(struct kunit *test)
{
	struct scm *scm = new_scm(test, 2);

	work(scm, 40);
	KUNIT_EXPECT_EQ(test, scm->violations, 0U);
	KUNIT_EXPECT_EQ(test, scm->after_cut->violations, 0U);
	KUNIT_EXPECT_GT(test, scm->cuts, 300U);
	KUNIT_EXPECT_GT(test, scm->after_cut->cuts, 300U);
}

/*
 * The control.  A write has fences after the data, after each copy of the new
 * entry and after each copy of the old.  Those after second copies matter only
 * if a first copy rots as well.
 */
static void a_fence_left_out_is_noticed(struct kunit *test)
{
	static const u32 needed[] = { 1, 2, 4 };
	u32 i;

	for (i = 0; i < ARRAY_SIZE(needed); i++) {
		struct scm *scm = new_scm(test, 1);

		scm->broken_fence = needed[i];
		work(scm, 100);
		KUNIT_EXPECT_GT_MSG(test, scm->violations, 0U, "fence %u", needed[i]);
	}
}

static void one_rotten_copy_of_an_entry_is_mended_and_two_are_reported(struct kunit *test)
{
	struct scm *scm = new_scm(test, 0);

	write_pages(scm, 2, 1, 7);
	memset(scm->cached + raid_entry_offset(SLOTS, 0, 0), 0, sizeof(struct raid_disk_entry));
	KUNIT_EXPECT_EQ(test, recover(scm), 0U);
	KUNIT_EXPECT_EQ(test, version_of(scm, 2), 7);
	KUNIT_EXPECT_EQ(test, raid_buffer_mend(&scm->buffer, 0, SLOTS + 1), 1);
	scm->cached[raid_entry_offset(SLOTS, 0, 1) + 9] ^= 1;
	KUNIT_EXPECT_EQ(test, recover(scm), 0U);
	scm->cached[raid_entry_offset(SLOTS, 0, 0) + 9] ^= 1;
	KUNIT_EXPECT_EQ(test, recover(scm), 1U);
}

static void a_rotten_page_is_lost_until_overwritten(struct kunit *test)
{
	struct scm *scm = new_scm(test, 0);
	struct raid_entry entry;

	write_pages(scm, 1, 2, 7);
	scm->cached[raid_slot_offset(SLOTS, 0) + 100] ^= 1;
	KUNIT_ASSERT_TRUE(test, raid_buffer_read(&scm->buffer, 1, scm->page, &entry));
	KUNIT_EXPECT_EQ(test, entry.lost, RAID_ALL_SECTORS);
	KUNIT_EXPECT_EQ(test, version_of(scm, 2), 7);
	write_pages(scm, 1, 1, 8);
	KUNIT_EXPECT_EQ(test, version_of(scm, 1), 8);
}

static void a_slot_that_has_spoilt_a_page_is_not_used_again(struct kunit *test)
{
	struct scm *scm = new_scm(test, 0);
	u8 *stuck = scm->cached + raid_slot_offset(SLOTS, 0);
	u32 version, spoilt = 0;

	for (version = 1; version <= 3 * SLOTS; version++) {
		write_pages(scm, 1, 1, version);
		*stuck = 0;
		spoilt += version_of(scm, 1) != version;
	}
	KUNIT_EXPECT_EQ(test, spoilt, 1U);
}

static void a_write_back_that_races_with_a_write_loses(struct kunit *test)
{
	struct scm *scm = new_scm(test, 0);
	struct raid_entry entry;

	write_pages(scm, 1, 1, 7);
	KUNIT_ASSERT_TRUE(test, raid_buffer_take(&scm->buffer, scm->page, &entry));
	write_pages(scm, 1, 1, 8);
	KUNIT_EXPECT_FALSE(test, raid_buffer_holds(&scm->buffer, 1, entry.sequence));
	raid_buffer_retire(&scm->buffer, 1, entry.sequence);
	KUNIT_EXPECT_EQ(test, version_of(scm, 1), 8);
	KUNIT_EXPECT_EQ(test, scm->buffer.nr_leaving, 0U);
	KUNIT_EXPECT_EQ(test, scm->buffer.nr_free, SLOTS - 1U);
}

static void a_rewrite_renews_the_pages_written_with_it(struct kunit *test)
{
	static const u64 order[] = { 2, 0, 1 };
	struct scm *scm = new_scm(test, 0);
	struct raid_entry entry;
	u32 i;

	write_pages(scm, 0, 2, 1);
	write_pages(scm, 2, 1, 2);
	write_pages(scm, 1, 1, 3);
	for (i = 0; i < ARRAY_SIZE(order); i++) {
		KUNIT_ASSERT_TRUE(test, raid_buffer_take(&scm->buffer, scm->page, &entry));
		KUNIT_EXPECT_EQ(test, entry.page, order[i]);
	}
}

static struct kunit_case cases[] = {
	KUNIT_CASE_SLOW(a_cut_at_any_fence_leaves_old_or_new),
	KUNIT_CASE(a_fence_left_out_is_noticed),
	KUNIT_CASE(one_rotten_copy_of_an_entry_is_mended_and_two_are_reported),
	KUNIT_CASE(a_rotten_page_is_lost_until_overwritten),
	KUNIT_CASE(a_slot_that_has_spoilt_a_page_is_not_used_again),
	KUNIT_CASE(a_write_back_that_races_with_a_write_loses),
	KUNIT_CASE(a_rewrite_renews_the_pages_written_with_it),
	{}
};

static struct kunit_suite raid_scm_suite = { .name = "raid-scm", .test_cases = cases };
kunit_test_suite(raid_scm_suite);
