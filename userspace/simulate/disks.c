// SPDX-License-Identifier: GPL-2.0
/* Service times and power of the modelled disks. */
#include <math.h>

#include "disks.h"

#define REVOLUTION_NS	8333333ULL
#define TRACK_SECTORS	2930ULL		/* 180 MB/s */
#define COMMAND_NS	(20 * NSEC_PER_USEC)
#define SETTLE_NS	NSEC_PER_MSEC
#define STROKE_NS	(14 * NSEC_PER_MSEC)
#define STARVED_NS	(500 * NSEC_PER_MSEC)

/* The IBM Ultrastar 36Z15, which the Hetero-drive paper used. */
#define ACTIVE_WATTS	13.5
#define IDLE_WATTS	10.2
#define STANDBY_WATTS	2.5
#define START_JOULES	135.0
#define START_NS	(10900 * NSEC_PER_MSEC)

#define LINK_NS_PER_SECTOR	1024	/* 500 MB/s */

/* A seek, then the wait for the sector to come round. */
static u64 positioning_ns(const struct hdd *hdd, u64 sector, u64 now_ns)
{
	u64 distance = abs((s64)(sector - hdd->head)), seek_ns = 0;
	u64 angle_ns = sector % TRACK_SECTORS * REVOLUTION_NS / TRACK_SECTORS;

	if (!distance)
		return 0;
	if (distance >= TRACK_SECTORS)
		seek_ns = SETTLE_NS + (s64)(STROKE_NS * sqrtf((float)(s64)distance / (s64)hdd->sectors));
	return seek_ns + (angle_ns + REVOLUTION_NS - (now_ns + seek_ns) % REVOLUTION_NS) %
			 REVOLUTION_NS;
}

static void start_nearest(struct hdd *hdd, u64 now_ns)
{
	unsigned int i, nearest = 0;
	u64 service_ns = NEVER;

	for (i = 0; i < hdd->nr_waiting; i++) {
		u64 ns = positioning_ns(hdd, hdd->waiting[i]->start, now_ns);

		if (ns < service_ns) {
			service_ns = ns;
			nearest = i;
		}
		if (now_ns - hdd->waiting[i]->queued_ns > STARVED_NS)
			break;
	}
	hdd->current = hdd->waiting[nearest];
	for (hdd->nr_waiting--, i = nearest; i < hdd->nr_waiting; i++)
		hdd->waiting[i] = hdd->waiting[i + 1];

	service_ns += COMMAND_NS +
		      (hdd->current->end - hdd->current->start) * REVOLUTION_NS / TRACK_SECTORS;
	hdd->head = hdd->current->end;
	hdd->done_ns = now_ns + service_ns;
	hdd->usage.active_ns += service_ns;
}

void hdd_submit(struct hdd *hdd, struct hdd_command *command, u64 now_ns)
{
	command->queued_ns = now_ns;
	hdd->waiting[hdd->nr_waiting++] = command;
	hdd->sectors = max(hdd->sectors, command->end);
	hdd->usage.requests++;
	if (hdd_is_asleep(hdd, now_ns)) {
		hdd->usage = hdd_usage(hdd, now_ns);
		hdd->usage.starts++;
		now_ns += START_NS;
	}
	if (!hdd->current)
		start_nearest(hdd, now_ns);
}

struct hdd_command *hdd_complete(struct hdd *hdd)
{
	struct hdd_command *done = hdd->current;

	hdd->idle_since_ns = hdd->done_ns;
	hdd->current = NULL;
	hdd->done_ns = NEVER;
	if (hdd->nr_waiting)
		start_nearest(hdd, hdd->idle_since_ns);
	return done;
}

struct hdd_usage hdd_usage(const struct hdd *hdd, u64 now_ns)
{
	struct hdd_usage usage = hdd->usage;

	if (hdd_is_asleep(hdd, now_ns))
		usage.standby_ns += now_ns - hdd->idle_since_ns - hdd->spin_down_ns;
	return usage;
}

double hdd_joules(const struct hdd_usage *usage, u64 elapsed_ns)
{
	s64 idle_ns = elapsed_ns - usage->active_ns - usage->standby_ns - usage->starts * START_NS;

	return (ACTIVE_WATTS * usage->active_ns + IDLE_WATTS * max(idle_ns, 0) +
		STANDBY_WATTS * usage->standby_ns) / NSEC_PER_SEC + START_JOULES * usage->starts;
}

u64 ssd_submit(struct ssd *ssd, enum operation operation, u64 sectors, u64 now_ns)
{
	static const u64 service_us[] = { [OP_READ] = 90, [OP_WRITE] = 120, [OP_FLUSH] = 500 };
	u64 *channel_ns = &ssd->channel_ns[ssd->next_channel++ % SSD_CHANNELS];

	*channel_ns = max(*channel_ns, now_ns) + service_us[operation] * NSEC_PER_USEC;
	ssd->link_ns = max(ssd->link_ns, now_ns) + sectors * LINK_NS_PER_SECTOR;
	return max(*channel_ns, ssd->link_ns);
}
