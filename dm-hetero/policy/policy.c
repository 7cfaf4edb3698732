// SPDX-License-Identifier: GPL-2.0
/* The list of policies, and what several of them share. */
#include "policy.h"

const struct hetero_tuning hetero_default_tuning = {
	.stream_kib = 4096,
	.dirty_percent = 80,
	.de_decay_percent = 80,
};

const struct hetero_policy *hetero_policy_at(u32 number)
{
	static const struct hetero_policy *const policies[] = {
		&hetero_policy_de,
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
