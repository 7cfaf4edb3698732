/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The superblock that starts every device this module formats, whichever
 * target owns it.  Documentation/format.md is the specification.
 */
#ifndef HETERO_FORMAT_SUPER_H
#define HETERO_FORMAT_SUPER_H

#include "checksum.h"

#define HETERO_SUPER_MAGIC	"DMHETERO"
#define HETERO_MAGIC_SIZE	8
#define HETERO_FORMAT_VERSION	1
#define HETERO_SUPER_COPIES	2	/* in blocks 0 and 1 */
#define HETERO_UUID_SIZE	16
#define HETERO_SUPER_BODY_SIZE	3960

/* Feature bits that this version understands. */
#define HETERO_INCOMPAT_KNOWN	0ULL

enum hetero_kind {
	HETERO_KIND_CACHE = 1,
	HETERO_KIND_CLEAN_SSD = 2,
	HETERO_KIND_RAID_SCM = 3,
	HETERO_KIND_RAID_MEMBER = 4,
};

struct hetero_super {
	u8 magic[HETERO_MAGIC_SIZE];
	__le32 crc;
	__le32 version;
	__le64 compat;		/* unknown bits are kept and ignored */
	__le64 incompat;	/* unknown bits forbid any use */
	u8 uuid[HETERO_UUID_SIZE];	/* the volume's */
	__le64 revision;	/* rises with each write; the higher copy wins */
	__le32 kind;
	u8 spare[68];
	u8 body[HETERO_SUPER_BODY_SIZE];	/* laid out by @kind */
	/* With this, one zeroed sector cannot make the device look blank. */
	u8 end_magic[HETERO_MAGIC_SIZE];
};

static_assert(sizeof(struct hetero_super) == HETERO_BLOCK_SIZE);

enum hetero_super_state {
	HETERO_SUPER_VALID,
	HETERO_SUPER_BLANK,
	HETERO_SUPER_FOREIGN,
	HETERO_SUPER_DAMAGED,
	HETERO_SUPER_TOO_NEW,
	HETERO_SUPER_OTHER_KIND,
	HETERO_SUPER_UNREADABLE,
};

void hetero_super_init(struct hetero_super *super, enum hetero_kind kind, const u8 *uuid);

/* Raises the revision and sets the checksum. */
void hetero_super_seal(struct hetero_super *super);

/*
 * Judges a device by its two copies, of which an unreadable one is NULL.
 * Sets @best if the result is HETERO_SUPER_VALID.
 */
enum hetero_super_state hetero_super_choose(const struct hetero_super *first,
					    const struct hetero_super *second,
					    enum hetero_kind kind,
					    const struct hetero_super **best);

/* What is wrong and what to do next, as a sentence about "the device". */
const char *hetero_super_problem(enum hetero_super_state state);

#endif
