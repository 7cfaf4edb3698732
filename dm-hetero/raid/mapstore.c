// SPDX-License-Identifier: GPL-2.0
/* Reads, caches, writes and repairs the blocks of the flash map. */
#include "mapstore.h"

#define MEMBER_BITS	8
#define NOT_CACHED	0	/* block 0 is a superblock */

static bool *is_checked(struct dm_buffer *buffer)
{
	return dm_bufio_get_aux_data(buffer);
}

static void buffer_allocated(struct dm_buffer *buffer)
{
	*is_checked(buffer) = false;
}

int raid_mapstore_init(struct raid_mapstore *s, struct raid_members *members, u32 cache_blocks)
{
	u32 i;

	s->members = members;
	s->limit = cache_blocks;
	mutex_init(&s->write_lock);
	mutex_init(&s->cache_lock);
	seqcount_mutex_init(&s->contents, &s->cache_lock);
	s->mended = kmalloc(HETERO_BLOCK_SIZE, GFP_KERNEL);
	s->other = kmalloc(HETERO_BLOCK_SIZE, GFP_KERNEL);
	s->cached = kvcalloc(cache_blocks, sizeof(*s->cached), GFP_KERNEL);
	if (!s->mended || !s->other || !s->cached)
		return -ENOMEM;
	for (i = 0; i < members->g->members; i++) {
		struct dm_bufio_client *client;

		if (!members->devs[i])
			continue;
		client = dm_bufio_client_create(hetero_bdev(members->devs[i]), HETERO_BLOCK_SIZE, 1,
						sizeof(long), buffer_allocated, NULL, 0);
		if (IS_ERR(client))
			return PTR_ERR(client);
		s->clients[i] = client;
	}
	return 0;
}

void raid_mapstore_exit(struct raid_mapstore *s)
{
	u32 i;

	for (i = 0; i < RAID_MAX_MEMBERS; i++)
		if (s->clients[i])
			dm_bufio_client_destroy(s->clients[i]);
	kvfree(s->cached);
	kfree(s->mended);
	kfree(s->other);
}

/* The copy that is read.  The array halts rather than drop the last one's member. */
static struct raid_address first_copy(struct raid_mapstore *s, u32 block)
{
	struct raid_address at = raid_map_address(s->members->g, block, 0);

	return raid_readable(s->members, at.member) ? at : raid_map_address(s->members->g, block, 1);
}

static void mark_checked(struct raid_mapstore *s, struct raid_address at, struct dm_buffer *buffer)
{
	u64 evicted = s->cached[s->oldest];

	if (*is_checked(buffer))
		return;
	/* Pairs with raid_mapstore_get(), which takes no lock. */
	smp_store_release(is_checked(buffer), true);
	s->cached[s->oldest] = at.block << MEMBER_BITS | at.member;
	s->oldest = (s->oldest + 1) % s->limit;
	if (evicted != NOT_CACHED)
		dm_bufio_forget(s->clients[evicted & (BIT(MEMBER_BITS) - 1)], evicted >> MEMBER_BITS);
}

/* Fails only while a buffer whose read failed is still about, and that serves nobody. */
static struct dm_buffer *install(struct raid_mapstore *s, struct raid_address at, const void *data)
{
	struct dm_buffer *buffer;
	void *cached;

	mutex_lock(&s->cache_lock);
	cached = dm_bufio_new(s->clients[at.member], at.block, &buffer);
	if (!IS_ERR(cached)) {
		write_seqcount_begin(&s->contents);
		memcpy(cached, data, HETERO_BLOCK_SIZE);
		write_seqcount_end(&s->contents);
		mark_checked(s, at, buffer);
	}
	mutex_unlock(&s->cache_lock);
	return IS_ERR(cached) ? NULL : buffer;
}

/* A read of the old contents may be in flight; installing waits for it and overrides it. */
static void refresh_cache(struct raid_mapstore *s, u32 block, const void *data)
{
	u32 copy;

	for (copy = 0; copy <= s->members->g->parities; copy++) {
		struct raid_address at = raid_map_address(s->members->g, block, copy);
		struct dm_buffer *buffer;

		if (!raid_readable(s->members, at.member))
			continue;
		buffer = install(s, at, data);
		if (buffer)
			dm_bufio_release(buffer);
		if (at.member != first_copy(s, block).member)
			dm_bufio_forget(s->clients[at.member], at.block);
	}
}

