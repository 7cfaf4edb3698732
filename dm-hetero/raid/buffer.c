// SPDX-License-Identifier: GPL-2.0
/* Keeps pages in the slots of the SCM so that a power cut at any store leaves old or new. */
#include <linux/mm.h>
#include <linux/sched.h>

#include "buffer.h"

static u32 slot_number(struct raid_buffer *b, struct raid_slot *slot)
{
	return slot - b->slots;
}

static struct hlist_head *samt_bucket(struct raid_buffer *b, u64 page)
{
	return &b->samt[hash_64(page, b->samt_bits)];
}

static struct raid_slot *samt_find(struct raid_buffer *b, u64 page)
{
	struct raid_slot *slot;

	hlist_for_each_entry(slot, samt_bucket(b, page), hash)
		if (slot->entry.page == page)
			return slot;
	return NULL;
}

static void samt_retire(struct raid_buffer *b, struct raid_slot *slot)
{
	hlist_del_init(&slot->hash);
	b->nr_held--;
	if (slot->order.group)
		lrug_remove(&b->lrug, &slot->order);
	else
		b->nr_leaving--;
	list_add_tail(&slot->order.link, &b->retired);
}

static void samt_insert(struct raid_buffer *b, struct raid_slot *slot)
{
	struct raid_slot *old = samt_find(b, slot->entry.page);

	if (slot->starts_request)
		lrug_begin_request(&b->lrug);
	if (old && old->order.group)
		lrug_touch(&b->lrug, &old->order);
	if (old)
		samt_retire(b, old);
	hlist_add_head(&slot->hash, samt_bucket(b, slot->entry.page));
	b->nr_held++;
	lrug_add(&b->lrug, &slot->order);
}

size_t raid_buffer_bytes(u32 slots)
{
	return slots * (sizeof(struct raid_slot) + sizeof(struct lrug_group) +
			2 * sizeof(struct hlist_head));
}

int raid_buffer_init(struct raid_buffer *b, struct raid_medium *medium, u64 scm_id, u32 slots)
{
	u32 i;

	*b = (struct raid_buffer){ .medium = medium, .scm_id = scm_id, .nr_slots = slots };
	mutex_init(&b->write_lock);
	spin_lock_init(&b->lock);
	INIT_LIST_HEAD(&b->free);
	INIT_LIST_HEAD(&b->staged);
	INIT_LIST_HEAD(&b->retired);
	b->samt_bits = order_base_2(max(slots, 2U));
	b->samt = kvcalloc(1U << b->samt_bits, sizeof(*b->samt), GFP_KERNEL);
	b->slots = kvcalloc(slots, sizeof(*b->slots), GFP_KERNEL);
	b->groups = kvcalloc(slots, sizeof(*b->groups), GFP_KERNEL);
	if (!b->samt || !b->slots || !b->groups)
		return -ENOMEM;
	lrug_init(&b->lrug, b->groups, slots);
	for (i = 0; i < slots; i++)
		list_add_tail(&b->slots[i].order.link, &b->free);
	b->nr_free = slots;
	return 0;
}

void raid_buffer_exit(struct raid_buffer *b)
{
	kvfree(b->samt);
	kvfree(b->slots);
	kvfree(b->groups);
}

/* A store does not cure a bad line of memory, so a worn slot is left out until the next start. */
static void free_retired(struct raid_buffer *b)
{
	struct raid_slot *slot, *next;
	u32 count = 0;

	list_for_each_entry_safe(slot, next, &b->retired, order.link) {
		slot->entry = (struct raid_entry){};
		if (unlikely(READ_ONCE(slot->worn)) && b->nr_shunned < RAID_MAX_SHUNNED_SLOTS) {
			list_del(&slot->order.link);
			b->nr_shunned++;
		} else {
			count++;
		}
	}
	list_splice_tail_init(&b->retired, &b->free);
	WRITE_ONCE(b->nr_free, b->nr_free + count);
}

static void load_copy(struct raid_buffer *b, u32 number, u32 copy, struct raid_disk_entry *disk)
{
	if (!b->medium->ops->load(b->medium, raid_entry_offset(b->nr_slots, number, copy), disk,
				  sizeof(*disk)))
		memset(disk, 0xff, sizeof(*disk));
}

static bool load_entry(struct raid_buffer *b, u32 number, struct raid_entry *entry)
{
	struct raid_disk_entry copies[RAID_ENTRY_COPIES];
	u32 copy;

	for (copy = 0; copy < RAID_ENTRY_COPIES; copy++)
		load_copy(b, number, copy, &copies[copy]);
	return raid_entry_decode(b->scm_id, number, entry, copies);
}

