// SPDX-License-Identifier: GPL-2.0
/* A simulated volume's life: its creation, its clock and its figures. */
#include "model.h"

#define MAX_DEFAULT_BUFFER_BYTES	(256 * MIB)

static u32 buffer_blocks(const struct settings *settings, u64 ssd_bytes)
{
	if (settings->ram_buffer_bytes != U64_MAX)
		return settings->ram_buffer_bytes / HETERO_BLOCK_SIZE;
	return min((ssd_bytes + settings->clean_ssd_bytes) / 32, MAX_DEFAULT_BUFFER_BYTES) /
	       HETERO_BLOCK_SIZE;
}

struct volume *volume_create(const struct settings *settings, const struct hetero_policy *policy,
			     u64 ssd_bytes)
{
	u64 clean_blocks = settings->clean_ssd_bytes / HETERO_BLOCK_SIZE;
	struct volume *volume = xcalloc(1, sizeof(*volume));
	struct hetero_placement_config config = {
		.hdd_sectors = HETERO_MAX_HDD_SECTORS,
		.buffer_blocks = buffer_blocks(settings, ssd_bytes),
		.memory_bytes = U64_MAX,
		.policy = policy,
		.tuning = &settings->tuning,
		.observer = &journal_observer,
	};
	struct hetero_layout layout;

	hetero_layout_plan(&layout, HETERO_MAIN_SSD, ssd_bytes / HETERO_BLOCK_SIZE, clean_blocks);
	config.slots[HETERO_MAIN_SSD] = layout.slots;
	config.max_extents = layout.max_extents;
	if (clean_blocks) {
		hetero_layout_plan(&layout, HETERO_CLEAN_SSD, clean_blocks, 0);
		config.slots[HETERO_CLEAN_SSD] = layout.slots;
	}
	if (hetero_placement_init(&volume->placement, &config))
		die("out of memory");

	volume->settings = settings;
	volume->hdd.sectors = settings->hdd_bytes / SECTOR_SIZE;
	volume->hdd.spin_down_ns = settings->spin_down_s * NSEC_PER_SEC;
	volume->hdd.done_ns = NEVER;
	volume->cleaner.dirty_since_ns = NEVER;
	volume->result = (struct result){ .policy = policy->name, .ssd_bytes = ssd_bytes };
	return volume;
}

static void complete_transfer(struct volume *volume)
{
	struct transfer *transfer;
	unsigned int i;
	u32 readers;

	volume->now_ns = volume->hdd.done_ns;
	transfer = container_of(hdd_complete(&volume->hdd), struct transfer, command);
	for (; transfer->callers; transfer->callers &= transfer->callers - 1) {
		struct caller *caller = &volume->callers[__builtin_ctz(transfer->callers)];

		caller->commands--;
		caller->done_ns = max(caller->done_ns, volume->now_ns);
	}
	volume->busy_transfers &= ~BIT(transfer - volume->transfers);
	for (i = 0; i < transfer->nr_arrivals; i++)
		keep(volume, &transfer->arrivals[i], NULL);
	if (transfer->purpose == TRANSFER_CLEAN)
		cleaner_written(volume, transfer->command.start, transfer->command.end);
	else
		volume->cleaner.last_user_ns = volume->now_ns;

	/* These may take @transfer for themselves. */
	for (readers = transfer->readers; readers; readers &= readers - 1)
		continue_read(volume, &volume->callers[__builtin_ctz(readers)]);
}

void wait_for_transfer(struct volume *volume, struct transfer *transfer, struct caller *caller)
{
	u32 bit = BIT(caller - volume->callers);

	caller->commands += !(transfer->callers & bit);
	transfer->callers |= bit;
}

struct transfer *start_transfer(struct volume *volume, int purpose, u64 start, u64 end,
				struct caller *caller)
{
	struct transfer *transfer;

	while (volume->busy_transfers == U32_MAX)
		complete_transfer(volume);
	transfer = &volume->transfers[__builtin_ctz(~volume->busy_transfers)];
	volume->busy_transfers |= BIT(transfer - volume->transfers);
	transfer->command = (struct hdd_command){ .start = start, .end = end };
	transfer->purpose = purpose;
	transfer->nr_arrivals = 0;
	transfer->readers = 0;
	if (caller)
		wait_for_transfer(volume, transfer, caller);
	hdd_submit(&volume->hdd, &transfer->command, volume->now_ns);
	return transfer;
}

