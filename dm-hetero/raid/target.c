// SPDX-License-Identifier: GPL-2.0
/* The hetero-raid target as device-mapper sees it: table, messages, and the sorting of bios. */
#include <linux/module.h>
#include <linux/sched/mm.h>

#include "../common/options.h"
#include "../compat.h"
#include "../targets.h"
#include "array.h"

#define DEFAULT_IDLE_MS		5000
#define MAX_DISCARD_SECTORS	(1U << 21)

struct raid_target {
	struct raid_config config;
	struct mutex lock;		/* guards the options, and @array against messages and status */
	struct raid_array *array;	/* NULL while suspended */
};

static const char *no_or_yes(u32 index)
{
	static const char *const names[] = { "no", "yes", NULL };

	return names[index];
}

static const struct hetero_option options[] = {
	HETERO_NUMBER(struct raid_options, memory_limit, false, 1, 16777216, "MiB"),
	HETERO_NUMBER(struct raid_options, idle_ms, true, 0, 86400000, "milliseconds"),
	HETERO_CHOICE(struct raid_options, accept_scm_loss, false, no_or_yes, "no or yes"),
	{}
};

/* The SCM is number 0, and the SSDs follow. */
static struct hetero_dev *device(struct raid_config *config, u32 number)
{
	return number ? &config->ssds[number - 1] : &config->scm;
}

static int open_device(struct raid_config *config, u32 number, const char *path)
{
	struct hetero_dev *dev = device(config, number);
	int err;

	if (!strcmp(path, "-"))
		return 0;
	err = hetero_dev_open(dev, config->ti, path);
	while (!err && number--) {
		if (device(config, number)->dm == dev->dm) {
			config->ti->error = "A device is given twice";
			err = -EINVAL;
		}
	}
	return err;
}

static int parse_table(struct raid_config *config, struct dm_arg_set *args)
{
	static const struct dm_arg count = {
		RAID_MIN_MEMBERS, RAID_MAX_MEMBERS, "The number of SSDs must be from 3 to 32",
	};
	struct dm_target *ti = config->ti;
	const char *scm = dm_shift_arg(args);
	int err = dm_read_arg(&count, args, &config->nr_ssds, &ti->error);
	u32 i;

	if (err)
		return err;
	if (args->argc <= config->nr_ssds) {
		ti->error = "The table is: <scm> <#ssds> <ssd>... <#words> [<key> <value>]...";
		return -EINVAL;
	}
	err = open_device(config, 0, scm);
	for (i = 1; i <= config->nr_ssds && !err; i++)
		err = open_device(config, i, dm_shift_arg(args));
	return err ?: hetero_options_parse(options, &config->options, args, &ti->error);
}

static void raid_postsuspend(struct dm_target *ti)
{
	struct raid_target *t = ti->private;
	struct raid_array *r = t->array;
	unsigned int noio = memalloc_noio_save();
	u32 i;

	mutex_lock(&t->lock);
	t->array = NULL;
	mutex_unlock(&t->lock);
	if (r)
		raid_stop(r);
	for (i = 0; i <= t->config.nr_ssds; i++)
		hetero_dev_unclaim(device(&t->config, i));
	memalloc_noio_restore(noio);
}

static void raid_dtr(struct dm_target *ti)
{
	struct raid_target *t = ti->private;
	u32 i;

	raid_postsuspend(ti);
	for (i = 0; i <= t->config.nr_ssds; i++)
		hetero_dev_close(device(&t->config, i));
	kfree(t);
}

static int raid_ctr(struct dm_target *ti, unsigned int argc, char **argv)
{
	struct raid_target *t = kzalloc(sizeof(*t), GFP_KERNEL);
	struct dm_arg_set args = { argc, argv };
	int err;

	if (!t) {
		ti->error = "Out of memory";
		return -ENOMEM;
	}
	ti->private = t;
	mutex_init(&t->lock);
	t->config.ti = ti;
	t->config.options.idle_ms = DEFAULT_IDLE_MS;
	err = parse_table(&t->config, &args) ?: raid_check_table(&t->config);
	if (err) {
		raid_dtr(ti);
		return err;
	}
	/* A write is durable when it ends, so the target asks for no flushes. */
	ti->num_discard_bios = 1;
	ti->discards_supported = true;
	ti->per_io_data_size = sizeof(struct raid_read);
	return 0;
}