/* Two slots hold one page if the power failed while the newer was being published. */
static void adopt(struct raid_buffer *b, struct raid_slot *slot, const struct raid_entry *entry)
{
	struct raid_slot *rival = samt_find(b, entry->page);

	b->sequence = max(b->sequence, entry->sequence);
	if (rival && rival->entry.sequence > entry->sequence)
		return;
	slot->entry = *entry;
	slot->starts_request = true;
	list_del(&slot->order.link);
	b->nr_free--;
	samt_insert(b, slot);
}

u32 raid_buffer_load(struct raid_buffer *b, u64 max_pages)
{
	struct raid_entry entry;
	u32 i, damaged = 0;

	for (i = 0; i < b->nr_slots; i++) {
		if (!load_entry(b, i, &entry) || entry.page >= max_pages)
			damaged++;
		else if (entry.sequence)
			adopt(b, &b->slots[i], &entry);
		cond_resched();
	}
	free_retired(b);
	if (!load_entry(b, b->nr_slots, &entry))
		return damaged + 1;
	b->mark = entry.sequence;
	return damaged;
}

static void sight(struct raid_buffer *b, struct raid_slot *slot, struct raid_sighting *seen)
{
	seen->entry = slot->entry;
	seen->slot = slot_number(b, slot);
}

u32 raid_buffer_find(struct raid_buffer *b, u64 page, u32 count, struct raid_sighting *seen)
{
	u32 i;

	spin_lock(&b->lock);
	for (i = 0; i < count; i++) {
		struct raid_slot *slot = samt_find(b, page + i);

		if (slot) {
			sight(b, slot, seen);
			break;
		}
	}
	spin_unlock(&b->lock);
	return i;
}

bool raid_buffer_holds(struct raid_buffer *b, u64 page, u64 sequence)
{
	struct raid_sighting seen;

	return raid_buffer_find(b, page, 1, &seen) == 0 && seen.entry.sequence == sequence;
}

static bool load_page(struct raid_buffer *b, const struct raid_sighting *seen, void *data)
{
	return b->medium->ops->load(b->medium, raid_slot_offset(b->nr_slots, seen->slot), data,
				    HETERO_BLOCK_SIZE) &&
	       hetero_block_crc(seen->entry.page, data) == seen->entry.crc;
}

static bool still_there(struct raid_buffer *b, const struct raid_sighting *seen)
{
	/* Pairs with persist(), which lies between retiring a slot and reusing it. */
	smp_rmb();
	return raid_buffer_holds(b, seen->entry.page, seen->entry.sequence);
}

bool raid_buffer_copy(struct raid_buffer *b, const struct raid_sighting *seen, void *data)
{
	return load_page(b, seen, data) && still_there(b, seen);
}

static bool read_sighted(struct raid_buffer *b, const struct raid_sighting *seen, void *data,
			 struct raid_entry *entry)
{
	bool intact = load_page(b, seen, data);

	if (!still_there(b, seen))
		return false;
	*entry = seen->entry;
	if (!intact) {
		WRITE_ONCE(b->slots[seen->slot].worn, true);
		memset(data, 0, HETERO_BLOCK_SIZE);
		entry->crc = hetero_block_crc(entry->page, data);
		entry->lost = RAID_ALL_SECTORS;
	}
	return true;
}

bool raid_buffer_read(struct raid_buffer *b, u64 page, void *data, struct raid_entry *entry)
{
	struct raid_sighting seen;

	while (raid_buffer_find(b, page, 1, &seen) == 0)
		if (read_sighted(b, &seen, data, entry))
			return true;
	return false;
}

static bool take_oldest(struct raid_buffer *b, struct raid_sighting *seen)
{
	struct lrug_page *oldest;

	spin_lock(&b->lock);
	oldest = lrug_oldest(&b->lrug);
	if (oldest) {
		lrug_remove(&b->lrug, oldest);
		b->nr_leaving++;
		sight(b, container_of(oldest, struct raid_slot, order), seen);
	}
	spin_unlock(&b->lock);
	return oldest;
}

bool raid_buffer_take(struct raid_buffer *b, void *data, struct raid_entry *entry)
{
	struct raid_sighting seen;

	while (take_oldest(b, &seen))
		if (read_sighted(b, &seen, data, entry))
			return true;
	return false;
}

static void store_copy(struct raid_buffer *b, u32 number, u32 copy, const struct raid_entry *entry)
{
	struct raid_disk_entry disk;

	raid_entry_encode(b->scm_id, number, entry, &disk);
	b->medium->ops->store(b->medium, raid_entry_offset(b->nr_slots, number, copy), &disk,
			      sizeof(disk));
}

/* One copy after the other, so that a power cut tears at most one of each entry. */
static int store_entries(struct raid_buffer *b, struct list_head *slots, u64 mark)
{
	const struct raid_entry mark_entry = { .sequence = mark };
	struct raid_slot *slot;
	u32 copy;

	for (copy = 0; copy < RAID_ENTRY_COPIES; copy++) {
		if (copy)
			b->medium->ops->separate(b->medium);
		list_for_each_entry(slot, slots, order.link)
			store_copy(b, slot_number(b, slot), copy, &slot->entry);
		if (mark != b->mark)
			store_copy(b, b->nr_slots, copy, &mark_entry);
	}
	return b->medium->ops->persist(b->medium);
}

