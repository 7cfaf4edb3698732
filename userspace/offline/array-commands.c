// SPDX-License-Identifier: GPL-2.0
/* dump, check and rescue for an array. */
#include <fcntl.h>
#include <unistd.h>

#include "array.h"
#include "losses.h"

int array_dump(struct array *array)
{
	const struct raid_label *label = &array->label;
	const struct raid_geometry *g = &label->geometry;
	u32 i;

	printf("type array\nuuid %s\ngeneration %llu\nsectors %llu\nmax_sectors %llu\n",
	       format_uuid(array->uuid).text, label->generation, label->volume_sectors,
	       hetero_sector_of(g->max_pages));
	printf("members %u\nunit_rows %u\nsegments %u\ndata_start %llu\njournal_start %llu\n",
	       g->members, g->unit_rows, g->segments, g->data_start, label->journal_start);
	printf("scm_empty %s\nscm %s\n", label->flags & RAID_SCM_EMPTY ? "yes" : "no",
	       array->scm ? array->scm->path : "-");
	for (i = 0; i < g->members; i++)
		printf("member %u %s %s\n", i, label->roster[i].state == RAID_MEMBER_IN_SYNC ? "in_sync" :
		       label->roster[i].state == RAID_MEMBER_REBUILDING ? "rebuilding" : "failed",
		       array->member[i] ? array->member[i]->path : "-");
	return EXIT_SUCCESS;
}

/* Reads every page, into @image if there is one.  Returns how many sectors are lost. */
static u64 walk_over(struct array *array, const struct disk *image)
{
	struct progress progress = { image ? "Rescuing" : "Checking" };
	u64 sectors = array->label.volume_sectors, sector;
	struct losses lost = { "lost" };
	u8 *data = alloc_blocks(1);

	for (sector = 0; sector < sectors; sector += HETERO_BLOCK_SECTORS) {
		u32 count = min_t(u64, sectors - sector, HETERO_BLOCK_SECTORS), i;
		bool used;
		u8 bad = array_read_page(array, hetero_block_of(sector), data, &used, !image);

		for (i = 0; i < count; i++)
			if (bad & BIT(i))
				losses_add(&lost, sector + i, sector + i + 1);
		/* A file was emptied, and keeps a hole there. */
		if (image && (used || image->dev) && !disk_write_sectors(image, sector, count, data))
			die("cannot write to %s: %m", image->path);
		progress_show(&progress, sector, sectors);
	}
	progress_end(&progress);
	losses_flush(&lost);
	free(data);
	return lost.sectors;
}

int array_check(struct array *array)
{
	u32 missing = 0, i;
	bool sound;
	u64 lost;

	array_load(array);
	lost = walk_over(array, NULL);
	for (i = 0; i < array->label.geometry.members; i++)
		missing += !array_in_sync(array, i);
	if (array->doubt)
		printf("The latest writes may be missing: %s.\n", array->doubt);
	sound = !lost && !missing && !array->repairable && !array->doubt;
	printf("The array is %s: %u members missing, %llu pages at risk until a scrub, %s lost.\n",
	       sound ? "sound" : "damaged", missing, array->repairable, format_sectors(lost).text);
	return sound ? EXIT_SUCCESS : EXIT_UNHEALTHY;
}

static struct disk *open_image(const char *path, u64 sectors, bool force, bool yes)
{
	int fd = strncmp(path, "/dev/", 5) ? open(path, O_WRONLY | O_CREAT | O_EXCL, 0600) : -1;
	struct disk *image = disk_open(path, DISK_WRITE | DISK_EXCLUSIVE);

	if (fd >= 0)
		close(fd);
	disk_read_super(image);
	if (image->kind && !force)
		die("%s holds a dm-hetero superblock; add --force to write over it", path);
	if (image->dev && image->sectors < sectors)
		die("%s is smaller than the array, which has %s", path, format_sectors(sectors).text);
	if (fd < 0)
		confirm(yes, "this overwrites %s", path);
	if (!image->dev && (ftruncate(image->fd, 0) || ftruncate(image->fd, sectors * SECTOR_SIZE)))
		die("cannot make %s as large as the array: %m", path);
	return image;
}

int array_rescue(struct array *array, const char *path, bool force, bool yes)
{
	struct disk *image;
	u64 lost;

	array_load(array);
	if (array->doubt && !force)
		die("the array's latest writes may be missing: %s; --force copies what there is",
		    array->doubt);
	image = open_image(path, array->label.volume_sectors, force, yes);
	lost = walk_over(array, image);
	disk_sync(image);
	printf("Copied %s to %s; %s lost%s.\n", format_sectors(array->label.volume_sectors).text, path,
	       format_sectors(lost).text, array->doubt ? ", and perhaps the latest writes" : "");
	return lost || array->doubt ? EXIT_UNHEALTHY : EXIT_SUCCESS;
}
