// SPDX-License-Identifier: GPL-2.0
/* Pages the two copies of an SSD's checksum table through dm-bufio. */
#include <linux/dm-bufio.h>

#include "checksums.h"

/* The most pages that one request forgets, on behalf of all. */
#define TRIM_PAGES	1024
/* Slots are mostly taken in ascending order, so a write fetches this many pages in one request. */
#define AHEAD_PAGES	16U

static unsigned long *new_bitmap(u32 bits)
{
	return kvcalloc(BITS_TO_LONGS(bits), sizeof(long), GFP_KERNEL);
}

int hetero_checksums_init(struct hetero_checksums *table, struct hetero_dev *dev,
			  const struct hetero_layout *layout, bool read_only)
{
	unsigned int copy;

	table->start = layout->checksums_start;
	table->pages = layout->checksum_blocks;
	table->read_only = read_only;
	table->hand = 0;
	xa_init(&table->patched);
	mutex_init(&table->trim_lock);
	atomic_set(&table->nr_resident, 0);
	atomic_set(&table->nr_dirty, 0);
	table->resident = new_bitmap(HETERO_COPIES * table->pages);
	if (!table->resident)
		return -ENOMEM;
	table->dirty = new_bitmap(table->pages);
	if (!table->dirty)
		return -ENOMEM;

	for (copy = 0; copy < HETERO_COPIES; copy++) {
		struct dm_bufio_client *bufio =
			dm_bufio_client_create(hetero_bdev(dev), HETERO_BLOCK_SIZE, 1, 0, NULL, NULL, 0);

		if (IS_ERR(bufio))
			return PTR_ERR(bufio);
		table->bufio[copy] = bufio;
		table->write_failed[copy] = false;
	}
	return 0;
}

void hetero_checksums_exit(struct hetero_checksums *table)
{
	unsigned long page;
	unsigned int copy;
	void *entries;

	if (!table->resident)
		return;
	for (copy = 0; copy < HETERO_COPIES; copy++) {
		if (table->bufio[copy])
			dm_bufio_client_destroy(table->bufio[copy]);
		table->bufio[copy] = NULL;
	}
	xa_for_each(&table->patched, page, entries)
		kfree(entries);
	xa_destroy(&table->patched);
	kvfree(table->dirty);
	kvfree(table->resident);
	table->resident = NULL;
}

/* Pages are numbered through both copies. */
static struct dm_bufio_client *client_of(struct hetero_checksums *table, u32 page)
{
	return table->bufio[page >= table->pages];
}

/*
 * dm-bufio keeps a page that is dirty or in use.  It also keeps one that is being fetched ahead,
 * but does not show it: that one goes uncounted until the writes reach it.
 */
static void forget(struct hetero_checksums *table, u32 page)
{
	struct dm_buffer *buffer;

	dm_bufio_forget(client_of(table, page), table->start + page);
	if (!IS_ERR_OR_NULL(dm_bufio_get(client_of(table, page), table->start + page, &buffer)))
		dm_bufio_release(buffer);
	else if (test_and_clear_bit(page, table->resident))
		atomic_dec(&table->nr_resident);
}

/* One copy after the other, so that a power cut seldom tears both: dm-bufio writes them too. */
static void write_out(struct hetero_checksums *table)
{
	unsigned long page;
	unsigned int copy;

	for_each_set_bit(page, table->dirty, table->pages)
		if (test_and_clear_bit(page, table->dirty))
			atomic_dec(&table->nr_dirty);
	for (copy = 0; copy < HETERO_COPIES; copy++)
		if (dm_bufio_write_dirty_buffers(table->bufio[copy]))
			table->write_failed[copy] = true;
}

static void trim(struct hetero_checksums *table)
{
	u32 tries = min_t(u32, READ_ONCE(table->max_resident) / 4, TRIM_PAGES);
	u32 pages = HETERO_COPIES * table->pages;

	if (atomic_read(&table->nr_resident) <= READ_ONCE(table->max_resident) ||
	    !mutex_trylock(&table->trim_lock))
		return;
	/* A few dirty pages can wait for the checkpoint, which keeps no request waiting. */
	if (atomic_read(&table->nr_dirty) > READ_ONCE(table->max_resident) / 8)
		write_out(table);
	while (tries--) {
		table->hand = find_next_bit(table->resident, pages, table->hand);
		if (table->hand < pages)
			forget(table, table->hand++);
		else
			table->hand = 0;
	}
	mutex_unlock(&table->trim_lock);
}

static void note_resident(struct hetero_checksums *table, u32 page)
{
	if (!test_and_set_bit(page, table->resident))
		atomic_inc(&table->nr_resident);
}

static __le32 *read_page(struct hetero_checksums *table, u32 page, struct dm_buffer **buffer)
{
	__le32 *entries = dm_bufio_read(client_of(table, page), table->start + page, buffer);

	/* dm-bufio reports the error of a read-ahead once.  It may be old, or another page's. */
	if (IS_ERR(entries))
		entries = dm_bufio_read(client_of(table, page), table->start + page, buffer);
	if (IS_ERR(entries))
		return NULL;
	note_resident(table, page);
	return entries;
}

