// SPDX-License-Identifier: GPL-2.0
/* hetero dump, check and rescue: find the devices of a stopped volume, and hand them on. */
#include <unistd.h>

#include "offline/array.h"
#include "offline/cache.h"
#include "volume.h"

static const char dump_usage[] =
"Usage: hetero dump NAME | DEVICE... [--extents]\n"
"Shows the metadata of a volume, or of its SSDs or their images.  It writes nothing.\n\n"
"  --extents  also each run of sectors that a cache holds\n\n"
"Example: hetero dump /dev/nvme0n1p3\n";

static const char check_usage[] =
"Usage: hetero check NAME | DEVICE... [--hdd DEVICE]\n"
"Reads a stopped volume's metadata and data against their checksums.  It writes nothing and\n"
"needs no module.  The exit status is 3 if it finds damage.\n\n"
"  --hdd DEVICE  also check that this is the cache's HDD\n\n"
"Example: hetero stop data && hetero check data\n";

static const char rescue_usage[] =
"Usage: hetero rescue NAME | DEVICE... [--hdd DEVICE | --output IMAGE] [--force] [--yes]\n"
"Writes a stopped cache's dirty data home and releases its SSD, or copies an array out, also\n"
"with one member missing.  It needs no module, takes image files too, and can be run again.\n"
"It prints 'lost SECTOR+COUNT' for what it could not save, and then exits with 3.\n\n"
"  --hdd DEVICE    the cache's HDD, or a copy of it\n"
"  --output IMAGE  the file or device that gets the array's contents\n"
"  --keep-ssd      leave the SSD as it is, as when the HDD is only a copy\n"
"  --force         go on although the result may be stale or the HDD another\n"
"  --yes           do not ask\n\n"
"Example: hetero rescue /dev/nvme0n1p3 --hdd /dev/sdb1\n";

/* It has an array or an SSD. */
struct subject {
	struct record *record;
	struct array *array;
	struct disk *ssd, *clean_ssd;
};

static void add_ssd(struct subject *subject, const char *path, unsigned int how)
{
	struct disk *disk = disk_open(path, how), **place;

	disk_read_super(disk);
	if (disk->kind != HETERO_KIND_CACHE && disk->kind != HETERO_KIND_CLEAN_SSD)
		die("%s is not an SSD of dm-hetero%s%s", path,
		    disk->state > HETERO_SUPER_FOREIGN ? " that can be used: " : "; an HDD goes after --hdd",
		    disk->state > HETERO_SUPER_FOREIGN ? hetero_super_problem(disk->state) : "");
	place = disk->kind == HETERO_KIND_CACHE ? &subject->ssd : &subject->clean_ssd;
	if (*place)
		die("%s and %s are of different caches; name one", (*place)->path, path);
	*place = disk;
}

static void open_recorded(struct subject *subject, unsigned int how)
{
	const struct record *record = subject->record;
	const char *ssd, *clean;

	if (how && *status_text(mapping_get(record->name), "state"))
		die("%s is running; stop it first", record->name);
	if (record_is(record, "type", "array")) {
		subject->array = array_assemble(record, how);
		return;
	}
	ssd = cache_find(record, HETERO_MAIN_SSD);
	clean = cache_find(record, HETERO_CLEAN_SSD);
	if (!ssd)
		die("the SSD of %s is missing; connect it", record->name);
	add_ssd(subject, ssd, how);
	if (clean)
		add_ssd(subject, clean, how);
}

static bool names_an_array(const struct words *paths)
{
	bool array = false;
	unsigned int i;

	for (i = 0; i < paths->count; i++) {
		struct disk *disk = disk_open(paths->word[i], 0);

		disk_read_super(disk);
		array |= disk->kind == HETERO_KIND_RAID_MEMBER || disk->kind == HETERO_KIND_RAID_SCM;
		disk_close(disk);
	}
	return array;
}

static struct subject open_subject(const struct words *operands, unsigned int how)
{
	struct subject subject = {};
	unsigned int i;

	if (operands->count == 1)
		subject.record = record_load(operands->word[0]);
	if (subject.record)
		open_recorded(&subject, how);
	else if (names_an_array(operands))
		subject.array = array_open(operands, how);
	else
		for (i = 0; i < operands->count; i++)
			add_ssd(&subject, operands->word[i], how);
	if (!subject.array && !subject.ssd)
		die("a clean SSD has no metadata of its own; name the cache's main SSD too");
	return subject;
}

