// SPDX-License-Identifier: GPL-2.0
/* The simulated read and write paths. */
#include "baselines.h"
#include "model.h"

#define for_each_transfer(transfer, volume, left)					\
	for (left = (volume)->busy_transfers;						\
	     left && ((transfer) = &(volume)->transfers[__builtin_ctz(left)]); left &= left - 1)

/* A fetch in flight that will bring all that @request misses into the cache. */
static struct transfer *fetch_of(struct volume *volume, const struct hetero_request *request)
{
	struct transfer *transfer;
	u32 left;

	for_each_transfer(transfer, volume, left)
		if (transfer->nr_arrivals && transfer->arrivals[0].start <= request->miss_start &&
		    transfer->arrivals[transfer->nr_arrivals - 1].end >= request->miss_end)
			return transfer;
	return NULL;
}

/* A fill that races with a write loses. */
static void spoil_fetches(struct volume *volume, u64 start, u64 end)
{
	struct transfer *transfer;
	u32 left;

	for_each_transfer(transfer, volume, left)
		if (transfer->command.start < end && transfer->command.end > start)
			transfer->nr_arrivals = 0;
}

/* With nothing to keep, only what is needed is read. */
static void fetch_missed(struct volume *volume, const struct hetero_request *request,
			 struct hetero_verdict *verdict, struct caller *caller)
{
	struct hetero_arrival arrivals[3];
	unsigned int count = hetero_verdict_arrivals(verdict, request->start, request->end, arrivals);
	struct transfer *fetch;

	if (!count) {
		verdict->start = request->miss_start;
		verdict->end = request->miss_end;
	}
	fetch = start_transfer(volume, TRANSFER_FETCH, verdict->start, verdict->end, caller);
	fetch->nr_arrivals = count;
	memcpy(fetch->arrivals, arrivals, count * sizeof(*arrivals));
}

void continue_read(struct volume *volume, struct caller *caller)
{
	struct hetero_request *request = &caller->read;

	for (; request->start < caller->read_end; request->start = request->end) {
		struct hetero_verdict verdict;
		struct transfer *fetch;

		request->end = caller->read_end;
		hetero_placement_survey(&volume->placement, request);
		fetch = request->missed ? fetch_of(volume, request) : NULL;
		if (fetch) {
			wait_for_transfer(volume, fetch, caller);
			fetch->readers |= BIT(caller - volume->callers);
			return;
		}
		verdict = hetero_placement_access(&volume->placement, request);
		if (request->on_ssd)
			use_ssd(volume, OP_READ, request->on_ssd, caller);
		if (request->missed)
			fetch_missed(volume, request, &verdict, caller);
		caller->missed |= request->missed;
	}
	volume->result.read_hits += !caller->missed;
	volume->result.read_misses += caller->missed;
}

static void write_piece(struct volume *volume, struct hetero_request *request, struct caller *caller)
{
	struct hetero_verdict verdict = hetero_placement_access(&volume->placement, request);
	enum mode mode = volume->settings->mode;
	struct hetero_arrival arrival = hetero_verdict_write(&verdict, mode == MODE_WRITEBACK);
	bool wanted = arrival.place != HETERO_ON_HDD && mode != MODE_WRITEAROUND;

	spoil_fetches(volume, request->start, request->end);
	if (wanted && arrival.dirty && hetero_placement_dirtiness(&volume->placement) < 100 &&
	    keep(volume, &arrival, caller))
		return;
	drop(volume, request->start, request->end);
	start_transfer(volume, TRANSFER_WRITE, request->start, request->end, caller);
	if (wanted && !arrival.dirty)
		keep(volume, &arrival, caller);
}

static void start_read(struct volume *volume, const struct request *whole, struct caller *caller)
{
	caller->read = (struct hetero_request){ .start = whole->sector, .meta = whole->meta };
	caller->read_end = whole->sector + whole->sectors;
	caller->missed = false;
	continue_read(volume, caller);
}

static void write_whole(struct volume *volume, const struct request *whole, struct caller *caller)
{
	struct hetero_request request = { .start = whole->sector, .write = true, .meta = whole->meta };
	u64 end = whole->sector + whole->sectors;

	for (; request.start < end; request.start = request.end) {
		request.end = end;
		hetero_placement_survey(&volume->placement, &request);
		write_piece(volume, &request, caller);
	}
}

static void discard(struct volume *volume, const struct request *request)
{
	spoil_fetches(volume, request->sector, request->sector + request->sectors);
	drop(volume, request->sector, request->sector + request->sectors);
}

static void flush(struct volume *volume, struct caller *caller)
{
	tidy_buffer(volume, true, caller);
	commit(volume, caller);
}

void serve(struct volume *volume, const struct request *request, struct caller *caller)
{
	volume->placement.hdd_asleep = hdd_is_asleep(&volume->hdd, volume->now_ns) &&
				       volume->placement.policy != &policy_none;
	if (request->flush_before || request->operation == OP_FLUSH)
		flush(volume, caller);
	if (request->operation == OP_READ)
		start_read(volume, request, caller);
	else if (request->operation == OP_WRITE)
		write_whole(volume, request, caller);
	else if (request->operation == OP_DISCARD)
		discard(volume, request);
	if (request->flush_after)
		flush(volume, caller);
	if (volume->placement.buffer.count)
		tidy_buffer(volume, false, NULL);
}
