// SPDX-License-Identifier: GPL-2.0
/*
 * Decay-Enforce.  A miss admits with retention R = E, a hit makes R = R * D + E,
 * every cycle all R decay by D, and the least R is evicted.
 *
 * Instead of decaying every R, each cycle inflates E by 1 / D, which orders the
 * extents alike.  That grows without bound, so R is kept as a small float:
 *
 *	weight = exponent:20 mantissa:16 time in the cycle:20
 */
#include "de.h"

#define TIME_BITS	20
#define MANTISSA_BITS	16
#define MAX_EXPONENT	((1U << 20) - 64)

/* mantissa * 2^exponent, where the mantissa's top bit is bit 31. */
struct real {
	u64 mantissa;
	u32 exponent;
};

struct de {
	struct real enforcement;
	u32 accesses;		/* in this cycle */
	u64 overwritten;	/* the greatest weight that the current request hit */
};

static const struct real first_enforcement = { 1ULL << 31, 0 };

static struct real normalise(struct real real)
{
	u32 excess = fls64(real.mantissa) - 32;

	return (struct real){ real.mantissa >> excess, real.exponent + excess };
}

static struct real real_of(u64 weight)
{
	u64 bits = weight >> TIME_BITS, fraction = bits & ((1U << MANTISSA_BITS) - 1);

	return (struct real){ 1ULL << 31 | fraction << (31 - MANTISSA_BITS), bits >> MANTISSA_BITS };
}

/* R in units of 2^exponent of the enforcement.  It is at most E / (1 - D), so it fits. */
static u64 beside_enforcement(const struct de *de, u64 weight)
{
	struct real real = real_of(weight);
	s32 shift = (s32)real.exponent - (s32)de->enforcement.exponent;

	if (shift >= 0)
		return real.mantissa << shift;
	return shift > -32 ? real.mantissa >> -shift : 0;
}

static u32 cycle(const struct hetero_placement *placement)
{
	return placement->tuning.de_cycle ?: placement->space[HETERO_MAIN_SSD].slots / 4;
}

/* The weight of @decayed + E. */
static u64 enforce(const struct hetero_placement *placement, u64 decayed)
{
	const struct de *de = placement->state;
	struct real sum = normalise((struct real){ decayed + de->enforcement.mantissa,
						   de->enforcement.exponent });
	u64 fraction = (sum.mantissa >> (31 - MANTISSA_BITS)) & ((1U << MANTISSA_BITS) - 1);
	u64 time = de->accesses >> max(fls(cycle(placement)) - TIME_BITS, 0);

	return ((u64)sum.exponent << MANTISSA_BITS | fraction) << TIME_BITS |
	       min_t(u64, time, (1U << TIME_BITS) - 1);
}

static int de_init(struct hetero_placement *placement)
{
	struct de *de = placement->state;

	de->enforcement = first_enforcement;
	return 0;
}

static void count_access(struct hetero_placement *placement)
{
	struct de *de = placement->state;

	if (++de->accesses < cycle(placement))
		return;
	de->accesses = 0;
	de->enforcement.mantissa = div_u64(de->enforcement.mantissa * 100,
					   placement->tuning.de_decay_percent);
	de->enforcement = normalise(de->enforcement);
	if (de->enforcement.exponent >= MAX_EXPONENT) {
		de->enforcement = first_enforcement;
		hetero_placement_void_weights(placement);
	}
}

static void de_decide(struct hetero_placement *placement, const struct hetero_request *request,
		      struct hetero_verdict *verdict)
{
	struct de *de = placement->state;

	hetero_keep_all(placement, request, verdict);
	/* A write replaces the extents it hits, and takes over their retention. */
	verdict->note = request->write ? de->overwritten : 0;
	de->overwritten = 0;
	count_access(placement);
}

static u64 de_hit(struct hetero_placement *placement, struct hetero_extent *extent,
		  const struct hetero_request *request)
{
	struct de *de = placement->state;
	u64 retention = beside_enforcement(de, hetero_weight(extent));
	u64 weight = enforce(placement,
			     div_u64(retention * placement->tuning.de_decay_percent, 100));

	de->overwritten = max(de->overwritten, weight);
	return weight;
}

static u64 de_admit(struct hetero_placement *placement, struct hetero_extent *extent,
		    const struct hetero_arrival *arrival)
{
	return max(arrival->note, enforce(placement, 0));
}

u64 hetero_de_retention(const struct hetero_placement *placement,
			const struct hetero_extent *extent)
{
	const struct de *de = placement->state;

	return div64_u64(beside_enforcement(de, hetero_weight(extent)) * HETERO_DE_E,
			 de->enforcement.mantissa);
}

const struct hetero_policy hetero_policy_de = {
	.name = "de",
	.state_size = sizeof(struct de),
	.init = de_init,
	.decide = de_decide,
	.hit = de_hit,
	.admit = de_admit,
};
