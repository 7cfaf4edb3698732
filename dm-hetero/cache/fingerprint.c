// SPDX-License-Identifier: GPL-2.0
/* Takes, keeps up and checks the HDD's fingerprint. */
#include "cache.h"

#define QUIET_MS	20		/* on the HDD before it is read back... */
#define MAX_DELAY	(5 * HZ)	/* ...or else after this, as after a failure */
#define MAX_RETRIES	5

static_assert(HETERO_PRINTS <= HETERO_RUN_BLOCKS);

static bool overlaps(const struct hetero_print *print, u64 start, u64 end)
{
	return print->sector < end && print->sector + HETERO_BLOCK_SECTORS > start;
}

static void record(struct hetero_cache *cache, unsigned int number)
{
	const struct hetero_print *print = &cache->fingerprint.print[number];

	hetero_journal_append(cache, &(struct hetero_record){
		.type = HETERO_RECORD_PRINT,
		.start = print->sector,
		.end = print->sector + HETERO_BLOCK_SECTORS,
		.print = number,
		.hash = print->hash,
		.known = print->known,
	});
}

void hetero_fingerprint_record(struct hetero_cache *cache)
{
	unsigned int i;

	for (i = 0; i < HETERO_PRINTS; i++)
		record(cache, i);
}

bool hetero_fingerprint_watches(struct hetero_cache *cache, u64 start, u64 end)
{
	unsigned int i;

	for (i = 0; i < HETERO_PRINTS; i++)
		if (overlaps(&cache->fingerprint.print[i], start, end))
			return true;
	return false;
}

static void want(struct hetero_cache *cache, unsigned int number)
{
	struct hetero_fingerprint *fingerprint = &cache->fingerprint;

	if (bitmap_empty(fingerprint->wanted, HETERO_PRINTS)) {
		fingerprint->wanted_since = jiffies;
		hetero_cleaner_poke(cache);
	}
	__set_bit(number, fingerprint->wanted);
	if (fingerprint->print[number].known) {
		fingerprint->print[number].known = false;
		record(cache, number);
	}
}

void hetero_fingerprint_touch(struct hetero_cache *cache, u64 start, u64 end)
{
	unsigned int i;

	for (i = 0; i < HETERO_PRINTS; i++)
		if (overlaps(&cache->fingerprint.print[i], start, end))
			want(cache, i);
}

void hetero_fingerprint_renew(struct hetero_cache *cache, bool everything)
{
	unsigned int i;

	hetero_journal_lock(cache);
	for (i = 0; i < HETERO_PRINTS; i++) {
		struct hetero_print *print = &cache->fingerprint.print[i];
		u64 sector = hetero_print_sector(i, cache->ti->len);

		if (everything || !print->known || print->sector != sector)
			want(cache, i);
		print->sector = sector;
	}
	hetero_journal_unlock(cache);
}

static int read_pages(struct hetero_cache *cache, struct hetero_transfer *transfer,
		      const unsigned long *which, unsigned int first, unsigned int end)
{
	struct hetero_batch batch;
	struct blk_plug plug;

	hetero_batch_init(&batch);
	blk_start_plug(&plug);
	for_each_set_bit_from(first, which, end)
		hetero_batch_add(&batch, &cache->hdd.dev, REQ_OP_READ | REQ_META,
				 cache->fingerprint.print[first].sector, HETERO_BLOCK_SECTORS,
				 hetero_page_chain(&transfer->pages[first], 0));
	blk_finish_plug(&plug);
	return hetero_batch_wait(&batch);
}

/* Sets the hashes of @which, and takes out of it those that cannot be read. */
static void read_hashes(struct hetero_cache *cache, unsigned long *which, u32 *hashes)
{
	struct hetero_transfer *transfer = hetero_transfer_new(cache, &cache->pools.cleaner);
	unsigned int i;
	bool failed;

	hetero_transfer_extend(transfer, HETERO_PRINTS);
	hetero_transfer_get_pages(transfer);
	hetero_hdd_get(&cache->hdd, HETERO_WAKE_WRITE, 0);
	failed = read_pages(cache, transfer, which, 0, HETERO_PRINTS);
	for_each_set_bit(i, which, HETERO_PRINTS) {
		if (failed && read_pages(cache, transfer, which, i, i + 1))
			__clear_bit(i, which);
		else
			hashes[i] = hetero_print_hash(page_address(transfer->pages[i].page));
	}
	hetero_hdd_put(&cache->hdd);
	hetero_transfer_free(transfer);
}

