/* SPDX-License-Identifier: GPL-2.0 */
/* Prints bad sectors as lines of "<label> <first>+<count>", with neighbours joined. */
#ifndef HETERO_OFFLINE_LOSSES_H
#define HETERO_OFFLINE_LOSSES_H

#include "system/cli.h"

struct losses {
	const char *label;
	u64 start, end;		/* not printed yet */
	u64 sectors;
};

static inline void losses_flush(struct losses *losses)
{
	if (losses->end > losses->start)
		printf("%s %llu+%llu\n", losses->label, losses->start, losses->end - losses->start);
	losses->start = losses->end;
}

static inline void losses_add(struct losses *losses, u64 start, u64 end)
{
	if (start != losses->end) {
		losses_flush(losses);
		losses->start = start;
	}
	losses->end = end;
	losses->sectors += end - start;
}

#endif