static int claim_devices(struct raid_config *config)
{
	u32 i;

	for (i = 0; i <= config->nr_ssds; i++) {
		struct hetero_dev *dev = device(config, i);

		if (dev->dm && hetero_dev_claim(dev)) {
			raid_log(DMERR, config->ti, "%pg is in use by another volume",
				 hetero_bdev(dev));
			return -EBUSY;
		}
	}
	return 0;
}

static int raid_preresume(struct dm_target *ti)
{
	struct raid_target *t = ti->private;
	struct raid_array *r;
	unsigned int noio;
	int err;

	if (t->array)
		return 0;
	/* Reclaim must not wait for this volume, which is suspended. */
	noio = memalloc_noio_save();
	err = claim_devices(&t->config);
	r = err ? ERR_PTR(err) : raid_start(&t->config);
	memalloc_noio_restore(noio);
	if (IS_ERR(r)) {
		raid_postsuspend(ti);
		return PTR_ERR(r);
	}
	mutex_lock(&t->lock);
	t->array = r;
	mutex_unlock(&t->lock);
	return 0;
}

/* Cuts the bio down to a part of one page, or to whole pages.  The rest comes again. */
static void accept_pages(struct bio *bio, u32 max_pages)
{
	u32 offset = bio->bi_iter.bi_sector & (HETERO_BLOCK_SECTORS - 1);
	u32 sectors = bio_sectors(bio);

	if (offset || sectors < HETERO_BLOCK_SECTORS)
		sectors = min(sectors, HETERO_BLOCK_SECTORS - offset);
	else
		sectors = hetero_sector_of(min_t(u32, hetero_block_of(sectors), max_pages));
	if (sectors < bio_sectors(bio))
		dm_accept_partial_bio(bio, sectors);
}

static void note_activity(struct raid_array *r)
{
	if (time_after(jiffies, READ_ONCE(r->last_io)))
		WRITE_ONCE(r->last_io, jiffies);
	if (READ_ONCE(r->idle))
		WRITE_ONCE(r->idle, false);
}

/* A part of a page at either end keeps its data. */
static void discard(struct raid_array *r, struct bio *bio)
{
	sector_t start = round_up(bio->bi_iter.bi_sector, HETERO_BLOCK_SECTORS);
	sector_t end = round_down(bio_end_sector(bio), HETERO_BLOCK_SECTORS);

	if (start >= end) {
		bio_endio(bio);
		return;
	}
	bio->bi_iter.bi_sector = start;
	bio->bi_iter.bi_size = (end - start) << SECTOR_SHIFT;
	raid_queue_bio(r, &r->discards, bio, RAID_COMMITTER);
}

static int raid_map(struct dm_target *ti, struct bio *bio)
{
	struct raid_array *r = ((struct raid_target *)ti->private)->array;

	if (!r || (op_is_write(bio_op(bio)) && !raid_may_write(&r->members)))
		return DM_MAPIO_KILL;
	note_activity(r);
	bio->bi_iter.bi_sector = dm_target_offset(ti, bio->bi_iter.bi_sector);
	switch (bio_op(bio)) {
	case REQ_OP_READ:
		accept_pages(bio, RAID_MAX_BIO_PAGES);
		raid_read(r, bio);
		return DM_MAPIO_SUBMITTED;
	case REQ_OP_WRITE:
		accept_pages(bio, r->g.unit_pages);
		raid_write(r, bio);
		return DM_MAPIO_SUBMITTED;
	case REQ_OP_DISCARD:
		discard(r, bio);
		return DM_MAPIO_SUBMITTED;
	default:
		return DM_MAPIO_KILL;
	}
}

static char *order_drain(struct raid_array *r, bool stop)
{
	WRITE_ONCE(r->draining, !stop);
	return NULL;
}

static char *order_scrub(struct raid_array *r, bool stop)
{
	if (!stop && raid_rebuilding(r))
		return "A rebuild is running; scrub when it has ended";
	WRITE_ONCE(r->patrol.order, stop ? RAID_SCRUB_STOP : RAID_SCRUB_START);
	raid_kick(r, RAID_PATROL);
	return NULL;
}

