// SPDX-License-Identifier: GPL-2.0
/* hetero status and hetero list: volumes as people read them. */
#include <libsmartcols.h>

#include "volume.h"

static const char status_usage[] =
"Usage: hetero status [NAME]... [--json | --prometheus]\n"
"Shows the volumes named, or all.  It reads no disk.  The exit status is 3 if one is\n"
"stopped or needs attention.\n\n"
"  --json        the targets' own keys and units, as JSON\n"
"  --prometheus  the same in Prometheus's text format\n\n"
"Example: hetero status data\n";

static const char list_usage[] =
"Usage: hetero list\n"
"Lists the volumes that are recorded or running, and reports mistakes in their files.\n\n"
"Example: hetero list\n";

const char *volume_type(const struct record *record, const struct mapping *mapping)
{
	if (record_is(record, "type", "array") || mapping_is(mapping, ARRAY_TARGET))
		return "array";
	return record_is(record, "type", "attached") ? "attached" : "cache";
}

const char *volume_state(const struct record *record, const struct mapping *mapping)
{
	if (mapping && mapping->suspended)
		return "suspended";
	if (*status_text(mapping, "state"))
		return status_text(mapping, "state");
	if (record && record->problem)
		return "misconfigured";
	return mapping_is_ours(mapping) || (mapping && record_is(record, "type", "attached")) ?
	       "uncached" : "stopped";
}

static bool is_absent_or(const struct mapping *mapping, const char *key, const char *value)
{
	return status_is(mapping, key, "") || status_is(mapping, key, value);
}

bool volume_is_healthy(const struct mapping *mapping)
{
	return (status_is(mapping, "state", "ok") ||
		!strncmp(status_text(mapping, "state"), "drain", 5)) && !mapping->suspended &&
	       is_absent_or(mapping, "unwritable", "-") && is_absent_or(mapping, "lost_blocks", "0") &&
	       !status_is(mapping, "clean_ssd", "failed");
}

struct size_text format_ratio(u64 hits, u64 misses)
{
	struct size_text ratio = { "-" };

	if (hits + misses)
		snprintf(ratio.text, sizeof(ratio.text), "%.1f%%", 100.0 * hits / (hits + misses));
	return ratio;
}

static bool cut_suffix(char *key, const char *suffix)
{
	char *last = strrchr(key, '_');

	if (!last || strcmp(last, suffix) != 0)
		return false;
	*last = 0;
	return true;
}

/* A key ends in its unit, so keys that are newer than this program come out right too. */
static void print_fact(const char *key, const char *value)
{
	char *label = text_of("%s", key), *at;
	u64 number = strtoull(value, NULL, 10);
	struct size_text amount = {};

	if (is_number(value) && cut_suffix(label, "_sectors"))
		amount = format_sectors(number);
	else if (is_number(value) && cut_suffix(label, "_kib"))
		amount = format_size(number << 10);
	else if (is_number(value) && cut_suffix(label, "_s"))
		amount = format_duration(number);
	while ((at = strchr(label, '_')))
		*at = ' ';
	printf("  %-20s %s\n", label, *amount.text ? amount.text : value);
	free(label);
}

void print_status(const char *name, const struct record *record, const struct mapping *mapping)
{
	unsigned int i;

	printf("%s: %s\n", name, volume_state(record, mapping));
	if (!mapping || !mapping->keys.count)
		return;
	printf("  %-20s %s\n", "size", format_sectors(mapping->table.segment->sectors).text);
	if (mapping_is(mapping, CACHE_TARGET))
		print_fact("hit_ratio", format_ratio(status_number(mapping, "read_hits"),
						     status_number(mapping, "read_misses")).text);
	for (i = 0; i < mapping->keys.count; i++)
		if (strcmp(mapping->keys.word[i], "state") != 0 &&
		    strcmp(mapping->values.word[i], "-") != 0)
			print_fact(mapping->keys.word[i], mapping->values.word[i]);
}

int status_command(int argc, char **argv)
{
	bool json = false, prometheus = false;
	const struct flag flags[] = { { "json", &json }, { "prometheus", &prometheus }, {} };
	struct words names = parse_flags(argc, argv, status_usage, flags, 0, UINT_MAX);
	int status = EXIT_SUCCESS;
	unsigned int i;

	if (json && prometheus)
		die_usage("choose one of --json and --prometheus");
	if (!names.count)
		names = volume_names();
	for (i = 0; i < names.count; i++) {
		struct record *record = record_read(names.word[i]);
		struct mapping *mapping = mapping_get(names.word[i]);

		if (!record && !mapping_is_ours(mapping))
			die("there is no volume named '%s'; 'hetero list' shows them", names.word[i]);
		if (record && record->problem)
			warnx("%s", record->problem);
		if (!volume_is_healthy(mapping) || (record && record->problem))
			status = EXIT_UNHEALTHY;
		if (!json && !prometheus)
			print_status(names.word[i], record, mapping);
	}
	if (json)
		print_as_json(&names);
	if (prometheus)
		print_as_prometheus(&names);
	return status;
}

static const char *devices_of(const struct record *record)
{
	struct words paths;
	const char *text = "";
	unsigned int i;

	if (!record || record->problem)
		return "-";
	paths = record_devices(record);
	for (i = 0; i < paths.count; i++)
		text = text_of("%s%s%s", text, i ? " " : "", device_at(paths.word[i]) ?
			       device_path(device_number(device_at(paths.word[i]))) : paths.word[i]);
	return text;
}

static void add_row(struct libscols_table *table, const char *name, const struct record *record)
{
	struct libscols_line *row = scols_table_new_line(table, NULL);
	struct mapping *mapping = mapping_get(name);
	bool live = mapping && mapping->keys.count;

	if (!row)
		die("out of memory");
	scols_line_set_data(row, 0, name);
	scols_line_set_data(row, 1, volume_type(record, mapping));
	scols_line_set_data(row, 2, volume_state(record, mapping));
	scols_line_set_data(row, 3, live ? format_sectors(mapping->table.segment->sectors).text : "-");
	scols_line_set_data(row, 4,
			    live ? format_sectors(status_number(mapping, "dirty_sectors")).text :
			    record_is(record, "state", "active") ? "perhaps" : "-");
	scols_line_set_data(row, 5, devices_of(record));
}

int list_command(int argc, char **argv)
{
	static const char *const titles[] = { "NAME", "TYPE", "STATE", "SIZE", "DIRTY", "DEVICES" };
	struct libscols_table *table = scols_new_table();
	int status = EXIT_SUCCESS;
	struct words names;
	unsigned int i;

	parse_flags(argc, argv, list_usage, NULL, 0, 0);
	for (i = 0; i < ARRAY_SIZE(titles); i++)
		if (!table || !scols_table_new_column(table, titles[i], 0, 0))
			die("out of memory");
	names = volume_names();
	for (i = 0; i < names.count; i++) {
		struct record *record = record_read(names.word[i]);

		if (record && record->problem) {
			warnx("%s", record->problem);
			status = EXIT_FAILURE;
		}
		add_row(table, names.word[i], record);
	}
	scols_print_table(table);
	return status;
}
