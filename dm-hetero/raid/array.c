// SPDX-License-Identifier: GPL-2.0
/* Gives an array its memory and its workers, all in advance and within memory_limit. */
#include <linux/sizes.h>
#include <linux/vmalloc.h>

#include "../compat.h"
#include "array.h"

#define POOL_SIZE		2
#define MIN_CACHE_BLOCKS	512U
/* Pools of bios, work queues and dm-io's and dm-bufio's reserves, roughly. */
#define DEVICE_BYTES		SZ_128K

/*
 * Those that make room run ahead of the tasks that use it up, so that their waits
 * for the SSDs overlap with those tasks' work.  The patrol and the idle timer
 * alone start I/O unasked, so they stop for system suspend.
 */
static const struct {
	const char *name;
	void (*run)(struct raid_array *r);
	unsigned int flags;
} jobs[RAID_WORKERS] = {
	[RAID_PATROL] = { "patrol", raid_patrol_work, WQ_FREEZABLE },
	[RAID_WRITER] = { "write", raid_writer_work },
	[RAID_WRITEBACK] = { "writeback", raid_writeback_work, WQ_HIGHPRI },
	[RAID_COLLECTOR] = { "collect", raid_collector_work, WQ_HIGHPRI },
	[RAID_COMMITTER] = { "commit", raid_commit_work, WQ_HIGHPRI },
	[RAID_CHECKPOINTER] = { "checkpoint", raid_checkpointer_work, WQ_HIGHPRI },
	[RAID_DISCARDER] = { "discard", raid_discarder_work, WQ_HIGHPRI },
};

static void run_job(struct work_struct *work)
{
	struct raid_work *worker = container_of(work, struct raid_work, work);

	jobs[worker - worker->array->workers].run(worker->array);
}

/* Once the array is stopping, work only flows onward from the committer. */
void raid_kick(struct raid_array *r, enum raid_worker worker)
{
	if (worker >= RAID_COMMITTER || !READ_ONCE(r->stopping))
		queue_work(r->workers[worker].queue, &r->workers[worker].work);
}

void raid_queue_bio(struct raid_array *r, struct bio_list *list, struct bio *bio,
		    enum raid_worker worker)
{
	spin_lock(&r->lock);
	bio_list_add(list, bio);
	spin_unlock(&r->lock);
	raid_kick(r, worker);
}

struct bio *raid_next_bio(struct raid_array *r, struct bio_list *list)
{
	struct bio *bio;

	spin_lock(&r->lock);
	bio = bio_list_pop(list);
	spin_unlock(&r->lock);
	return bio;
}

struct raid_array *raid_array_new(struct raid_config *config)
{
	struct raid_array *r = kvzalloc(sizeof(*r), GFP_KERNEL);
	struct raid_members *m;

	if (!r)
		return NULL;
	r->config = config;
	r->collector.victim = RAID_NO_SEGMENT;
	r->last_io = jiffies;
	spin_lock_init(&r->lock);
	INIT_LIST_HEAD(&r->spare_units[RAID_COLD]);
	INIT_LIST_HEAD(&r->spare_units[RAID_FRESH]);
	INIT_LIST_HEAD(&r->sent_units);
	INIT_DELAYED_WORK(&r->idle_work, raid_idle_work);

	m = &r->members;
	m->ti = config->ti;
	m->g = &r->g;
	m->read_only = !hetero_table_is_writable(config->ti->table) || !config->scm.dm;
	init_waitqueue_head(&m->progress);
	spin_lock_init(&m->lock);
	mutex_init(&m->label_lock);
	m->super = kmalloc(sizeof(*m->super), GFP_KERNEL);
	m->probe = kmalloc(HETERO_BLOCK_SIZE, GFP_KERNEL);
	m->copies = vmalloc(config->nr_ssds * sizeof(*m->copies));
	if (m->super && m->probe && m->copies)
		return r;
	raid_array_free(r);
	return NULL;
}

u64 raid_memory_limit(const struct raid_config *config)
{
	if (config->options.memory_limit)
		return (u64)config->options.memory_limit * SZ_1M;
	return (u64)totalram_pages() * PAGE_SIZE / 8;
}

static u32 unit_blocks(const struct raid_geometry *g)
{
	return g->members * g->unit_rows;
}

/* All but the cache of the map, which gets what is left. */
static u64 fixed_bytes(struct raid_array *r, u32 slots)
{
	const struct raid_geometry *g = &r->g;
	u64 blocks = (RAID_UNITS + 2) * unit_blocks(g) + POOL_SIZE * (g->members + 1) +
		     RAID_COMMIT_RECORDS + g->table_blocks + g->members;

	if (slots && !raid_medium_is_dax(&r->config->scm, raid_scm_blocks(slots)))
		blocks += raid_scm_blocks(slots);
	return blocks * (HETERO_BLOCK_SIZE + sizeof(struct page *)) + sizeof(*r) +
	       RAID_UNITS * sizeof(struct raid_unit) + (g->members + 2) * DEVICE_BYTES +
	       raid_buffer_bytes(slots) + raid_famt_bytes(g) + raid_space_bytes(g);
}

static int size_map_cache(struct raid_array *r, u32 slots, u32 *blocks)
{
	u64 limit = raid_memory_limit(r->config), fixed = fixed_bytes(r, slots);
	u64 least = fixed + MIN_CACHE_BLOCKS * RAID_CACHED_BLOCK_BYTES;

	if (limit < least) {
		raid_log(DMERR, r->config->ti, "This array needs a memory_limit of at least %llu",
			 DIV_ROUND_UP_ULL(least, SZ_1M));
		return -EINVAL;
	}
	/* A merge passes both copies of each block through the cache. */
	*blocks = min(div_u64(limit - fixed, RAID_CACHED_BLOCK_BYTES),
		      4ULL * r->g.map_blocks + MIN_CACHE_BLOCKS);
	return 0;
}