/* Returns what is wrong, or NULL. */
static char *obey_message(struct raid_target *t, unsigned int argc, char **argv)
{
	bool drain = argc && !strcasecmp(argv[0], "drain");
	char *error = NULL;

	if (!drain && (!argc || strcasecmp(argv[0], "scrub"))) {
		hetero_options_message(options, &t->config.options, argc, argv, &error);
		return error;
	}
	if (argc > 2 || (argc == 2 && strcasecmp(argv[1], "stop")))
		return "Only \"stop\" may follow drain or scrub";
	if (!t->array || !raid_may_write(&t->array->members))
		return "The array is suspended, read-only or failed";
	return drain ? order_drain(t->array, argc == 2) : order_scrub(t->array, argc == 2);
}

static int raid_message(struct dm_target *ti, unsigned int argc, char **argv, char *result,
			unsigned int maxlen)
{
	struct raid_target *t = ti->private;
	char *error;

	mutex_lock(&t->lock);
	error = obey_message(t, argc, argv);
	if (!error && t->array) {
		/* The timer may have been set by an earlier idle_ms. */
		cancel_delayed_work(&t->array->idle_work);
		raid_writeback_consider(t->array);
	}
	mutex_unlock(&t->lock);
	if (!error)
		return 0;
	raid_log(DMERR, ti, "%s", error);
	return -EINVAL;
}

static void emit_table(struct raid_config *config, char *result, unsigned int maxlen)
{
	unsigned int sz = 0, i;

	DMEMIT("%s %u", config->scm.dm ? config->scm.dm->name : "-", config->nr_ssds);
	for (i = 0; i < config->nr_ssds; i++)
		DMEMIT(" %s", config->ssds[i].dm ? config->ssds[i].dm->name : "-");
	hetero_options_emit(options, &config->options, result, maxlen, sz);
}

static void raid_status(struct dm_target *ti, status_type_t type, unsigned int flags, char *result,
			unsigned int maxlen)
{
	struct raid_target *t = ti->private;

	mutex_lock(&t->lock);
	if (type == STATUSTYPE_TABLE)
		emit_table(&t->config, result, maxlen);
	else if (type == STATUSTYPE_INFO && t->array)
		raid_emit_status(t->array, result, maxlen);
	else
		strscpy(result, type == STATUSTYPE_INFO ? "state=suspended" : "", maxlen);
	mutex_unlock(&t->lock);
}

static int raid_iterate_devices(struct dm_target *ti, iterate_devices_callout_fn fn, void *data)
{
	struct raid_config *config = &((struct raid_target *)ti->private)->config;
	int result = 0;
	u32 i;

	for (i = 0; i <= config->nr_ssds && !result; i++) {
		struct hetero_dev *dev = device(config, i);

		if (dev->dm)
			result = fn(ti, dev->dm, 0, hetero_sector_of(hetero_dev_blocks(dev)), data);
	}
	return result;
}

/* No bio reaches a device as it came, so the devices' own sizes and alignments do not show. */
static void raid_io_hints(struct dm_target *ti, struct queue_limits *limits)
{
	limits->logical_block_size = SECTOR_SIZE;
	limits->physical_block_size = HETERO_BLOCK_SIZE;
	limits->alignment_offset = 0;
	limits->io_min = HETERO_BLOCK_SIZE;
	limits->io_opt = RAID_UNIT_POSITIONS * HETERO_BLOCK_SIZE;
	limits->discard_granularity = HETERO_BLOCK_SIZE;
	limits->discard_alignment = 0;
	hetero_limit_discards(limits, MAX_DISCARD_SECTORS);
}

struct target_type hetero_raid_target = {
	.name = "hetero-raid",
	.version = { 1, 0, 0 },
	.module = THIS_MODULE,
	.ctr = raid_ctr,
	.dtr = raid_dtr,
	.map = raid_map,
	.preresume = raid_preresume,
	.postsuspend = raid_postsuspend,
	.status = raid_status,
	.message = raid_message,
	.iterate_devices = raid_iterate_devices,
	.io_hints = raid_io_hints,
};
