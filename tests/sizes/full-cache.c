// SPDX-License-Identifier: GPL-2.0
/*
 * Lays a full, aged cache of zeroes on a blank SSD, by writing only its metadata.  The runs lie
 * at random on both devices, a quarter of them dirty, and the journal is near its longest: a
 * whole sweep, the changes until the next, and most of that.
 */
#include <err.h>
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#include "cache/sweep.h"

/* The target keeps one part in this many free. */
#define HEADROOM	32
/* What is left of the second sweep, so that a few more writes do not end it at any size. */
#define UNSWEPT_EXTENTS	(200 * HETERO_RECORDS_PER_BLOCK)
#define NOWHERE		U32_MAX

static const char usage[] =
"usage: full-cache SSD HDD_MIB RUN_KIB\n"
"Overwrites SSD. Prints the offset of a dirty block for each page of the checksum table.\n";

static const u8 uuid[HETERO_UUID_SIZE] = "full-cache";
static struct hetero_layout layout;
static int ssd;

/* The HDD is cut into twice as many cells as the SSD has runs.  A cell holds one run or none. */
static struct run {
	u32 cell;
	bool dirty;
} *runs;
static u32 *run_in_cell;
static u32 nr_runs, nr_cells, nr_extents, run_blocks;
static u64 cell_blocks;

static struct hetero_journal_block hetero_attribute(aligned(4096)) unit[HETERO_JOURNAL_UNIT];
static u64 seq;
static struct hetero_sweep progress;
/* [n][byte]: what that byte in place n of a seed adds to the CRC of a block of zeroes. */
static u32 zero_crc_table[4][256];

static u32 random_below(u32 limit)
{
	static u64 state = 1;

	state = state * 6364136223846793005ULL + 1442695040888963407ULL;
	return (state >> 32) * limit >> 32;
}

static void put(u64 block, const void *data, size_t bytes)
{
	if (pwrite(ssd, data, bytes, (off_t)(block * HETERO_BLOCK_SIZE)) != (ssize_t)bytes)
		err(1, "write of block %llu", block);
}

static void fill_zero_crc_table(void)
{
	static const u8 zeroes[HETERO_BLOCK_SIZE];

	for (u32 place = 0; place < 4; place++)
		for (u32 byte = 0; byte < 256; byte++)
			zero_crc_table[place][byte] = crc32c(byte << 8 * place, zeroes, sizeof(zeroes));
}

static u64 first_block(u32 run)
{
	return runs[run].cell * cell_blocks;
}

static void get_crcs(u32 run, __le32 *crcs)
{
	for (u32 i = 0; i < run_blocks; i++) {
		u32 seed = hetero_block_crc_seed(first_block(run) + i);

		crcs[i] = cpu_to_le32(~(zero_crc_table[0][(u8)seed] ^ zero_crc_table[1][(u8)(seed >> 8)] ^
					zero_crc_table[2][(u8)(seed >> 16)] ^ zero_crc_table[3][seed >> 24]));
	}
}

static struct hetero_journal_block *open_block(void)
{
	return &unit[seq % HETERO_JOURNAL_UNIT];
}

static void write_unit(u64 first_seq)
{
	for (unsigned int copy = 0; copy < HETERO_COPIES; copy++)
		put(hetero_journal_place(&layout, copy, first_seq), unit, sizeof(unit));
	memset(unit, 0, sizeof(unit));
}

static void next_block(void)
{
	hetero_journal_seal(open_block(), seq, 0);
	if (++seq % HETERO_JOURNAL_UNIT == 0)
		write_unit(seq - HETERO_JOURNAL_UNIT);
	hetero_journal_open(open_block(), uuid, layout.generation, seq);
}

static void append(const struct hetero_record *record)
{
	while (!hetero_journal_add(open_block(), record))
		next_block();
	hetero_sweep_count(&progress, record);
}

static void note(enum hetero_record_type type, u32 run)
{
	__le32 crcs[HETERO_MAX_EXTENT_BLOCKS];

	if (type == HETERO_RECORD_MAP)
		get_crcs(run, crcs);
	append(&(struct hetero_record){
		.type = type,
		.start = hetero_sector_of(first_block(run)),
		.end = hetero_sector_of(first_block(run) + run_blocks),
		.slot = run * run_blocks,
		.dirty = runs[run].dirty,
		.crcs = crcs,
	});
}

static void place(u32 run, bool dirty)
{
	u32 cell;

	do
		cell = random_below(nr_cells);
	while (run_in_cell[cell] != NOWHERE);
	run_in_cell[cell] = run;
	runs[run] = (struct run){ cell, dirty };
}

static u32 random_run(bool dirty)
{
	for (;;) {
		u32 run = random_below(nr_runs);

		if (run % HEADROOM && runs[run].dirty == dirty)
			return run;
	}
}

/* One block of what random writes leave: each evicts a run, maps its own, and has one cleaned. */
static void write_changes(void)
{
	for (u64 first_seq = seq; seq == first_seq;) {
		u32 run = random_run(false);

		note(HETERO_RECORD_DROP, run);
		run_in_cell[runs[run].cell] = NOWHERE;
		place(run, true);
		note(HETERO_RECORD_MAP, run);

		run = random_run(true);
		note(HETERO_RECORD_CLEAN, run);
		runs[run].dirty = false;
	}
}