static u32 within_page(u32 slot, u32 count)
{
	return min(count, HETERO_CRCS_PER_BLOCK - slot % HETERO_CRCS_PER_BLOCK);
}

static bool get(struct hetero_checksums *table, unsigned int copy, u32 slot, u32 count, u32 *crcs,
		bool may_read)
{
	while (count) {
		u32 page = slot / HETERO_CRCS_PER_BLOCK, n = within_page(slot, count);
		__le32 *entries = table->read_only && !copy ? xa_load(&table->patched, page) : NULL;
		struct dm_buffer *buffer = NULL;

		if (!entries && may_read)
			entries = read_page(table, copy * table->pages + page, &buffer);
		else if (!entries)
			entries = dm_bufio_get(table->bufio[0], table->start + page, &buffer);
		if (IS_ERR_OR_NULL(entries))
			return false;
		for (count -= n; n; n--)
			*crcs++ = le32_to_cpu(entries[slot++ % HETERO_CRCS_PER_BLOCK]);
		if (buffer)
			dm_bufio_release(buffer);
	}
	return true;
}

bool hetero_checksums_peek(struct hetero_checksums *table, u32 slot, u32 count, u32 *crcs)
{
	return get(table, 0, slot, count, crcs, false);
}

int hetero_checksums_get(struct hetero_checksums *table, unsigned int copy, u32 slot, u32 count,
			 u32 *crcs)
{
	bool found = get(table, copy, slot, count, crcs, true);

	trim(table);
	return found ? 0 : -EIO;
}

/*
 * A copy that cannot be read is passed over.  Its old entry could only vouch for
 * the slot's old data, and that has been overwritten.
 */
static int set_in_copies(struct hetero_checksums *table, u32 slot, u32 count, const __le32 *crcs)
{
	unsigned int copy;
	int r = -EIO;

	for (copy = 0; copy < HETERO_COPIES; copy++) {
		struct dm_buffer *buffer;
		__le32 *entries = read_page(table, copy * table->pages + slot / HETERO_CRCS_PER_BLOCK,
					    &buffer);

		if (!entries)
			continue;
		memcpy(entries + slot % HETERO_CRCS_PER_BLOCK, crcs, count * sizeof(*crcs));
		dm_bufio_mark_buffer_dirty(buffer);
		dm_bufio_release(buffer);
		r = 0;
	}
	if (!test_and_set_bit(slot / HETERO_CRCS_PER_BLOCK, table->dirty))
		atomic_inc(&table->nr_dirty);
	return r;
}

static int set_in_memory(struct hetero_checksums *table, u32 slot, u32 count, const __le32 *crcs)
{
	u32 page = slot / HETERO_CRCS_PER_BLOCK;
	__le32 *entries = xa_load(&table->patched, page);

	if (!entries) {
		struct dm_buffer *buffer;
		__le32 *stored;

		entries = kzalloc(HETERO_BLOCK_SIZE, GFP_KERNEL);
		if (!entries || xa_err(xa_store(&table->patched, page, entries, GFP_KERNEL))) {
			kfree(entries);
			return -ENOMEM;
		}
		stored = read_page(table, page, &buffer);
		if (stored) {
			memcpy(entries, stored, HETERO_BLOCK_SIZE);
			dm_bufio_release(buffer);
		}
	}
	memcpy(entries + slot % HETERO_CRCS_PER_BLOCK, crcs, count * sizeof(*crcs));
	return 0;
}

static void fetch_ahead(struct hetero_checksums *table, unsigned int copy, u32 page)
{
	u32 count = min3(AHEAD_PAGES, READ_ONCE(table->max_resident) / 32, table->pages - page);

	page += copy * table->pages;
	if (test_bit(page, table->resident))
		return;
	dm_bufio_prefetch(table->bufio[copy], table->start + page, count);
	while (count--)
		note_resident(table, page++);
}

void hetero_checksums_prefetch(struct hetero_checksums *table, u32 slot, u32 count)
{
	u32 page, end = DIV_ROUND_UP(slot + count, HETERO_CRCS_PER_BLOCK);
	unsigned int copy;

	for (copy = 0; copy < HETERO_COPIES; copy++)
		for (page = slot / HETERO_CRCS_PER_BLOCK; page < end; page++)
			fetch_ahead(table, copy, page);
}

int hetero_checksums_set(struct hetero_checksums *table, u32 slot, u32 count, const __le32 *crcs)
{
	u32 n;

	for (; count; slot += n, count -= n, crcs += n) {
		int r;

		n = within_page(slot, count);
		r = table->read_only ? set_in_memory(table, slot, n, crcs) :
				       set_in_copies(table, slot, n, crcs);
		if (r)
			return r;
	}
	trim(table);
	return 0;
}

int hetero_checksums_sync(struct hetero_checksums *table)
{
	unsigned long page = table->pages;
	int r;

	mutex_lock(&table->trim_lock);
	write_out(table);
	r = table->write_failed[0] && table->write_failed[1] ? -EIO : 0;
	memset(table->write_failed, 0, sizeof(table->write_failed));
	/* The second copy is hardly ever read. */
	for_each_set_bit_from(page, table->resident, HETERO_COPIES * table->pages)
		forget(table, page);
	mutex_unlock(&table->trim_lock);
	return r;
}
