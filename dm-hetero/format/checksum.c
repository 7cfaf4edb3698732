// SPDX-License-Identifier: GPL-2.0
/* Computes checksums.  A block's is most of the CPU time that moving it takes, so it is tuned. */
#include "checksum.h"

u32 hetero_crc_around(const void *data, size_t size, const __le32 *crc)
{
	size_t before = (const u8 *)crc - (const u8 *)data;

	return ~crc32c(crc32c(~0U, data, before), crc + 1, size - before - sizeof(*crc));
}

static u32 plain_block_crc(u64 block, const void *data)
{
	return ~crc32c(hetero_block_crc_seed(block), data, HETERO_BLOCK_SIZE);
}

#ifdef CONFIG_X86_64
/*
 * The x86 instruction takes three cycles but can start in each, so it needs
 * several independent streams.  The kernel runs those only with PCLMULQDQ and
 * the FPU, which some CPUs and most interrupts lack.  With a length that never
 * varies, one small table joins the streams instead.
 */
#include <linux/cpufeature.h>
#include <linux/mm.h>

#define LANE_BYTES	(HETERO_BLOCK_SIZE / 4)
#define STRIDE_BYTES	256

/* What each byte of a CRC becomes over one lane of zeroes. */
static u32 over_lane[4][256] __read_mostly;
static bool use_lanes __read_mostly;

void hetero_checksum_init(void)
{
	u32 byte, value;

	for (byte = 0; byte < 4; byte++)
		for (value = 0; value < 256; value++)
			over_lane[byte][value] = crc32c(value << 8 * byte,
							page_address(ZERO_PAGE(0)), LANE_BYTES);
	use_lanes = boot_cpu_has(X86_FEATURE_XMM4_2);
}

static u32 join(u32 before, u32 lane)
{
	return over_lane[0][before & 0xff] ^ over_lane[1][before >> 8 & 0xff] ^
	       over_lane[2][before >> 16 & 0xff] ^ over_lane[3][before >> 24] ^ lane;
}

u32 hetero_block_crc(u64 block, const void *data)
{
	u64 a = hetero_block_crc_seed(block), b = 0, c = 0, d = 0;
	const void *end = data + LANE_BYTES;

	if (!use_lanes)
		return plain_block_crc(block, data);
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
void hetero_checksum_init(void)
{
}

u32 hetero_block_crc(u64 block, const void *data)
{
	return plain_block_crc(block, data);
}
#endif
