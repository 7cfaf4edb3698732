/* SPDX-License-Identifier: GPL-2.0 */
/* The physical disks behind the HDD: the HDD itself, or those that spin_disks names. */
#ifndef HETERO_CACHE_SPINDLE_H
#define HETERO_CACHE_SPINDLE_H

#include "../compat.h"

#define HETERO_MAX_SPINDLES	32

struct hetero_spindle {
	struct block_device *bdev;
	struct hetero_shared_open open;	/* if it was named */
	struct scsi_device *scsi;	/* NULL if it cannot be stopped */
	bool lent_restart;		/* we set its allow_restart */
};

struct hetero_spindles {
	unsigned int count;
	bool named;
	struct hetero_spindle disk[HETERO_MAX_SPINDLES];
};

/* *@list is NULL or devices with commas between them, and is rewritten as device numbers. */
int hetero_spindles_open(struct hetero_spindles *spindles, struct block_device *hdd, char **list,
			 char **error);
void hetero_spindles_close(struct hetero_spindles *spindles);

bool hetero_spindles_can_stop(const struct hetero_spindles *spindles);

/* Whether stopping them could fail somebody else's I/O. */
bool hetero_spindles_are_shared(const struct hetero_spindles *spindles);

/* A number that changes whenever anybody's I/O reaches one of them. */
unsigned long hetero_spindles_activity(const struct hetero_spindles *spindles);

int hetero_spindles_stop(struct hetero_spindles *spindles);
int hetero_spindles_start(struct hetero_spindles *spindles);

#endif
