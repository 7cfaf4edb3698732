// SPDX-License-Identifier: GPL-2.0
/*
 * Power cuts. A cut only marks an instant and the disks go on working, so that whatever is stacked
 * on them can be taken down in order. Power-on then rewinds them all to that instant.
 */
#include <linux/io.h>
#include <linux/module.h>
#include <linux/sizes.h>
#include <linux/stop_machine.h>
#include <linux/vmalloc.h>
#include "testdisk.h"

bool volatile_cache;
module_param(volatile_cache, bool, 0444);
MODULE_PARM_DESC(volatile_cache, "Keep track of unflushed writes, which a power cut needs");

static unsigned long pmem_at_mib = 512, pmem_mib;
module_param(pmem_at_mib, ulong, 0444);
module_param(pmem_mib, ulong, 0444);
MODULE_PARM_DESC(pmem_mib, "Size of the persistent memory at pmem_at_mib to rewind too");

static void *pmem, *pmem_at_cut;
static atomic64_t moments;
static atomic_t requests_until_cut;

static bool is_cut, cut_as_planned;
module_param(is_cut, bool, 0444);
module_param(cut_as_planned, bool, 0444);
MODULE_PARM_DESC(cut_as_planned, "Tells whether the cut came from cut-after or cut-in");

/* Orders events on all disks: each call gives a greater number, and never 0. */
u64 power_moment(void)
{
	return atomic64_inc_return(&moments);
}

bool power_is_cut(void)
{
	return READ_ONCE(is_cut);
}

static int mark_cut(void *unused)
{
	if (!is_cut && pmem)
		memcpy(pmem_at_cut, pmem, pmem_mib * SZ_1M);
	WRITE_ONCE(is_cut, true);
	return 0;
}

int power_cut(void)
{
	return volatile_cache ? stop_machine(mark_cut, NULL, NULL) : -EOPNOTSUPP;
}

/* Unless @function is empty, only the requests sent from within it count. */
int power_cut_after(int requests, const char *function)
{
	int err = volatile_cache ? callers_watch(function) : -EOPNOTSUPP;

	if (!err)
		atomic_set(&requests_until_cut, requests);
	return err;
}

void power_count_request(void)
{
	if (power_is_cut() || !atomic_read(&requests_until_cut) || !callers_match() ||
	    atomic_dec_if_positive(&requests_until_cut))
		return;
	cut_as_planned = true;
	power_cut();
}

int power_on(unsigned int keep_percent, u64 seed)
{
	struct rnd_state random;

	if (!power_is_cut())
		return -EALREADY;
	for_each_test_disk(d)
		if (disk_openers(d->gendisk))
			return -EBUSY;

	prandom_seed_state(&random, seed);
	for_each_test_disk(d) {
		mutex_lock(&d->media_lock);
		media_rewind(d, keep_percent, &random);
		mutex_unlock(&d->media_lock);
	}
	if (pmem)
		memcpy(pmem, pmem_at_cut, pmem_mib * SZ_1M);
	atomic_set(&requests_until_cut, 0);
	cut_as_planned = false;
	WRITE_ONCE(is_cut, false);
	return 0;
}

int power_init(void)
{
	if (!pmem_mib)
		return 0;
	pmem_at_cut = vmalloc(pmem_mib * SZ_1M);
	if (!pmem_at_cut)
		return -ENOMEM;
	pmem = memremap(pmem_at_mib * SZ_1M, pmem_mib * SZ_1M, MEMREMAP_WB);
	if (!pmem) {
		vfree(pmem_at_cut);
		return -ENXIO;
	}
	return 0;
}

void power_exit(void)
{
	if (pmem)
		memunmap(pmem);
	vfree(pmem_at_cut);
	callers_watch("");
}
