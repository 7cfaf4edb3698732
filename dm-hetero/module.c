// SPDX-License-Identifier: GPL-2.0
/* Registers the module's targets with device-mapper. */
#include <linux/module.h>

#include "targets.h"

static struct target_type *const targets[] = {
	&hetero_cache_target,
};

static void unregister_targets(unsigned int count)
{
	while (count--)
		dm_unregister_target(targets[count]);
}

static int __init hetero_init(void)
{
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(targets); i++) {
		int r = dm_register_target(targets[i]);

		if (r) {
			unregister_targets(i);
			return r;
		}
	}
	return 0;
}

static void __exit hetero_exit(void)
{
	unregister_targets(ARRAY_SIZE(targets));
}

module_init(hetero_init);
module_exit(hetero_exit);

MODULE_DESCRIPTION(DM_NAME " targets that join unlike disks into one");
MODULE_LICENSE("GPL");
MODULE_SOFTDEP("pre: crc32c");
