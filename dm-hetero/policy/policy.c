// SPDX-License-Identifier: GPL-2.0
/* The list of policies, and what several of them share. */
#include "policy.h"

const struct hetero_tuning hetero_default_tuning = {
	.stream_kib = 4096,
	.dirty_percent = 80,
	.de_decay_percent = 80,
	.prize_alpha_percent = 50,
	.hzt_zone_kib = 32,
	.hzt_period = 256,
	.hzt_halving = 4096,
	.hzt_beta_percent = 10,
	.famc_threshold = 1,
	.famc_decay_percent = 50,
	.ssd_read_us = 100,
	.ssd_write_us = 300,
	.hdd_read_us = 8000,
	.hdd_write_us = 8000,
};

const struct hetero_policy *hetero_policy_at(u32 number)
{
	static const struct hetero_policy *const policies[] = {
		&hetero_policy_auto,
		&hetero_policy_de,
		&hetero_policy_prize,
		&hetero_policy_hzt,
		&hetero_policy_famc,
		&hetero_policy_lru,
	};

	return number < ARRAY_SIZE(policies) ? policies[number] : NULL;
}

void hetero_keep_all(struct hetero_placement *placement, const struct hetero_request *request,
		     struct hetero_verdict *verdict)
{
	if (!request->stream)
		verdict->keep = HETERO_ON_SSD;
}
