// SPDX-License-Identifier: GPL-2.0
/* Least recently used: an extent weighs the time of its last use. */
#include "placement.h"

u64 hetero_lru_hit(struct hetero_placement *placement, struct hetero_extent *extent,
		   const struct hetero_request *request)
{
	return placement->clock;
}

u64 hetero_lru_admit(struct hetero_placement *placement, struct hetero_extent *extent,
		     const struct hetero_arrival *arrival)
{
	return placement->clock;
}

const struct hetero_policy hetero_policy_lru = {
	.name = "lru",
	.decide = hetero_keep_all,
	.hit = hetero_lru_hit,
	.admit = hetero_lru_admit,
};
