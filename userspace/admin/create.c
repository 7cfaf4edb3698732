// SPDX-License-Identifier: GPL-2.0
/* hetero create and hetero attach: make a volume, record it and start it. */
#include "volume.h"

#define MIN_SSD_BYTES	(HETERO_MIN_SSD_BLOCKS * HETERO_BLOCK_SIZE)

static const char create_usage[] =
"Usage: hetero create NAME --hdd DEVICE --ssd DEVICE [FLAG]... [KEY=VALUE]...\n"
"       hetero create NAME --scm DEVICE --ssd DEVICE --ssd DEVICE --ssd DEVICE... [KEY=VALUE]...\n"
"Makes /dev/mapper/NAME, a cache or an array, and records it.  The HDD keeps its data;\n"
"the other devices are erased.  KEY=VALUE is an option of the target.\n\n"
"  --clean-ssd DEVICE  a second SSD for a cache's clean data\n"
"  --size SIZE         of an array (by default 8/9 of the most it can hold)\n"
"  --boot              start it in the initramfs; if the HDD is in use, from the next boot on\n"
"  --dry-run           print the table, and change nothing\n"
"  --force             erase devices that hold a signature\n"
"  --yes               do not ask\n\n"
"Example: hetero create data --hdd /dev/sdb1 --ssd /dev/nvme0n1p3 max_dirty_age=600\n";

static const char attach_usage[] =
"Usage: hetero attach VOLUME --ssd DEVICE [FLAG]... [KEY=VALUE]...\n"
"Puts a cache under a linear or striped device-mapper volume, which may be mounted, and\n"
"records it.  The SSD is erased.  The mode is writethrough unless given.\n\n"
"  --clean-ssd DEVICE  a second SSD for the clean data\n"
"  --dry-run           print the table, and change nothing\n"
"  --force             erase an SSD that holds a signature; allow writeback under LVM\n"
"  --yes               do not ask\n\n"
"Example: hetero attach /dev/vg/home --ssd /dev/nvme0n1p3\n";

struct request {
	struct array_request common;
	const char *hdd, *clean_ssd;
	bool boot;
};

static struct record *new_record(const char *name, const char *type, const struct words *operands)
{
	struct record *record = record_new(name);
	unsigned int i;

	record_set(record, "type", type);
	for (i = 1; i < operands->count; i++)
		record_set_option(record, operands->word[i]);
	records_lock();
	if (record_read(name))
		die("there is a volume named %s already, in %s", name, record->path);
	return record;
}

/* Returns false after a dry run. */
static bool prepare_ssds(struct record *record, const struct request *request, u64 sectors,
			 const char *hdd)
{
	const struct array_request *common = &request->common;
	struct disk *ssd = claim_flash(common->ssds.word[0], record->name, MIN_SSD_BYTES,
				       common->force), *clean = NULL;

	if (request->clean_ssd)
		clean = claim_flash(request->clean_ssd, record->name, MIN_SSD_BYTES, common->force);
	if (device_rests_on(device_at(record_get(record, "hdd")), ssd->dev))
		die("the HDD and the SSD must be different devices");
	if (common->dry_run) {
		printf("0 %llu " CACHE_TARGET " %s %s %s\n", sectors, hdd, ssd->path,
		       option_words(record, clean ? "clean_ssd" : NULL, request->clean_ssd));
		return false;
	}
	require_target(CACHE_TARGET);
	check_options(record, false);
	confirm(common->yes, "this erases %s (%s)%s%s, to cache %s (%s)", ssd->path,
		format_sectors(ssd->sectors).text, clean ? " and " : "", clean ? clean->path : "",
		request->hdd, format_sectors(sectors).text);
	cache_format(record, ssd, clean);
	disk_close(ssd);
	disk_close(clean);
	record_save(record);
	return true;
}

static void engage_or_forget(struct record *record, const struct mapping *old)
{
	if (cache_engage(record, old, record_get(record, "ssd")))
		return;
	cache_mark(record, CACHE_RELEASED);
	record_delete(record);
	die("%s got no cache, and its HDD is as it was", record->name);
}

static void check_contents(struct disk *hdd, bool force)
{
	const char *signature = disk_signature(hdd) ?: "";

	if (!force && (strstr(signature, "partition table") || !strcmp(signature, "dm-hetero")))
		die("the HDD, %s, holds a %s; name one of its partitions or check the order, or add --force",
		    hdd->path, hdd->kind ? "dm-hetero superblock" : signature);
	if (!strcmp(signature, "LVM2_member"))
		warnx("LVM will see this physical volume twice; add \"r|^%s$|\" to global_filter in lvm.conf",
		      name_to_record(hdd->path, true, force));
}

