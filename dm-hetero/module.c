// SPDX-License-Identifier: GPL-2.0
/* Registers the module's targets with device-mapper. */
#include <linux/module.h>

#include "cache/idle_hint.h"
#include "format/checksum.h"
#include "targets.h"

static struct target_type *const targets[] = {
	&hetero_cache_target,
	&hetero_raid_target,
};

static void unregister_targets(unsigned int count)
{
	while (count--)
		dm_unregister_target(targets[count]);
}

static int __init hetero_init(void)
{
	int r = hetero_idle_hint_init();
	unsigned int i;

	hetero_checksum_init();
	for (i = 0; !r && i < ARRAY_SIZE(targets); i++) {
		r = dm_register_target(targets[i]);
		if (r) {
			unregister_targets(i);
			hetero_idle_hint_exit();
		}
	}
	return r;
}

static void __exit hetero_exit(void)
{
	unregister_targets(ARRAY_SIZE(targets));
	hetero_idle_hint_exit();
}

module_init(hetero_init);
module_exit(hetero_exit);

MODULE_DESCRIPTION(DM_NAME " targets that join unlike disks into one");
MODULE_LICENSE("GPL");
MODULE_ALIAS("dm-hetero-raid");
MODULE_SOFTDEP("pre: crc32c");
