// SPDX-License-Identifier: GPL-2.0
/* Finds the SCSI disks behind the HDD, which covers SATA, SAS and USB, and stops and starts them. */
#include <linux/part_stat.h>
#include <scsi/scsi_cmnd.h>

#include "spindle.h"

#define DM_MSG_PREFIX "hetero"

#define COMMAND_TIMEOUT	(60 * HZ)
#define COMMAND_TRIES	3	/* the first may only collect a unit attention */
#define START		1
#define IMMEDIATE	1
#define DEVICE_NUMBER_SIZE sizeof("4095:1048575,")

static struct scsi_device *scsi_device_of(struct block_device *bdev)
{
	struct device *parent = disk_to_dev(bdev->bd_disk)->parent;

	if (!IS_REACHABLE(CONFIG_SCSI) || !parent || !scsi_is_sdev_device(parent))
		return NULL;
	return to_scsi_device(parent);
}

static void add(struct hetero_spindles *spindles, struct block_device *bdev)
{
	struct hetero_spindle *spindle = &spindles->disk[spindles->count++];

	spindle->bdev = bdev;
	spindle->scsi = scsi_device_of(bdev);
}

static int device_number(const char *name, dev_t *dev)
{
	unsigned int major, minor;
	char rest;

	if (sscanf(name, "%u:%u%c", &major, &minor, &rest) != 2)
		return lookup_bdev(name, dev);
	*dev = MKDEV(major, minor);
	return MAJOR(*dev) == major && MINOR(*dev) == minor ? 0 : -EOVERFLOW;
}

/* The array or volume on top holds such a disk exclusively, so it is only opened beside that. */
static int open_named(struct hetero_spindles *spindles, const char *name, char **error)
{
	struct block_device *bdev;
	dev_t dev;
	int r;

	if (spindles->count == HETERO_MAX_SPINDLES) {
		*error = "spin_disks takes at most " __stringify(HETERO_MAX_SPINDLES) " devices";
		return -EINVAL;
	}
	r = device_number(name, &dev);
	bdev = r ? ERR_PTR(r) : hetero_open_shared(dev, &spindles->disk[spindles->count].open);
	if (IS_ERR(bdev)) {
		DMERR("spin_disks: %.128s cannot be opened", name);
		*error = "A device in spin_disks cannot be opened";
		return PTR_ERR(bdev);
	}
	add(spindles, bdev);
	return 0;
}

int hetero_spindles_open(struct hetero_spindles *spindles, struct block_device *hdd, char **list,
			 char **error)
{
	char *rest = *list, *name, *numbers;
	unsigned int i, length = 0;

	if (!rest) {
		add(spindles, hdd);
		return 0;
	}
	spindles->named = true;
	while ((name = strsep(&rest, ","))) {
		int r = open_named(spindles, name, error);

		if (r)
			return r;
	}

	numbers = kmalloc_array(spindles->count, DEVICE_NUMBER_SIZE, GFP_KERNEL);
	if (!numbers) {
		*error = "Out of memory";
		return -ENOMEM;
	}
	for (i = 0; i < spindles->count; i++)
		length += sprintf(numbers + length, "%s%u:%u", i ? "," : "",
				  MAJOR(spindles->disk[i].bdev->bd_dev),
				  MINOR(spindles->disk[i].bdev->bd_dev));
	kfree(*list);
	*list = numbers;
	return 0;
}

#define for_each_spindle(spindle, spindles) \
	for ((spindle) = (spindles)->disk; (spindle) < (spindles)->disk + (spindles)->count; (spindle)++)

void hetero_spindles_close(struct hetero_spindles *spindles)
{
	struct hetero_spindle *spindle;

	if (spindles->named)
		for_each_spindle(spindle, spindles)
			hetero_close_shared(&spindle->open);
	spindles->count = 0;
}

bool hetero_spindles_can_stop(const struct hetero_spindles *spindles)
{
	const struct hetero_spindle *spindle;

	for_each_spindle(spindle, spindles)
		if (!spindle->scsi)
			return false;
	return true;
}

/* An open partition counts as one opener of its disk, however often it is open itself. */
static bool has_other_user(const struct hetero_spindle *spindle, unsigned int ours)
{
	struct block_device *bdev = spindle->bdev;

	return atomic_read(&bdev->bd_openers) > ours ||
	       (bdev_is_partition(bdev) && disk_openers(bdev->bd_disk) > 1);
}

static bool restarts_by_itself(const struct scsi_device *scsi)
{
	return scsi->allow_restart || !strncmp(scsi->vendor, "ATA ", 4);
}

bool hetero_spindles_are_shared(const struct hetero_spindles *spindles)
{
	const struct hetero_spindle *spindle;

	for_each_spindle(spindle, spindles)
		if (has_other_user(spindle, 1 + spindles->named) &&
		    !restarts_by_itself(spindle->scsi))
			return true;
	return false;
}

unsigned long hetero_spindles_activity(const struct hetero_spindles *spindles)
{
	const struct hetero_spindle *spindle;
	unsigned long sectors = 0;

	for_each_spindle(spindle, spindles)
		sectors += part_stat_read_accum(bdev_whole(spindle->bdev), sectors);
	return sectors;
}

static int start_stop_unit(struct hetero_spindle *spindle, u8 start, u8 immediate)
{
	const u8 command[MAX_COMMAND_SIZE] = { START_STOP, immediate, 0, 0, start };
	unsigned int tries;

	for (tries = 0; IS_REACHABLE(CONFIG_SCSI) && tries < COMMAND_TRIES; tries++)
		if (!hetero_scsi_command(spindle->scsi, command, COMMAND_TIMEOUT))
			return 0;
	return -EIO;
}

int hetero_spindles_stop(struct hetero_spindles *spindles)
{
	struct hetero_spindle *spindle;

	for_each_spindle(spindle, spindles) {
		/* Then the SCSI layer starts the disk for anyone who opens it later. */
		if (!spindle->scsi->allow_restart) {
			spindle->scsi->allow_restart = 1;
			spindle->lent_restart = true;
		}
		/* What an array wrote of its own accord, our flush of the HDD has not covered. */
		if ((spindles->named && blkdev_issue_flush(spindle->bdev)) ||
		    start_stop_unit(spindle, !START, !IMMEDIATE))
			return -EIO;
	}
	return 0;
}

int hetero_spindles_start(struct hetero_spindles *spindles)
{
	struct hetero_spindle *spindle;
	int r = 0;

	/* Set them all turning before waiting for the first. */
	if (spindles->count > 1)
		for_each_spindle(spindle, spindles)
			start_stop_unit(spindle, START, IMMEDIATE);
	for_each_spindle(spindle, spindles) {
		if (start_stop_unit(spindle, START, !IMMEDIATE)) {
			r = -EIO;
		} else if (spindle->lent_restart) {
			spindle->scsi->allow_restart = 0;
			spindle->lent_restart = false;
		}
	}
	return r;
}
