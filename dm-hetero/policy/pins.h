/* SPDX-License-Identifier: GPL-2.0 */
/* The ranges of sectors that the user wants kept on the SSD: sorted, and never touching. */
#ifndef HETERO_POLICY_PINS_H
#define HETERO_POLICY_PINS_H

#include "../format/cache.h"

struct hetero_range {
	u64 start, end;
};

struct hetero_pins {
	u32 count;
	u64 sectors;
	struct hetero_range range[HETERO_MAX_PINS];
};

/* Both fail with -E2BIG, and change nothing, if there would be too many ranges. */
int hetero_pins_add(struct hetero_pins *pins, u64 start, u64 end);
int hetero_pins_remove(struct hetero_pins *pins, u64 start, u64 end);

/* How many of the sectors from @start to @end are pinned. */
u64 hetero_pins_overlap(const struct hetero_pins *pins, u64 start, u64 end);

/* The first sector after @start at which a pin begins or ends, or U64_MAX. */
u64 hetero_pins_next_edge(const struct hetero_pins *pins, u64 start);

#endif
