// SPDX-License-Identifier: GPL-2.0
/* hetero start and hetero stop. */
#include <sys/wait.h>
#include <unistd.h>

#include "volume.h"

static const char start_usage[] =
"Usage: hetero start [NAME]... [FLAG]...\n"
"Starts the volumes named, or all that are recorded.  One that runs is left alone.\n\n"
"  --wait SECONDS    for devices that are not there yet\n"
"  --boot            only the volumes that are marked to start in the initramfs\n"
"  --without-ssd     give up a cache's SSD, and any dirty data on it\n"
"  --new-scm DEVICE  give up an array's lost SCM and what it held, and use this one\n"
"  --yes             do not ask\n\n"
"Example: hetero start data\n";

static const char stop_usage[] =
"Usage: hetero stop NAME [--drain] [--release]\n"
"Stops a volume.  While the SSD holds dirty data, the HDD is kept from other use.\n\n"
"  --drain    first write all dirty data home\n"
"  --release  let go of the HDD all the same, as before unplugging it\n\n"
"Example: hetero stop data --drain\n";

struct request {
	const char *wait, *new_scm;
	unsigned int wait_s;
	bool boot, without_ssd, yes;
};

static bool is_at_its_place(const struct record *record, const char *key, enum hetero_kind kind)
{
	return !record_get(record, key) ||
	       find_by_uuid(record_get(record, "uuid"), kind, record_get(record, key), 0).count;
}

static bool is_complete(const struct record *record)
{
	if (record_is(record, "type", "array"))
		return array_is_complete(record);
	return device_at(record_get(record, "hdd")) &&
	       (record_is(record, "state", "retired") ||
		(is_at_its_place(record, "ssd", HETERO_KIND_CACHE) &&
		 is_at_its_place(record, "clean_ssd", HETERO_KIND_CLEAN_SSD)));
}

static struct record *await_devices(const char *name, unsigned int seconds)
{
	double deadline = seconds_now() + seconds;

	for (;;) {
		struct record *record = volume_record(name);

		if (seconds_now() >= deadline || is_complete(record))
			return record;
		if (record_is(record, "state", "active") && !mapping_is_ours(mapping_get(name)))
			guard_hdd(record);
		records_unlock();
		nap(500);
	}
}

/* The volume may have been written while it had no cache, so nothing on the SSD is kept. */
static void empty_ssd(const char *path)
{
	struct disk *ssd = disk_open(path, DISK_WRITE | DISK_EXCLUSIVE);
	struct hetero_layout layout;
	const char *problem;

	disk_read_super(ssd);
	problem = hetero_layout_decode(&layout, &ssd->super, hetero_block_of(ssd->sectors));
	if (problem)
		die("%s: %s", path, problem);
	layout.checksums_seq += 2ULL * layout.journal_blocks;
	layout.tail_seq = layout.checksums_seq;
	hetero_layout_encode(&layout, &ssd->super);
	if (!disk_write_super(ssd))
		die("cannot write to %s: %m", path);
	disk_close(ssd);
}

static void prepare_attached(struct record *record, const char *ssd)
{
	cache_check_attached(record, true);
	if (!cache_may_be_dirty(record) && (record_is(record, "state", "clean") ||
					    !part_get(record->name, GUARD))) {
		empty_ssd(ssd);
		return;
	}
	guard_hdd(record);
	if (!part_get(record->name, GUARD))
		die("%s is in use without its cache, which holds dirty data; unmount it and try again",
		    record->name);
}

/* NULL if the volume is to go on without one, which is recorded by then. */
static const char *choose_ssd(struct record *record, bool without_ssd, bool yes)
{
	bool dirty = record_is(record, "state", "active");
	const char *ssd, *name = record->name;

	if (record_is(record, "state", "retired"))
		return NULL;
	ssd = cache_find(record, HETERO_MAIN_SSD);
	if (!ssd || !cache_ssd_has(record, HETERO_CACHE_RETIRED)) {
		if (ssd && !without_ssd)
			return ssd;
		if (dirty && !without_ssd)
			die("%s: its SSD (%s) is missing, and may hold data that the HDD lacks; connect it, or give that up with 'hetero start %s --without-ssd'",
			    name, record_get(record, "ssd") ?: record_get(record, "uuid"), name);
		if (dirty)
			confirm(yes, "what only the SSD of %s holds will be lost, and its filesystem will need a check",
				name);
	}
	cache_note_state(record, "retired");
	if (ssd)
		cache_mark(record, HETERO_CACHE_RETIRED);
	volume_remind_of_initramfs(record);
	return NULL;
}

static void start_stopped(struct record *record, const struct mapping *old, const char *ssd)
{
	bool attached = record_is(record, "type", "attached");

	part_remove(record->name, LOWER);
	if (ssd && attached)
		prepare_attached(record, ssd);
	if (ssd ? !cache_engage(record, old, ssd) : !attached && !cache_bypass(record, old)) {
		check_options(record, true);
		die("%s is not started", record->name);
	}
	part_remove(record->name, GUARD);
	if (attached)
		announce_change(record_get(record, "hdd"));
	if (!ssd)
		warnx("%s runs without a cache; 'hetero replace %s SSD' gives it one", record->name,
		      record->name);
}