static u64 free_at_ns(const struct caller *caller)
{
	return caller->commands ? NEVER : caller->done_ns;
}

/* The caller that is free first or, if @last, last. */
static struct caller *find_caller(struct volume *volume, bool last)
{
	struct caller *found = volume->callers, *caller;

	for (caller = found + 1; caller < volume->callers + volume->settings->queue_depth; caller++)
		if ((free_at_ns(caller) > free_at_ns(found)) == last)
			found = caller;
	return found;
}

/* Lets time pass until @earliest_ns has come and one caller is free, or @all are. */
static struct caller *await_caller(struct volume *volume, u64 earliest_ns, bool all)
{
	for (;;) {
		struct caller *caller = find_caller(volume, all);
		u64 ready_ns = max3(free_at_ns(caller), earliest_ns, volume->now_ns);
		u64 clean_ns = cleaner_due_ns(volume);

		if (clean_ns <= min(ready_ns, volume->hdd.done_ns)) {
			volume->now_ns = max(volume->now_ns, clean_ns);
			cleaner_work(volume);
		} else if (volume->hdd.done_ns <= ready_ns) {
			complete_transfer(volume);
		} else {
			volume->now_ns = ready_ns;
			return caller;
		}
	}
}

static void start_measuring(struct volume *volume, u64 earliest_ns)
{
	struct result *result = &volume->result;

	await_caller(volume, earliest_ns, true)->done_ns = volume->now_ns;
	*result = (struct result){ .policy = result->policy, .ssd_bytes = result->ssd_bytes };
	volume->measured_from_ns = volume->now_ns;
	volume->paused_ns = 0;
	volume->warm_up_usage = hdd_usage(&volume->hdd, volume->now_ns);
}

struct caller *await_turn(struct volume *volume, const struct request *request)
{
	u64 earliest_ns = volume->settings->no_pauses ? 0 : request->time_ns;
	struct caller *caller;

	if (volume->requests++ == volume->settings->warm_up)
		start_measuring(volume, earliest_ns);
	caller = await_caller(volume, earliest_ns, false);
	volume->paused_ns += volume->now_ns -
			     min(free_at_ns(find_caller(volume, true)), volume->now_ns);
	caller->done_ns = volume->now_ns;
	return caller;
}

void volume_submit(struct volume *volume, const struct request *request)
{
	serve(volume, request, await_turn(volume, request));
}

static void add_hdd_figures(const struct volume *volume, struct result *result)
{
	struct hdd_usage usage = hdd_usage(&volume->hdd, volume->now_ns);

	usage.requests -= volume->warm_up_usage.requests;
	usage.starts -= volume->warm_up_usage.starts;
	usage.active_ns -= volume->warm_up_usage.active_ns;
	usage.standby_ns -= volume->warm_up_usage.standby_ns;
	result->hdd_requests = usage.requests;
	result->hdd_starts = usage.starts;
	result->hdd_busy_seconds = (double)usage.active_ns / NSEC_PER_SEC;
	result->hdd_standby_seconds = (double)usage.standby_ns / NSEC_PER_SEC;
	result->hdd_joules = hdd_joules(&usage, volume->now_ns - volume->measured_from_ns);
}

struct result volume_finish(struct volume *volume)
{
	struct hetero_placement *placement = &volume->placement;
	struct result result;

	await_caller(volume, 0, true);
	result = volume->result;
	result.seconds = (double)(volume->now_ns - volume->measured_from_ns - volume->paused_ns) /
			 NSEC_PER_SEC;
	result.dirty_bytes = SECTOR_SIZE * (placement->index.size[HETERO_QUEUE_DIRTY].sectors +
					    placement->buffer.size[HETERO_QUEUE_DIRTY].sectors);
	add_hdd_figures(volume, &result);
	hetero_placement_exit(placement);
	free(volume);
	return result;
}
