// SPDX-License-Identifier: GPL-2.0
/*
 * The journal of changes to the flash map, the checkpoints that let its ring be
 * reused, and recovery from the two.  One half of the ring may be in the course
 * of being merged into the map while the other fills.
 */
#include "array.h"

static u32 half_ring(struct raid_array *r)
{
	return r->g.journal_records / 2;
}

static int apply(struct raid_array *r, const struct raid_change *change)
{
	if (!raid_space_account(&r->space, change))
		return -EUCLEAN;
	raid_famt_set(&r->famt, change->page, &change->place);
	return 0;
}

int raid_journal_add(struct raid_array *r, const struct raid_change *change)
{
	struct raid_journal *j = &r->journal;
	struct raid_record *record = &j->records[j->pending / RAID_RECORD_CHANGES];

	if (apply(r, change)) {
		raid_members_halt(&r->members, "The map and the counts of live pages disagree");
		return -EIO;
	}
	raid_change_encode(change, &record->changes[j->pending++ % RAID_RECORD_CHANGES]);
	return 0;
}

static void write_record(struct raid_io *io, u64 sequence, struct raid_record *record)
{
	const struct raid_geometry *g = io->members->g;
	u32 copy;

	for (copy = 0; copy <= g->parities; copy++)
		raid_io_add(io, REQ_OP_WRITE | REQ_SYNC | REQ_META | REQ_FUA,
			    raid_record_address(g, sequence, copy), 1, hetero_buffer(record));
}

int raid_journal_commit(struct raid_array *r)
{
	struct raid_journal *j = &r->journal;
	struct raid_record *record = j->records;
	struct raid_io io;

	raid_io_init(&io, &r->members);
	for (; j->pending; record++) {
		u32 count = min(j->pending, RAID_RECORD_CHANGES);

		raid_record_seal(&r->g, j->next, count, record);
		write_record(&io, j->next++, record);
		j->pending -= count;
	}
	return raid_io_settle(&io);
}

/* Between rounds, every change in memory is durable in the journal. */
static void freeze(struct raid_array *r)
{
	struct raid_journal *j = &r->journal;

	memcpy(j->table, r->space.usage, r->g.segments * sizeof(*r->space.usage));
	j->frozen_at = j->next;
	j->frozen_mark = READ_ONCE(r->buffer.mark);
	raid_famt_freeze(&r->famt);
}

static int write_table(struct raid_array *r, u32 side)
{
	struct raid_address at = { .block = raid_table_block(&r->g, side) };
	struct raid_io io;

	raid_famt_save_zones(&r->famt, raid_table_zones(&r->g, r->journal.table));
	raid_io_init(&io, &r->members);
	for (; at.member < r->g.members; at.member++)
		raid_io_add(&io, REQ_OP_WRITE | REQ_META, at, r->g.table_blocks,
			    hetero_buffer(r->journal.table));
	return raid_io_settle(&io);
}

/*
 * The first label that names a checkpoint commits it, and a member one generation
 * behind is still trusted.  So a generation that says nothing new goes first: it
 * flushes map and table on all members, and shuts out any image from before them.
 */
static int label_checkpoint(struct raid_array *r, u32 side)
{
	struct raid_members *m = &r->members;

	if (raid_members_write_labels(m))
		return -EIO;
	m->label.journal_start = r->journal.frozen_at;
	m->label.scm_mark = r->journal.frozen_mark;
	m->label.table_side = side;
	m->label.table_crc = raid_table_crc(&r->g, r->journal.table);
	return raid_members_write_labels(m);
}

static int finish_checkpoint(struct raid_array *r)
{
	struct raid_members *m = &r->members;
	u32 side = !m->label.table_side;
	int err = raid_famt_merge(&r->famt) ?: write_table(r, side);

	if (err)
		return err;
	mutex_lock(&m->label_lock);
	err = label_checkpoint(r, side);
	mutex_unlock(&m->label_lock);
	if (!err)
		raid_famt_thaw(&r->famt);
	return err;
}

void raid_checkpointer_work(struct raid_array *r)
{
	/* If it fails the array has halted, and reads go on using the frozen deltas. */
	if (finish_checkpoint(r))
		return;
	/* Pairs with is_merging(). */
	smp_store_release(&r->journal.merging, false);
	raid_wake(r);
	if (READ_ONCE(r->journal.checkpoint_wanted) && !READ_ONCE(r->stopping))
		raid_kick(r, RAID_COMMITTER);
}

int raid_checkpoint(struct raid_array *r)
{
	freeze(r);
	return finish_checkpoint(r);
}

static bool is_merging(struct raid_array *r)
{
	/* Pairs with raid_checkpointer_work(). */
	return smp_load_acquire(&r->journal.merging);
}

bool raid_checkpoint_served(struct raid_array *r)
{
	/* Pairs with raid_journal_make_room(). */
	return !smp_load_acquire(&r->journal.checkpoint_wanted) && !is_merging(r);
}