static void create_cache(struct record *record, const struct request *request)
{
	struct disk *free_hdd = disk_try(request->hdd, DISK_EXCLUSIVE), *hdd;
	bool later = request->boot && !free_hdd;

	disk_close(free_hdd);
	hdd = claim_disk(request->hdd, record->name, later ? 0 : DISK_EXCLUSIVE);
	check_contents(hdd, request->common.force);
	record_set(record, "hdd", name_to_record(hdd->path, true, request->common.force));
	if (!prepare_ssds(record, request, hdd->sectors, hdd->path))
		return;
	disk_close(hdd);
	if (!later) {
		engage_or_forget(record, NULL);
		volume_announce(record);
	}
	printf("/dev/mapper/%s %s. Use it in place of %s from %s on.\n", record->name,
	       later ? "is recorded" : "is ready", request->hdd, later ? "the next boot" : "now");
	volume_remind_of_initramfs(record);
}

int create_command(int argc, char **argv)
{
	struct request request = {};
	struct array_request *common = &request.common;
	const struct flag flags[] = {
		{ "hdd", .value = &request.hdd }, { "ssd", .values = &common->ssds },
		{ "clean-ssd", .value = &request.clean_ssd }, { "scm", .value = &common->scm },
		{ "size", .value = &common->size }, { "boot", &request.boot },
		{ "dry-run", &common->dry_run }, { "force", &common->force },
		{ "yes", &common->yes }, {}
	};
	struct words operands = parse_flags(argc, argv, create_usage, flags, 1, UINT_MAX);
	struct record *record;

	if (request.hdd ? common->ssds.count != 1 || common->scm || common->size :
			  common->ssds.count < 3 || !common->scm || request.clean_ssd)
		die_usage("a cache takes --hdd and one --ssd, an array --scm and three or more; see 'hetero create --help'");
	record = new_record(operands.word[0], request.hdd ? "cache" : "array", &operands);
	if (mapping_get(record->name))
		die("there is a device named %s already; choose another name", record->name);
	if (request.boot)
		record_set(record, "boot", "yes");
	if (request.hdd)
		create_cache(record, &request);
	else
		array_create(record, common);
	return EXIT_SUCCESS;
}

static struct mapping *mapping_named_or_at(const char *word)
{
	struct words names = mapping_names();
	unsigned int i;

	for (i = 0; i < names.count; i++) {
		struct mapping *mapping = mapping_get(names.word[i]);

		if (mapping && (!strcmp(mapping->name, word) || mapping->dev == device_at(word)))
			return mapping;
		mapping_free(mapping);
	}
	die("%s is not a device-mapper volume; for a plain disk, use 'hetero create'", word);
}

int attach_command(int argc, char **argv)
{
	struct request request = {};
	struct array_request *common = &request.common;
	const struct flag flags[] = {
		{ "ssd", .values = &common->ssds }, { "clean-ssd", .value = &request.clean_ssd },
		{ "dry-run", &common->dry_run }, { "force", &common->force },
		{ "yes", &common->yes }, {}
	};
	struct words operands = parse_flags(argc, argv, attach_usage, flags, 1, UINT_MAX);
	struct mapping *mapping;
	struct record *record;
	struct disk *volume;

	if (common->ssds.count != 1)
		die_usage("attach takes one --ssd; see 'hetero attach --help'");
	mapping = mapping_named_or_at(operands.word[0]);
	record = new_record(mapping->name, "attached", &operands);
	if (mapping_is(mapping, CACHE_TARGET))
		die("%s has a cache already", mapping->name);
	if (!record_get(record, "mode"))
		record_set(record, "mode", "writethrough");
	cache_check_attached(record, common->force);
	request.hdd = text_of("/dev/mapper/%s", mapping->name);
	volume = claim_disk(request.hdd, record->name, 0);
	record_set(record, "hdd", name_to_record(request.hdd, true, true));
	if (!prepare_ssds(record, &request, volume->sectors, text_of("%s-" LOWER, request.hdd)))
		return EXIT_SUCCESS;
	/* The question may have waited so long that the table has changed. */
	cache_check_attached(record, common->force);
	mapping = mapping_named_or_at(mapping->name);
	engage_or_forget(record, mapping);
	volume_announce(record);
	printf("%s is cached, in %s mode.\n", mapping->name, record_get(record, "mode"));
	return EXIT_SUCCESS;
}
