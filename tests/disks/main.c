// SPDX-License-Identifier: GPL-2.0
/* Makes /dev/testhdd0.. and /dev/testssd0.. as the module's parameters describe them. */
#include <linux/module.h>
#include <linux/sizes.h>
#include "testdisk.h"

#define MAX_DISKS		40
#define MAX_REQUEST_SECTORS	(SZ_1M >> SECTOR_SHIFT)
#define MAX_DISCARD_SECTORS	(SZ_2G >> SECTOR_SHIFT)

static unsigned int hdds = 1, ssds = 1;
static unsigned long hdd_mib = 256, ssd_mib = 32;
static unsigned int hdd_sector = 512, ssd_sector = 512;
static unsigned int hdd_depth = 32;
static bool hdd_discard, ssd_discard = true;
static bool wear;

module_param(hdds, uint, 0444);
module_param(ssds, uint, 0444);
module_param(hdd_mib, ulong, 0444);
module_param(ssd_mib, ulong, 0444);
module_param(hdd_sector, uint, 0444);
module_param(ssd_sector, uint, 0444);
module_param(hdd_depth, uint, 0444);
MODULE_PARM_DESC(hdd_depth, "Commands that a hard disk queues");
module_param(hdd_discard, bool, 0444);
MODULE_PARM_DESC(hdd_discard, "Hard disks take discards and write-zeroes");
module_param(ssd_discard, bool, 0444);
MODULE_PARM_DESC(ssd_discard, "SSDs take discards and write-zeroes");
module_param(wear, bool, 0444);
MODULE_PARM_DESC(wear, "Count the SSDs' erases");

struct disk *disks;
unsigned int nr_disks;

static const struct block_device_operations disk_ops = { .owner = THIS_MODULE };

#ifdef BLK_FEAT_WRITE_CACHE
static struct gendisk *alloc_gendisk(struct disk *d, unsigned int sector_size, bool discard)
{
	struct queue_limits limits = {
		.logical_block_size = sector_size,
		.physical_block_size = SZ_4K,
		.max_hw_sectors = MAX_REQUEST_SECTORS,
		.max_hw_discard_sectors = discard ? MAX_DISCARD_SECTORS : 0,
		.max_write_zeroes_sectors = discard ? MAX_DISCARD_SECTORS : 0,
		.discard_granularity = discard ? SZ_4K : 0,
		.features = BLK_FEAT_WRITE_CACHE | BLK_FEAT_FUA,
	};

	if (d->is_hdd)
		limits.features |= BLK_FEAT_ROTATIONAL;
	return blk_mq_alloc_disk(&d->tag_set, &limits, d);
}
#else /* Linux 6.1 */
static struct gendisk *alloc_gendisk(struct disk *d, unsigned int sector_size, bool discard)
{
	struct gendisk *gendisk = blk_mq_alloc_disk(&d->tag_set, d);
	struct request_queue *q;

	if (IS_ERR(gendisk))
		return gendisk;
	q = gendisk->queue;
	blk_queue_logical_block_size(q, sector_size);
	blk_queue_physical_block_size(q, SZ_4K);
	blk_queue_max_hw_sectors(q, MAX_REQUEST_SECTORS);
	blk_queue_write_cache(q, true, true);
	if (discard) {
		blk_queue_max_discard_sectors(q, MAX_DISCARD_SECTORS);
		blk_queue_max_write_zeroes_sectors(q, MAX_DISCARD_SECTORS);
		q->limits.discard_granularity = SZ_4K;
	}
	if (!d->is_hdd)
		blk_queue_flag_set(QUEUE_FLAG_NONROT, q);
	return gendisk;
}
#endif

static int publish_disk(struct disk *d, unsigned int number, sector_t sectors)
{
	int err;

	d->gendisk = d->is_hdd ? alloc_gendisk(d, hdd_sector, hdd_discard) :
				 alloc_gendisk(d, ssd_sector, ssd_discard);
	if (IS_ERR(d->gendisk))
		return PTR_ERR(d->gendisk);
	d->gendisk->fops = &disk_ops;
	snprintf(d->gendisk->disk_name, DISK_NAME_LEN, "test%s%u",
		 d->is_hdd ? "hdd" : "ssd", number);
	set_capacity(d->gendisk, sectors);
	err = add_disk(d->gendisk);
	if (err)
		put_disk(d->gendisk);
	return err;
}

static int create_disk(struct disk *d, bool is_hdd, unsigned int number)
{
	sector_t sectors = (is_hdd ? hdd_mib : ssd_mib) * (SZ_1M >> SECTOR_SHIFT);
	int err;

	d->is_hdd = is_hdd;
	mutex_init(&d->media_lock);
	xa_init(&d->pages);
	INIT_LIST_HEAD(&d->changes);
	spin_lock_init(&d->lock);
	INIT_LIST_HEAD(&d->waiting);
	d->last_used_ns = ktime_get_ns();
	if (wear && !is_hdd) {
		d->wear = wear_create(sectors);
		if (!d->wear)
			return -ENOMEM;
	}

	d->tag_set.ops = &queue_ops;
	d->tag_set.nr_hw_queues = 1;
	d->tag_set.queue_depth = is_hdd ? hdd_depth : 32;
	d->tag_set.numa_node = NUMA_NO_NODE;
	d->tag_set.cmd_size = sizeof(struct command);
	d->tag_set.flags = BLK_MQ_F_SHOULD_MERGE | BLK_MQ_F_BLOCKING;
	err = blk_mq_alloc_tag_set(&d->tag_set);
	if (err)
		goto destroy_wear;
	err = publish_disk(d, number, sectors);
	if (!err)
		return 0;

	blk_mq_free_tag_set(&d->tag_set);
destroy_wear:
	wear_destroy(d->wear);
	return err;
}

static void destroy_disks(void)
{
	for_each_test_disk(d) {
		del_gendisk(d->gendisk);
		put_disk(d->gendisk);
		blk_mq_free_tag_set(&d->tag_set);
		media_free(d);
		wear_destroy(d->wear);
	}
	kvfree(disks);
}

static int create_disks(void)
{
	disks = kvcalloc(hdds + ssds, sizeof(*disks), GFP_KERNEL);
	if (!disks)
		return -ENOMEM;
	for (; nr_disks < hdds + ssds; nr_disks++) {
		bool is_hdd = nr_disks < hdds;
		int err = create_disk(&disks[nr_disks], is_hdd, nr_disks - (is_hdd ? 0 : hdds));

		if (err) {
			destroy_disks();
			return err;
		}
	}
	return 0;
}

static int __init testdisk_init(void)
{
	int err;

	if ((u64)hdds + ssds > MAX_DISKS || !hdd_depth ||
	    blk_validate_block_size(hdd_sector) || blk_validate_block_size(ssd_sector))
		return -EINVAL;
	err = power_init();
	if (err)
		return err;
	err = create_disks();
	if (err)
		goto exit_power;
	err = control_init();
	if (!err)
		return 0;

	destroy_disks();
exit_power:
	power_exit();
	return err;
}

static void __exit testdisk_exit(void)
{
	control_exit();
	destroy_disks();
	power_exit();
}

module_init(testdisk_init);
module_exit(testdisk_exit);
MODULE_LICENSE("GPL");
MODULE_DESCRIPTION("Modelled disks for testing in a guest");
