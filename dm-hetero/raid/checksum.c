// SPDX-License-Identifier: GPL-2.0
/*
 * CRC32C of a page.  The x86 instruction takes three cycles but can start in
 * each, so it needs several independent streams.  The kernel runs those only
 * with PCLMULQDQ and the FPU, which some CPUs and most interrupts lack.  With
 * a length that never varies, one small table joins the streams instead.
 */
#include <linux/mm.h>
#include <linux/once.h>

#include "../format/super.h"
#include "checksum.h"

#ifdef CONFIG_X86_64
#include <linux/cpufeature.h>

#define LANE_BYTES	(HETERO_BLOCK_SIZE / 4)
#define STRIDE_BYTES	256

/* What each byte of a CRC becomes over one lane of zeroes. */
static u32 over_lane[4][256] __read_mostly;

static void fill_table(void)
{
	u32 byte, value;

	for (byte = 0; byte < 4; byte++)
		for (value = 0; value < 256; value++)
			over_lane[byte][value] = crc32c(value << 8 * byte,
							page_address(ZERO_PAGE(0)), LANE_BYTES);
}

void raid_checksum_init(void)
{
	DO_ONCE_SLEEPABLE(fill_table);
}

static u32 join(u32 before, u32 lane)
{
	return over_lane[0][before & 0xff] ^ over_lane[1][before >> 8 & 0xff] ^
	       over_lane[2][before >> 16 & 0xff] ^ over_lane[3][before >> 24] ^ lane;
}

u32 raid_checksum(u64 page, const void *data)
{
	u64 a = hetero_block_crc_seed(page), b = 0, c = 0, d = 0;
	const void *end = data + LANE_BYTES;

	if (!static_cpu_has(X86_FEATURE_XMM4_2))
		return hetero_block_crc(page, data);
	for (; data < end; data += STRIDE_BYTES)
		asm(".set .Lword, 0\n"
		    ".rept %c[words]\n"
		    "	crc32q .Lword(%[data]), %[a]\n"
		    "	crc32q .Lword + %c[lane](%[data]), %[b]\n"
		    "	crc32q .Lword + 2 * %c[lane](%[data]), %[c]\n"
		    "	crc32q .Lword + 3 * %c[lane](%[data]), %[d]\n"
		    "	.set .Lword, .Lword + 8\n"
		    ".endr"
		    : [a] "+r" (a), [b] "+r" (b), [c] "+r" (c), [d] "+r" (d)
		    : [data] "r" (data), [lane] "i" (LANE_BYTES), [words] "i" (STRIDE_BYTES / 8)
		    : "memory");
	return ~join(join(join(a, b), c), d);
}
#else
void raid_checksum_init(void)
{
}

u32 raid_checksum(u64 page, const void *data)
{
	return hetero_block_crc(page, data);
}
#endif
