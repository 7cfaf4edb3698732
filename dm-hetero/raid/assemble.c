// SPDX-License-Identifier: GPL-2.0
/* Works out from the superblocks what each device of the table is to the array.  Writes nothing. */
#include <linux/random.h>
#include <linux/sizes.h>
#include <linux/uuid.h>

#include "array.h"

/* An SCM that is a block device is copied in RAM, so only this much of it is used. */
#define MAX_SHADOW_BLOCKS	(64 * HETERO_MIB_BLOCKS)

struct found {
	struct hetero_super super;		/* the last one read */
	struct hetero_super newest_super;
	enum hetero_super_state states[RAID_MAX_MEMBERS];
	struct raid_label labels[RAID_MAX_MEMBERS];
	const struct raid_label *newest;	/* NULL if no SSD has a label */
	u64 revision;				/* the highest */
};

/* The reason goes to the log as well, since device-mapper shows none for a resume. */
#define refuse(config, why, format, ...) ({						\
	(config)->ti->error = (char *)(why);						\
	raid_log(DMERR, (config)->ti, "%s" format, (config)->ti->error, ##__VA_ARGS__);	\
	-EINVAL; })

#define refuse_device(config, dev, why)	refuse(config, why, " (%pg)", hetero_bdev(dev))

static int note_label(struct raid_config *config, struct found *found, u32 i)
{
	struct raid_label *label = &found->labels[i];
	struct hetero_dev *dev = &config->ssds[i];

	if (!raid_label_decode(label, &found->super))
		return refuse_device(config, dev, "An SSD's label describes no possible array");
	if (found->newest && memcmp(found->super.uuid, found->newest_super.uuid, HETERO_UUID_SIZE))
		return refuse_device(config, dev, "The SSDs belong to different arrays");
	found->revision = max(found->revision, le64_to_cpu(found->super.revision));
	if (!found->newest || label->generation > found->newest->generation) {
		found->newest = label;
		found->newest_super = found->super;
	}
	return 0;
}

/* An SSD that cannot be read, or whose superblocks have rotted, counts as dead. */
static int read_ssd(struct raid_config *config, struct found *found, u32 i)
{
	struct hetero_dev *dev = &config->ssds[i];

	found->states[i] = !dev->dm ? HETERO_SUPER_UNREADABLE :
			   hetero_dev_read_super(dev, HETERO_KIND_RAID_MEMBER, &found->super);
	switch (found->states[i]) {
	case HETERO_SUPER_VALID:
		return note_label(config, found, i);
	case HETERO_SUPER_BLANK:
	case HETERO_SUPER_DAMAGED:
	case HETERO_SUPER_UNREADABLE:
		return 0;
	default:
		return refuse_device(config, dev, hetero_super_problem(found->states[i]));
	}
}

static bool is_new(const struct found *found)
{
	return !found->newest || found->newest->flags & RAID_FORMATTING;
}

static int plan_geometry(struct raid_config *config, struct found *found, const u8 *uuid,
			 struct raid_geometry *g)
{
	u64 blocks = U64_MAX;
	u32 i;

	for (i = 0; i < config->nr_ssds; i++) {
		if (found->states[i] != HETERO_SUPER_BLANK && found->states[i] != HETERO_SUPER_VALID)
			return refuse(config, "A new array needs all its SSDs present and blank", "");
		blocks = min(blocks, hetero_dev_blocks(&config->ssds[i]));
	}
	if (!raid_geometry_plan(g, config->nr_ssds, blocks, uuid))
		return refuse(config, "Each SSD must have at least 32 MiB", "");
	return 0;
}

