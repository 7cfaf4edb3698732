// SPDX-License-Identifier: GPL-2.0
/* Pairs records with running devices, and vets the disks that a volume is to get. */
#include <mntent.h>
#include <sys/stat.h>
#include <unistd.h>

#include "volume.h"

struct record *volume_record(const char *name)
{
	struct record *record;

	records_lock();
	record = record_load(name);
	if (!record)
		die("%s has no volume named '%s'; 'hetero list' shows them", records_folder(), name);
	return record;
}

bool record_describes(const struct record *record, const struct mapping *mapping)
{
	if (record_is(record, "type", "attached"))
		return mapping->dev == device_at(record_get(record, "hdd"));
	return !strncmp(mapping->uuid, UUID_PREFIX, strlen(UUID_PREFIX)) &&
	       !strcmp(mapping->uuid + strlen(UUID_PREFIX), record->name);
}

struct mapping *volume_mapping(const struct record *record)
{
	struct mapping *mapping = mapping_get(record->name);

	if (mapping && !record_describes(record, mapping))
		die("the device %s is not the one that %s describes; rename or remove it",
		    record->name, record->path);
	return mapping;
}

struct mapping *volume_running(const char *name)
{
	struct mapping *mapping = mapping_get(name);

	if (!mapping_is(mapping, CACHE_TARGET) && !mapping_is(mapping, ARRAY_TARGET))
		die("no cache or array named '%s' is running; see 'hetero list'", name);
	return mapping;
}

struct words volume_names(void)
{
	struct words names = record_names(), running = mapping_names();
	unsigned int i;

	for (i = 0; i < running.count; i++) {
		struct mapping *mapping = mapping_get(running.word[i]);
		struct record *record = record_read(running.word[i]);

		if (!record && mapping_is_ours(mapping))
			words_add(&names, running.word[i]);
		record_free(record);
		mapping_free(mapping);
	}
	words_free(&running);
	words_sort(&names);
	return names;
}

/* btrfs gives its files a device number of its own, so the mount's source is tried too. */
bool volume_holds(dev_t dev, const char *path)
{
	struct stat file, mount;
	struct mntent *entry;
	FILE *mounts;
	bool holds;

	if (!dev || stat(path, &file))
		return false;
	holds = device_rests_on(file.st_dev, dev);
	mounts = setmntent("/proc/self/mounts", "re");
	while (!holds && mounts && (entry = getmntent(mounts)))
		holds = device_rests_on(device_at(entry->mnt_fsname), dev) &&
			!stat(entry->mnt_dir, &mount) && mount.st_dev == file.st_dev;
	if (mounts)
		endmntent(mounts);
	return holds;
}

bool volume_is_vital(const struct record *record, const struct mapping *mapping)
{
	dev_t dev = mapping ? mapping->dev : 0;

	return record_is(record, "boot", "yes") || volume_holds(dev, "/") ||
	       volume_holds(dev, "/usr") || volume_holds(dev, records_folder());
}

void volume_announce(const struct record *record)
{
	struct words paths = record_devices(record);
	unsigned int i;

	for (i = 0; i < paths.count; i++)
		announce_change(paths.word[i]);
}

void volume_remind_of_initramfs(const struct record *record)
{
	if (record_is(record, "boot", "yes") ||
	    (!record_is(record, "type", "attached") && !access("/etc/initramfs-tools", F_OK)))
		printf("The initramfs has a copy of %s: run 'update-initramfs -u -k all' now.\n",
		       record->path);
}

const char *name_to_record(const char *path, bool headerless, bool force)
{
	const char *name = stable_name(path);

	if (name)
		return name;
	if (!strncmp(path, "/dev/disk/by-path/", 18) || !strncmp(path, "/dev/mapper/", 12))
		return path;
	if (headerless && !force && !access("/run/udev/control", F_OK))
		die("%s has no serial number to be found by; name it by /dev/disk/by-path/..., or add --force if its name never changes",
		    path);
	return device_path(device_number(device_at(path)));
}

/* The kernel knows what is in use, but not what belongs to a stopped volume. */
static void refuse_if_recorded(struct disk *disk, const char *owner)
{
	struct words names = record_names();
	unsigned int i;

	disk_read_super(disk);
	for (i = 0; i < names.count; i++) {
		struct record *record = record_load(names.word[i]);

		if (record && (device_at(record_get(record, "hdd")) == disk->dev ||
			       (disk->kind && strcmp(record->name, owner) != 0 &&
				!record_is(record, "state", "retired") &&
				record_is(record, "uuid", format_uuid(disk->super.uuid).text))))
			die("%s belongs to the volume %s; detach that first, or delete %s", disk->path,
			    record->name, record->path);
		record_free(record);
	}
}

struct disk *claim_disk(const char *path, const char *owner, unsigned int how)
{
	struct disk *disk = disk_open(path, how);

	if (!disk->dev)
		die("%s is a file, not a block device; 'losetup -f --show' makes one of it", path);
	if (disk->read_only)
		die("%s is read-only", path);
	refuse_if_recorded(disk, owner);
	return disk;
}

struct disk *claim_flash(const char *path, const char *owner, u64 least_bytes, bool force)
{
	struct disk *disk = claim_disk(path, owner, DISK_WRITE | DISK_EXCLUSIVE);
	const char *signature;

	if (disk->sectors * SECTOR_SIZE < least_bytes)
		die("%s has %s, and needs at least %s", path, format_sectors(disk->sectors).text,
		    format_size(least_bytes).text);
	signature = disk_signature(disk);
	if (signature && !force)
		die("%s holds %s data; add --force to erase it", path, signature);
	return disk;
}
