// SPDX-License-Identifier: GPL-2.0
/* Opens, reads, writes, probes and wipes disks. */
#include <blkid.h>
#include <fcntl.h>
#include <linux/fs.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>
#include <uuid.h>

#include "disk.h"

static int open_checked(const char *path, unsigned int how, struct stat *status)
{
	int flags = O_CLOEXEC | (how & DISK_WRITE ? O_RDWR : O_RDONLY);

	if (stat(path, status))
		return -1;
	if (S_ISBLK(status->st_mode))
		return open(path, flags | O_DIRECT | (how & DISK_EXCLUSIVE ? O_EXCL : 0));
	errno = ENOTBLK;
	return S_ISREG(status->st_mode) ? open(path, flags) : -1;
}

struct disk *disk_try(const char *path, unsigned int how)
{
	struct stat status;
	int fd = open_checked(path, how, &status), read_only = 0;
	struct disk *disk;

	if (fd < 0)
		return NULL;
	if (S_ISREG(status.st_mode) && how & DISK_EXCLUSIVE && flock(fd, LOCK_EX | LOCK_NB)) {
		close(fd);
		errno = EBUSY;
		return NULL;
	}
	disk = xcalloc(1, sizeof(*disk));
	disk->path = text_of("%s", path);
	disk->fd = fd;
	disk->dev = status.st_rdev;
	disk->sectors = max_t(off_t, lseek(fd, 0, SEEK_END), 0) / SECTOR_SIZE;
	disk->read_only = disk->dev && !ioctl(fd, BLKROGET, &read_only) && read_only;
	return disk;
}

struct disk *disk_open(const char *path, unsigned int how)
{
	struct disk *disk = disk_try(path, how);

	if (!disk && errno == EBUSY)
		die("%s is in use, or is given twice; unmount or stop what 'lsblk %s' shows on it",
		    path, path);
	if (!disk)
		die("cannot open %s: %m", path);
	return disk;
}

void disk_close(struct disk *disk)
{
	if (!disk)
		return;
	close(disk->fd);
	free(disk->path);
	free(disk);
}

void *alloc_blocks(size_t count)
{
	void *memory = aligned_alloc(HETERO_BLOCK_SIZE, count * HETERO_BLOCK_SIZE);

	if (!memory)
		die("out of memory");
	return memset(memory, 0, count * HETERO_BLOCK_SIZE);
}

bool disk_read_sectors(const struct disk *disk, u64 sector, u32 count, void *data)
{
	ssize_t size = (ssize_t)count * SECTOR_SIZE;

	return disk && pread(disk->fd, data, size, sector * SECTOR_SIZE) == size;
}

bool disk_read(const struct disk *disk, u64 block, u32 count, void *data)
{
	return disk_read_sectors(disk, hetero_sector_of(block), hetero_sector_of(count), data);
}

bool disk_write_sectors(const struct disk *disk, u64 sector, u32 count, const void *data)
{
	ssize_t size = (ssize_t)count * SECTOR_SIZE;

	return pwrite(disk->fd, data, size, sector * SECTOR_SIZE) == size;
}

void disk_sync(const struct disk *disk)
{
	if (fsync(disk->fd))
		die("cannot flush %s: %m", disk->path);
}

void disk_read_super(struct disk *disk)
{
	struct hetero_super *copies = alloc_blocks(HETERO_SUPER_COPIES);
	const struct hetero_super *first = disk_read(disk, 0, 1, &copies[0]) ? &copies[0] : NULL;
	const struct hetero_super *second = disk_read(disk, 1, 1, &copies[1]) ? &copies[1] : NULL;
	const struct hetero_super *best;
	enum hetero_kind kind;

	disk->kind = 0;
	disk->state = hetero_super_choose(first, second, HETERO_KIND_CACHE, &best);
	for (kind = HETERO_KIND_CACHE; kind <= HETERO_KIND_RAID_MEMBER && !disk->kind; kind++) {
		if (hetero_super_choose(first, second, kind, &best) != HETERO_SUPER_VALID)
			continue;
		disk->state = HETERO_SUPER_VALID;
		disk->kind = kind;
		disk->super = *best;
		disk->block0_is_worse = best == second;
	}
	disk->copies_differ = !first || !second || memcmp(first, second, sizeof(*first)) != 0;
	free(copies);
}