static int check_fit(struct raid_config *config, const struct raid_geometry *g)
{
	u32 i;

	if (config->nr_ssds != g->members)
		return refuse(config, "The table must list every SSD, with - for a missing one",
			      ": the array has %u", g->members);
	if (config->ti->len > hetero_sector_of(g->max_pages))
		return refuse(config, "The table leaves too little spare room",
			      ": the maximum is %llu sectors", hetero_sector_of(g->max_pages));
	for (i = 0; i < config->nr_ssds; i++) {
		u64 blocks = config->ssds[i].dm ? hetero_dev_blocks(&config->ssds[i]) : 0;

		/* A device that has gone away has no size, and is dead rather than small. */
		if (blocks && blocks < g->member_blocks)
			return refuse(config, "An SSD is too small", ": %pg needs %llu sectors",
				      hetero_bdev(&config->ssds[i]),
				      hetero_sector_of(g->member_blocks));
	}
	return 0;
}

/* For a new array, found->newest_super is made up. */
static int survey_ssds(struct raid_config *config, struct found *found, struct raid_geometry *g)
{
	u8 uuid[HETERO_UUID_SIZE];
	int err = 0;
	u32 i;

	for (i = 0; i < config->nr_ssds && !err; i++)
		err = read_ssd(config, found, i);
	if (err)
		return err;
	if (!is_new(found)) {
		*g = found->newest->geometry;
		return check_fit(config, g);
	}
	if (!found->newest) {
		generate_random_uuid(uuid);
		hetero_super_init(&found->newest_super, HETERO_KIND_RAID_MEMBER, uuid);
	}
	return plan_geometry(config, found, found->newest_super.uuid, g) ?: check_fit(config, g);
}

static int size_new_scm(struct raid_config *config, struct raid_scm *scm)
{
	u64 blocks = hetero_dev_blocks(&config->scm), share = raid_memory_limit(config) / 4;

	scm->state = RAID_SCM_NEW;
	scm->id = get_random_u64();
	scm->slots = raid_scm_slots(blocks);
	if (scm->slots < RAID_MIN_SLOTS)
		return refuse_device(config, &config->scm, "The SCM must have at least 8 MiB");
	if (raid_medium_is_dax(&config->scm, raid_scm_blocks(scm->slots)))
		blocks = div_u64(share, raid_buffer_bytes(1));
	else
		blocks = min_t(u64, share / HETERO_BLOCK_SIZE, MAX_SHADOW_BLOCKS);
	scm->slots = clamp(raid_scm_slots(blocks), RAID_MIN_SLOTS, scm->slots);
	return 0;
}

/* One that this array has used before and has since replaced counts as blank. */
static int survey_scm(struct raid_config *config, struct found *found, struct raid_scm *scm)
{
	struct hetero_dev *dev = &config->scm;
	enum hetero_super_state state;

	*scm = (struct raid_scm){ .state = RAID_SCM_NONE };
	if (!dev->dm)
		return 0;
	state = hetero_dev_read_super(dev, HETERO_KIND_RAID_SCM, &found->super);
	if (state == HETERO_SUPER_BLANK)
		return size_new_scm(config, scm);
	if (state != HETERO_SUPER_VALID)
		return refuse_device(config, dev, hetero_super_problem(state));
	if (memcmp(found->super.uuid, found->newest_super.uuid, HETERO_UUID_SIZE))
		return refuse_device(config, dev, "The SCM belongs to another array");
	if (!raid_scm_label_decode(&scm->id, &scm->slots, &found->super) ||
	    raid_scm_blocks(scm->slots) > hetero_dev_blocks(dev))
		return refuse_device(config, dev, "The SCM's label does not fit the device");
	if (is_new(found) || scm->id != found->newest->scm_id)
		return size_new_scm(config, scm);
	scm->state = RAID_SCM_OURS;
	return 0;
}

/* Refuses what can be refused while another table may still be running the array. */
int raid_check_table(struct raid_config *config)
{
	struct found *found = kvzalloc(sizeof(*found), GFP_KERNEL);
	struct raid_geometry g;
	struct raid_scm scm;
	int err;

	if (!found) {
		config->ti->error = "Out of memory";
		return -ENOMEM;
	}
	err = survey_ssds(config, found, &g) ?: survey_scm(config, found, &scm);
	kvfree(found);
	return err;
}

