// SPDX-License-Identifier: GPL-2.0
/* The hetero target's constructor, destructor and entry points for I/O. */
#include <linux/module.h>

#include "../compat.h"
#include "../targets.h"
#include "cache.h"

static void hetero_dtr(struct dm_target *ti)
{
	struct hetero_cache *cache = ti->private;
	struct workqueue_struct *queues[] = {
		cache->background_wq, cache->start_wq, cache->gather_wq, cache->finish_wq,
		cache->hdd.wake_wq,
	};
	unsigned int i;

	/* If a later target refused to resume, this one was started and never suspended. */
	hetero_postsuspend(ti);
	for (i = 0; i < ARRAY_SIZE(queues); i++)
		if (queues[i])
			destroy_workqueue(queues[i]);
	hetero_unload(cache);
	hetero_journal_exit(&cache->journal);
	hetero_pools_exit(&cache->pools);
	for (i = 0; i < HETERO_SSDS; i++) {
		kfree(cache->ssd[i].super);
		hetero_dev_close(&cache->ssd[i].dev);
	}
	hetero_spindles_close(&cache->power.spindles);
	hetero_dev_close(&cache->hdd.dev);
	hetero_options_free(hetero_option_table, &cache->options);
	kvfree(cache);
}

static int open_device(struct hetero_cache *cache, struct hetero_dev *dev, const char *path,
		       const char *role)
{
	int r = hetero_dev_open(dev, cache->ti, path);

	if (r)
		hetero_announce(cache, "the %s, %.128s, cannot be used", role, path);
	return r;
}

static int open_clean_ssd(struct hetero_cache *cache)
{
	struct hetero_dev *dev = &cache->ssd[HETERO_CLEAN_SSD].dev;
	int r = open_device(cache, dev, cache->options.clean_ssd, "clean SSD");

	if (r)
		return r;
	/* "dmsetup table" names devices by number. */
	kfree(cache->options.clean_ssd);
	cache->options.clean_ssd = kstrdup(dev->dm->name, GFP_KERNEL);
	cache->ti->error = "Out of memory";
	return cache->options.clean_ssd ? 0 : -ENOMEM;
}

static bool overlap(const struct hetero_dev *one, const struct hetero_dev *other)
{
	struct block_device *a = hetero_bdev(one), *b = other->dm ? hetero_bdev(other) : NULL;

	return b && a->bd_disk == b->bd_disk &&
	       get_start_sect(a) < get_start_sect(b) + bdev_nr_sectors(b) &&
	       get_start_sect(b) < get_start_sect(a) + bdev_nr_sectors(a);
}

static int check_devices(struct hetero_cache *cache)
{
	struct hetero_dev *main = &cache->ssd[HETERO_MAIN_SSD].dev, *hdd = &cache->hdd.dev;
	struct hetero_dev *clean = &cache->ssd[HETERO_CLEAN_SSD].dev;
	struct dm_target *ti = cache->ti;

	if (overlap(hdd, main) || overlap(hdd, clean) || overlap(main, clean))
		ti->error = "The HDD and the SSDs must be different devices";
	else if (ti->len > bdev_nr_sectors(hetero_bdev(hdd)))
		ti->error = "The table is longer than the HDD";
	else if (ti->len < HETERO_BLOCK_SECTORS || ti->len > HETERO_MAX_HDD_SECTORS)
		ti->error = "The table's length must be from 4 KiB to 256 TiB";
	else if (!IS_ALIGNED(ti->len << SECTOR_SHIFT, bdev_logical_block_size(hetero_bdev(hdd))))
		ti->error = "The table's length is not a whole number of the HDD's sectors";
	else
		return 0;
	return -EINVAL;
}

static int parse_table(struct hetero_cache *cache, unsigned int argc, char **argv)
{
	struct dm_arg_set args = { .argc = argc, .argv = argv };
	int r;

	if (argc < 3) {
		cache->ti->error = "Too few arguments: <hdd> <ssd> <#words> [<key> <value>]...";
		return -EINVAL;
	}
	dm_consume_args(&args, 2);
	r = hetero_options_parse(hetero_option_table, &cache->options, &args, &cache->ti->error) ?:
	    open_device(cache, &cache->hdd.dev, argv[0], "HDD") ?:
	    open_device(cache, &cache->ssd[HETERO_MAIN_SSD].dev, argv[1], "SSD");
	if (!r && cache->options.clean_ssd)
		r = open_clean_ssd(cache);
	return r ?: check_devices(cache) ?:
	       hetero_spindles_open(&cache->power.spindles, hetero_bdev(&cache->hdd.dev),
				    &cache->options.spin_disks, &cache->ti->error);
}