void hetero_fingerprint_refresh(struct hetero_cache *cache)
{
	struct hetero_fingerprint *fingerprint = &cache->fingerprint;
	DECLARE_BITMAP(reading, HETERO_PRINTS) = {};
	DECLARE_BITMAP(read, HETERO_PRINTS) = {};
	u32 hashes[HETERO_PRINTS];
	unsigned int i;

	mutex_lock(&cache->lock);
	for_each_set_bit(i, fingerprint->wanted, HETERO_PRINTS)
		if (!hetero_is_claimed(cache, HETERO_CLAIM_WRITES, fingerprint->print[i].sector,
				       fingerprint->print[i].sector + HETERO_BLOCK_SECTORS))
			__set_bit(i, reading);
	bitmap_andnot(fingerprint->wanted, fingerprint->wanted, reading, HETERO_PRINTS);
	fingerprint->wanted_since = jiffies;
	mutex_unlock(&cache->lock);

	if (bitmap_empty(reading, HETERO_PRINTS))
		return;
	/* What is read must be what a power cut would leave. */
	if (!hetero_hdd_flush(&cache->hdd)) {
		bitmap_copy(read, reading, HETERO_PRINTS);
		read_hashes(cache, read, hashes);
	}

	hetero_journal_lock(cache);
	bitmap_andnot(reading, reading, read, HETERO_PRINTS);
	bitmap_andnot(read, read, fingerprint->wanted, HETERO_PRINTS);
	for_each_set_bit(i, read, HETERO_PRINTS) {
		fingerprint->print[i].hash = hashes[i];
		fingerprint->print[i].known = true;
		record(cache, i);
	}
	/* A sector that stays bad must not keep the HDD awake; it is tried again at the stop. */
	if (bitmap_empty(reading, HETERO_PRINTS) || ++fingerprint->failures > MAX_RETRIES)
		fingerprint->failures = 0;
	else
		bitmap_or(fingerprint->wanted, fingerprint->wanted, reading, HETERO_PRINTS);
	hetero_journal_unlock(cache);
	hetero_journal_commit(cache);
}

unsigned int hetero_fingerprint_step(struct hetero_cache *cache)
{
	struct hetero_fingerprint *fingerprint = &cache->fingerprint;
	bool wanted, due;

	mutex_lock(&cache->lock);
	wanted = !bitmap_empty(fingerprint->wanted, HETERO_PRINTS);
	due = time_after(jiffies, fingerprint->wanted_since + MAX_DELAY) ||
	      (!fingerprint->failures && hetero_hdd_is_idle(&cache->hdd, QUIET_MS));
	mutex_unlock(&cache->lock);
	if (!wanted)
		return HETERO_NEVER;
	if (due)
		hetero_fingerprint_refresh(cache);
	return QUIET_MS;
}

int hetero_fingerprint_check(struct hetero_cache *cache, u64 *sector)
{
	const struct hetero_print *print = cache->fingerprint.print;
	DECLARE_BITMAP(known, HETERO_PRINTS) = {};
	u32 hashes[HETERO_PRINTS];
	unsigned int i;

	for (i = 0; i < HETERO_PRINTS; i++) {
		if (!print[i].known)
			continue;
		*sector = print[i].sector;
		if (*sector + HETERO_BLOCK_SECTORS > bdev_nr_sectors(hetero_bdev(&cache->hdd.dev)))
			return -ESTALE;
		__set_bit(i, known);
	}
	if (bitmap_empty(known, HETERO_PRINTS))
		return 0;

	read_hashes(cache, known, hashes);
	for_each_set_bit(i, known, HETERO_PRINTS) {
		*sector = print[i].sector;
		if (hashes[i] != print[i].hash)
			return -ESTALE;
	}
	return bitmap_empty(known, HETERO_PRINTS) ? -EIO : 0;
}
