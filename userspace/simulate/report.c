// SPDX-License-Identifier: GPL-2.0
/* Prints a simulation's results as a table or as JSON. */
#include <json.h>
#include <libsmartcols.h>
#include <math.h>

#include "report.h"

static double hit_percent(const struct result *result)
{
	u64 reads = result->read_hits + result->read_misses;

	return reads ? 100.0 * result->read_hits / reads : NAN;
}

static double hdd_requests(const struct result *result)
{
	return result->hdd_requests;
}

static double seconds(const struct result *result)
{
	return result->seconds;
}

static double flash_mib(const struct result *result)
{
	return (double)result->flash_bytes / MIB;
}

static double hdd_starts(const struct result *result)
{
	return result->hdd_starts;
}

static double watt_hours(const struct result *result)
{
	return result->hdd_joules / 3600;
}

const struct figure *report_figure(const struct report *report, unsigned int number)
{
	static const struct figure figures[] = {
		{ "HITS/%", "Reads that hit, %", 1, false, hit_percent },
		{ "HDD-REQUESTS", "HDD requests", 0, false, hdd_requests },
		{ "TIME/s", "Modelled time, s", 2, false, seconds },
		{ "FLASH/MiB", "Flash written, MiB", 1, false, flash_mib },
		{ "STARTS", "HDD starts", 0, true, hdd_starts },
		{ "ENERGY/Wh", "HDD energy, Wh", 2, true, watt_hours },
	};

	if (number >= ARRAY_SIZE(figures) ||
	    (figures[number].needs_spin_down && !report->settings->spin_down_s))
		return NULL;
	return &figures[number];
}

static void add_row(struct libscols_table *table, const struct report *report,
		    const struct result *result)
{
	struct libscols_line *row = scols_table_new_line(table, NULL);
	const struct figure *figure;
	unsigned int i;
	char cell[32];

	scols_line_set_data(row, 0, format_size(result->ssd_bytes).text);
	scols_line_set_data(row, 1, result->policy);
	for (i = 0; (figure = report_figure(report, i)); i++) {
		snprintf(cell, sizeof(cell), "%.*f", figure->decimals, figure->of(result));
		scols_line_set_data(row, 2 + i, isnan(figure->of(result)) ? "-" : cell);
	}
}

void print_table(const struct report *report)
{
	const struct trace_summary *trace = report->trace;
	struct libscols_table *table = scols_new_table();
	const struct figure *figure;
	unsigned int i;

	printf("%s: %llu reads, %llu writes, %llu flushes, %llu discards", trace->format,
	       trace->requests[OP_READ], trace->requests[OP_WRITE], trace->requests[OP_FLUSH],
	       trace->requests[OP_DISCARD]);
	if (trace->volumes > 1)
		printf(", on %u volumes", trace->volumes);
	printf(". The disks are modelled.\n\n");

	scols_table_set_termforce(table, SCOLS_TERMFORCE_NEVER);
	scols_table_set_column_separator(table, "  ");
	scols_table_new_column(table, "SSD", 0, SCOLS_FL_RIGHT);
	scols_table_new_column(table, "POLICY", 0, 0);
	for (i = 0; (figure = report_figure(report, i)); i++)
		scols_table_new_column(table, figure->heading, 0, SCOLS_FL_RIGHT);
	for (i = 0; i < report->nr_sizes * report->nr_policies; i++)
		add_row(table, report, &report->results[i]);
	if (scols_print_table(table))
		die("cannot print the table");
	scols_unref_table(table);
}

static void add_count(struct json_object *object, const char *key, u64 count)
{
	json_object_object_add(object, key, json_object_new_int64(count));
}

static void add_real(struct json_object *object, const char *key, double value)
{
	char text[32];

	snprintf(text, sizeof(text), "%.6f", value);
	json_object_object_add(object, key, isnan(value) ? NULL : json_object_new_double_s(value, text));
}

static void add_text(struct json_object *object, const char *key, const char *text)
{
	char *valid = valid_utf8(text);

	json_object_object_add(object, key, json_object_new_string(valid));
	free(valid);
}

static struct json_object *trace_json(const struct trace_summary *trace)
{
	struct json_object *object = json_object_new_object();

	add_text(object, "name", trace->name);
	add_text(object, "format", trace->format);
	add_count(object, "volumes", trace->volumes);
	add_count(object, "reads", trace->requests[OP_READ]);
	add_count(object, "writes", trace->requests[OP_WRITE]);
	add_count(object, "flushes", trace->requests[OP_FLUSH]);
	add_count(object, "discards", trace->requests[OP_DISCARD]);
	return object;
}

static struct json_object *result_json(const struct result *result)
{
	struct json_object *object = json_object_new_object();

	add_count(object, "ssd_bytes", result->ssd_bytes);
	add_text(object, "policy", result->policy);
	add_count(object, "read_hits", result->read_hits);
	add_count(object, "read_misses", result->read_misses);
	add_real(object, "hit_ratio", hit_percent(result) / 100);
	add_real(object, "seconds", result->seconds);
	add_count(object, "flash_bytes", result->flash_bytes);
	add_count(object, "dirty_bytes", result->dirty_bytes);
	add_count(object, "hdd_requests", result->hdd_requests);
	add_real(object, "hdd_busy_seconds", result->hdd_busy_seconds);
	add_real(object, "hdd_standby_seconds", result->hdd_standby_seconds);
	add_count(object, "hdd_starts", result->hdd_starts);
	add_real(object, "hdd_joules", result->hdd_joules);
	return object;
}

void print_json(const struct report *report)
{
	struct json_object *top = json_object_new_object(), *results = json_object_new_array();
	unsigned int i;

	for (i = 0; i < report->nr_sizes * report->nr_policies; i++)
		json_object_array_add(results, result_json(&report->results[i]));
	json_object_object_add(top, "trace", trace_json(report->trace));
	json_object_object_add(top, "results", results);
	puts(json_object_to_json_string_ext(top, JSON_C_TO_STRING_PRETTY | JSON_C_TO_STRING_SPACED |
					    JSON_C_TO_STRING_NOSLASHESCAPE));
	json_object_put(top);
}
