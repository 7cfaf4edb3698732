// SPDX-License-Identifier: GPL-2.0
/* Formats and marks a cache's SSDs, and puts the cache into a volume's table or out of it. */
#include <uuid.h>

#include "offline/cache.h"
#include "volume.h"

bool cache_writes_back(const struct record *record)
{
	return !record_get(record, "mode") || record_is(record, "mode", "writeback");
}

bool cache_has_failed(const struct mapping *mapping)
{
	return status_is(mapping, "state", "ssd_failed") || status_is(mapping, "state", "ssd_retired");
}

void cache_note_state(struct record *record, const char *state)
{
	if (record_is(record, "state", state))
		return;
	record_set(record, "state", state);
	record_save(record);
}

void cache_allow_dirty(const struct mapping *mapping)
{
	struct record *record = record_load(mapping->name);

	if (record && mapping_is(mapping, CACHE_TARGET) && !cache_has_failed(mapping))
		cache_note_state(record, "active");
}

static const char *state_called_for(const struct record *record, const struct mapping *mapping)
{
	if (!mapping_is(mapping, CACHE_TARGET))
		return mapping_is(mapping, "linear") && record_is(record, "type", "cache") ?
		       "retired" : NULL;
	if (status_is(mapping, "state", "ssd_retired"))
		return "retired";
	if (status_is(mapping, "state", "ssd_failed") || status_is(mapping, "state", "drained"))
		return NULL;
	if (status_number(mapping, "dirty_sectors") || status_is(mapping, "mode", "writeback"))
		return "active";
	return NULL;
}

bool cache_reconcile(struct record *record, const struct mapping *mapping)
{
	const char *state = state_called_for(record, mapping);

	if (!state || record_is(record, "state", state))
		return true;
	record_set(record, "state", state);
	if (record_write(record, records_folder()))
		return true;
	warn("cannot write %s", record->path);
	return false;
}

char *cache_find(const struct record *record, enum hetero_ssd which)
{
	bool clean = which == HETERO_CLEAN_SSD;
	const char *hint = record_get(record, clean ? "clean_ssd" : "ssd");
	struct words found;

	if (clean && !hint)
		return NULL;
	found = find_by_uuid(record_get(record, "uuid"),
			     clean ? HETERO_KIND_CLEAN_SSD : HETERO_KIND_CACHE, hint, 1);
	if (found.count > 1) {
		guard_hdd(record);
		die("%s and %s both claim to be the SSD of %s; name the right one in %s",
		    found.word[0], found.word[1], record->name, record->path);
	}
	return found.count ? found.word[0] : NULL;
}

static void format(struct disk *ssd, enum hetero_ssd which, const u8 *uuid, u64 clean_blocks)
{
	struct hetero_layout layout;

	disk_wipe(ssd);
	hetero_super_init(&ssd->super, which == HETERO_MAIN_SSD ? HETERO_KIND_CACHE :
			  HETERO_KIND_CLEAN_SSD, uuid);
	hetero_layout_plan(&layout, which, hetero_block_of(ssd->sectors), clean_blocks);
	layout.flags = which == HETERO_MAIN_SSD ? HETERO_CACHE_STOPPED_CLEAN : 0;
	hetero_layout_encode(&layout, &ssd->super);
	if (!disk_write_super(ssd))
		die("cannot write to %s: %m", ssd->path);
}

void cache_format(struct record *record, struct disk *ssd, struct disk *clean)
{
	uuid_t uuid;

	uuid_generate_random(uuid);
	format(ssd, HETERO_MAIN_SSD, uuid, clean ? hetero_block_of(clean->sectors) : 0);
	record_set(record, "uuid", format_uuid(uuid).text);
	record_set(record, "state", "clean");
	record_set(record, "ssd", name_to_record(ssd->path, false, false));
	if (clean)
		format(clean, HETERO_CLEAN_SSD, uuid, 0);
	record_set(record, "clean_ssd", clean ? name_to_record(clean->path, false, false) : NULL);
}

static struct disk *open_ssd(const struct record *record, unsigned int how)
{
	const char *path = cache_find(record, HETERO_MAIN_SSD);
	struct disk *ssd = path ? disk_try(path, how) : NULL;

	if (ssd)
		disk_read_super(ssd);
	return ssd;
}

void cache_mark(const struct record *record, u32 flags)
{
	struct disk *ssd = open_ssd(record, DISK_WRITE | DISK_EXCLUSIVE);

	if (ssd && ssd->kind == HETERO_KIND_CACHE && !disk_add_cache_flags(ssd, flags))
		warn("cannot mark %s as retired", ssd->path);
	disk_close(ssd);
}

bool cache_ssd_has(const struct record *record, u32 flags)
{
	struct disk *ssd = open_ssd(record, 0);
	bool has = ssd && (disk_cache_flags(ssd) & flags) == flags;

	disk_close(ssd);
	return has;
}

