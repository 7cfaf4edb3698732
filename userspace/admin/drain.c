// SPDX-License-Identifier: GPL-2.0
/* hetero drain, and the wait for a drain that other commands share. */
#include "volume.h"

#define POLL_MS		100
/* The target tries again by itself, so one failed write is not the end. */
#define PATIENCE_S	10

static const char usage[] =
"Usage: hetero drain NAME [--stop]\n"
"Writes all dirty data home, and lets no more form until the volume is next started or its\n"
"mode is set.  An array empties its SCM.  If interrupted, the volume goes back to caching.\n\n"
"  --stop  end a drain, and go back to caching\n\n"
"Example: hetero drain data\n";

static bool is_drained(const struct mapping *mapping)
{
	return mapping_is(mapping, CACHE_TARGET) ? status_is(mapping, "state", "drained") :
	       !status_number(mapping, "dirty_sectors") && status_is(mapping, "mode", "drain");
}

static void call_off(const struct mapping *mapping)
{
	records_lock();
	if (status_is(mapping, "mode", "writeback"))
		cache_allow_dirty(mapping);
	if (!mapping_message(mapping->name, mapping_is(mapping, CACHE_TARGET) ?
			     text_of("mode %s", status_text(mapping, "mode")) : "drain stop"))
		die("cannot end the drain of %s: %s", mapping->name, mapping_error());
}

static void check_going(const struct mapping *mapping, double stalled_s)
{
	bool cache = mapping_is(mapping, CACHE_TARGET);

	if (cache ? !status_is(mapping, "state", "draining") :
		    status_is(mapping, "state", "failed") || !status_is(mapping, "mode", "drain"))
		die("the drain of %s has ended early: its state is %s", mapping->name,
		    status_text(mapping, "state"));
	if (cache && !status_is(mapping, "unwritable", "-") && stalled_s > PATIENCE_S)
		die("the HDD of %s fails to write sectors %s; %s stay on the SSD, and the drain goes on trying",
		    mapping->name, status_text(mapping, "unwritable"),
		    format_sectors(status_number(mapping, "dirty_sectors")).text);
}

static void follow(const char *name)
{
	struct progress progress = { "Draining" };
	u64 most = 0, least = U64_MAX, dirty;
	double moved = 0;

	for (;;) {
		struct mapping *mapping = volume_running(name);

		if (is_drained(mapping))
			break;
		dirty = status_number(mapping, "dirty_sectors");
		most = max(most, dirty);
		if (dirty < least)
			moved = seconds_now();
		least = min(least, dirty);
		check_going(mapping, seconds_now() - moved);
		progress_show(&progress, most - dirty, most);
		if (!nap(POLL_MS)) {
			progress_end(&progress);
			call_off(mapping);
			errx(EXIT_INTERRUPTED, "interrupted; %s goes on caching", name);
		}
		mapping_free(mapping);
	}
	progress_end(&progress);
}

void volume_drain(const char *name)
{
	records_unlock();
	volume_running(name);
	catch_interrupts();
	if (!mapping_message(name, "drain"))
		die("cannot drain %s: %s", name, mapping_error());
	follow(name);
	records_lock();
}

int drain_command(int argc, char **argv)
{
	bool stop = false;
	const struct flag flags[] = { { "stop", &stop }, {} };
	const char *name = parse_flags(argc, argv, usage, flags, 1, 1).word[0];
	struct record *record = record_load(name);

	if (record)
		volume_mapping(record);
	if (stop) {
		call_off(volume_running(name));
		return EXIT_SUCCESS;
	}
	volume_drain(name);
	record = record_load(name);
	if (record && status_is(volume_running(name), "state", "drained"))
		cache_note_state(record, "clean");
	printf("%s is drained.\n", name);
	return EXIT_SUCCESS;
}
