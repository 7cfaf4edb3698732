// SPDX-License-Identifier: GPL-2.0
/* Fills units of fresh pages: from the SCM when it is short or idle, and from large writes. */
#include "array.h"

static u32 pages_staying(struct raid_buffer *b)
{
	u32 staying;

	spin_lock(&b->lock);
	staying = b->nr_held - b->nr_leaving;
	spin_unlock(&b->lock);
	return staying;
}

static_assert(RAID_MAX_SHUNNED_SLOTS < RAID_MAX_BIO_PAGES);

/* Pages stay as long as they can, since each rewrite in the SCM saves one on flash. */
static bool should_write_back(struct raid_array *r)
{
	u32 slots = r->buffer.nr_slots, staying = pages_staying(&r->buffer);

	if (READ_ONCE(r->draining) || READ_ONCE(r->idle))
		return staying;
	return staying > slots - max(2 * RAID_MAX_BIO_PAGES, slots / 16);
}

static unsigned long idle_jiffies(struct raid_array *r)
{
	return msecs_to_jiffies(READ_ONCE(r->config->options.idle_ms));
}

/* To be called when the SCM has gained pages, or the rules have changed. */
void raid_writeback_consider(struct raid_array *r)
{
	if (raid_winding_down(r))
		return;
	if (should_write_back(r))
		raid_kick(r, RAID_WRITEBACK);
	if (!delayed_work_pending(&r->idle_work) && idle_jiffies(r))
		queue_delayed_work(system_freezable_wq, &r->idle_work, idle_jiffies(r));
}

void raid_idle_work(struct work_struct *work)
{
	struct raid_array *r = container_of(to_delayed_work(work), struct raid_array, idle_work);

	if (!idle_jiffies(r) || !pages_staying(&r->buffer))
		return;
	if (time_after_eq(jiffies, READ_ONCE(r->last_io) + idle_jiffies(r)))
		WRITE_ONCE(r->idle, true);
	raid_writeback_consider(r);
}

static bool write_back(struct raid_array *r)
{
	struct raid_unit *unit = raid_unit_get(r, RAID_FROM_SCM);
	struct raid_entry entry;

	if (!unit)
		return false;
	while (unit->count < r->g.unit_pages &&
	       raid_buffer_take(&r->buffer, page_address(*raid_unit_next_page(unit)), &entry))
		unit->moves[unit->count++] = (struct raid_move){
			.page = entry.page,
			.sequence = entry.sequence,
			.place = { .crc = entry.crc, .lost = entry.lost },
		};
	/* Its pages would pass for damaged, and so replace the good older ones on flash. */
	if (READ_ONCE(r->medium.error))
		raid_members_halt(&r->members, "The SCM has failed");
	if (unit->count)
		return raid_unit_send(r, unit);
	raid_unit_put(r, unit, 0);
	return true;
}

/* The pages are copied: parity over pages that their owner changes would protect nothing. */
static void write_direct(struct raid_array *r, struct bio *bio)
{
	struct raid_unit *unit = raid_unit_get(r, RAID_FROM_BIO);
	struct bvec_iter iter = bio->bi_iter;
	u64 page = raid_bio_page(bio);

	if (!unit) {
		bio_io_error(bio);
		return;
	}
	unit->bio = bio;
	for (; iter.bi_size; page++) {
		void *data = page_address(*raid_unit_next_page(unit));

		raid_copy_from_bio(data, bio, &iter, PAGE_SIZE);
		unit->moves[unit->count++] = (struct raid_move){
			.page = page,
			.place.crc = hetero_block_crc(page, data),
		};
	}
	raid_unit_send(r, unit);
}

void raid_writeback_work(struct raid_array *r)
{
	bool busy;

	do {
		struct bio *bio = raid_next_bio(r, &r->direct_writes);

		if (bio)
			write_direct(r, bio);
		busy = (should_write_back(r) && write_back(r)) || bio;
		cond_resched();
	} while (busy);
}
