// SPDX-License-Identifier: GPL-2.0
/* Sparse disks in memory.  The linker sends the tool's disk_open() and pread() here. */
#include "disks.h"

#define BUCKETS_SHIFT	8

struct block {
	struct block *next;
	unsigned int disk;
	u64 number;
	bool unreadable;
	u8 *data;
};

const u8 fuzz_uuid[HETERO_UUID_SIZE] = { 1, 2, 3, 4 };

static struct block *buckets[1 << BUCKETS_SHIFT];
static u64 disk_blocks[MAX_DISKS];

void disks_reset(u64 blocks)
{
	unsigned int disk;

	memset(buckets, 0, sizeof(buckets));
	for (disk = 0; disk < MAX_DISKS; disk++)
		disks_resize(disk, blocks);
}

void disks_resize(unsigned int disk, u64 blocks)
{
	disk_blocks[disk] = blocks;
}

static struct block **link_to(unsigned int disk, u64 number)
{
	struct block **link = &buckets[hash_64(number * MAX_DISKS + disk, BUCKETS_SHIFT)];

	assert(disk < MAX_DISKS && number < disk_blocks[disk]);
	while (*link && ((*link)->disk != disk || (*link)->number != number))
		link = &(*link)->next;
	return link;
}

void *disks_block(unsigned int disk, u64 block)
{
	struct block **link = link_to(disk, block);

	if (!*link) {
		*link = xcalloc(1, sizeof(**link));
		**link = (struct block){ NULL, disk, block, .data = xcalloc(1, HETERO_BLOCK_SIZE) };
	}
	return (*link)->data;
}

void disks_spoil(unsigned int disk, u64 block)
{
	disks_block(disk, block);
	(*link_to(disk, block))->unreadable = true;
}

const void *disks_peek(unsigned int disk, u64 block)
{
	static const u64 zeroes[HETERO_BLOCK_SIZE / sizeof(u64)];
	const struct block *found = *link_to(disk, block);

	if (!found)
		return zeroes;
	return found->unreadable ? NULL : found->data;
}

void disks_put_super(unsigned int disk, struct hetero_super *super)
{
	unsigned int copy;

	hetero_super_seal(super);
	for (copy = 0; copy < HETERO_SUPER_COPIES; copy++)
		memcpy(disks_block(disk, copy), super, sizeof(*super));
}

struct disk *__wrap_disk_open(const char *path, unsigned int how)
{
	struct disk *disk = xcalloc(1, sizeof(*disk));

	disk->path = text_of("%s", path);
	disk->fd = parse_number("a disk", path, 0, MAX_DISKS - 1);
	disk->sectors = hetero_sector_of(disk_blocks[disk->fd]);
	return disk;
}

ssize_t __wrap_pread(int fd, void *to, size_t size, off_t offset)
{
	size_t done, part;

	for (done = 0; done < size; done += part, offset += part) {
		const u8 *data = disks_peek(fd, offset / HETERO_BLOCK_SIZE);

		if (!data)
			return -1;
		part = min(size - done, HETERO_BLOCK_SIZE - offset % HETERO_BLOCK_SIZE);
		memcpy((u8 *)to + done, data + offset % HETERO_BLOCK_SIZE, part);
	}
	return size;
}
