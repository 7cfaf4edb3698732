// SPDX-License-Identifier: GPL-2.0
/* Moves blocks to and from the members, drops those that fail, and keeps the labels true. */
#include "members.h"

void raid_members_halt(struct raid_members *m, const char *why)
{
	bool was_halted;

	spin_lock(&m->lock);
	was_halted = m->halted;
	WRITE_ONCE(m->halted, true);
	spin_unlock(&m->lock);
	if (was_halted)
		return;
	raid_log(DMCRIT, m->ti, "%s; writes fail until the array is started again", why);
	wake_up_all(&m->progress);
	dm_table_event(m->ti->table);
}

/*
 * A member that the array cannot do without is not dropped.  The array halts
 * instead, so that member misses nothing and can be trusted if it comes back.
 */
static void fail_member(struct raid_members *m, u32 member)
{
	bool is_news, spare;

	spin_lock(&m->lock);
	is_news = !test_and_set_bit(member, &m->broken);
	spare = hweight_long(m->readable & ~BIT(member)) >= m->g->columns;
	if (spare) {
		clear_bit(member, &m->readable);
		clear_bit(member, &m->writable);
	}
	spin_unlock(&m->lock);
	if (!spare)
		raid_members_halt(m, "Too many SSDs have failed");
	if (is_news) {
		raid_log(DMERR, m->ti, "SSD %pg has failed", hetero_bdev(m->devs[member]));
		dm_table_event(m->ti->table);
	}
}

static void fail_members(struct raid_members *m, unsigned long failed)
{
	unsigned int member;

	for_each_set_bit(member, &failed, RAID_MAX_MEMBERS)
		fail_member(m, member);
}

void raid_members_promote(struct raid_members *m)
{
	spin_lock(&m->lock);
	WRITE_ONCE(m->readable, m->writable);
	spin_unlock(&m->lock);
}

static unsigned long write_label_to(struct raid_members *m, unsigned long targets)
{
	struct hetero_super_write *write = m->label_writes;
	unsigned long failed = 0;
	unsigned int member;

	for_each_set_bit(member, &targets, RAID_MAX_MEMBERS) {
		m->label.index = member;
		m->copies[member] = *m->super;
		raid_label_encode(&m->label, &m->copies[member]);
		write->dev = m->devs[member];
		write++->super = &m->copies[member];
		atomic64_add(HETERO_SUPER_COPIES, &m->written_blocks);
	}
	hetero_dev_write_supers(m->label_writes, write - m->label_writes);
	le64_add_cpu(&m->super->revision, 1);
	write = m->label_writes;
	for_each_set_bit(member, &targets, RAID_MAX_MEMBERS)
		if (write++->result)
			failed |= BIT(member);
	return failed;
}

int raid_members_align_labels(struct raid_members *m)
{
	fail_members(m, write_label_to(m, m->writable));
	return raid_halted(m) ? -EIO : 0;
}

static enum raid_member_state state_of(struct raid_members *m, unsigned long writable, u32 member)
{
	if (!(writable & BIT(member)))
		return RAID_MEMBER_FAILED;
	return raid_readable(m, member) ? RAID_MEMBER_IN_SYNC : RAID_MEMBER_REBUILDING;
}

int raid_members_write_labels(struct raid_members *m)
{
	unsigned long writable, failed;
	u32 i;

	do {
		if (raid_halted(m))
			return -EIO;
		spin_lock(&m->lock);
		writable = m->writable;
		for (i = 0; i < m->g->members; i++)
			m->label.roster[i].state = state_of(m, writable, i);
		spin_unlock(&m->lock);
		m->label.generation++;
		failed = write_label_to(m, writable);
		fail_members(m, failed);
	} while (failed);
	WRITE_ONCE(m->recorded, writable);
	return 0;
}

void raid_io_init(struct raid_io *io, struct raid_members *m)
{
	io->members = m;
	io->failed = 0;
	atomic_set(&io->pending, 1);
	init_completion(&io->done);
}

/* The context points at indexes[member], which holds the member's number. */
static void io_done(unsigned long error, void *context)
{
	u8 member = *(u8 *)context;
	struct raid_io *io = context - member - offsetof(struct raid_io, indexes);

	if (error)
		set_bit(member, &io->failed);
	if (atomic_dec_and_test(&io->pending))
		complete(&io->done);
}

