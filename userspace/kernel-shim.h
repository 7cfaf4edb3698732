/* SPDX-License-Identifier: GPL-2.0 */
/* What dm-hetero/portable.h takes from the kernel, for a userspace build. */
#ifndef HETERO_KERNEL_SHIM_H
#define HETERO_KERNEL_SHIM_H

#include <endian.h>
#include <errno.h>
#include <limits.h>
#include <linux/types.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

typedef __u8 u8;
typedef __u16 u16;
typedef __u32 u32;
typedef __u64 u64;
typedef __s8 s8;
typedef __s16 s16;
typedef __s32 s32;
typedef __s64 s64;

#define U8_MAX		UINT8_MAX
#define U16_MAX		UINT16_MAX
#define U32_MAX		UINT32_MAX
#define U64_MAX		ULLONG_MAX
#define S16_MAX		INT16_MAX
#define S16_MIN		INT16_MIN
#define S32_MAX		INT32_MAX
#define S32_MIN		INT32_MIN
#define S64_MAX		LLONG_MAX

/* The compiler */

#define hetero_attribute(...)	__attribute__((__VA_ARGS__))
#define __packed		hetero_attribute(packed)
#define __noreturn		hetero_attribute(noreturn)
#define __printf(text, first)	hetero_attribute(format(printf, text, first))
#define noinline		hetero_attribute(__noinline__)
#define fallthrough		hetero_attribute(__fallthrough__)
#define likely(x)		__builtin_expect(!!(x), 1)
#define unlikely(x)		__builtin_expect(!!(x), 0)

#undef static_assert
#define static_assert(condition, ...)	_Static_assert(condition, #condition)
#define BUILD_BUG_ON(condition)		static_assert(!(condition))

#define ARRAY_SIZE(array)		(sizeof(array) / sizeof(*(array)))
#define container_of(pointer, type, member) \
	((type *)((char *)(pointer) - offsetof(type, member)))

/* Arithmetic */

#define hetero_paste(a, b)	a##b
#define hetero_unique(name, n)	hetero_paste(name, n)
#define hetero_pick(a, op, b, x, y) \
	({ __auto_type x = (a); __auto_type y = (b); x op y ? x : y; })
#define hetero_pick_once(a, op, b) \
	hetero_pick(a, op, b, hetero_unique(x, __COUNTER__), hetero_unique(y, __COUNTER__))

#define min(a, b)		hetero_pick_once(a, <, b)
#define max(a, b)		hetero_pick_once(a, >, b)
#define min3(a, b, c)		min(min(a, b), c)
#define max3(a, b, c)		max(max(a, b), c)
#define min_t(type, a, b)	min((type)(a), (type)(b))
#define max_t(type, a, b)	max((type)(a), (type)(b))
#define clamp(x, low, high)	min(max(x, low), high)
#define clamp_t(type, x, low, high) min_t(type, max_t(type, x, low), high)
#define abs(x)			({ __auto_type _x = (x); _x < 0 ? -_x : _x; })
#define swap(a, b)		do { __auto_type _t = (a); (a) = (b); (b) = _t; } while (0)

#define BIT(n)			(1UL << (n))
#define BIT_ULL(n)		(1ULL << (n))
#define DIV_ROUND_UP(n, d)	(((n) + (d) - 1) / (d))
#define DIV_ROUND_UP_ULL(n, d)	DIV_ROUND_UP((u64)(n), d)
/* These two take a power of two. */
#define round_down(x, unit)	((x) & ~((typeof(x))((unit) - 1)))
#define round_up(x, unit)	((((x) - 1) | (typeof(x))((unit) - 1)) + 1)

static inline u64 div_u64(u64 dividend, u32 divisor)
{
	return dividend / divisor;
}

static inline s64 div_s64(s64 dividend, s32 divisor)
{
	return dividend / divisor;
}

static inline u64 div64_u64(u64 dividend, u64 divisor)
{
	return dividend / divisor;
}

