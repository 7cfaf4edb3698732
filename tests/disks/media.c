// SPDX-License-Identifier: GPL-2.0
/*
 * A disk's contents. With volatile_cache, a write or discard puts new pages in place of the old
 * ones and keeps those until a flush or FUA has made the change safe, so that it can be undone.
 * A discard leaves zeroes, so that discarding live data does not go unnoticed.
 */
#include <linux/sched/mm.h>
#include "testdisk.h"

#define GFP_MEDIA (GFP_NOIO | __GFP_NOFAIL)

struct change {
	struct list_head node;
	u64 start, end;		/* in bytes */
	u64 completed;		/* a moment; 0 if it was in flight at the cut, or still is */
	bool fua, after_cut;
	unsigned int nr_pages;
	char *pages[];		/* the versions that are not in the disk just now */
};

static char *swap_page(struct disk *d, pgoff_t index, char *page)
{
	return xa_store(&d->pages, index, page, GFP_MEDIA);
}

static char *writable_page(struct disk *d, pgoff_t index)
{
	char *page = xa_load(&d->pages, index);

	if (!page) {
		page = (char *)get_zeroed_page(GFP_MEDIA);
		swap_page(d, index, page);
	}
	return page;
}

static void load(struct disk *d, u64 pos, char *to, unsigned int left)
{
	for (unsigned int len; left; left -= len, pos += len, to += len) {
		char *page = xa_load(&d->pages, pos >> PAGE_SHIFT);

		len = min_t(unsigned int, left, PAGE_SIZE - offset_in_page(pos));
		if (page)
			memcpy(to, page + offset_in_page(pos), len);
		else
			memset(to, 0, len);
	}
}

/* Zeroes take no memory, so a disk can be far larger than the guest. */
static void store(struct disk *d, u64 pos, const char *from, unsigned int left)
{
	for (unsigned int len; left; left -= len, pos += len, from += len) {
		pgoff_t index = pos >> PAGE_SHIFT;

		len = min_t(unsigned int, left, PAGE_SIZE - offset_in_page(pos));
		if (xa_load(&d->pages, index) || memchr_inv(from, 0, len))
			memcpy(writable_page(d, index) + offset_in_page(pos), from, len);
	}
}

static void erase(struct disk *d, u64 start, u64 end)
{
	unsigned long index;
	char *page;

	xa_for_each_range(&d->pages, index, page, start >> PAGE_SHIFT, (end - 1) >> PAGE_SHIFT) {
		u64 base = (u64)index << PAGE_SHIFT;
		u64 from = max(start, base), to = min(end, base + PAGE_SIZE);

		if (to - from == PAGE_SIZE)
			free_page((unsigned long)swap_page(d, index, NULL));
		else
			memset(page + offset_in_page(from), 0, to - from);
	}
}

static bool is_safe(struct disk *d, struct change *change)
{
	u64 completed = READ_ONCE(change->completed);

	return completed && (change->fua || completed < READ_ONCE(d->flushed_before));
}

static void forget(struct change *change)
{
	for (unsigned int i = 0; i < change->nr_pages; i++)
		free_page((unsigned long)change->pages[i]);
	list_del(&change->node);
	kvfree(change);
}

static void forget_safe_changes(struct disk *d)
{
	struct change *change, *next;

	list_for_each_entry_safe(change, next, &d->changes, node) {
		if (!is_safe(d, change))
			break;
		forget(change);
	}
}

static struct change *alloc_change(unsigned long nr_pages)
{
	unsigned int flags = memalloc_noio_save();
	struct change *change;

	change = kvzalloc(struct_size(change, pages, nr_pages), GFP_KERNEL | __GFP_NOFAIL);
	memalloc_noio_restore(flags);
	return change;
}

/* Sets aside the pages that rq is about to change, and leaves copies in their place. */
static struct change *begin_change(struct disk *d, struct request *rq, u64 start, u64 end)
{
	pgoff_t first = start >> PAGE_SHIFT, last = (end - 1) >> PAGE_SHIFT;
	struct change *change = alloc_change(last - first + 1);