/*
 * A slot is erased before it is reused, and before the slot that replaced it
 * can be: else its old page would come back after a power cut.
 */
int raid_buffer_settle(struct raid_buffer *b, u64 mark)
{
	struct raid_slot *slot;
	int err;

	if (list_empty(&b->retired) && mark == b->mark)
		return 0;
	list_for_each_entry(slot, &b->retired, order.link)
		slot->entry = (struct raid_entry){};
	err = store_entries(b, &b->retired, mark);
	if (err)
		return err;
	WRITE_ONCE(b->mark, mark);
	free_retired(b);
	return 0;
}

void raid_buffer_stage(struct raid_buffer *b, u64 page, const void *data, u8 lost,
		       bool starts_request)
{
	struct raid_slot *slot = list_first_entry(&b->free, struct raid_slot, order.link);

	list_move_tail(&slot->order.link, &b->staged);
	WRITE_ONCE(b->nr_free, b->nr_free - 1);
	slot->starts_request = starts_request;
	slot->entry = (struct raid_entry){
		.sequence = ++b->sequence,
		.page = page,
		.crc = hetero_block_crc(page, data),
		.lost = lost,
	};
	b->medium->ops->store(b->medium, raid_slot_offset(b->nr_slots, slot_number(b, slot)), data,
			      HETERO_BLOCK_SIZE);
}

int raid_buffer_publish(struct raid_buffer *b)
{
	struct raid_slot *slot, *next;
	int err;

	if (list_empty(&b->staged))
		return 0;
	/* The data goes first, so that a page that fails its checksum is damage, never a tear. */
	err = b->medium->ops->persist(b->medium) ?: store_entries(b, &b->staged, b->mark);
	if (err)
		return err;
	spin_lock(&b->lock);
	list_for_each_entry_safe(slot, next, &b->staged, order.link) {
		list_del(&slot->order.link);
		samt_insert(b, slot);
	}
	spin_unlock(&b->lock);
	return raid_buffer_settle(b, b->mark);
}

void raid_buffer_retire(struct raid_buffer *b, u64 page, u64 sequence)
{
	struct raid_slot *slot = samt_find(b, page);

	if (!slot || slot->entry.sequence != sequence)
		return;
	spin_lock(&b->lock);
	samt_retire(b, slot);
	spin_unlock(&b->lock);
}

void raid_buffer_retire_range(struct raid_buffer *b, u64 page, u64 count)
{
	bool by_page = count < b->nr_slots;
	u32 i, steps = by_page ? count : b->nr_slots;

	for (i = 0; i < steps && b->nr_held; i++) {
		struct raid_slot *slot = by_page ? samt_find(b, page + i) : &b->slots[i];

		if (slot && !hlist_unhashed(&slot->hash) && slot->entry.page - page < count)
			raid_buffer_retire(b, slot->entry.page, slot->entry.sequence);
	}
}

/* Mends the copy, if it is wrong and is as @torn says: invalid, or valid but out of date. */
static bool mend_copy(struct raid_buffer *b, u32 number, u32 copy, bool torn)
{
	struct raid_entry found, entry = { .sequence = b->mark };
	struct raid_disk_entry right, disk[RAID_ENTRY_COPIES];

	if (number < b->nr_slots)
		entry = b->slots[number].entry;
	raid_entry_encode(b->scm_id, number, &entry, &right);
	load_copy(b, number, copy, &disk[0]);
	if (!memcmp(&right, &disk[0], sizeof(right)))
		return false;
	disk[1] = disk[0];
	if (raid_entry_decode(b->scm_id, number, &found, disk) == torn)
		return false;
	store_copy(b, number, copy, &entry);
	return true;
}

/* Invalid copies go first: while an entry has one, its other copy must not be put at risk. */
int raid_buffer_mend(struct raid_buffer *b, u32 first, u32 count)
{
	u32 pass, i, mended = 0;

	for (pass = 0; pass < 2 * RAID_ENTRY_COPIES; pass++) {
		for (i = first; i < first + count; i++)
			mended += mend_copy(b, i, pass % RAID_ENTRY_COPIES,
					    pass < RAID_ENTRY_COPIES);
		b->medium->ops->separate(b->medium);
		cond_resched();
	}
	return b->medium->ops->persist(b->medium) ?: mended;
}

bool raid_buffer_check(struct raid_buffer *b, u32 slot, void *scratch)
{
	struct raid_sighting seen;

	sight(b, &b->slots[slot], &seen);
	return !seen.entry.sequence || load_page(b, &seen, scratch);
}