static int allocate(struct hetero_cache *cache)
{
	const char *name = dm_table_device_name(cache->ti->table);
	struct hetero_memory_plan plan;
	enum hetero_ssd ssd;
	int r = hetero_plan_cache_memory(cache, &cache->options, &plan, &cache->ti->error);

	if (r)
		return r;
	cache->ti->error = "Out of memory";
	cache->pools.max_pages = plan.transfer_pages;
	hetero_for_each_ssd(ssd, cache) {
		cache->ssd[ssd].super = kmalloc(sizeof(struct hetero_super), GFP_KERNEL);
		if (!cache->ssd[ssd].super)
			return -ENOMEM;
	}

	cache->start_wq = alloc_workqueue("hetero-start/%s", WQ_MEM_RECLAIM, 0, name);
	cache->gather_wq = alloc_workqueue("hetero-gather/%s", WQ_MEM_RECLAIM, 0, name);
	cache->finish_wq = alloc_workqueue("hetero-finish/%s", WQ_MEM_RECLAIM, 0, name);
	cache->background_wq = alloc_workqueue("hetero/%s", WQ_MEM_RECLAIM | WQ_UNBOUND | WQ_FREEZABLE,
					       0, name);
	cache->hdd.wake_wq = alloc_ordered_workqueue("hetero-wake/%s", WQ_MEM_RECLAIM, name);
	if (!cache->start_wq || !cache->gather_wq || !cache->finish_wq || !cache->background_wq ||
	    !cache->hdd.wake_wq)
		return -ENOMEM;
	return hetero_pools_init(&cache->pools) ?: hetero_journal_init(&cache->journal);
}

static struct hetero_cache *new_cache(struct dm_target *ti)
{
	struct hetero_cache *cache = kvzalloc(sizeof(*cache), GFP_KERNEL);

	if (!cache)
		return NULL;
	cache->ti = ti;
	cache->read_only = !hetero_table_is_writable(ti->table);
	mutex_init(&cache->control_lock);
	mutex_init(&cache->lock);
	init_waitqueue_head(&cache->readers.gone);
	init_waitqueue_head(&cache->claims.released);
	INIT_LIST_HEAD(&cache->held);
	INIT_DELAYED_WORK(&cache->held_timeout, hetero_held_timeout);
	hetero_options_init(&cache->options);
	hetero_power_init(cache);
	hetero_buffer_init(&cache->buffer);
	hetero_cleaner_init(&cache->cleaner);
	return cache;
}

/* The table that this one replaces is still live, so the SSD is only glanced at. */
static int hetero_ctr(struct dm_target *ti, unsigned int argc, char **argv)
{
	struct hetero_cache *cache = new_cache(ti);
	int r;

	if (!cache) {
		ti->error = "Out of memory";
		return -ENOMEM;
	}
	ti->private = cache;
	r = parse_table(cache, argc, argv) ?: allocate(cache) ?: hetero_read_supers(cache, &ti->error);
	if (r) {
		hetero_dtr(ti);
		return r;
	}

	ti->per_io_data_size = sizeof(struct hetero_io);
	ti->num_flush_bios = 1;
	ti->flush_supported = true;
	ti->num_discard_bios = 1;
	ti->discards_supported = true;
	ti->num_write_zeroes_bios = 1;
	return 0;
}

static int hetero_map(struct dm_target *ti, struct bio *bio)
{
	struct hetero_io *io = dm_per_bio_data(bio, sizeof(*io));

	io->cache = ti->private;
	io->bio = bio;
	io->start = dm_target_offset(ti, bio->bi_iter.bi_sector);
	io->end = io->start + bio_sectors(bio);
	io->direct = false;
	io->hot_ticket = 0;
	INIT_WORK(&io->work, NULL);
	/* Nobody would poll for the bios that are made from this one. */
	bio->bi_opf &= ~REQ_POLLED;

	if (!bio_sectors(bio) && !(bio->bi_opf & REQ_PREFLUSH)) {
		bio_endio(bio);
		return DM_MAPIO_SUBMITTED;
	}
	if (bio_op(bio) == REQ_OP_READ)
		return hetero_read_map(io);
	/* The block layer only warns of a write to a read-only disk. */
	if (io->cache->read_only && bio_sectors(bio))
		return DM_MAPIO_KILL;
	hetero_write_map(io);
	return DM_MAPIO_SUBMITTED;
}

static int hetero_end_io(struct dm_target *ti, struct bio *bio, blk_status_t *status)
{
	struct hetero_io *io = dm_per_bio_data(bio, sizeof(*io));

	return io->direct ? hetero_hit_end(io, status) : DM_ENDIO_DONE;
}

/* The volume takes its limits from the HDD alone: the SSDs are only sent whole blocks. */
static int hetero_iterate_devices(struct dm_target *ti, iterate_devices_callout_fn fn, void *data)
{
	struct hetero_cache *cache = ti->private;

	return fn(ti, cache->hdd.dev.dm, 0, ti->len, data);
}

static void hetero_io_hints(struct dm_target *ti, struct queue_limits *limits)
{
	hetero_limit_discards(limits, HETERO_MAX_RANGE_SECTORS);
	limits->discard_granularity = max(limits->discard_granularity, HETERO_BLOCK_SIZE);
}

struct target_type hetero_cache_target = {
	.name = "hetero",
	.version = { 1, 0, 0 },
	.module = THIS_MODULE,
	.ctr = hetero_ctr,
	.dtr = hetero_dtr,
	.map = hetero_map,
	.end_io = hetero_end_io,
	.presuspend = hetero_presuspend,
	.presuspend_undo = hetero_presuspend_undo,
	.postsuspend = hetero_postsuspend,
	.preresume = hetero_preresume,
	.status = hetero_status,
	.message = hetero_message,
	.iterate_devices = hetero_iterate_devices,
	.io_hints = hetero_io_hints,
};
