// SPDX-License-Identifier: GPL-2.0
/* Seals and judges superblocks. */
#include "super.h"

void hetero_super_init(struct hetero_super *super, enum hetero_kind kind, const u8 *uuid)
{
	memset(super, 0, sizeof(*super));
	memcpy(super->magic, HETERO_SUPER_MAGIC, HETERO_MAGIC_SIZE);
	memcpy(super->end_magic, HETERO_SUPER_MAGIC, HETERO_MAGIC_SIZE);
	memcpy(super->uuid, uuid, HETERO_UUID_SIZE);
	super->version = cpu_to_le32(HETERO_FORMAT_VERSION);
	super->kind = cpu_to_le32(kind);
}

void hetero_super_seal(struct hetero_super *super)
{
	super->revision = cpu_to_le64(le64_to_cpu(super->revision) + 1);
	super->crc = cpu_to_le32(hetero_crc_around(super, sizeof(*super), &super->crc));
}

static enum hetero_super_state judge(const struct hetero_super *super, enum hetero_kind kind)
{
	if (!super)
		return HETERO_SUPER_UNREADABLE;
	if (!memchr_inv(super, 0, sizeof(*super)))
		return HETERO_SUPER_BLANK;
	if (memcmp(super->magic, HETERO_SUPER_MAGIC, HETERO_MAGIC_SIZE))
		return HETERO_SUPER_FOREIGN;
	if (le32_to_cpu(super->crc) != hetero_crc_around(super, sizeof(*super), &super->crc) ||
	    !super->version)
		return HETERO_SUPER_DAMAGED;
	if (le32_to_cpu(super->version) > HETERO_FORMAT_VERSION ||
	    le64_to_cpu(super->incompat) & ~HETERO_INCOMPAT_KNOWN)
		return HETERO_SUPER_TOO_NEW;
	return le32_to_cpu(super->kind) == kind ? HETERO_SUPER_VALID : HETERO_SUPER_OTHER_KIND;
}

/*
 * Some tools rewrite block 0 and leave our second copy in place.  That is a
 * new owner, not damage for the second copy to repair.
 */
static bool has_new_owner(const struct hetero_super *first)
{
	static const struct {
		unsigned int offset;
		const char *bytes;
	} signatures[] = {
		{ 0, "XFSB" },
		{ 0, "LUKS\xba\xbe" },
		{ 0, "\xfc\x4e\x2b\xa9" },	/* md 1.1 */
		{ 510, "\x55\xaa" },		/* partition tables, FAT, NTFS */
		{ 512, "LABELONE" },
		{ 1080, "\x53\xef" },		/* ext2 to ext4 */
		{ 4086, "SWAPSPACE2" },
	};
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(signatures); i++)
		if (!memcmp((const u8 *)first + signatures[i].offset, signatures[i].bytes,
			    strlen(signatures[i].bytes)))
			return true;
	return false;
}

enum hetero_super_state hetero_super_choose(const struct hetero_super *first,
					    const struct hetero_super *second,
					    enum hetero_kind kind,
					    const struct hetero_super **best)
{
	enum hetero_super_state one = judge(first, kind), two = judge(second, kind);

	if (one == HETERO_SUPER_BLANK || one == HETERO_SUPER_TOO_NEW ||
	    one == HETERO_SUPER_OTHER_KIND)
		return one;
	if (one != HETERO_SUPER_VALID && first && has_new_owner(first))
		return HETERO_SUPER_FOREIGN;
	if (two == HETERO_SUPER_TOO_NEW)
		return two;
	if (one != HETERO_SUPER_VALID && two != HETERO_SUPER_VALID)
		return one;

	*best = one == HETERO_SUPER_VALID ? first : second;
	if (one == two && !memcmp(first->uuid, second->uuid, HETERO_UUID_SIZE) &&
	    le64_to_cpu(second->revision) > le64_to_cpu(first->revision))
		*best = second;
	return HETERO_SUPER_VALID;
}

const char *hetero_super_problem(enum hetero_super_state state)
{
	switch (state) {
	case HETERO_SUPER_VALID:
		break;
	case HETERO_SUPER_BLANK:
		return "The device is blank";
	case HETERO_SUPER_FOREIGN:
		return "The device holds foreign data; zero its first 4 KiB to have it formatted";
	case HETERO_SUPER_DAMAGED:
		return "Both copies of the device's superblock are damaged";
	case HETERO_SUPER_TOO_NEW:
		return "The device's format is too new; use a newer dm-hetero";
	case HETERO_SUPER_OTHER_KIND:
		return "The device is formatted for another dm-hetero role; check the device order";
	case HETERO_SUPER_UNREADABLE:
		return "The device's superblock cannot be read";
	}
	return "The device's superblock is valid";
}
