/* SPDX-License-Identifier: GPL-2.0 */
/* The hetero target's tracepoints. */
#undef TRACE_SYSTEM
#define TRACE_SYSTEM dm_hetero

#if !defined(HETERO_CACHE_TRACE_H) || defined(TRACE_HEADER_MULTI_READ)
#define HETERO_CACHE_TRACE_H

#include <linux/blkdev.h>
#include <linux/device-mapper.h>
#include <linux/tracepoint.h>

DECLARE_EVENT_CLASS(hetero_range,
	TP_PROTO(struct dm_target *ti, u64 start, u64 end),
	TP_ARGS(ti, start, end),
	TP_STRUCT__entry(
		__field(dev_t, dev)
		__field(u64, sector)
		__field(u32, sectors)
	),
	TP_fast_assign(
		__entry->dev = disk_devt(dm_disk(dm_table_get_md(ti->table)));
		__entry->sector = start;
		__entry->sectors = end - start;
	),
	TP_printk("%d,%d %llu + %u", MAJOR(__entry->dev), MINOR(__entry->dev),
		  __entry->sector, __entry->sectors)
);

#define HETERO_RANGE_EVENT(name)					\
	DEFINE_EVENT(hetero_range, name,				\
		     TP_PROTO(struct dm_target *ti, u64 start, u64 end),	\
		     TP_ARGS(ti, start, end))

HETERO_RANGE_EVENT(hetero_hit);
HETERO_RANGE_EVENT(hetero_miss);
HETERO_RANGE_EVENT(hetero_admit);
HETERO_RANGE_EVENT(hetero_evict);
HETERO_RANGE_EVENT(hetero_clean);

TRACE_EVENT(hetero_sleep,
	TP_PROTO(struct dm_target *ti),
	TP_ARGS(ti),
	TP_STRUCT__entry(
		__field(dev_t, dev)
	),
	TP_fast_assign(
		__entry->dev = disk_devt(dm_disk(dm_table_get_md(ti->table)));
	),
	TP_printk("%d,%d", MAJOR(__entry->dev), MINOR(__entry->dev))
);

TRACE_EVENT(hetero_wake,
	TP_PROTO(struct dm_target *ti, const char *reason, u64 sector),
	TP_ARGS(ti, reason, sector),
	TP_STRUCT__entry(
		__field(dev_t, dev)
		__field(u64, sector)
		__array(char, reason, 16)
	),
	TP_fast_assign(
		__entry->dev = disk_devt(dm_disk(dm_table_get_md(ti->table)));
		__entry->sector = sector;
		strscpy(__entry->reason, reason, sizeof(__entry->reason));
	),
	TP_printk("%d,%d %s %llu", MAJOR(__entry->dev), MINOR(__entry->dev),
		  __entry->reason, __entry->sector)
);

#endif

#undef TRACE_INCLUDE_PATH
#define TRACE_INCLUDE_PATH cache
#define TRACE_INCLUDE_FILE trace
#include <trace/define_trace.h>