	change->start = start;
	change->end = end;
	change->fua = rq->cmd_flags & REQ_FUA;
	change->after_cut = power_is_cut();
	for (pgoff_t index = first; index <= last; index++) {
		char *old = xa_load(&d->pages, index);

		if (old)
			swap_page(d, index, memcpy((char *)__get_free_page(GFP_MEDIA), old,
						   PAGE_SIZE));
		change->pages[change->nr_pages++] = old;
	}
	list_add_tail(&change->node, &d->changes);
	return change;
}

void media_start(struct disk *d, struct request *rq)
{
	struct command *command = blk_mq_rq_to_pdu(rq);
	u64 pos = blk_rq_pos(rq) << SECTOR_SHIFT, end = pos + blk_rq_bytes(rq);
	struct req_iterator iter;
	struct bio_vec vec;

	command->issued = power_moment();
	command->change = NULL;
	if (req_op(rq) == REQ_OP_FLUSH)
		return;
	if (volatile_cache && req_op(rq) != REQ_OP_READ) {
		forget_safe_changes(d);
		command->change = begin_change(d, rq, pos, end);
	}
	if (req_op(rq) == REQ_OP_DISCARD || req_op(rq) == REQ_OP_WRITE_ZEROES) {
		erase(d, pos, end);
		return;
	}
	rq_for_each_segment(vec, rq, iter) {
		if (req_op(rq) == REQ_OP_READ)
			load(d, pos, bvec_virt(&vec), vec.bv_len);
		else
			store(d, pos, bvec_virt(&vec), vec.bv_len);
		pos += vec.bv_len;
	}
}

/* A flush covers only the changes that had completed when it was issued. */
void media_done(struct disk *d, struct request *rq)
{
	struct command *command = blk_mq_rq_to_pdu(rq);

	if (power_is_cut())
		return;
	if (command->change)
		WRITE_ONCE(command->change->completed, power_moment());
	if (req_op(rq) == REQ_OP_FLUSH)
		WRITE_ONCE(d->flushed_before, max(d->flushed_before, command->issued));
}

void media_corrupt(struct disk *d, sector_t sector)
{
	u64 pos = (sector << SECTOR_SHIFT) + 77;

	writable_page(d, pos >> PAGE_SHIFT)[offset_in_page(pos)] ^= 0x10;
}

/* Afterwards the change holds its new pages, and the disk the old. */
static void undo(struct disk *d, struct change *change)
{
	pgoff_t first = change->start >> PAGE_SHIFT;

	for (unsigned int i = 0; i < change->nr_pages; i++)
		change->pages[i] = swap_page(d, first + i, change->pages[i]);
}

/* One unsafe change in four is torn: each of its sectors is kept or lost on its own. */
static void redo(struct disk *d, struct change *change, unsigned int keep_percent,
		 struct rnd_state *random)
{
	unsigned int sector_size = queue_logical_block_size(d->gendisk->queue);
	bool torn = prandom_u32_state(random) % 4 == 0, keep = false;

	for (u64 pos = change->start; pos < change->end; pos += sector_size) {
		char *page = change->pages[(pos >> PAGE_SHIFT) - (change->start >> PAGE_SHIFT)];

		if (torn || pos == change->start)
			keep = prandom_u32_state(random) % 100 < keep_percent;
		if (!keep && !is_safe(d, change))
			continue;
		if (page)
			store(d, pos, page + offset_in_page(pos), sector_size);
		else
			erase(d, pos, pos + sector_size);
	}
}

/* Goes back to the instant of the cut, and keeps a share of what was unsafe then. */
void media_rewind(struct disk *d, unsigned int keep_percent, struct rnd_state *random)
{
	struct change *change, *next;

	list_for_each_entry_reverse(change, &d->changes, node)
		undo(d, change);
	list_for_each_entry_safe(change, next, &d->changes, node) {
		if (!change->after_cut)
			redo(d, change, keep_percent, random);
		forget(change);
		cond_resched();
	}
}

void media_free(struct disk *d)
{
	struct change *change, *next;
	unsigned long index;
	char *page;

	list_for_each_entry_safe(change, next, &d->changes, node)
		forget(change);
	xa_for_each(&d->pages, index, page)
		free_page((unsigned long)page);
	xa_destroy(&d->pages);
}
