/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The operations table of a placement policy.  A policy does no I/O and takes no
 * lock: it weighs extents and says where data should be kept.  Its state is
 * placement->state, and it may read the rest of the placement.
 */
#ifndef HETERO_POLICY_POLICY_H
#define HETERO_POLICY_POLICY_H

#include "index.h"

struct hetero_placement;

/* A policy's weights are below this; the bits above belong to the placement. */
#define HETERO_WEIGHT_BITS	56
#define HETERO_WEIGHT_MAX	((1ULL << HETERO_WEIGHT_BITS) - 1)

/* The most that one request can bring into the cache. */
#define HETERO_RUN_BLOCKS	128U
#define HETERO_RUN_SECTORS	(HETERO_RUN_BLOCKS * HETERO_BLOCK_SECTORS)

enum hetero_place {
	HETERO_ON_HDD,
	HETERO_IN_BUFFER,
	HETERO_ON_SSD,
	HETERO_ON_CLEAN_SSD,	/* clean data only; the main SSD stands in if there is none */
};

struct hetero_request {
	u64 start, end;
	bool write;
	bool meta;		/* filesystem metadata */

	/* Set by hetero_placement_access(): */
	bool stream;		/* part of a long sequential stream */
	bool whole;		/* a miss that is read from the HDD from end to end */
	u32 stream_sectors;	/* what came before it in sequence */
	/* Set by hetero_placement_survey(); _access() widens the miss if it is @whole: */
	u32 in_buffer, on_ssd, missed;	/* in sectors */
	u64 miss_start, miss_end;	/* from the first missed sector to the last */
	struct hetero_extent *sole;	/* the SSD's extent that holds all of it, if one does */
};

/* It starts out as "leave the request on the HDD". */
struct hetero_verdict {
	/*
	 * For a read, what to fetch from the HDD: the blocks that missed, which
	 * the policy may widen to HETERO_RUN_BLOCKS.  For a write, the request:
	 * the policy may lower @end, and the rest comes back as a new request.
	 */
	u64 start, end;
	enum hetero_place keep;		/* what was asked for */
	enum hetero_place keep_around;	/* the rest of what is fetched */
	u64 note;			/* comes back in the arrival, unless the policy changed */
	u8 generation;
};

enum hetero_cause {
	HETERO_READ,
	HETERO_READ_AROUND,
	HETERO_WRITE,
	HETERO_LEFT_BUFFER,
	HETERO_INHERITED,	/* cached before this policy ran, and now hit */
};

/* Data that is ready to enter a tier. */
struct hetero_arrival {
	u64 start, end;
	enum hetero_place place;
	enum hetero_cause cause;
	bool dirty;
	u8 generation;
	u64 note;
};

/* The policies' constants.  Each is an option of the same name; see tunings.h. */
struct hetero_tuning {
	u32 stream_kib;
	u32 dirty_percent;
	u32 de_decay_percent;
	u32 de_cycle;		/* requests; 0 is a quarter of the SSD's blocks */
	u32 prize_alpha_percent;
	u32 prize_candidates;	/* 0 is as many as the SSD has blocks */
	u32 hzt_zone_kib;	/* rounded down to a power of two */
	u32 hzt_period;		/* requests */
	u32 hzt_halving;	/* accesses to a node of the heat tree */
	u32 hzt_beta_percent;
	u32 famc_period;	/* requests; 0 is as many as the SSD has blocks */
	u32 famc_threshold;	/* a block with fewer accesses in a period was little used */
	u32 famc_decay_percent;
	/* What one access costs, for HZT and FAMC.  A write's cost stands for wear too. */
	u32 ssd_read_us, ssd_write_us;
	u32 hdd_read_us, hdd_write_us;
};

extern const struct hetero_tuning hetero_default_tuning;

/* Operations that return a weight may also set the extent's tag. */
struct hetero_policy {
	const char *name;
	size_t state_size;
	/* Short of room, write the lightest dirty data home, not the next by address. */
	bool cleans_lightest;
	/* A read cuts what it hits out of a longer extent, so that it is weighed apart. */
	bool splits_on_hit;

	/* Optional.  @exit is called after a failed @init too. */
	int (*init)(struct hetero_placement *placement);
	void (*exit)(struct hetero_placement *placement);

	/* Optional: whether a request that continues a long stream is to count as one. */
	bool (*passes)(const struct hetero_placement *placement,
		       const struct hetero_request *request);

	/* For each request, hit or miss, after the hit operations for what it overlaps. */
	void (*decide)(struct hetero_placement *placement, const struct hetero_request *request,
		       struct hetero_verdict *verdict);
	u64 (*hit)(struct hetero_placement *placement, struct hetero_extent *extent,
		   const struct hetero_request *request);
	u64 (*admit)(struct hetero_placement *placement, struct hetero_extent *extent,
		     const struct hetero_arrival *arrival);

	/*
	 * Optional: takes @arrival's slots on @ssd, and may evict for them.  -EAGAIN
	 * waits for limbo to be released; -ENOSPC leaves the choice to the placement.
	 */
	int (*reserve)(struct hetero_placement *placement, const struct hetero_arrival *arrival,
		       enum hetero_ssd ssd, u32 *slots);
	/* Optional: a clean extent of @ssd to evict in place of the lightest. */
	struct hetero_extent *(*victim)(struct hetero_placement *placement, enum hetero_ssd ssd);
	/* Optional: a dirty extent to start cleaning at now, although more may be dirty. */
	const struct hetero_extent *(*in_the_way)(const struct hetero_placement *placement);
	/* Optional: an extent that this policy weighed is about to leave the SSD. */
	void (*removed)(struct hetero_placement *placement, const struct hetero_extent *extent,
			bool evicted);

	/*
	 * The RAM buffer: a policy that uses it has the first three.  A clean
	 * extent of weight 0 leaves at once, and otherwise the lightest leaves
	 * when room is needed.  Dirty extents always leave for the main SSD.
	 */
	u64 (*buffer_admit)(struct hetero_placement *placement, struct hetero_extent *extent,
			    const struct hetero_arrival *arrival);
	u64 (*buffer_hit)(struct hetero_placement *placement, struct hetero_extent *extent,
			  const struct hetero_request *request);
	void (*buffer_leave)(struct hetero_placement *placement, const struct hetero_extent *extent,
			     struct hetero_arrival *arrival);
	/* Optional: whether a full buffer gives up dirty data before clean. */
	bool (*buffer_sheds_dirty)(struct hetero_placement *placement);
};

extern const struct hetero_policy hetero_policy_auto;
extern const struct hetero_policy hetero_policy_de;
extern const struct hetero_policy hetero_policy_prize;
extern const struct hetero_policy hetero_policy_hzt;
extern const struct hetero_policy hetero_policy_famc;
extern const struct hetero_policy hetero_policy_lru;

/* The module's policies, the default first; NULL past the last. */
const struct hetero_policy *hetero_policy_at(u32 number);

/* A @decide operation that caches whatever is not a stream. */
void hetero_keep_all(struct hetero_placement *placement, const struct hetero_request *request,
		     struct hetero_verdict *verdict);

/* Operations, for either tier, that weigh an extent by the time of its last use. */
u64 hetero_lru_hit(struct hetero_placement *placement, struct hetero_extent *extent,
		   const struct hetero_request *request);
u64 hetero_lru_admit(struct hetero_placement *placement, struct hetero_extent *extent,
		     const struct hetero_arrival *arrival);

static inline u64 hetero_weight(const struct hetero_extent *extent)
{
	return extent->weight & HETERO_WEIGHT_MAX;
}

#endif
