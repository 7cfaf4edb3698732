// SPDX-License-Identifier: GPL-2.0
/* Looks through /dev/disk and sysfs for block devices. */
#include <fcntl.h>
#include <glob.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "find.h"

dev_t device_at(const char *path)
{
	struct stat status;

	return path && !stat(path, &status) && S_ISBLK(status.st_mode) ? status.st_rdev : 0;
}

char *device_number(dev_t dev)
{
	return text_of("%u:%u", major(dev), minor(dev));
}

static struct words paths_like(const char *pattern)
{
	struct words paths = {};
	glob_t found;
	size_t i;

	if (glob(pattern, 0, NULL, &found))
		return paths;
	for (i = 0; i < found.gl_pathc; i++)
		words_add(&paths, found.gl_pathv[i]);
	globfree(&found);
	return paths;
}

/* sysfs writes "!" for a slash in a device's name. */
static char *node_of(const char *sysfs_path)
{
	char real[PATH_MAX], *node, *mark;

	if (!realpath(sysfs_path, real))
		return text_of("%s", sysfs_path);
	node = text_of("/dev/%s", basename(real));
	while ((mark = strchr(node, '!')))
		*mark = '/';
	return node;
}

char *device_path(const char *number)
{
	return node_of(text_of("/sys/dev/block/%s", number));
}

char *stable_name(const char *path)
{
	/* Best first.  An lvm-pv-uuid link would move to the volume that shows the same data. */
	static const char *const patterns[] = {
		"/dev/disk/by-id/dm-uuid-*", "/dev/disk/by-id/md-uuid-*", "/dev/disk/by-id/wwn-*",
		"/dev/disk/by-id/nvme-eui.*", "/dev/disk/by-id/*", "/dev/disk/by-partuuid/*",
	};
	dev_t dev = device_at(path);
	unsigned int i, j;

	for (i = 0; i < ARRAY_SIZE(patterns); i++) {
		struct words links = paths_like(patterns[i]);

		for (j = 0; j < links.count; j++)
			if (device_at(links.word[j]) == dev && !strstr(links.word[j], "/lvm-pv-uuid-"))
				return links.word[j];
		words_free(&links);
	}
	return NULL;
}

static void add_if_bears(struct words *found, const char *path, const char *uuid,
			 enum hetero_kind kind)
{
	struct disk *disk;
	unsigned int i;

	for (i = 0; i < found->count; i++)
		if (device_at(path) && device_at(found->word[i]) == device_at(path))
			return;
	disk = disk_try(path, 0);
	if (!disk)
		return;
	disk_read_super(disk);
	if (disk->kind == kind && !strcasecmp(format_uuid(disk->super.uuid).text, uuid))
		words_add(found, path);
	disk_close(disk);
}

static long read_attribute(const char *device, const char *attribute)
{
	char path[PATH_MAX], text[32] = {};
	int fd;

	snprintf(path, sizeof(path), "%s/%s", device, attribute);
	fd = open(path, O_RDONLY | O_CLOEXEC);
	if (fd < 0)
		return 0;
	if (read(fd, text, sizeof(text) - 1) < 0)
		*text = 0;
	close(fd);
	return strtol(text, NULL, 10);
}

struct words find_by_uuid(const char *uuid, enum hetero_kind kind, const char *hints,
			  unsigned int wanted)
{
	struct words found = {}, paths = words_split(hints ?: "");
	unsigned int i;

	for (i = 0; i < paths.count; i++)
		add_if_bears(&found, paths.word[i], uuid, kind);
	words_free(&paths);
	if (found.count >= wanted)
		return found;

	paths = paths_like("/sys/class/block/*");
	for (i = 0; i < paths.count; i++) {
		char *node = node_of(paths.word[i]);

		/* A read of a suspended device would wait for ever. */
		if (read_attribute(paths.word[i], "size") &&
		    !read_attribute(paths.word[i], "dm/suspended"))
			add_if_bears(&found, node, uuid, kind);
		free(node);
	}
	words_free(&paths);
	return found;
}

bool device_rests_on(dev_t upper, dev_t lower)
{
	bool rests = upper == lower;
	struct words slaves;
	char pattern[64];
	unsigned int i;

	snprintf(pattern, sizeof(pattern), "/sys/dev/block/%u:%u/slaves/*", major(upper), minor(upper));
	slaves = paths_like(pattern);
	for (i = 0; !rests && i < slaves.count; i++) {
		char *node = node_of(slaves.word[i]);

		rests = device_rests_on(device_at(node), lower);
		free(node);
	}
	words_free(&slaves);
	return rests;
}

void announce_change(const char *path)
{
	dev_t dev = device_at(path);
	int fd = dev ? open(text_of("/sys/dev/block/%s/uevent", device_number(dev)), O_WRONLY) : -1;

	if (fd < 0)
		return;
	if (write(fd, "change", strlen("change")) < 0)
		warn("cannot tell udev about %s", path);
	close(fd);
}