static void sweep(u32 cells)
{
	u64 changes_seq = seq + HETERO_SWEEP_PACE;

	append(&(struct hetero_record){ .type = HETERO_RECORD_SWEEP_BEGIN });
	for (u32 cell = 0; cell < cells; cell++) {
		if (run_in_cell[cell] != NOWHERE)
			note(HETERO_RECORD_RESTATE, run_in_cell[cell]);
		if (seq == changes_seq) {
			write_changes();
			changes_seq = seq + HETERO_SWEEP_PACE;
		}
	}
	if (cells == nr_cells)
		append(&(struct hetero_record){ .type = HETERO_RECORD_SWEEP_END });
}

static void write_journal(void)
{
	hetero_journal_open(open_block(), uuid, layout.generation, seq);
	sweep(nr_cells);
	while (!hetero_sweep_is_due(&progress, seq, nr_extents) &&
	       seq + HETERO_JOURNAL_UNIT < layout.journal_blocks / 2)
		write_changes();
	sweep(nr_cells - min(nr_cells, 2 * UNSWEPT_EXTENTS));
	hetero_journal_seal(open_block(), seq, 0);
	write_unit(round_down(seq, HETERO_JOURNAL_UNIT));
	layout.checksums_seq = seq + 1;
}

/* Fills one page of the table, and names a dirty block that needs it. */
static void fill_page(u32 page, __le32 *crcs)
{
	u32 per_page = HETERO_CRCS_PER_BLOCK / run_blocks, first = page * per_page, dirty = NOWHERE;

	for (u32 run = first; run < min(first + per_page, nr_runs); run++, crcs += run_blocks) {
		get_crcs(run, crcs);
		if (runs[run].dirty)
			dirty = run;
	}
	if (dirty != NOWHERE)
		printf("%llu\n", first_block(dirty) * HETERO_BLOCK_SIZE);
}

static void write_checksums(void)
{
	for (u32 page = 0; page < layout.checksum_blocks; page += HETERO_JOURNAL_UNIT) {
		u32 pages = min(layout.checksum_blocks - page, HETERO_JOURNAL_UNIT);

		for (u32 i = 0; i < pages; i++)
			fill_page(page + i, (__le32 *)&unit[i]);
		for (u32 copy = 0; copy < HETERO_COPIES; copy++)
			put(layout.checksums_start + copy * layout.checksum_blocks + page, unit,
			    pages * sizeof(*unit));
	}
}

static void write_supers(void)
{
	struct hetero_super *super = (void *)unit;

	hetero_super_init(super, HETERO_KIND_CACHE, uuid);
	hetero_layout_encode(&layout, super);
	hetero_super_seal(super);
	for (unsigned int copy = 0; copy < HETERO_SUPER_COPIES; copy++)
		put(copy, super, sizeof(*super));
}

static void plan(u64 ssd_blocks, u64 hdd_blocks)
{
	if (ssd_blocks < HETERO_MIN_SSD_BLOCKS)
		errx(2, "the SSD must have at least 32 MiB");
	if (!run_blocks || run_blocks > 16 || HETERO_CRCS_PER_BLOCK % run_blocks)
		errx(2, "RUN_KIB must be 4, 8, 16, 32 or 64");
	hetero_layout_plan(&layout, HETERO_MAIN_SSD, ssd_blocks, 0);
	layout.generation = 1;
	layout.hdd_sectors = hetero_sector_of(hdd_blocks);
	nr_runs = layout.slots / run_blocks;
	nr_cells = 2 * nr_runs;
	cell_blocks = hdd_blocks / nr_cells / run_blocks * run_blocks;
	if (!cell_blocks)
		errx(2, "the HDD must be twice as large as the SSD");
}

static void place_all(void)
{
	runs = calloc(nr_runs, sizeof(*runs));
	run_in_cell = malloc(nr_cells * sizeof(*run_in_cell));
	if (!runs || !run_in_cell)
		errx(1, "out of memory");
	memset(run_in_cell, 0xff, nr_cells * sizeof(*run_in_cell));
	for (u32 run = 0; run < nr_runs; run++) {
		if (run % HEADROOM) {
			place(run, run % 4 == 1);
			nr_extents++;
		}
	}
}

int main(int argc, char **argv)
{
	off_t bytes;

	if (argc != 4) {
		fputs(usage, stderr);
		return 2;
	}
	ssd = open(argv[1], O_WRONLY | O_DIRECT);
	bytes = ssd < 0 ? -1 : lseek(ssd, 0, SEEK_END);
	if (bytes < 0)
		err(1, "%s", argv[1]);
	run_blocks = strtoul(argv[3], NULL, 10) / 4;
	plan(bytes / HETERO_BLOCK_SIZE, strtoull(argv[2], NULL, 10) * HETERO_MIB_BLOCKS);

	fill_zero_crc_table();
	place_all();
	write_journal();
	write_checksums();
	write_supers();
	if (fsync(ssd))
		err(1, "%s", argv[1]);
	return 0;
}