/* Returns the context for io_done(), or NULL if the member is not to be asked. */
static void *enlist(struct raid_io *io, blk_opf_t opf, u32 member, u64 blocks)
{
	struct raid_members *m = io->members;

	if (!op_is_write(opf) && !raid_readable(m, member)) {
		set_bit(member, &io->failed);
		return NULL;
	}
	if (op_is_write(opf) && !raid_writable(m, member))
		return NULL;
	if ((opf & REQ_OP_MASK) == REQ_OP_WRITE)
		atomic64_add(blocks, &m->written_blocks);
	io->indexes[member] = member;
	atomic_inc(&io->pending);
	return &io->indexes[member];
}

void raid_io_add(struct raid_io *io, blk_opf_t opf, struct raid_address at, u64 blocks,
		 struct dm_io_memory memory)
{
	void *context = enlist(io, opf, at.member, blocks);

	if (context)
		hetero_dev_submit(io->members->devs[at.member], opf, hetero_sector_of(at.block),
				  hetero_sector_of(blocks), memory, io_done, context);
}

static void pages_done(struct bio *bio)
{
	bool failed = bio->bi_status;
	void *context = bio->bi_private;

	bio_put(bio);
	io_done(failed, context);
}

/* Unlike dm-io, this adds neighbouring pages at one go. */
void raid_io_add_pages(struct raid_io *io, blk_opf_t opf, struct raid_address at, u32 blocks,
		       struct page **pages)
{
	void *context = enlist(io, opf, at.member, blocks);
	struct raid_members *m = io->members;
	struct bio *bio;
	u32 i, run;

	if (!context)
		return;
	bio = bio_alloc_bioset(hetero_bdev(m->devs[at.member]), blocks, opf, GFP_NOIO, &m->bios);
	bio->bi_iter.bi_sector = hetero_sector_of(at.block);
	bio->bi_end_io = pages_done;
	bio->bi_private = context;
	for (i = 0; i < blocks; i += run) {
		unsigned long pfn = page_to_pfn(pages[i]);

		for (run = 1; i + run < blocks && page_to_pfn(pages[i + run]) == pfn + run;)
			run++;
		__bio_add_page(bio, pages[i], run * PAGE_SIZE, 0);
	}
	submit_bio(bio);
}

bool raid_io_finished(struct raid_io *io)
{
	return atomic_read(&io->pending) == 1;
}

unsigned long raid_io_wait(struct raid_io *io)
{
	if (!atomic_dec_and_test(&io->pending))
		wait_for_completion_io(&io->done);
	return io->failed;
}

int raid_io_settle(struct raid_io *io)
{
	struct raid_members *m = io->members;

	fail_members(m, raid_io_wait(io));
	if (READ_ONCE(m->recorded) != READ_ONCE(m->writable)) {
		mutex_lock(&m->label_lock);
		if (m->recorded != READ_ONCE(m->writable))
			raid_members_write_labels(m);
		mutex_unlock(&m->label_lock);
	}
	return raid_halted(m) ? -EIO : 0;
}

bool raid_members_read(struct raid_members *m, struct raid_address at, u32 blocks, void *data)
{
	struct raid_io io;

	raid_io_init(&io, m);
	raid_io_add(&io, REQ_OP_READ, at, blocks, hetero_buffer(data));
	return !raid_io_wait(&io);
}

int raid_members_write(struct raid_members *m, struct raid_address at, void *data)
{
	struct raid_io io;

	if (!raid_may_write(m))
		return -EIO;
	raid_io_init(&io, m);
	raid_io_add(&io, REQ_OP_WRITE | REQ_SYNC, at, 1, hetero_buffer(data));
	return raid_io_settle(&io);
}

int raid_members_flush(struct raid_members *m)
{
	struct raid_address at = {};
	struct raid_io io;

	raid_io_init(&io, m);
	for (; at.member < m->g->members; at.member++)
		raid_io_add(&io, REQ_OP_WRITE | REQ_PREFLUSH | REQ_SYNC, at, 0,
			    hetero_buffer(NULL));
	return raid_io_settle(&io);
}

int raid_members_probe(struct raid_members *m)
{
	unsigned long silent = READ_ONCE(m->readable);
	struct raid_address at;
	struct raid_io io;

	for (at.block = 0; at.block < HETERO_SUPER_COPIES && silent; at.block++) {
		raid_io_init(&io, m);
		for_each_set_bit(at.member, &silent, RAID_MAX_MEMBERS)
			raid_io_add(&io, REQ_OP_READ, at, 1, hetero_buffer(m->probe));
		silent = raid_io_wait(&io);
	}
	fail_members(m, silent);
	return raid_halted(m) ? -EIO : 0;
}

int raid_members_confirm_loss(struct raid_members *m)
{
	if (raid_members_probe(m))
		return -EIO;
	if (atomic64_inc_return(&m->lost_blocks) == 1)
		dm_table_event(m->ti->table);
	return 0;
}
