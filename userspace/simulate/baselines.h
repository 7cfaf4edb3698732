/* SPDX-License-Identifier: GPL-2.0 */
/* Policies that exist only in the simulator, for comparison. */
#ifndef HETERO_SIMULATE_BASELINES_H
#define HETERO_SIMULATE_BASELINES_H

#include "volume.h"

extern const struct hetero_policy policy_none, policy_fifo, policy_lfu, policy_clock;

/* Belady's optimum needs the whole trace, so only belady_replay() can run it. */
extern const struct hetero_policy policy_belady;

struct future;

struct future *future_create(void);
void future_free(struct future *future);

/* Dies if the trace gets too long. */
void future_add(struct future *future, const struct request *requests, size_t count);

struct result belady_replay(struct future *future, const struct settings *settings, u64 ssd_bytes);

#endif
