// SPDX-License-Identifier: GPL-2.0
/* Loads a volume's table, and makes the helper devices beside it. */
#include "volume.h"

#define PART_PREFIX	"HETERO_PART-"
#define TRIAL		"trial"
/* The kernel logs its refusal of this. */
#define NO_DISK		"/dev/null/hetero-is-only-checking-options"

char *option_words(const struct record *record, const char *key, const char *value)
{
	char *words = key ? text_of(" %s %s", key, value) : "";
	unsigned int count = key ? 2 : 0, i;

	for (i = 0; i < record->count; i++) {
		if (!is_option(record->line[i].key))
			continue;
		words = text_of("%s %s %s", words, record->line[i].key, record->line[i].value);
		count += 2;
	}
	return text_of("%u%s", count, words);
}

struct mapping *part_get(const char *volume, const char *part)
{
	struct mapping *mapping = mapping_get(text_of("%s-%s", volume, part));

	return mapping && !strncmp(mapping->uuid, PART_PREFIX, strlen(PART_PREFIX)) ? mapping : NULL;
}

void part_remove(const char *volume, const char *part)
{
	struct mapping *mapping = part_get(volume, part);

	if (mapping && !mapping_remove(mapping->name))
		die("cannot remove %s: %s", mapping->name, mapping_error());
}

bool part_add(const char *volume, const char *part, const struct table *table, bool live)
{
	char *name = text_of("%s-%s", volume, part);

	part_remove(volume, part);
	if (!mapping_add(name, text_of(PART_PREFIX "%s", name)))
		return false;
	if (!table || (mapping_load(name, table) && (!live || mapping_resume(name, true))))
		return true;
	part_remove(volume, part);
	return false;
}

/* A table that is loaded holds its devices; one that is never resumed shows nothing of them. */
void guard_hdd(const struct record *record)
{
	dev_t hdd = device_at(record_get(record, "hdd"));
	struct table table = table_of(HETERO_BLOCK_SECTORS, "linear",
				      text_of("%s 0", device_number(hdd)));

	if (hdd && !part_get(record->name, GUARD))
		part_add(record->name, GUARD, &table, false);
}

/* A table with no devices is always refused; what matters is the reason. */
static char *refusal_of(const struct record *record, const char *words)
{
	bool array = record_is(record, "type", "array");
	struct table table = table_of(HETERO_BLOCK_SECTORS, array ? ARRAY_TARGET : CACHE_TARGET,
				      text_of("%s %s", array ? "- 3 - - -" : NO_DISK " " NO_DISK, words));

	require_target(table.segment->target);
	mapping_load(text_of("%s-" TRIAL, record->name), &table);
	return text_of("%s", mapping_error());
}

void check_options(const struct record *record, bool saved)
{
	const char *usual = NULL, *problem = NULL;
	unsigned int i;

	for (i = 0; i < record->count && !problem; i++) {
		const struct line *line = &record->line[i];
		const char *reason;

		if (!is_option(line->key))
			continue;
		if (!usual && !part_add(record->name, TRIAL, NULL, false))
			die("cannot make a device on which to try the options: %s", mapping_error());
		usual = usual ?: refusal_of(record, "0");
		reason = refusal_of(record, text_of("2 %s %s", line->key, line->value));
		if (strcmp(reason, usual) != 0)
			problem = text_of("%s%s=%s is refused: %s",
					  saved ? text_of("%s:%u: ", record->path, i + 1) : "",
					  line->key, line->value, reason);
	}
	if (usual)
		part_remove(record->name, TRIAL);
	if (problem)
		die("%s", problem);
}

bool volume_activate(const struct record *record, const struct mapping *old,
		     const struct table *table)
{
	const char *name = record->name;
	bool live = old && old->table.count;

	if (!old && !mapping_add(name, text_of(UUID_PREFIX "%s", name))) {
		warnx("%s: cannot make the device: %s", name, mapping_error());
		return false;
	}
	if (mapping_load(name, table) && (live ? mapping_switch(old) : mapping_resume(name, false)))
		return true;
	warnx("%s: %s", name, mapping_error());
	if (!live)
		mapping_remove(name);
	return false;
}
