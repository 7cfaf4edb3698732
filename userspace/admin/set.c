// SPDX-License-Identifier: GPL-2.0
/* hetero set and hetero grow: change a volume as it runs. */
#include "volume.h"

static const char set_usage[] =
"Usage: hetero set NAME KEY=VALUE... [--force]\n"
"Changes options of the target, now and at each later start.\n\n"
"  --force  allow mode=writeback in a cache that was attached under LVM\n\n"
"Example: hetero set data mode=writethrough max_dirty_age=600\n";

static const char grow_usage[] =
"Usage: hetero grow NAME [--size SIZE]\n"
"Extends a running cache to the present size of its HDD, or an array to SIZE.\n\n"
"  --size SIZE  of an array (by default the most it can hold)\n\n"
"Example: hetero grow data && resize2fs /dev/mapper/data\n";

static void send_option(const struct mapping *mapping, const char *key, const char *value)
{
	if (!strcmp(key, "mode") && !strcasecmp(value, "writeback"))
		cache_allow_dirty(mapping);
	if (!mapping_message(mapping->name, text_of("%s %s", key, value)))
		die("%s=%s is refused: %s", key, value, mapping_error());
}

static void set_one(const char *name, const char *word, bool force)
{
	struct record *record = record_load(name), *change = record_new("change");
	struct mapping *mapping = record ? volume_mapping(record) : volume_running(name);
	const char *key = record_set_option(change, word), *value = record_get(change, key);

	if (record)
		record_set(record, key, value);
	if (record_is(record, "type", "attached") && !strcmp(key, "mode"))
		cache_check_attached(record, force);
	if (mapping_is(mapping, CACHE_TARGET) || mapping_is(mapping, ARRAY_TARGET)) {
		send_option(mapping, key, value);
	} else if (record) {
		record_set(change, "type", record_get(record, "type"));
		check_options(change, false);
	}

	/* Sending may have changed the state. */
	record = record_load(name);
	if (record) {
		record_set(record, key, value);
		record_save(record);
	}
}

int set_command(int argc, char **argv)
{
	bool force = false;
	const struct flag flags[] = { { "force", &force }, {} };
	struct words operands = parse_flags(argc, argv, set_usage, flags, 2, UINT_MAX);
	struct record *record = record_new("change");
	unsigned int i;

	for (i = 1; i < operands.count; i++)
		record_set_option(record, operands.word[i]);
	if (record_get(record, "accept_scm_loss"))
		die_usage("accept_scm_loss must not be kept; see --new-scm in 'hetero start --help'");
	records_lock();
	for (i = 1; i < operands.count; i++)
		set_one(operands.word[0], operands.word[i], force);
	record = record_load(operands.word[0]);
	if (!record)
		warnx("%s has no record, so this lasts only until it is stopped", operands.word[0]);
	else if (record_is(record, "boot", "yes"))
		volume_remind_of_initramfs(record);
	return EXIT_SUCCESS;
}

static void grow_cache(struct record *record, const struct mapping *mapping)
{
	struct words words = words_split(mapping->table.segment->parameters);
	bool cached = mapping_is(mapping, CACHE_TARGET);

	if (cache_has_failed(mapping))
		die("the SSD of %s has failed; replace it first", record->name);
	if (cached ? !cache_engage(record, mapping, device_path(words.word[1])) :
		     !cache_bypass(record, mapping))
		exit(EXIT_FAILURE);
}

int grow_command(int argc, char **argv)
{
	const char *size = NULL;
	const struct flag flags[] = { { "size", .value = &size }, {} };
	struct record *record = volume_record(parse_flags(argc, argv, grow_usage, flags, 1, 1).word[0]);
	struct mapping *mapping = volume_mapping(record);

	if (record_is(record, "type", "attached"))
		die("detach the cache of %s, grow the volume with its own tool, and attach again",
		    record->name);
	if (!mapping || !mapping->table.count)
		die("%s is not running; start it first", record->name);
	if (record_is(record, "type", "array"))
		array_grow(record, mapping, size);
	else if (size)
		die_usage("a cache is as large as its HDD; --size is for arrays");
	else
		grow_cache(record, mapping);
	printf("%s has %s.\n", record->name,
	       format_sectors(mapping_get(record->name)->table.segment->sectors).text);
	return EXIT_SUCCESS;
}
