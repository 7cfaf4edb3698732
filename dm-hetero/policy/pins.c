// SPDX-License-Identifier: GPL-2.0
/* The set of pinned ranges. */
#include "pins.h"

/* The place of the first range that ends at or after @sector. */
static u32 first_reaching(const struct hetero_pins *pins, u64 sector)
{
	u32 low = 0, high = pins->count;

	while (low < high) {
		u32 middle = (low + high) / 2;

		if (pins->range[middle].end < sector)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

/* Replaces the ranges from place @first up to @last with @count others. */
static int replace(struct hetero_pins *pins, u32 first, u32 last,
		   const struct hetero_range *ranges, u32 count)
{
	u32 i;

	if (pins->count - (last - first) + count > HETERO_MAX_PINS)
		return -E2BIG;
	for (i = first; i < last; i++)
		pins->sectors -= pins->range[i].end - pins->range[i].start;
	memmove(pins->range + first + count, pins->range + last,
		(pins->count - last) * sizeof(*ranges));
	for (i = 0; i < count; i++) {
		pins->range[first + i] = ranges[i];
		pins->sectors += ranges[i].end - ranges[i].start;
	}
	pins->count = pins->count - (last - first) + count;
	return 0;
}

int hetero_pins_add(struct hetero_pins *pins, u64 start, u64 end)
{
	struct hetero_range merged = { start, end };
	u32 first = first_reaching(pins, start), last;

	for (last = first; last < pins->count && pins->range[last].start <= end; last++) {
		merged.start = min(merged.start, pins->range[last].start);
		merged.end = max(merged.end, pins->range[last].end);
	}
	return replace(pins, first, last, &merged, 1);
}

int hetero_pins_remove(struct hetero_pins *pins, u64 start, u64 end)
{
	u32 first = first_reaching(pins, start + 1), last, count = 0;
	struct hetero_range left[2];

	for (last = first; last < pins->count && pins->range[last].start < end; last++) {
		if (pins->range[last].start < start)
			left[count++] = (struct hetero_range){ pins->range[last].start, start };
		if (pins->range[last].end > end)
			left[count++] = (struct hetero_range){ end, pins->range[last].end };
	}
	return replace(pins, first, last, left, count);
}

u64 hetero_pins_overlap(const struct hetero_pins *pins, u64 start, u64 end)
{
	u64 sectors = 0;
	u32 i;

	for (i = first_reaching(pins, start); i < pins->count && pins->range[i].start < end; i++)
		sectors += min(end, pins->range[i].end) - max(start, pins->range[i].start);
	return sectors;
}

u64 hetero_pins_next_edge(const struct hetero_pins *pins, u64 start)
{
	u32 i = first_reaching(pins, start + 1);

	if (i == pins->count)
		return U64_MAX;
	return pins->range[i].start > start ? pins->range[i].start : pins->range[i].end;
}