static unsigned long valid_sectors(struct raid_mapstore *s, u32 block,
				   const struct raid_map_sector *data)
{
	unsigned long valid = 0;
	u32 i;

	for (i = 0; i < HETERO_BLOCK_SECTORS; i++)
		if (raid_map_sector_valid(s->members->g, hetero_sector_of(block) + i, &data[i]))
			valid |= BIT(i);
	return valid;
}

/* Adds to s->mended what this copy has and the earlier ones lacked.  Says if it is perfect. */
static bool gather_copy(struct raid_mapstore *s, u32 block, u32 copy, unsigned long *have)
{
	struct raid_address at = raid_map_address(s->members->g, block, copy);
	unsigned long valid, news;
	unsigned int i;

	if (!raid_members_read(s->members, at, 1, s->other) &&
	    !raid_members_read(s->members, at, 1, s->other))
		return false;
	valid = valid_sectors(s, block, s->other);
	news = valid & ~*have;
	for_each_set_bit(i, &news, HETERO_BLOCK_SECTORS)
		s->mended[i] = s->other[i];
	*have |= valid;
	return valid == RAID_ALL_SECTORS && !memcmp(s->mended, s->other, HETERO_BLOCK_SIZE);
}

/* The pages of a sector that no copy has read as errors until they are overwritten. */
static int give_up_sectors(struct raid_mapstore *s, u32 block, unsigned long have)
{
	const struct raid_place lost = { .lost = RAID_ALL_SECTORS };
	unsigned int i, j;

	if (raid_members_confirm_loss(s->members))
		return -EIO;
	s->gave_up = true;
	raid_log(DMERR_LIMIT, s->members->ti, "No copy of map block %u is whole", block);
	for_each_clear_bit(i, &have, HETERO_BLOCK_SECTORS) {
		memset(&s->mended[i], 0, sizeof(s->mended[i]));
		for (j = 0; j < RAID_SECTOR_PLACES; j++)
			raid_place_encode(&lost, &s->mended[i].places[j]);
		raid_map_sector_seal(s->members->g, hetero_sector_of(block) + i, &s->mended[i]);
	}
	return 0;
}

/* Returns s->mended with its lost sectors made invalid, so that they override no other copy. */
static void *without_losses(struct raid_mapstore *s, unsigned long have)
{
	unsigned int i;

	memcpy(s->other, s->mended, HETERO_BLOCK_SIZE);
	for_each_clear_bit(i, &have, HETERO_BLOCK_SECTORS)
		s->other[i].crc = ~s->other[i].crc;
	return s->other;
}

/*
 * Leaves the block in s->mended, and returns which of its sectors were found, or
 * -EIO.  Unless @for_good, a copy that may yet yield the others is left to do so.
 */
static int mend(struct raid_mapstore *s, u32 block, bool for_good)
{
	struct raid_members *m = s->members;
	unsigned long have = 0, wrong = 0, in_sync = READ_ONCE(m->readable);
	unsigned int copy;
	bool final;

	for (copy = 0; copy <= m->g->parities; copy++)
		if (!gather_copy(s, block, copy, &have))
			wrong |= BIT(copy);
	if (have != RAID_ALL_SECTORS && give_up_sectors(s, block, have))
		return -EIO;
	final = for_good || have == RAID_ALL_SECTORS;
	for_each_set_bit(copy, &wrong, m->g->parities + 1) {
		struct raid_address at = raid_map_address(m->g, block, copy);

		if (!raid_readable(m, at.member))
			raid_members_write(m, at, final ? s->mended : without_losses(s, have));
		else if (final && !raid_members_write(m, at, s->mended) &&
			 in_sync & READ_ONCE(m->readable) & BIT(at.member))
			atomic64_inc(&m->repaired_blocks);
	}
	return have;
}

