// SPDX-License-Identifier: GPL-2.0
/* Makes, starts, grows and repairs arrays; hetero scrub. */
#include "offline/array.h"
#include "volume.h"

#define MIN_SCM_BYTES	(8 * MIB)
#define POLL_MS		200

static const char scrub_usage[] =
"Usage: hetero scrub NAME [--background | --stop]\n"
"Has a running array read everything, and repair what fails its checksum.  It goes on if this\n"
"command is interrupted.  The exit status is 3 if something could not be repaired.\n\n"
"  --background  start it and return\n"
"  --stop        end the scrub that is running\n\n"
"Example: hetero scrub fast\n";

/* @devices is the SCM and then the members; "-" is a missing one. */
static struct table table_for(const struct record *record, const struct words *devices, u64 sectors,
			      bool accept_loss)
{
	char *text = text_of("%s %u", devices->word[0], devices->count - 1);
	unsigned int i;

	for (i = 1; i < devices->count; i++)
		text = text_of("%s %s", text, devices->word[i]);
	return table_of(sectors, ARRAY_TARGET, text_of("%s %s", text,
			option_words(record, accept_loss ? "accept_scm_loss" : NULL, "yes")));
}

static const char *name_or_dash(const char *path)
{
	return device_at(path) ? name_to_record(path, false, false) : "-";
}

static void note_devices(struct record *record, const struct words *devices)
{
	const char *text = name_or_dash(devices->word[1]);
	unsigned int i;

	for (i = 2; i < devices->count; i++)
		text = text_of("%s %s", text, name_or_dash(devices->word[i]));
	record_set(record, "scm", name_or_dash(devices->word[0]));
	record_set(record, "ssds", text);
}

static const char *path_or_dash(const char *number)
{
	return *number == '-' ? "-" : device_path(number);
}

static struct words running_devices(const struct mapping *mapping)
{
	struct words words = words_split(mapping->table.segment->parameters), devices = {};
	unsigned int count = strtoul(words.word[1], NULL, 10), i;

	words_add(&devices, path_or_dash(words.word[0]));
	for (i = 0; i < count; i++)
		words_add(&devices, path_or_dash(words.word[2 + i]));
	return devices;
}

static u64 parse_sectors(const char *size, u64 least, u64 most)
{
	return round_down(parse_size("--size", size, least * SECTOR_SIZE, most * SECTOR_SIZE) /
			  SECTOR_SIZE, HETERO_BLOCK_SECTORS);
}

/* The less of its flash an array fills, the less its collector has to copy. */
static u64 plan_sectors(struct disk *const *members, unsigned int count, const char *size)
{
	const u8 any_uuid[HETERO_UUID_SIZE] = {};
	struct raid_geometry geometry;
	u64 blocks = U64_MAX, most;
	unsigned int i;

	for (i = 0; i < count; i++)
		blocks = min(blocks, hetero_block_of(members[i]->sectors));
	if (!raid_geometry_plan(&geometry, count, blocks, any_uuid))
		die("no array can be made of these SSDs");
	most = hetero_sector_of(geometry.max_pages);
	return size ? parse_sectors(size, MIB / SECTOR_SIZE, most) :
		      round_down(most / 9 * 8, MIB / SECTOR_SIZE);
}

static void note_uuid(struct record *record, const char *member)
{
	struct disk *disk = disk_open(member, 0);

	disk_read_super(disk);
	if (disk->kind != HETERO_KIND_RAID_MEMBER)
		die("%s: %s", member, hetero_super_problem(disk->state));
	record_set(record, "uuid", format_uuid(disk->super.uuid).text);
	disk_close(disk);
}

