// SPDX-License-Identifier: GPL-2.0
/* hetero pin and hetero unpin: turn files into ranges of a volume's sectors. */
#include <fcntl.h>
#include <linux/fiemap.h>
#include <linux/fs.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "volume.h"

#define BATCH		256
#define NO_PLACE	(FIEMAP_EXTENT_UNKNOWN | FIEMAP_EXTENT_ENCODED | FIEMAP_EXTENT_NOT_ALIGNED)

static const char pin_usage[] =
"Usage: hetero pin NAME [FILE]... [--range SECTOR+COUNT]...\n"
"Keeps the sectors that those files now have on the SSD, across restarts too.  The files must\n"
"be in a filesystem that lies directly on the volume.  Half of the SSD can be pinned.\n\n"
"  --range SECTOR+COUNT  512-byte sectors of the volume\n\n"
"Example: hetero pin data /srv/db/index\n";

static const char unpin_usage[] =
"Usage: hetero unpin NAME [FILE]... [--range SECTOR+COUNT]... [--all]\n"
"Lets the policy evict what was pinned.\n\n"
"  --range SECTOR+COUNT  512-byte sectors of the volume\n"
"  --all                 everything, also the sectors of files that are gone\n\n"
"Example: hetero unpin data /srv/db/index\n";

static void send_range(const struct mapping *volume, const char *verb, const char *what, u64 sector,
		       u64 count)
{
	char message[64];

	snprintf(message, sizeof(message), "%s %llu %llu", verb, sector, count);
	if (!mapping_message(volume->name, message))
		die("cannot %s all of %s: %s", verb, what, mapping_error());
}

static int open_on(const struct mapping *volume, const char *path)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
	struct stat status;

	if (fd < 0 || fstat(fd, &status))
		die("cannot open %s: %m", path);
	if (!S_ISREG(status.st_mode))
		die("%s is not a file; for a folder, use 'find -type f -exec hetero ...'", path);
	if (status.st_dev != volume->dev)
		die("%s is not in a filesystem that lies directly on %s; use --range", path,
		    volume->name);
	return fd;
}

static void send_file(const struct mapping *volume, const char *verb, const char *path)
{
	int fd = open_on(volume, path);
	struct fiemap *map = xcalloc(1, sizeof(*map) + BATCH * sizeof(*map->fm_extents));
	const struct fiemap_extent *extent;
	u64 next = 0;

	do {
		*map = (struct fiemap){
			.fm_start = next, .fm_length = FIEMAP_MAX_OFFSET - next,
			.fm_flags = FIEMAP_FLAG_SYNC, .fm_extent_count = BATCH,
		};
		if (ioctl(fd, FS_IOC_FIEMAP, map))
			die("the filesystem does not say where %s is: %m", path);
		for (extent = map->fm_extents; extent < map->fm_extents + map->fm_mapped_extents;
		     extent++) {
			next = extent->fe_logical + extent->fe_length;
			if (extent->fe_flags & NO_PLACE)
				warnx("a part of %s has no sectors of its own, and is left out", path);
			else
				send_range(volume, verb, path, extent->fe_physical / SECTOR_SIZE,
					   extent->fe_length / SECTOR_SIZE);
		}
	} while (map->fm_mapped_extents == BATCH);
	free(map);
	close(fd);
}

static void send_typed_range(const struct mapping *volume, const char *verb, const char *range)
{
	char *count = text_of("%s", range), *first = strsep(&count, "+");

	if (!count || !is_number(first) || !is_number(count))
		die_usage("--range takes SECTOR+COUNT, such as 2048+4096, not '%s'", range);
	send_range(volume, verb, range, parse_number("--range", first, 0, HETERO_MAX_HDD_SECTORS),
		   parse_number("--range", count, 1, HETERO_MAX_HDD_SECTORS));
}

static int run(int argc, char **argv, const char *usage, bool unpin)
{
	struct words ranges = {};
	bool all = false;
	const struct flag flags[] = {
		{ "range", .values = &ranges }, { unpin ? "all" : NULL, &all }, {}
	};
	struct words operands = parse_flags(argc, argv, usage, flags, 1, UINT_MAX);
	const char *verb = unpin ? "unpin" : "pin";
	struct mapping *volume;
	unsigned int i;

	if (operands.count == 1 && !ranges.count && !all)
		die_usage("name the files to %s; see 'hetero %s --help'", verb, verb);
	volume = volume_running(operands.word[0]);
	if (!mapping_is(volume, CACHE_TARGET))
		die("%s is an array, and only a cache pins", volume->name);
	if (all)
		send_range(volume, verb, volume->name, 0, volume->table.segment->sectors);
	for (i = 0; i < ranges.count; i++)
		send_typed_range(volume, verb, ranges.word[i]);
	for (i = 1; i < operands.count; i++)
		send_file(volume, verb, operands.word[i]);
	printf("%s has %s pinned.\n", volume->name,
	       format_sectors(status_number(volume_running(volume->name), "pinned_sectors")).text);
	return EXIT_SUCCESS;
}

int pin_command(int argc, char **argv)
{
	return run(argc, argv, pin_usage, false);
}

int unpin_command(int argc, char **argv)
{
	return run(argc, argv, unpin_usage, true);
}
