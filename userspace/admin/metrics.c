// SPDX-License-Identifier: GPL-2.0
/* Status for programs: JSON and Prometheus text.  The targets' keys pass through unchanged. */
#include <json.h>

#include "volume.h"

static bool is_decimal(const char *text)
{
	size_t whole = strspn(text, "0123456789");

	return is_number(text) || (whole && text[whole] == '.' && is_number(text + whole + 1));
}

static struct json_object *json_value(const char *text)
{
	if (is_number(text))
		return json_object_new_uint64(strtoull(text, NULL, 10));
	return is_decimal(text) ? json_object_new_double_s(strtod(text, NULL), text) :
				  json_object_new_string(text);
}

static struct json_object *json_volume(const char *name)
{
	struct json_object *volume = json_object_new_object(), *status = json_object_new_object();
	struct record *record = record_read(name);
	struct mapping *mapping = mapping_get(name);
	unsigned int i;

	json_object_object_add(volume, "name", json_object_new_string(valid_utf8(name)));
	json_object_object_add(volume, "type", json_object_new_string(volume_type(record, mapping)));
	json_object_object_add(volume, "state", json_object_new_string(volume_state(record, mapping)));
	json_object_object_add(volume, "healthy", json_object_new_boolean(volume_is_healthy(mapping)));
	json_object_object_add(volume, "sectors", mapping && mapping->keys.count ?
			       json_object_new_uint64(mapping->table.segment->sectors) : NULL);
	for (i = 0; mapping && i < mapping->keys.count; i++)
		json_object_object_add(status, mapping->keys.word[i],
				       json_value(mapping->values.word[i]));
	json_object_object_add(volume, "status", status);
	return volume;
}

void print_as_json(const struct words *names)
{
	struct json_object *root = json_object_new_object(), *volumes = json_object_new_array();
	unsigned int i;

	for (i = 0; i < names->count; i++)
		json_object_array_add(volumes, json_volume(names->word[i]));
	json_object_object_add(root, "volumes", volumes);
	puts(json_object_to_json_string_ext(root, JSON_C_TO_STRING_PRETTY | JSON_C_TO_STRING_SPACED |
					    JSON_C_TO_STRING_NOSLASHESCAPE));
	json_object_put(root);
}

static char *label(const char *key, const char *value)
{
	const char *text = valid_utf8(value);
	char *escaped = xcalloc(strlen(text) + 1, 2), *at = escaped;

	for (; *text; text++) {
		if (strchr("\\\"\n", *text))
			*at++ = '\\';
		*at++ = *text == '\n' ? 'n' : *text;
	}
	return text_of("%s=\"%s\"", key, escaped);
}

static void add_samples(struct words *samples, const char *name)
{
	struct record *record = record_read(name);
	struct mapping *mapping = mapping_get(name);
	const char *volume = label("volume", name);
	unsigned int i;

	words_add(samples, text_of("hetero_healthy{%s} %d", volume, volume_is_healthy(mapping)));
	words_add(samples, text_of("hetero_state{%s,%s} 1", volume,
				   label("value", volume_state(record, mapping))));
	for (i = 0; mapping && i < mapping->keys.count; i++) {
		const char *key = mapping->keys.word[i], *value = mapping->values.word[i];

		if (is_decimal(value))
			words_add(samples, text_of("hetero_%s{%s} %s", key, volume, value));
		else if (strchr(value, '/'))
			words_add(samples, text_of("hetero_%s_ratio{%s} %.4f", key, volume,
						   strtod(value, NULL) /
						   max(strtod(strchr(value, '/') + 1, NULL), 1.0)));
		else if (strcmp(key, "state") != 0 && strcmp(value, "-") != 0)
			words_add(samples, text_of("hetero_%s{%s,%s} 1", key, volume,
						   label("value", value)));
	}
}

/* The format wants all samples of a metric together. */
void print_as_prometheus(const struct words *names)
{
	struct words samples = {};
	unsigned int i;

	for (i = 0; i < names->count; i++)
		add_samples(&samples, names->word[i]);
	words_sort(&samples);
	for (i = 0; i < samples.count; i++)
		puts(samples.word[i]);
}