void array_create(struct record *record, const struct array_request *request)
{
	struct disk *disks[1 + RAID_MAX_MEMBERS];
	struct words devices = {};
	struct table table;
	unsigned int i;

	if (request->ssds.count > RAID_MAX_MEMBERS || record_get(record, "accept_scm_loss"))
		die_usage("an array has at most %u SSDs, and accept_scm_loss must not be kept",
			  RAID_MAX_MEMBERS);
	for (i = 0; i <= request->ssds.count; i++) {
		disks[i] = claim_flash(i ? request->ssds.word[i - 1] : request->scm, record->name,
				       i ? RAID_MIN_MEMBER_BLOCKS * HETERO_BLOCK_SIZE : MIN_SCM_BYTES,
				       request->force);
		words_add(&devices, name_or_dash(disks[i]->path));
	}
	table = table_for(record, &devices,
			  plan_sectors(disks + 1, request->ssds.count, request->size), false);
	if (request->dry_run) {
		printf("0 %llu " ARRAY_TARGET " %s\n", table.segment->sectors,
		       table.segment->parameters);
		return;
	}
	require_target(ARRAY_TARGET);
	check_options(record, false);
	confirm(request->yes, "this erases %s and the %u SSDs, to make an array of %s", request->scm,
		request->ssds.count, format_sectors(table.segment->sectors).text);
	for (i = 0; i <= request->ssds.count; i++) {
		disk_wipe(disks[i]);
		disk_close(disks[i]);
	}
	if (!volume_activate(record, NULL, &table))
		exit(EXIT_FAILURE);
	note_uuid(record, devices.word[1]);
	note_devices(record, &devices);
	record_set(record, "sectors", text_of("%llu", table.segment->sectors));
	record_save(record);
	volume_announce(record);
	printf("/dev/mapper/%s is ready, with %s.\n", record->name,
	       format_sectors(table.segment->sectors).text);
	volume_remind_of_initramfs(record);
}

static struct words find_members(const struct record *record, bool search)
{
	const char *hints = record_get(record, "ssds");

	return find_by_uuid(record_get(record, "uuid"), HETERO_KIND_RAID_MEMBER, hints,
			    search ? words_split(hints).count : 0);
}

static struct words find_scm(const struct record *record, bool search)
{
	return find_by_uuid(record_get(record, "uuid"), HETERO_KIND_RAID_SCM,
			    record_get(record, "scm"), search);
}

bool array_is_complete(const struct record *record)
{
	return find_scm(record, false).count &&
	       find_members(record, false).count == words_split(record_get(record, "ssds")).count;
}

struct array *array_assemble(const struct record *record, unsigned int how)
{
	struct words members = find_members(record, true), scms = find_scm(record, true);
	unsigned int i;

	if (!members.count)
		die("none of the SSDs of %s is there; connect them", record->name);
	for (i = 0; i < scms.count; i++)
		words_add(&members, scms.word[i]);
	return array_open(&members, how);
}

static void erase(const struct record *record, const char *path, u64 least_bytes, bool force,
		  bool yes)
{
	struct disk *disk = claim_flash(path, record->name, least_bytes, force);

	confirm(yes, "this erases %s (%s), for use in %s", path, format_sectors(disk->sectors).text,
		record->name);
	disk_wipe(disk);
	disk_close(disk);
}

/* The labels know of growth that an initramfs's copy of the record does not. */
void array_start(struct record *record, const char *new_scm, bool yes)
{
	struct mapping *old = volume_mapping(record);
	struct words devices = {};
	struct array *array;
	struct table table;
	unsigned int i;

	if (mapping_is(old, ARRAY_TARGET))
		return;
	require_target(ARRAY_TARGET);
	array = array_assemble(record, 0);
	if (!array->scm == !new_scm)
		die(new_scm ? "%s has its SCM; to change it, use 'hetero replace --old'" :
			      "the SCM of %s is missing; connect it, or give up what it held with --new-scm",
		    record->name);
	if (new_scm && !(array->label.flags & RAID_SCM_EMPTY))
		confirm(yes, "the latest writes to %s were only on its SCM, and will be lost",
			record->name);
	if (new_scm)
		erase(record, new_scm, MIN_SCM_BYTES, false, yes);
	words_add(&devices, new_scm ? name_or_dash(new_scm) : array->scm->path);
	for (i = 0; i < array->label.geometry.members; i++)
		words_add(&devices, array->member[i] ? array->member[i]->path : "-");
	table = table_for(record, &devices, max(array->label.volume_sectors,
			  strtoull(record_get(record, "sectors"), NULL, 10)), new_scm);
	if (!volume_activate(record, old, &table)) {
		check_options(record, true);
		die("%s is not started", record->name);
	}
	if (new_scm) {
		note_devices(record, &devices);
		record_save(record);
	}
	if (status_is(volume_running(record->name), "state", "degraded"))
		warnx("%s lacks a member; 'hetero replace %s SSD' gives it one", record->name,
		      record->name);
}

void array_grow(struct record *record, const struct mapping *mapping, const char *size)
{
	struct words devices = running_devices(mapping);
	u64 most = status_number(mapping, "max_sectors");
	u64 sectors = size ? parse_sectors(size, mapping->table.segment->sectors, most) : most;
	struct table table = table_for(record, &devices, sectors, false);

	if (!most || !volume_activate(record, mapping, &table))
		die("%s has not grown", record->name);
	record_set(record, "sectors", text_of("%llu", sectors));
	record_save(record);
}

