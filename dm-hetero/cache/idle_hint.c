// SPDX-License-Identifier: GPL-2.0
/* Finds BFQ's hook whenever a BFQ that has one is loaded, and calls it. */
#include <linux/module.h>

#include "cache.h"

bool bfq_stop_idling(struct request_queue *q);

/* Under RCU in place of a module reference, so that BFQ can be unloaded at any time. */
static bool (*hook)(struct request_queue *q);

void hetero_idle_hint(struct hetero_cache *cache)
{
	bool (*stop_idling)(struct request_queue *q);

	if (!READ_ONCE(hook) || !READ_ONCE(cache->options.idle_hint))
		return;
	rcu_read_lock();
	stop_idling = READ_ONCE(hook);
	if (stop_idling && stop_idling(bdev_get_queue(hetero_bdev(&cache->hdd.dev))))
		atomic64_inc(&cache->stats.idle_hints);
	rcu_read_unlock();
}

static void find_hook(void)
{
	bool (*found)(struct request_queue *q) = symbol_get(bfq_stop_idling);

	if (found) {
		WRITE_ONCE(hook, found);
		symbol_put(bfq_stop_idling);
	}
}

static int module_changed(struct notifier_block *block, unsigned long state, void *module)
{
	if (state == MODULE_STATE_LIVE) {
		find_hook();
	} else if (state == MODULE_STATE_GOING &&
		   within_module((unsigned long)READ_ONCE(hook), module)) {
		WRITE_ONCE(hook, NULL);
		synchronize_rcu();
	}
	return NOTIFY_OK;
}

static struct notifier_block module_watch = { .notifier_call = module_changed };

int hetero_idle_hint_init(void)
{
	int r = register_module_notifier(&module_watch);

	if (!r)
		find_hook();
	return r;
}

void hetero_idle_hint_exit(void)
{
	unregister_module_notifier(&module_watch);
}
