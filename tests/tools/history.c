// SPDX-License-Identifier: GPL-2.0
/* Judges what a sector holds by what was done to it. */
#include <fcntl.h>
#include <inttypes.h>
#include <sys/mman.h>
#include <unistd.h>
#include "fatal.h"
#include "history.h"

struct history *history_map(const char *path, uint64_t sectors)
{
	size_t bytes = sectors * sizeof(struct history);
	int fd = open(path, O_RDWR | O_CREAT, 0644);
	void *map;

	if (fd < 0 || ftruncate(fd, bytes))
		fatal(2, "%s", path);
	map = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_POPULATE, fd, 0);
	if (map == MAP_FAILED)
		fatal(2, "%s", path);
	close(fd);
	return map;
}

static uint32_t version_held(const struct history *h, const struct sector *data, uint64_t sector)
{
	return stamped_version(data, sector) ?: h->zeroed;
}

/* A discarded sector may hold zeroes or any of its versions, but never another sector's data. */
void history_expect_current(const struct history *h, const struct sector *data, uint64_t sector)
{
	uint32_t version = version_held(h, data, sector);

	if (version != h->current && !(h->discarded && h->discarded == h->current))
		fatalx(1, "sector %" PRIu64 " holds version %u%s, not %u", sector, version,
		       version == h->zeroed ? " (zeroes)" : "", h->current);
}

static bool may_survive(const struct history *h, uint32_t version)
{
	return version == h->safe ||
	       (version > h->safe && version > h->lost && version <= h->issued);
}

/* What a sector holds after a cut it has to keep, through later cuts too. */
void history_recover(struct history *h, const struct sector *data, uint64_t sector)
{
	uint32_t version = version_held(h, data, sector);

	if (h->discarded && may_survive(h, h->discarded))
		version = h->discarded;
	if (!may_survive(h, version))
		fatalx(1, "sector %" PRIu64 " holds version %u%s, but %u was safe and %u the newest",
		       sector, version, version == h->zeroed ? " (zeroes)" : "", h->safe, h->issued);
	h->current = version;
	h->safe = version;
	h->lost = h->issued;
}