int array_follow(const char *name, const char *key, const char *verb)
{
	struct progress progress = { verb };
	struct mapping *mapping;
	const char *steps;

	records_unlock();
	catch_interrupts();
	while (mapping = volume_running(name), steps = status_text(mapping, key), strchr(steps, '/') &&
	       !status_is(mapping, "state", "failed")) {
		progress_show(&progress, strtoull(steps, NULL, 10),
			      strtoull(strchr(steps, '/') + 1, NULL, 10));
		mapping_free(mapping);
		if (!nap(POLL_MS)) {
			progress_end(&progress);
			errx(EXIT_INTERRUPTED, "the %s of %s goes on in the background", key, name);
		}
	}
	progress_end(&progress);
	printf("%s: %s; since its start %llu blocks were repaired and %llu lost.\n", name,
	       status_text(mapping, "state"), status_number(mapping, "repaired_blocks"),
	       status_number(mapping, "lost_blocks"));
	return volume_is_healthy(mapping) ? EXIT_SUCCESS : EXIT_UNHEALTHY;
}

/* Returns the place in @devices that is to be filled, unless the array cannot spare it. */
static unsigned int choose_place(const struct mapping *mapping, const struct words *devices,
				 const char *old)
{
	char *health = text_of("%s", status_text(mapping, "members"));
	unsigned int failed = 0, named = UINT_MAX, i;

	for (i = 0; i < devices->count; i++) {
		if (i && strcmp(strsep(&health, ",") ?: "", "ok") != 0)
			failed = i;
		if (device_at(old) && device_at(old) == device_at(devices->word[i]))
			named = i;
	}
	if (!old && !status_is(mapping, "state", "degraded"))
		die("%s is %s, not degraded; name the device to take out with --old", mapping->name,
		    status_text(mapping, "state"));
	if (old && named >= devices->count)
		die("%s is not a device of %s", old, mapping->name);
	if (old && named && failed && named != failed)
		die("%s cannot do without %s until its other member is replaced and rebuilt",
		    mapping->name, old);
	return old ? named : failed;
}

static void activate_with(struct record *record, struct words *devices, unsigned int place,
			  const char *path)
{
	struct mapping *mapping = volume_running(record->name);
	struct table table;

	devices->word[place] = text_of("%s", name_or_dash(path));
	table = table_for(record, devices, mapping->table.segment->sectors, false);
	if (!volume_activate(record, mapping, &table))
		die("%s keeps the devices that it had", record->name);
}

int array_replace(struct record *record, const char *new, const char *old, bool force, bool yes)
{
	struct mapping *mapping = volume_mapping(record) ? volume_running(record->name) : NULL;
	struct words devices;
	unsigned int place;

	if (!mapping)
		die("%s is not running; start it first", record->name);
	devices = running_devices(mapping);
	place = choose_place(mapping, &devices, old);
	if (place && status_is(mapping, "state", "ok"))
		confirm(yes, "until the rebuild ends, %s will not survive another fault", record->name);
	/* A member that failed and answers again is still held by the table. */
	if (place && device_at(new) && device_at(new) == device_at(devices.word[place]) &&
	    status_is(mapping, "state", "degraded"))
		activate_with(record, &devices, place, "-");
	erase(record, new, place ? RAID_MIN_MEMBER_BLOCKS * HETERO_BLOCK_SIZE : MIN_SCM_BYTES, force,
	      yes);
	if (!place) {
		volume_drain(record->name);
		record = volume_record(record->name);
	}
	activate_with(record, &devices, place, new);
	note_devices(record, &devices);
	record_save(record);
	volume_announce(record);
	volume_remind_of_initramfs(record);
	return array_follow(record->name, "rebuild", "Rebuilding");
}

int scrub_command(int argc, char **argv)
{
	bool background = false, stop = false;
	const struct flag flags[] = { { "background", &background }, { "stop", &stop }, {} };
	const char *name = parse_flags(argc, argv, scrub_usage, flags, 1, 1).word[0];
	struct mapping *mapping = volume_running(name);

	if (!mapping_is(mapping, ARRAY_TARGET))
		die("%s is a cache; stop it and run 'hetero check %s'", name, name);
	if ((stop || status_is(mapping, "scrub", "none")) &&
	    !mapping_message(name, stop ? "scrub stop" : "scrub"))
		die("cannot scrub %s: %s", name, mapping_error());
	return background || stop ? EXIT_SUCCESS : array_follow(name, "scrub", "Scrubbing");
}