static int make_units(struct raid_array *r)
{
	u32 i;

	for (i = 0; i < RAID_UNITS; i++) {
		struct raid_unit *unit = kvzalloc(sizeof(*unit), GFP_KERNEL);

		r->units[i] = unit;
		if (!unit)
			return -ENOMEM;
		unit->stream = i < RAID_FRESH_UNITS ? RAID_FRESH : RAID_COLD;
		unit->pages = raid_pages_alloc(unit_blocks(&r->g), GFP_KERNEL);
		if (!unit->pages)
			return -ENOMEM;
		list_add(&unit->link, &r->spare_units[unit->stream]);
	}
	return 0;
}

static int make_survey(struct raid_array *r, struct raid_survey *survey)
{
	survey->grid.columns = r->g.members;
	survey->grid.rows = r->g.unit_rows;
	survey->grid.pages = raid_pages_alloc(unit_blocks(&r->g), GFP_KERNEL);
	return survey->grid.pages ? 0 : -ENOMEM;
}

static void *alloc_row(gfp_t gfp, void *geometry)
{
	return raid_pages_alloc(((struct raid_geometry *)geometry)->members, gfp);
}

static void free_row(void *row, void *geometry)
{
	raid_pages_free(row);
}

static int make_buffers(struct raid_array *r)
{
	r->bounce = (void *)__get_free_page(GFP_KERNEL);
	r->patrol.scratch = (void *)__get_free_page(GFP_KERNEL);
	r->journal.records = vmalloc(RAID_COMMIT_RECORDS * sizeof(*r->journal.records));
	r->journal.table = vzalloc(r->g.table_blocks * HETERO_BLOCK_SIZE);
	if (!r->bounce || !r->patrol.scratch || !r->journal.records || !r->journal.table)
		return -ENOMEM;
	return make_units(r) ?: make_survey(r, &r->collector.survey) ?:
	       make_survey(r, &r->patrol.survey) ?:
	       bioset_init(&r->clones, BIO_POOL_SIZE, 0, BIOSET_NEED_RESCUER) ?:
	       bioset_init(&r->members.bios, BIO_POOL_SIZE, 0, BIOSET_NEED_BVECS) ?:
	       mempool_init_page_pool(&r->page_pool, POOL_SIZE, 0) ?:
	       mempool_init(&r->row_pool, POOL_SIZE, alloc_row, free_row, &r->g);
}

static int make_workers(struct raid_array *r)
{
	u32 i;

	for (i = 0; i < RAID_WORKERS; i++) {
		struct raid_work *worker = &r->workers[i];

		worker->array = r;
		INIT_WORK(&worker->work, run_job);
		worker->queue = alloc_ordered_workqueue("hraid-%s", WQ_MEM_RECLAIM | jobs[i].flags,
							jobs[i].name);
		if (!worker->queue)
			return -ENOMEM;
	}
	r->read_queue = alloc_workqueue("hraid-read", WQ_MEM_RECLAIM | WQ_UNBOUND, 0);
	return r->read_queue ? 0 : -ENOMEM;
}

int raid_array_equip(struct raid_array *r, u64 scm_id, u32 slots)
{
	u32 cache_blocks;
	int err = size_map_cache(r, slots, &cache_blocks);

	if (!err && slots)
		err = raid_medium_open(&r->medium, &r->config->scm, raid_scm_blocks(slots));
	return err ?: raid_buffer_init(&r->buffer, &r->medium, scm_id, slots) ?:
	       raid_famt_init(&r->famt, &r->members, cache_blocks) ?:
	       raid_space_init(&r->space, &r->g) ?: make_buffers(r) ?: make_workers(r);
}

/* The workers are listed so that each kicks only later ones while the array stops. */
void raid_array_quiesce(struct raid_array *r)
{
	u32 i;

	WRITE_ONCE(r->stopping, true);
	raid_wake(r);
	cancel_work_sync(&r->workers[RAID_PATROL].work);
	flush_workqueue(r->read_queue);
	for (i = RAID_WRITER; i < RAID_WORKERS; i++)
		flush_workqueue(r->workers[i].queue);
	/* The checkpointer may have kicked the committer just before it saw the flag. */
	for (i = RAID_COMMITTER; i < RAID_WORKERS; i++)
		flush_workqueue(r->workers[i].queue);
	cancel_delayed_work_sync(&r->idle_work);
}

void raid_array_free(struct raid_array *r)
{
	u32 i;

	for (i = 0; i < RAID_WORKERS && r->workers[i].queue; i++)
		destroy_workqueue(r->workers[i].queue);
	if (r->read_queue)
		destroy_workqueue(r->read_queue);
	for (i = 0; i < RAID_UNITS && r->units[i]; i++) {
		raid_pages_free(r->units[i]->pages);
		kvfree(r->units[i]);
	}
	mempool_exit(&r->row_pool);
	mempool_exit(&r->page_pool);
	bioset_exit(&r->clones);
	bioset_exit(&r->members.bios);
	raid_pages_free(r->collector.survey.grid.pages);
	raid_pages_free(r->patrol.survey.grid.pages);
	free_page((unsigned long)r->patrol.scratch);
	free_page((unsigned long)r->bounce);
	vfree(r->journal.records);
	vfree(r->journal.table);
	raid_space_exit(&r->space);
	raid_famt_exit(&r->famt);
	raid_buffer_exit(&r->buffer);
	raid_medium_close(&r->medium);
	vfree(r->members.copies);
	kfree(r->members.probe);
	kfree(r->members.super);
	kvfree(r);
}