int raid_mapstore_mend(struct raid_mapstore *s, u32 block)
{
	int have;

	mutex_lock(&s->write_lock);
	have = mend(s, block, false);
	if (have == RAID_ALL_SECTORS && s->gave_up)
		refresh_cache(s, block, s->mended);
	mutex_unlock(&s->write_lock);
	return min(have, 0);
}

int raid_mapstore_settle(struct raid_mapstore *s, u32 block, struct raid_map_sector *data)
{
	int err;

	mutex_lock(&s->write_lock);
	err = mend(s, block, true) < 0 ? -EIO : raid_members_flush(s->members);
	if (!err) {
		refresh_cache(s, block, s->mended);
		memcpy(data, s->mended, HETERO_BLOCK_SIZE);
	}
	mutex_unlock(&s->write_lock);
	return err;
}

static struct dm_buffer *get_mended(struct raid_mapstore *s, u32 block)
{
	struct dm_buffer *buffer = ERR_PTR(-EIO);

	mutex_lock(&s->write_lock);
	if (mend(s, block, false) >= 0)
		while (!(buffer = install(s, first_copy(s, block), s->mended)))
			schedule_timeout_uninterruptible(1);
	mutex_unlock(&s->write_lock);
	return buffer;
}

/* No buffer is held while waiting for cache_lock, whose holder may need it when memory is short. */
static struct dm_buffer *read_and_check(struct raid_mapstore *s, u32 block, struct raid_address at)
{
	struct dm_bufio_client *client = s->clients[at.member];
	struct dm_buffer *buffer;
	void *data;

	if (IS_ERR(dm_bufio_read(client, at.block, &buffer)))
		return NULL;
	dm_bufio_release(buffer);

	mutex_lock(&s->cache_lock);
	data = dm_bufio_read(client, at.block, &buffer);
	if (IS_ERR(data)) {
		buffer = NULL;
	} else if (*is_checked(buffer) || valid_sectors(s, block, data) == RAID_ALL_SECTORS) {
		mark_checked(s, at, buffer);
	} else {
		dm_bufio_release(buffer);
		buffer = NULL;
	}
	mutex_unlock(&s->cache_lock);
	return buffer;
}

struct dm_buffer *raid_mapstore_get(struct raid_mapstore *s, u32 block, bool may_wait)
{
	struct raid_address at = first_copy(s, block);
	struct dm_buffer *buffer;

	if (!IS_ERR_OR_NULL(dm_bufio_get(s->clients[at.member], at.block, &buffer))) {
		/* Pairs with mark_checked(). */
		if (smp_load_acquire(is_checked(buffer)))
			return buffer;
		dm_bufio_release(buffer);
	}
	if (!may_wait)
		return ERR_PTR(-EWOULDBLOCK);
	return read_and_check(s, block, at) ?: get_mended(s, block);
}

void raid_mapstore_prefetch(struct raid_mapstore *s, u32 block)
{
	struct raid_address at = first_copy(s, block);

	dm_bufio_prefetch(s->clients[at.member], at.block, 1);
}

static void write_copies(struct raid_io *io, u32 block, struct raid_map_sector *data)
{
	const struct raid_geometry *g = io->members->g;
	u32 i;

	for (i = 0; i < HETERO_BLOCK_SECTORS; i++)
		raid_map_sector_seal(g, hetero_sector_of(block) + i, &data[i]);
	for (i = 0; i <= g->parities; i++)
		raid_io_add(io, REQ_OP_WRITE | REQ_META, raid_map_address(g, block, i), 1,
			    hetero_buffer(data));
}

int raid_mapstore_write(struct raid_mapstore *s, const u32 *blocks, u32 count,
			struct raid_map_sector *data)
{
	struct blk_plug plug;
	struct raid_io io;
	int err;
	u32 i;

	mutex_lock(&s->write_lock);
	raid_io_init(&io, s->members);
	blk_start_plug(&plug);
	for (i = 0; i < count; i++)
		write_copies(&io, blocks[i], data + hetero_sector_of(i));
	blk_finish_plug(&plug);
	err = raid_io_settle(&io);
	for (i = 0; i < count && !err; i++)
		refresh_cache(s, blocks[i], data + hetero_sector_of(i));
	mutex_unlock(&s->write_lock);
	return err;
}
