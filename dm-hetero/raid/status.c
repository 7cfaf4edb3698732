// SPDX-License-Identifier: GPL-2.0
/* The status line of a running array. */
#include "array.h"

static const char *array_state(struct raid_array *r)
{
	if (raid_halted(&r->members))
		return "failed";
	if (raid_rebuilding(r))
		return "rebuilding";
	return hweight_long(READ_ONCE(r->members.readable)) < r->g.members ? "degraded" : "ok";
}

static const char *ssd_health(struct raid_array *r, u32 role)
{
	switch (role) {
	case RAID_SSD_MISSING:
		return "missing";
	case RAID_SSD_UNREADABLE:
		return "failed";
	case RAID_SSD_STALE:
		return "stale";
	case RAID_SSD_BLANK:
		return "blank";
	}
	if (test_bit(role, &r->members.broken))
		return "failed";
	return raid_readable(&r->members, role) ? "ok" : "rebuilding";
}

static unsigned int emit_progress(struct raid_array *r, const char *key, bool running, char *result,
				  unsigned int maxlen, unsigned int sz)
{
	if (running)
		DMEMIT(" %s=%u/%u", key, READ_ONCE(r->patrol.step), raid_patrol_steps(r));
	else
		DMEMIT(" %s=none", key);
	return sz;
}

static unsigned int emit_counters(struct raid_array *r, char *result, unsigned int maxlen,
				  unsigned int sz)
{
	u64 user = atomic64_read(&r->user_sectors);
	u64 flash = hetero_sector_of(atomic64_read(&r->members.written_blocks));
	u32 hundredths;
	u64 whole = div_u64_rem(user ? div64_u64(flash * 100, user) : 0, 100, &hundredths);

	DMEMIT(" user_write_sectors=%llu flash_write_sectors=%llu write_amplification=%llu.%02u",
	       user, flash, whole, hundredths);
	DMEMIT(" repaired_blocks=%lld lost_blocks=%lld", atomic64_read(&r->members.repaired_blocks),
	       atomic64_read(&r->members.lost_blocks));
	return sz;
}

void raid_emit_status(struct raid_array *r, char *result, unsigned int maxlen)
{
	bool scrubbing = READ_ONCE(r->patrol.order) == RAID_SCRUB_START;
	unsigned int sz = 0, i;

	/* The patrol sets the one before it clears the other. */
	smp_rmb();
	scrubbing |= READ_ONCE(r->patrol.scrubbing);
	DMEMIT("state=%s mode=%s members=", array_state(r),
	       r->members.read_only ? "read-only" : READ_ONCE(r->draining) ? "drain" : "writeback");
	for (i = 0; i < r->g.members; i++)
		DMEMIT("%s%s", i ? "," : "", ssd_health(r, r->roles[i]));
	sz = emit_progress(r, "rebuild", raid_rebuilding(r), result, maxlen, sz);
	sz = emit_progress(r, "scrub", scrubbing, result, maxlen, sz);
	DMEMIT(" scm=%s scm_sectors=%llu dirty_sectors=%llu",
	       r->buffer.nr_slots ? r->medium.ops->name : "none",
	       hetero_sector_of(r->buffer.nr_slots), hetero_sector_of(READ_ONCE(r->buffer.nr_held)));
	DMEMIT(" used_sectors=%llu max_sectors=%llu segments=%u free_segments=%u",
	       hetero_sector_of(READ_ONCE(r->space.live_pages)), hetero_sector_of(r->g.max_pages),
	       r->g.segments, READ_ONCE(r->space.nr_free));
	emit_counters(r, result, maxlen, sz);
}
