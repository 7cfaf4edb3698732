/* SPDX-License-Identifier: GPL-2.0 */
/* A block device or an image file, and the superblock at its start. */
#ifndef HETERO_SYSTEM_DISK_H
#define HETERO_SYSTEM_DISK_H

#include <sys/types.h>

#include "cli.h"
#include "format/cache.h"

#define DISK_WRITE	1U
#define DISK_EXCLUSIVE	2U

/* Retired with nothing dirty: the SSD holds nothing that anybody needs. */
#define CACHE_RELEASED	(HETERO_CACHE_RETIRED | HETERO_CACHE_STOPPED_CLEAN)

struct disk {
	char *path;
	int fd;
	dev_t dev;		/* 0 for a file */
	u64 sectors;
	bool read_only;
	/* Set by disk_read_super(). */
	enum hetero_super_state state;
	enum hetero_kind kind;		/* 0 unless it is valid */
	bool copies_differ, block0_is_worse;
	struct hetero_super super;
};

/* The first returns NULL with errno set; the second dies with advice. */
struct disk *disk_try(const char *path, unsigned int how);
struct disk *disk_open(const char *path, unsigned int how);
void disk_close(struct disk *disk);

/* A block device's page cache is bypassed, so buffers come from alloc_blocks(). */
void *alloc_blocks(size_t count);
bool disk_read(const struct disk *disk, u64 block, u32 count, void *data);
bool disk_read_sectors(const struct disk *disk, u64 sector, u32 count, void *data);
bool disk_write_sectors(const struct disk *disk, u64 sector, u32 count, const void *data);
void disk_sync(const struct disk *disk);

void disk_read_super(struct disk *disk);
/* Seals and durably writes @disk->super. */
bool disk_write_super(struct disk *disk);
/* The flags of a cache's main SSD. */
u32 disk_cache_flags(const struct disk *disk);
bool disk_add_cache_flags(struct disk *disk, u32 flags);

struct uuid_text {
	char text[37];
};

struct uuid_text format_uuid(const u8 *uuid);

/* What libblkid or the superblock says that it holds, or NULL. */
const char *disk_signature(struct disk *disk);
/* Erases every signature, and the superblocks. */
void disk_wipe(struct disk *disk);

#endif
