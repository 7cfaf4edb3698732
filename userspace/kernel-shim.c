// SPDX-License-Identifier: GPL-2.0
/* The functions of kernel-shim.h that are too long to be inline. */
#include "kernel-shim.h"

#define CRC32C_POLYNOMIAL	0x82f63b78U

void *memchr_inv(const void *memory, int byte, size_t size)
{
	const u8 *at;

	for (at = memory; size; at++, size--)
		if (*at != (u8)byte)
			return (void *)at;
	return NULL;
}

/* [n][byte] is the CRC of that byte followed by n zeroes. */
static u32 crc_table[8][256];

static void hetero_attribute(constructor) fill_crc_table(void)
{
	unsigned int byte, zeroes, bit;

	for (byte = 0; byte < 256; byte++) {
		u32 crc = byte;

		for (zeroes = 0; zeroes < 8; zeroes++) {
			for (bit = 0; bit < 8; bit++)
				crc = crc >> 1 ^ (crc & 1 ? CRC32C_POLYNOMIAL : 0);
			crc_table[zeroes][byte] = crc;
		}
	}
}

static u64 load_word(const u8 *bytes)
{
	__le64 word;

	memcpy(&word, bytes, sizeof(word));
	return le64_to_cpu(word);
}

static u32 crc_words_by_table(u32 crc, const u8 *bytes, size_t words)
{
	for (; words; words--, bytes += 8) {
		u64 word = load_word(bytes) ^ crc;
		unsigned int byte;

		for (crc = 0, byte = 0; byte < 8; byte++)
			crc ^= crc_table[7 - byte][(u8)(word >> 8 * byte)];
	}
	return crc;
}

#ifdef __x86_64__
static u32 hetero_attribute(target("sse4.2")) crc_words_by_cpu(u32 crc, const u8 *bytes,
							       size_t words)
{
	for (; words; words--, bytes += 8)
		crc = __builtin_ia32_crc32di(crc, load_word(bytes));
	return crc;
}
#endif

static u32 crc_words(u32 crc, const u8 *bytes, size_t words)
{
#ifdef __x86_64__
	if (__builtin_cpu_supports("sse4.2"))
		return crc_words_by_cpu(crc, bytes, words);
#endif
	return crc_words_by_table(crc, bytes, words);
}

u32 crc32c(u32 crc, const void *data, size_t size)
{
	const u8 *bytes = data;
	size_t done;

	crc = crc_words(crc, bytes, size / 8);
	for (done = round_down(size, 8); done < size; done++)
		crc = crc >> 8 ^ crc_table[0][(u8)(crc ^ bytes[done])];
	return crc;
}

static void fill_bits(unsigned long *map, unsigned int start, unsigned int bits, unsigned long with)
{
	while (bits) {
		unsigned int shift = start % BITS_PER_LONG, count = min(bits, BITS_PER_LONG - shift);
		unsigned long mask = ~0UL >> (BITS_PER_LONG - count) << shift;
		unsigned long *word = map + start / BITS_PER_LONG;

		*word = (*word & ~mask) | (with & mask);
		start += count;
		bits -= count;
	}
}

void bitmap_set(unsigned long *map, unsigned int start, unsigned int bits)
{
	fill_bits(map, start, bits, ~0UL);
}

void bitmap_clear(unsigned long *map, unsigned int start, unsigned int bits)
{
	fill_bits(map, start, bits, 0);
}

static unsigned long find_next(const unsigned long *map, unsigned long bits, unsigned long start,
			       unsigned long invert)
{
	for (; start < bits; start = round_down(start, BITS_PER_LONG) + BITS_PER_LONG) {
		unsigned long word = (map[start / BITS_PER_LONG] ^ invert) >> start % BITS_PER_LONG;

		if (word)
			return min(start + __builtin_ctzl(word), bits);
	}
	return bits;
}

unsigned long find_next_bit(const unsigned long *map, unsigned long bits, unsigned long start)
{
	return find_next(map, bits, start, 0);
}

unsigned long find_next_zero_bit(const unsigned long *map, unsigned long bits, unsigned long start)
{
	return find_next(map, bits, start, ~0UL);
}