static inline u64 div_u64_rem(u64 dividend, u32 divisor, u32 *remainder)
{
	*remainder = dividend % divisor;
	return dividend / divisor;
}

static inline int fls64(u64 x)
{
	return x ? 64 - __builtin_clzll(x) : 0;
}

#define fls(x)			fls64((u32)(x))
#define ilog2(x)		(fls64(x) - 1)
#define roundup_pow_of_two(x)	(1UL << fls64((x) - 1))
#define rounddown_pow_of_two(x)	(1UL << ilog2(x))
#define hweight32(x)		__builtin_popcount(x)
#define hweight64(x)		__builtin_popcountll(x)

#define GOLDEN_RATIO_64		0x61C8864680B583EBULL

static inline u32 hash_64(u64 value, unsigned int bits)
{
	return value * GOLDEN_RATIO_64 >> (64 - bits);
}

#define cpu_to_le16(x)		htole16(x)
#define cpu_to_le32(x)		htole32(x)
#define cpu_to_le64(x)		htole64(x)
#define le16_to_cpu(x)		le16toh(x)
#define le32_to_cpu(x)		le32toh(x)
#define le64_to_cpu(x)		le64toh(x)

/* A process is preempted without asking. */
#define cond_resched()		((void)0)

/* Memory.  The allocation flags are never expanded. */

#define kzalloc(size, ...)	calloc(1, size)
#define kvzalloc(size, ...)	calloc(1, size)
#define kvfree(memory)		free(memory)

void *memchr_inv(const void *memory, int byte, size_t size);

/* As in the kernel, neither the seed nor the result is inverted. */
u32 crc32c(u32 crc, const void *data, size_t size);

/* Bitmaps */

#define BITS_PER_LONG		(__SIZEOF_LONG__ * 8)
#define BITS_TO_LONGS(bits)	DIV_ROUND_UP(bits, BITS_PER_LONG)
#define DECLARE_BITMAP(name, bits) unsigned long name[BITS_TO_LONGS(bits)]

static inline bool test_bit(unsigned long bit, const unsigned long *map)
{
	return map[bit / BITS_PER_LONG] & BIT(bit % BITS_PER_LONG);
}

static inline void __set_bit(unsigned long bit, unsigned long *map)
{
	map[bit / BITS_PER_LONG] |= BIT(bit % BITS_PER_LONG);
}

static inline void __clear_bit(unsigned long bit, unsigned long *map)
{
	map[bit / BITS_PER_LONG] &= ~BIT(bit % BITS_PER_LONG);
}

void bitmap_set(unsigned long *map, unsigned int start, unsigned int bits);
void bitmap_clear(unsigned long *map, unsigned int start, unsigned int bits);
unsigned long find_next_bit(const unsigned long *map, unsigned long bits, unsigned long start);
unsigned long find_next_zero_bit(const unsigned long *map, unsigned long bits, unsigned long start);

/* Lists */

struct list_head {
	struct list_head *next, *prev;
};

static inline void INIT_LIST_HEAD(struct list_head *list)
{
	list->next = list;
	list->prev = list;
}

static inline bool list_empty(const struct list_head *list)
{
	return list->next == list;
}

static inline void list_add(struct list_head *entry, struct list_head *after)
{
	entry->next = after->next;
	entry->prev = after;
	after->next->prev = entry;
	after->next = entry;
}

static inline void list_add_tail(struct list_head *entry, struct list_head *list)
{
	list_add(entry, list->prev);
}

static inline void list_del(struct list_head *entry)
{
	entry->prev->next = entry->next;
	entry->next->prev = entry->prev;
}

static inline void list_move_tail(struct list_head *entry, struct list_head *list)
{
	list_del(entry);
	list_add_tail(entry, list);
}

#define list_entry(entry, type, member)		container_of(entry, type, member)
#define list_first_entry(list, type, member)	list_entry((list)->next, type, member)

#endif