static void seat(struct raid_array *r, u32 position, u32 index, bool in_sync)
{
	r->roles[position] = index;
	r->members.devs[index] = &r->config->ssds[position];
	__set_bit(index, &r->members.writable);
	__assign_bit(index, &r->members.readable, in_sync);
}

static int seat_new_members(struct raid_array *r)
{
	struct raid_label *label = &r->members.label;
	u32 i;

	if (r->members.read_only)
		return refuse(r->config, "A new array needs an SCM and a writable table", "");
	*label = (struct raid_label){ .geometry = r->g, .flags = RAID_FORMATTING };
	for (i = 0; i < r->g.members; i++) {
		label->roster[i].id = get_random_u64();
		seat(r, i, i, true);
	}
	return 0;
}

static int seat_member(struct raid_array *r, struct found *found, u32 position)
{
	const struct raid_label *label = &found->labels[position];
	struct hetero_dev *dev = &r->config->ssds[position];

	if (!dev->dm) {
		r->roles[position] = RAID_SSD_MISSING;
	} else if (found->states[position] == HETERO_SUPER_BLANK) {
		r->roles[position] = RAID_SSD_BLANK;
	} else if (found->states[position] != HETERO_SUPER_VALID) {
		r->roles[position] = RAID_SSD_UNREADABLE;
		raid_log(DMWARN, r->config->ti, "SSD %pg has no readable label", hetero_bdev(dev));
	} else if (!raid_label_is_current(label, found->newest)) {
		r->roles[position] = RAID_SSD_STALE;
		raid_log(DMWARN, r->config->ti,
			 "SSD %pg is stale and not used; zero its first 4 KiB to have it rebuilt",
			 hetero_bdev(dev));
	} else {
		if (r->members.devs[label->index])
			return refuse_device(r->config, dev, "Two SSDs are copies of one member");
		seat(r, position, label->index,
		     found->newest->roster[label->index].state == RAID_MEMBER_IN_SYNC);
	}
	return 0;
}

static int seat_members(struct raid_array *r, struct found *found)
{
	int err = 0;
	u32 i;

	r->members.label = *found->newest;
	for (i = 0; i < r->g.members && !err; i++)
		err = seat_member(r, found, i);
	if (!err && hweight_long(r->members.readable) < r->g.columns)
		return refuse(r->config, "Too few SSDs are in sync", ": %u of the %u needed",
			      (u32)hweight_long(r->members.readable), r->g.columns);
	/* A blank SSD gets the vacant seat now, but is not written to until it is enrolled. */
	for (i = 0; i < r->g.members && !err; i++)
		if (r->roles[i] == RAID_SSD_BLANK)
			r->members.devs[ffz(r->members.writable)] = &r->config->ssds[i];
	return err;
}

int raid_assemble(struct raid_array *r, struct raid_scm *scm)
{
	struct found *found = kvzalloc(sizeof(*found), GFP_KERNEL);
	int err;

	if (!found)
		return -ENOMEM;
	err = survey_ssds(r->config, found, &r->g) ?: survey_scm(r->config, found, scm);
	if (!err)
		err = is_new(found) ? seat_new_members(r) : seat_members(r, found);
	*r->members.super = found->newest_super;
	r->members.super->revision = cpu_to_le64(found->revision);
	r->members.recorded = r->members.writable;
	kvfree(found);
	return err;
}

/* It gets a new id, which no earlier holder of its seat has. */
void raid_enrol_blank(struct raid_array *r)
{
	struct raid_members *m = &r->members;
	u32 i, index;

	for (i = 0; i < r->g.members; i++) {
		if (r->roles[i] != RAID_SSD_BLANK)
			continue;
		for (index = 0; m->devs[index] != &r->config->ssds[i];)
			index++;
		m->label.roster[index].id = get_random_u64();
		m->label.patrol_step = 0;
		r->patrol.step = 0;
		m->label.flags &= ~RAID_SCRUBBING;
		seat(r, i, index, false);
	}
}