void cache_start(struct record *record, bool without_ssd, bool yes)
{
	struct mapping *old = volume_mapping(record);

	if (mapping_is_ours(old) && old->table.count &&
	    (record_is(record, "type", "cache") || mapping_is(old, CACHE_TARGET))) {
		if (without_ssd && mapping_is(old, CACHE_TARGET))
			die("%s is running; stop it first", record->name);
		if (!cache_reconcile(record, old))
			exit(EXIT_FAILURE);
		return;
	}
	if (!device_at(record_get(record, "hdd")) || (!old && record_is(record, "type", "attached")))
		die("%s: its HDD, %s, is missing; connect it, or correct %s", record->name,
		    record_get(record, "hdd"), record->path);
	/* If anything below fails, the guard stays. */
	if (record_is(record, "state", "active"))
		guard_hdd(record);
	start_stopped(record, old, choose_ssd(record, without_ssd, yes));
}

static void start_one(const char *name, const struct request *request)
{
	struct record *record = await_devices(name, request->wait_s);
	bool array = record_is(record, "type", "array");

	if (array ? request->without_ssd : !!request->new_scm)
		die_usage("--without-ssd is for a cache, and --new-scm for an array");
	if (array)
		array_start(record, request->new_scm, request->yes);
	else
		cache_start(record, request->without_ssd, request->yes);
}

/* A process for each, since one volume may fail, or wait for another that it rests on. */
static int start_many(const struct words *names, const struct request *request)
{
	int result = EXIT_SUCCESS, status;
	unsigned int i;

	for (i = 0; i < names->count; i++) {
		pid_t child;

		if (request->boot && !record_is(record_read(names->word[i]), "boot", "yes"))
			continue;
		child = fork();
		if (child < 0)
			die("cannot start a process: %m");
		if (!child) {
			start_one(names->word[i], request);
			exit(EXIT_SUCCESS);
		}
	}
	while (wait(&status) > 0)
		if (status)
			result = EXIT_FAILURE;
	return result;
}

int start_command(int argc, char **argv)
{
	struct request request = {};
	const struct flag flags[] = {
		{ "wait", .value = &request.wait }, { "boot", &request.boot },
		{ "without-ssd", &request.without_ssd }, { "new-scm", .value = &request.new_scm },
		{ "yes", &request.yes }, {}
	};
	struct words names = parse_flags(argc, argv, start_usage, flags, 0, UINT_MAX);

	if ((request.without_ssd || request.new_scm) && names.count != 1)
		die_usage("--without-ssd and --new-scm take the name of one volume");
	request.wait_s = request.wait ? parse_number("--wait", request.wait, 0, 86400) : 0;
	if (names.count == 1 && !request.boot) {
		start_one(names.word[0], &request);
		return EXIT_SUCCESS;
	}
	if (!names.count)
		names = record_names();
	return start_many(&names, &request);
}

static void remove_volume(struct record *record, const struct mapping *mapping)
{
	bool cache = record_is(record, "type", "cache");

	if (cache && !cache_reconcile(record, mapping))
		exit(EXIT_FAILURE);
	if (record_is(record, "state", "active"))
		guard_hdd(record);
	if (!mapping_remove(mapping->name)) {
		char *reason = text_of("%s", mapping_error());

		part_remove(mapping->name, GUARD);
		die("cannot stop %s: %s; unmount it, and stop what is stacked on it", mapping->name,
		    reason);
	}
	if (cache && record_is(record, "state", "active") &&
	    cache_ssd_has(record, HETERO_CACHE_STOPPED_CLEAN))
		cache_note_state(record, "clean");
}

int stop_command(int argc, char **argv)
{
	bool drain = false, release = false;
	const struct flag flags[] = { { "drain", &drain }, { "release", &release }, {} };
	const char *name = parse_flags(argc, argv, stop_usage, flags, 1, 1).word[0];
	struct mapping *mapping;
	struct record *record;

	if (drain)
		volume_drain(name);
	records_lock();
	record = record_load(name);
	mapping = record ? volume_mapping(record) : mapping_get(name);
	if (record_is(record, "type", "attached")) {
		if (!release || mapping_is(mapping, CACHE_TARGET))
			die("the cache of %s was attached; take it out with 'hetero detach'", name);
		mapping = NULL;
	}
	if (!record && !mapping_is_ours(mapping) && !part_get(name, GUARD))
		die("there is no volume named '%s'; 'hetero list' shows them", name);
	if (mapping && (record || mapping_is_ours(mapping)))
		remove_volume(record, mapping);
	if (release || !record_is(record, "state", "active"))
		part_remove(name, GUARD);
	else
		printf("The SSD of %s may hold dirty data, so its HDD is kept from other use.\n", name);
	return EXIT_SUCCESS;
}
