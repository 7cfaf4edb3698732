// SPDX-License-Identifier: GPL-2.0
/* The simulated read and write paths. */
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

/* Returns whether the piece needed no HDD request of its own. */
static bool read_piece(struct volume *volume, struct hetero_request *request, struct caller *caller)
{
	struct transfer *fetch = request->missed ? fetch_of(volume, request) : NULL;
	struct hetero_verdict verdict;

	if (fetch) {
		wait_for_transfer(volume, fetch, caller);
		request->in_buffer += request->missed;
		request->missed = 0;
		request->sole = NULL;
	}
	verdict = hetero_placement_access(&volume->placement, request);
	if (request->on_ssd)
		use_ssd(volume, OP_READ, request->on_ssd, caller);
	if (!request->missed)
		return true;
	fetch = start_transfer(volume, TRANSFER_FETCH, verdict.start, verdict.end, caller);
	fetch->nr_arrivals = hetero_verdict_arrivals(&verdict, request->start, request->end,
						     fetch->arrivals);
	return false;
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

static void read_or_write(struct volume *volume, const struct request *whole, struct caller *caller)
{
	u64 end = whole->sector + whole->sectors;
	struct hetero_request request = {
		.start = whole->sector,
		.write = whole->operation == OP_WRITE,
		.meta = whole->meta,
	};
	bool hit = true;

	for (; request.start < end; request.start = request.end) {
		request.end = end;
		hetero_placement_survey(&volume->placement, &request);
		if (request.write)
			write_piece(volume, &request, caller);
		else
			hit &= read_piece(volume, &request, caller);
	}
	if (!request.write) {
		volume->result.read_hits += hit;
		volume->result.read_misses += !hit;
	}
}

static void flush(struct volume *volume, struct caller *caller)
{
	tidy_buffer(volume, true, caller);
	commit(volume, caller);
}

void serve(struct volume *volume, const struct request *request, struct caller *caller)
{
	volume->placement.hdd_asleep = hdd_is_asleep(&volume->hdd, volume->now_ns);
	if (request->flush_before || request->operation == OP_FLUSH)
		flush(volume, caller);
	if (request->operation == OP_DISCARD) {
		spoil_fetches(volume, request->sector, request->sector + request->sectors);
		drop(volume, request->sector, request->sector + request->sectors);
	} else if (request->operation != OP_FLUSH) {
		read_or_write(volume, request, caller);
	}
	if (request->flush_after)
		flush(volume, caller);
	if (volume->placement.buffer.count)
		tidy_buffer(volume, false, NULL);
}
