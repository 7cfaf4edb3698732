// SPDX-License-Identifier: GPL-2.0
/* Encodes and decodes journal blocks. */
#include "journal.h"

static u32 crc_bytes(const struct hetero_record *record)
{
	if (record->type != HETERO_RECORD_MAP)
		return 0;
	return hetero_blocks_spanned(record->start, record->end) * sizeof(__le32);
}

static u32 record_size(const struct hetero_record *record)
{
	return HETERO_RECORD_SIZE + round_up(crc_bytes(record), 8);
}

void hetero_journal_open(struct hetero_journal_block *block, const u8 *uuid, u64 generation,
			 u64 seq)
{
	memset(block, 0, sizeof(*block));
	block->magic = cpu_to_le32(HETERO_JOURNAL_MAGIC);
	memcpy(block->uuid, uuid, HETERO_UUID_SIZE);
	block->generation = cpu_to_le64(generation);
	block->seq = cpu_to_le64(seq);
}

static void encode(struct hetero_disk_record *disk, const struct hetero_record *record)
{
	u64 sectors = record->end - record->start;

	disk->sector = cpu_to_le64(record->start);
	disk->type = record->type;
	switch (record->type) {
	case HETERO_RECORD_MAP:
		memcpy(disk + 1, record->crcs, crc_bytes(record));
		fallthrough;
	case HETERO_RECORD_RESTATE:
		disk->value = cpu_to_le32(record->slot);
		disk->flag = record->dirty;
		fallthrough;
	case HETERO_RECORD_DROP:
	case HETERO_RECORD_CLEAN:
		disk->count = cpu_to_le16(sectors);
		break;
	case HETERO_RECORD_PIN:
	case HETERO_RECORD_UNPIN:
		disk->value = cpu_to_le32((u32)sectors);
		disk->count = cpu_to_le16(sectors >> 32);
		break;
	case HETERO_RECORD_PRINT:
		disk->value = cpu_to_le32(record->hash);
		disk->count = cpu_to_le16(record->print);
		disk->flag = record->known;
		break;
	case HETERO_RECORD_SWEEP_BEGIN:
	case HETERO_RECORD_SWEEP_END:
		break;
	}
}

bool hetero_journal_add(struct hetero_journal_block *block, const struct hetero_record *record)
{
	u32 offset = le16_to_cpu(block->bytes), size = record_size(record);

	if (offset + size > HETERO_JOURNAL_PAYLOAD)
		return false;
	encode((void *)(block->records + offset), record);
	block->bytes = cpu_to_le16(offset + size);
	return true;
}

void hetero_journal_seal(struct hetero_journal_block *block, u64 commit_seq, u16 flags)
{
	block->commit_seq = cpu_to_le64(commit_seq);
	block->flags = cpu_to_le16(flags);
	block->crc = cpu_to_le32(hetero_crc_around(block, sizeof(*block), &block->crc));
}

bool hetero_journal_is_valid(const struct hetero_journal_block *block, const u8 *uuid,
			     u64 generation, u64 seq)
{
	return le32_to_cpu(block->magic) == HETERO_JOURNAL_MAGIC &&
	       le64_to_cpu(block->seq) == seq &&
	       le64_to_cpu(block->generation) >= generation &&
	       le16_to_cpu(block->bytes) <= HETERO_JOURNAL_PAYLOAD &&
	       !memcmp(block->uuid, uuid, HETERO_UUID_SIZE) &&
	       le32_to_cpu(block->crc) == hetero_crc_around(block, sizeof(*block), &block->crc);
}

/* Fills @record, and returns whether its fields make sense. */
static bool decode(const struct hetero_disk_record *disk, struct hetero_record *record)
{
	u32 value = le32_to_cpu(disk->value), count = le16_to_cpu(disk->count);

	*record = (struct hetero_record){ .type = disk->type, .start = le64_to_cpu(disk->sector) };
	if (record->start >= HETERO_MAX_HDD_SECTORS || disk->flag > 1)
		return false;

	switch (disk->type) {
	case HETERO_RECORD_MAP:
	case HETERO_RECORD_RESTATE:
		record->end = record->start + count;
		record->slot = value;
		record->dirty = disk->flag;
		record->crcs = (const __le32 *)(disk + 1);
		return count &&
		       hetero_blocks_spanned(record->start, record->end) <= HETERO_MAX_EXTENT_BLOCKS &&
		       !(record->dirty && hetero_slot_ssd(value) == HETERO_CLEAN_SSD);
	case HETERO_RECORD_DROP:
	case HETERO_RECORD_CLEAN:
		record->end = record->start + count;
		return count;
	case HETERO_RECORD_PIN:
	case HETERO_RECORD_UNPIN:
		record->end = record->start + ((u64)count << 32 | value);
		return record->end > record->start;
	case HETERO_RECORD_PRINT:
		record->end = record->start + HETERO_BLOCK_SECTORS;
		record->print = count;
		record->hash = value;
		record->known = disk->flag;
		return count < HETERO_PRINTS;
	default:
		return disk->type == HETERO_RECORD_SWEEP_BEGIN ||
		       disk->type == HETERO_RECORD_SWEEP_END;
	}
}

int hetero_journal_next(const struct hetero_journal_block *block, u32 *offset,
			struct hetero_record *record)
{
	u32 left = le16_to_cpu(block->bytes) - *offset;

	if (!left)
		return 0;
	if (left < HETERO_RECORD_SIZE || !decode((const void *)(block->records + *offset), record) ||
	    record->end > HETERO_MAX_HDD_SECTORS || record_size(record) > left)
		return -EUCLEAN;
	*offset += record_size(record);
	return 1;
}

void hetero_journal_skip_restates(const struct hetero_journal_block *block, u32 *offset)
{
	const struct hetero_disk_record *disk = (const void *)(block->records + *offset);
	u32 records = (le16_to_cpu(block->bytes) - *offset) / HETERO_RECORD_SIZE, i = 0;

	while (i < records && disk[i].type == HETERO_RECORD_RESTATE)
		i++;
	if (i)
		*offset += (i - 1) * HETERO_RECORD_SIZE;
}