bool cache_may_be_dirty(const struct record *record)
{
	struct disk *ssd = open_ssd(record, 0);
	bool dirty = record_is(record, "state", "active");

	/* A lone copy may have missed writes, which only the journal can show. */
	if (ssd && disk_cache_flags(ssd) & HETERO_CACHE_STOPPED_CLEAN && !ssd->copies_differ) {
		dirty = false;
	} else if (ssd && ssd->kind == HETERO_KIND_CACHE) {
		struct cache *cache = cache_open(ssd, NULL, true);

		dirty = !(cache->ssd[HETERO_MAIN_SSD].layout.flags & HETERO_CACHE_STOPPED_CLEAN) &&
			(cache->journal_damaged || cache_dirty_sectors(cache));
	}
	disk_close(ssd);
	return dirty;
}

/* For a moment the table is live on two devices, so its targets must keep no state. */
static void check_movable(const struct mapping *mapping)
{
	unsigned int i;

	if (mapping->suspended || mapping->table.read_only || !mapping->table.count)
		die("%s is suspended, read-only or empty", mapping->name);
	for (i = 0; i < mapping->table.count; i++) {
		const char *target = mapping->table.segment[i].target;

		if (strcmp(target, "linear") != 0 && strcmp(target, "striped") != 0)
			die("%s is a %s device, and only linear and striped ones can be attached to; stop it and use 'hetero create'",
			    mapping->name, target);
	}
}

void cache_check_attached(const struct record *record, bool force)
{
	struct mapping *mapping = mapping_get(record->name);

	if (!mapping)
		return;
	if (!mapping_is(mapping, CACHE_TARGET))
		check_movable(mapping);
	if (!cache_writes_back(record))
		return;
	if (volume_is_vital(record, mapping))
		die("the system runs from %s, and would mount it at boot before the cache is attached; use mode=writethrough, or 'hetero create --boot'",
		    record->name);
	if (!force && !strncmp(mapping->uuid, "LVM-", 4))
		die("lvextend, lvchange, pvmove and snapshots would drop the cache of %s with its dirty data; use mode=writethrough, or add --force and detach before each of them",
		    record->name);
}

static u64 sectors_of(dev_t dev)
{
	struct disk *disk = disk_open(device_path(device_number(dev)), 0);
	u64 sectors = disk->sectors;

	disk_close(disk);
	return sectors;
}

static dev_t hdd_of(const struct record *record, const struct mapping *old)
{
	struct mapping *lower;

	if (!record_is(record, "type", "attached"))
		return device_at(record_get(record, "hdd"));
	if (!mapping_is(old, CACHE_TARGET) && !part_add(record->name, LOWER, &old->table, true))
		die("cannot copy the table of %s: %s", record->name, mapping_error());
	lower = part_get(record->name, LOWER);
	return lower ? lower->dev : 0;
}

/* A running volume keeps its HDD, whatever that path names by now. */
static dev_t choose_hdd(const struct record *record, const struct mapping *old)
{
	dev_t hdd;

	if (record_is(record, "type", "cache") && old && old->table.count)
		hdd = device_at(device_path(words_split(old->table.segment->parameters).word[0]));
	else
		hdd = hdd_of(record, old);
	if (!hdd)
		die("the HDD of %s, %s, is missing", record->name, record_get(record, "hdd"));
	return hdd;
}

bool cache_engage(struct record *record, const struct mapping *old, const char *ssd)
{
	const char *clean = cache_find(record, HETERO_CLEAN_SSD);
	char *options = option_words(record, clean ? "clean_ssd" : NULL,
				     device_number(device_at(clean)));
	struct table table;
	dev_t hdd;

	require_target(CACHE_TARGET);
	if (!clean && record_get(record, "clean_ssd"))
		warnx("%s: its clean_ssd is missing, and is left out", record->name);
	if (cache_writes_back(record))
		cache_note_state(record, "active");
	hdd = choose_hdd(record, old);
	table = table_of(sectors_of(hdd), CACHE_TARGET, text_of("%s %s %s", device_number(hdd),
			 device_number(device_at(ssd)), options));
	if (volume_activate(record, old, &table))
		return true;
	if (!mapping_is(old, CACHE_TARGET))
		part_remove(record->name, LOWER);
	return false;
}

struct table cache_bare_table(const struct record *record, const struct mapping *old)
{
	struct mapping *lower = part_get(record->name, LOWER);
	dev_t hdd;

	if (record_is(record, "type", "attached")) {
		if (!lower)
			die("%s-" LOWER ", which has the volume's own table, is gone", record->name);
		return lower->table;
	}
	hdd = choose_hdd(record, old);
	return table_of(sectors_of(hdd), "linear", text_of("%s 0", device_number(hdd)));
}

bool cache_bypass(const struct record *record, const struct mapping *old)
{
	struct table table = cache_bare_table(record, old);

	return volume_activate(record, old, &table);
}