int dump_command(int argc, char **argv)
{
	bool extents = false;
	const struct flag flags[] = { { "extents", &extents }, {} };
	struct words operands = parse_flags(argc, argv, dump_usage, flags, 1, UINT_MAX);
	struct subject subject = open_subject(&operands, 0);

	return subject.array ? array_dump(subject.array) :
			       cache_dump(cache_open(subject.ssd, subject.clean_ssd, false), extents);
}

int check_command(int argc, char **argv)
{
	const char *hdd = NULL;
	const struct flag flags[] = { { "hdd", .value = &hdd }, {} };
	struct words operands = parse_flags(argc, argv, check_usage, flags, 1, UINT_MAX);
	struct subject subject = open_subject(&operands, DISK_EXCLUSIVE);

	if (subject.array && hdd)
		die_usage("an array has no HDD");
	if (subject.array)
		return array_check(subject.array);
	if (!hdd && device_at(record_get(subject.record, "hdd")))
		hdd = record_get(subject.record, "hdd");
	return cache_check(cache_open(subject.ssd, subject.clean_ssd, false),
			   hdd ? disk_open(hdd, 0) : NULL);
}

/* A record that names this SSD and this HDD, though the user named the devices. */
static struct record *record_for(const struct disk *ssd, const char *hdd)
{
	struct words names = record_names();
	unsigned int i;

	for (i = 0; device_at(hdd) && i < names.count; i++) {
		struct record *record = record_read(names.word[i]);

		if (record && !record->problem &&
		    record_is(record, "uuid", format_uuid(ssd->super.uuid).text))
			return record;
		record_free(record);
	}
	return NULL;
}

/* From now on the HDD may be used alone, which the SSD's copies would not show. */
static void release(struct disk *ssd, struct record *record)
{
	struct disk *writable = disk_try(ssd->path, DISK_WRITE);

	if (writable) {
		writable->super = ssd->super;
		writable->block0_is_worse = ssd->block0_is_worse;
	}
	if (!writable || !disk_add_cache_flags(writable, CACHE_RELEASED))
		warn("%s must not be used as this cache again, but cannot be marked so", ssd->path);
	disk_close(writable);
	if (record)
		cache_note_state(record, "retired");
}

static int rescue_cache(struct subject *subject, const char *path, bool keep, bool force, bool yes)
{
	struct record *record = subject->record ?: record_for(subject->ssd, path);
	struct cache *cache = cache_open(subject->ssd, NULL, true);
	bool own_hdd = record && device_at(path) &&
		       device_at(path) == device_at(record_get(record, "hdd"));
	struct disk *hdd;
	int status;

	if (own_hdd)
		records_lock();
	if (record_is(record, "state", "retired"))
		cache->ssd[HETERO_MAIN_SSD].layout.flags |= HETERO_CACHE_RETIRED;
	/* The guard holds it exclusively already, and stays unless all goes well. */
	hdd = disk_open(path, DISK_WRITE | (own_hdd && part_get(record->name, GUARD) ? 0 :
					    DISK_EXCLUSIVE));
	status = cache_rescue(cache, hdd, force, yes);
	disk_close(hdd);
	/* A copy of the HDD has the same fingerprint, and the original still needs the SSD. */
	if (status || keep || (record ? !own_hdd : subject->ssd->dev && !device_at(path))) {
		puts("The SSD is left as it was.");
		return status;
	}
	release(subject->ssd, record);
	if (record)
		part_remove(record->name, GUARD);
	puts("The SSD is released, and the HDD can be used alone.");
	return status;
}

int rescue_command(int argc, char **argv)
{
	const char *hdd = NULL, *output = NULL;
	bool keep = false, force = false, yes = false;
	const struct flag flags[] = {
		{ "hdd", .value = &hdd }, { "output", .value = &output }, { "keep-ssd", &keep },
		{ "force", &force }, { "yes", &yes }, {}
	};
	struct words operands = parse_flags(argc, argv, rescue_usage, flags, 1, UINT_MAX);
	struct subject subject = open_subject(&operands, DISK_EXCLUSIVE);

	hdd = hdd ?: record_get(subject.record, "hdd");
	if (subject.array ? !output || hdd : !hdd || output)
		die_usage("%s", subject.array ? "for an array, name the image to make with --output" :
						"for a cache, name its HDD with --hdd");
	return subject.array ? array_rescue(subject.array, output, force, yes) :
			       rescue_cache(&subject, hdd, keep, force, yes);
}