static bool round_fits(struct raid_array *r, u32 records)
{
	return r->journal.next - r->journal.frozen_at + RAID_COMMIT_RECORDS <= records;
}

/* Room is handed out as the merge proceeds, so that no round waits for all of it. */
static bool keeps_pace(struct raid_array *r)
{
	u32 advance = half_ring(r) / 4;

	return round_fits(r, advance + raid_famt_progress(&r->famt, half_ring(r) - advance));
}

int raid_journal_make_room(struct raid_array *r)
{
	struct raid_journal *j = &r->journal;

	wait_event_idle(r->members.progress,
			!is_merging(r) || keeps_pace(r) || raid_halted(&r->members));
	if (raid_halted(&r->members))
		return -EIO;
	if (!is_merging(r) && (!round_fits(r, half_ring(r)) || READ_ONCE(j->checkpoint_wanted))) {
		freeze(r);
		j->merging = true;
		/* Pairs with raid_checkpoint_served(). */
		smp_store_release(&j->checkpoint_wanted, false);
		raid_kick(r, RAID_CHECKPOINTER);
	}
	return 0;
}

static int load_table(struct raid_array *r)
{
	const struct raid_label *label = &r->members.label;
	struct raid_address at = { .block = raid_table_block(&r->g, label->table_side) };
	void *table = r->journal.table;

	for (; at.member < r->g.members; at.member++) {
		if (raid_members_read(&r->members, at, r->g.table_blocks, table) &&
		    raid_table_valid(label, table)) {
			memcpy(r->space.usage, table, r->g.segments * sizeof(*r->space.usage));
			raid_famt_load_zones(&r->famt, raid_table_zones(&r->g, table));
			return 0;
		}
	}
	raid_log(DMERR, r->config->ti, "No SSD has an intact checkpoint table");
	return -EUCLEAN;
}

static bool read_record(struct raid_array *r, u64 sequence, struct raid_record *record)
{
	u32 copy;

	for (copy = 0; copy <= r->g.parities; copy++)
		if (raid_members_read(&r->members, raid_record_address(&r->g, sequence, copy), 1,
				      record) && raid_record_valid(&r->g, sequence, record))
			return true;
	return false;
}

static int replay_record(struct raid_array *r, const struct raid_record *record)
{
	u32 i;

	for (i = 0; i < le16_to_cpu(record->count); i++) {
		struct raid_change change = raid_change_decode(&record->changes[i]);

		if (apply(r, &change))
			return -EUCLEAN;
	}
	return 0;
}

/* A power cut can tear only the last round.  Any other gap is damage, and hides writes. */
static bool ends_early(struct raid_array *r)
{
	struct raid_journal *j = &r->journal;
	u32 i;

	for (i = RAID_COMMIT_RECORDS; i < 2 * RAID_COMMIT_RECORDS; i++)
		if (read_record(r, j->next + i, j->records))
			return true;
	return j->next < r->buffer.mark;
}

/* Writes nothing. */
int raid_journal_replay(struct raid_array *r)
{
	struct raid_journal *j = &r->journal;
	u64 start = r->members.label.journal_start;
	int err = load_table(r);

	if (err)
		return err;
	for (j->next = start; !err && j->next - start < r->g.journal_records; j->next++) {
		if (!read_record(r, j->next, j->records))
			break;
		if (j->next - start == half_ring(r))
			raid_famt_freeze(&r->famt);
		err = replay_record(r, j->records);
	}
	if (!err && !ends_early(r))
		return 0;
	raid_log(DMERR, r->config->ti,
		 "The journal is damaged near record %llu; start with all SSDs if one is missing",
		 j->next);
	return -EUCLEAN;
}

/* The last round may have reached one copy only, or no further than a volatile cache. */
static int secure_tail(struct raid_array *r)
{
	struct raid_journal *j = &r->journal;
	u64 sequence = j->next - min_t(u64, j->next - r->members.label.journal_start,
				       RAID_COMMIT_RECORDS);
	struct raid_io io;

	for (; sequence < j->next; sequence++) {
		if (!read_record(r, sequence, j->records))
			return -EIO;
		raid_io_init(&io, &r->members);
		write_record(&io, sequence, j->records);
		if (raid_io_settle(&io))
			return -EIO;
	}
	return raid_members_flush(&r->members);
}

/*
 * Makes what was replayed a checkpoint.  The journal goes on a whole lap later,
 * so that no leftover of a torn round can ever pass for a new record.
 */
int raid_journal_restart(struct raid_array *r)
{
	int err = secure_tail(r);

	if (!err && r->famt.frozen) {
		err = raid_famt_merge(&r->famt);
		raid_famt_thaw(&r->famt);
	}
	r->journal.next += r->g.journal_records;
	return err ?: raid_checkpoint(r);
}
