// SPDX-License-Identifier: GPL-2.0
/* hetero detach and hetero replace: take an SSD out of a volume that may be in use. */
#include "volume.h"

static const char detach_usage[] =
"Usage: hetero detach NAME [--yes]\n"
"Drains a cache, takes it out of the volume, which may be mounted, and deletes its record.\n"
"The HDD is then a plain disk.  If interrupted, the volume goes back to caching.\n\n"
"  --yes  do not ask, even if a dead SSD has taken dirty data with it\n\n"
"Example: hetero detach data\n";

static const char replace_usage[] =
"Usage: hetero replace NAME NEW-DEVICE [--old DEVICE] [--force] [--yes]\n"
"Gives a cache a new SSD, after draining the old one if that still works.  In an array the\n"
"new device takes the place of the failed member, and the rebuild is shown.\n\n"
"  --old DEVICE  the member or SCM of an array to take out, though it has not failed\n"
"  --force       erase a device that holds a signature\n"
"  --yes         do not ask\n\n"
"Example: hetero replace data /dev/nvme1n1\n";

/* Only while the volume is suspended can nothing make the cache dirty again. */
static bool switch_if_drained(const struct mapping *mapping, const struct table *table)
{
	if (!mapping_load(mapping->name, table))
		return false;
	if (mapping_suspend(mapping->name) && status_is(mapping_get(mapping->name), "state", "drained"))
		return mapping_switch(mapping);
	mapping_clear(mapping->name);
	mapping_resume(mapping->name, false);
	return false;
}

static struct record *leave_healthy(const char *name)
{
	struct mapping *mapping;
	struct record *record;
	struct table table;

	volume_drain(name);
	record = volume_record(name);
	mapping = volume_running(name);
	if (!status_is(mapping, "state", "drained"))
		die("the drain of %s was called off", name);
	table = cache_bare_table(record, mapping);
	cache_note_state(record, "retired");
	if (!switch_if_drained(mapping, &table)) {
		cache_note_state(record, "active");
		die("%s keeps its cache; see 'hetero status %s', and try again", name, name);
	}
	cache_mark(record, CACHE_RELEASED);
	return record;
}

static void leave_failed(struct record *record, const struct mapping *mapping, bool yes)
{
	u64 lost = status_number(mapping, "dirty_sectors");

	if (lost)
		confirm(yes, "the SSD of %s failed with %s of dirty data; those sectors will read as they were before, and the filesystem will need a check",
			record->name, format_sectors(lost).text);
	cache_note_state(record, "retired");
	if (!mapping_message(record->name, "retire_ssd"))
		die("cannot retire the SSD of %s: %s", record->name, mapping_error());
	if (!cache_bypass(record, mapping))
		exit(EXIT_FAILURE);
}

static void leave_stopped(struct record *record)
{
	const char *name = record->name;

	if (record_is(record, "state", "retired"))
		return;
	if (cache_may_be_dirty(record))
		die("the SSD of %s may hold dirty data; first run 'hetero start %s' or 'hetero rescue %s'",
		    name, name, name);
	cache_note_state(record, "retired");
	cache_mark(record, CACHE_RELEASED);
}

struct record *cache_leave(const char *name, bool yes)
{
	struct record *record = volume_record(name);
	struct mapping *mapping = volume_mapping(record);

	if (record_is(record, "type", "array"))
		die("%s is an array, whose data is nowhere else; to give that up, stop it and delete %s",
		    name, record->path);
	if (!cache_reconcile(record, mapping))
		exit(EXIT_FAILURE);
	if (!mapping_is(mapping, CACHE_TARGET))
		leave_stopped(record);
	else if (cache_has_failed(mapping))
		leave_failed(record, mapping, yes);
	else
		record = leave_healthy(name);
	part_remove(name, LOWER);
	part_remove(name, GUARD);
	return record;
}

int detach_command(int argc, char **argv)
{
	bool yes = false;
	const struct flag flags[] = { { "yes", &yes }, {} };
	const char *name = parse_flags(argc, argv, detach_usage, flags, 1, 1).word[0];
	struct record *record = cache_leave(name, yes);
	struct mapping *mapping = volume_mapping(record);

	record_delete(record);
	printf("%s has no cache any more, and its SSD is free.\n", name);
	if (record_is(record, "type", "cache") && mapping &&
	    (mapping->open || !mapping_remove(name)))
		printf("/dev/mapper/%s lasts until 'hetero stop %s' or a reboot; then use %s.\n", name,
		       name, record_get(record, "hdd"));
	volume_announce(record);
	volume_remind_of_initramfs(record);
	return EXIT_SUCCESS;
}

/*
 * Until the initramfs knows of the new SSD, a boot would start the HDD alone, so that must
 * stay whole.  The record keeps its mode for the next start.
 */
static bool engage_new_ssd(const char *name, const struct mapping *mapping)
{
	struct record *record = volume_record(name);

	if (record_is(record, "type", "attached")) {
		cache_check_attached(record, true);
	} else if (cache_writes_back(record) && volume_is_vital(record, mapping)) {
		record_set(record, "mode", "writethrough");
		printf("%s writes through until the next boot, which must know of the new SSD.\n", name);
	}
	return cache_engage(record, mapping, record_get(record, "ssd"));
}

static void replace_ssd(struct record *record, const char *path, bool force, bool yes)
{
	struct disk *ssd = claim_flash(path, record->name, HETERO_MIN_SSD_BLOCKS * HETERO_BLOCK_SIZE,
				       force), *clean = NULL;
	const char *clean_path = cache_find(record, HETERO_CLEAN_SSD);
	struct mapping *mapping;

	confirm(yes, "this erases %s (%s), to cache %s", path, format_sectors(ssd->sectors).text,
		record->name);
	record = cache_leave(record->name, yes);
	if (clean_path && device_at(clean_path) != ssd->dev)
		clean = disk_try(clean_path, DISK_WRITE | DISK_EXCLUSIVE);
	cache_format(record, ssd, clean);
	disk_close(ssd);
	disk_close(clean);
	mapping = volume_mapping(record);
	record_save(record);
	if (mapping && !engage_new_ssd(record->name, mapping)) {
		cache_note_state(record, "retired");
		die("%s runs without a cache", record->name);
	}
	volume_announce(record);
	printf("%s is now the SSD of %s.\n", path, record->name);
	volume_remind_of_initramfs(record);
}

int replace_command(int argc, char **argv)
{
	bool force = false, yes = false;
	const char *old = NULL;
	const struct flag flags[] = {
		{ "old", .value = &old }, { "force", &force }, { "yes", &yes }, {}
	};
	struct words operands = parse_flags(argc, argv, replace_usage, flags, 2, 2);
	struct record *record = volume_record(operands.word[0]);

	if (record_is(record, "type", "array"))
		return array_replace(record, operands.word[1], old, force, yes);
	if (old)
		die_usage("--old is for arrays");
	replace_ssd(record, operands.word[1], force, yes);
	return EXIT_SUCCESS;
}