/* One copy after the other, so that a power cut tears only one. */
/* As in the module, the better copy goes last. */
bool disk_write_super(struct disk *disk)
{
	struct hetero_super *copy = alloc_blocks(1);
	unsigned int turn;
	bool done = true;

	hetero_super_seal(&disk->super);
	*copy = disk->super;
	for (turn = 0; done && turn < HETERO_SUPER_COPIES; turn++)
		done = disk_write_sectors(disk, hetero_sector_of(turn ^ !disk->block0_is_worse),
					  HETERO_BLOCK_SECTORS, copy) && !fsync(disk->fd);
	free(copy);
	return done;
}

u32 disk_cache_flags(const struct disk *disk)
{
	const struct hetero_cache_body *body = (const void *)disk->super.body;

	return disk->kind == HETERO_KIND_CACHE ? le32_to_cpu(body->flags) : 0;
}

bool disk_add_cache_flags(struct disk *disk, u32 flags)
{
	struct hetero_cache_body *body = (void *)disk->super.body;

	body->flags |= cpu_to_le32(flags);
	return disk_write_super(disk);
}

struct uuid_text format_uuid(const u8 *uuid)
{
	struct uuid_text result;

	uuid_unparse_lower(uuid, result.text);
	return result;
}

/* libblkid's buffers are not aligned. */
static blkid_probe begin_probe(const struct disk *disk)
{
	blkid_probe probe = blkid_new_probe();

	fcntl(disk->fd, F_SETFL, 0);
	posix_fadvise(disk->fd, 0, 0, POSIX_FADV_DONTNEED);
	if (!probe || blkid_probe_set_device(probe, disk->fd, 0, 0))
		die("cannot look for signatures on %s", disk->path);
	blkid_probe_set_superblocks_flags(probe, BLKID_SUBLKS_TYPE | BLKID_SUBLKS_MAGIC |
					  BLKID_SUBLKS_BADCSUM);
	blkid_probe_enable_partitions(probe, true);
	blkid_probe_set_partitions_flags(probe, BLKID_PARTS_MAGIC | BLKID_PARTS_FORCE_GPT);
	return probe;
}

static void end_probe(const struct disk *disk, blkid_probe probe)
{
	blkid_free_probe(probe);
	fcntl(disk->fd, F_SETFL, disk->dev ? O_DIRECT : 0);
}

const char *disk_signature(struct disk *disk)
{
	const char *type, *found = NULL;
	blkid_probe probe;

	disk_read_super(disk);
	if (disk->state == HETERO_SUPER_UNREADABLE)
		die("%s cannot be read, or is too small", disk->path);
	if ((disk_cache_flags(disk) & CACHE_RELEASED) == CACHE_RELEASED)
		return NULL;
	if (disk->state != HETERO_SUPER_BLANK && disk->state != HETERO_SUPER_FOREIGN)
		return "dm-hetero";

	probe = begin_probe(disk);
	while (!found && !blkid_do_probe(probe)) {
		if (!blkid_probe_lookup_value(probe, "TYPE", &type, NULL))
			found = text_of("%s", type);
		else if (!blkid_probe_lookup_value(probe, "PTTYPE", &type, NULL))
			found = text_of("%s partition table", type);
	}
	end_probe(disk, probe);
	return found;
}

void disk_wipe(struct disk *disk)
{
	void *zeroes = alloc_blocks(HETERO_SUPER_COPIES);
	blkid_probe probe = begin_probe(disk);

	while (!blkid_do_probe(probe))
		if (blkid_do_wipe(probe, false))
			die("cannot erase a signature on %s: %m", disk->path);
	end_probe(disk, probe);
	if (!disk_write_sectors(disk, 0, hetero_sector_of(HETERO_SUPER_COPIES), zeroes))
		die("cannot write to %s: %m", disk->path);
	disk_sync(disk);
	disk->block0_is_worse = false;
	/* This fails on what cannot have partitions, and then there are none to drop. */
	ioctl(disk->fd, BLKRRPART);
	free(zeroes);
}
