// SPDX-License-Identifier: GPL-2.0
/* /proc/testdisk: reading it gives a line of counters for each disk; writing gives a command. */
#include <linux/proc_fs.h>
#include <linux/seq_file.h>
#include <linux/sizes.h>
#include <linux/uaccess.h>
#include "testdisk.h"

#define MAX_NUMBERS 2

/* A command is its name, then perhaps a disk's, then numbers. */
struct verb {
	const char *name;
	bool names_disk;
	int nr_numbers;
	int (*run)(struct disk *d, const u64 *number);
};

static int clear(struct disk *unused, const u64 *number)
{
	for_each_test_disk(d) {
		mutex_lock(&d->media_lock);
		d->erases = 0;
		spin_lock_irq(&d->lock);
		memset(&d->count, 0, sizeof(d->count));
		d->write_end = 0;
		d->last_used_ns = ktime_get_ns();
		spin_unlock_irq(&d->lock);
		mutex_unlock(&d->media_lock);
	}
	return 0;
}

static int cut(struct disk *unused, const u64 *number)
{
	return power_cut();
}

static int cut_after(struct disk *unused, const u64 *number)
{
	return number[0] > INT_MAX ? -ERANGE : power_cut_after(number[0], "");
}

/* The one command that takes a word: FUNCTION REQUESTS. */
static int cut_in(char *arguments)
{
	char *function = strsep(&arguments, " ");
	int requests;

	if (!arguments || kstrtoint(arguments, 10, &requests) || requests < 0)
		return -EINVAL;
	return power_cut_after(requests, function);
}

static int restore_power(struct disk *unused, const u64 *number)
{
	return number[0] > 100 ? -ERANGE : power_on(number[0], number[1]);
}

static int set_dead(struct disk *d, bool dead)
{
	spin_lock_irq(&d->lock);
	d->dead = dead;
	spin_unlock_irq(&d->lock);
	return 0;
}

static int kill_disk(struct disk *d, const u64 *number)
{
	return set_dead(d, true);
}

static int revive(struct disk *d, const u64 *number)
{
	return set_dead(d, false);
}

static int slow(struct disk *d, const u64 *number)
{
	if (number[0] > 10 * MSEC_PER_SEC)
		return -ERANGE;
	spin_lock_irq(&d->lock);
	d->slow_ms = number[0];
	spin_unlock_irq(&d->lock);
	return 0;
}

static bool is_on_disk(struct disk *d, sector_t start, sector_t sectors)
{
	sector_t capacity = get_capacity(d->gendisk);

	return start < capacity && sectors && sectors <= capacity - start;
}

static int add_bad_range(struct disk *d, enum req_op op, sector_t start, sector_t sectors)
{
	int err = 0;

	if (!is_on_disk(d, start, sectors))
		return -ERANGE;
	spin_lock_irq(&d->lock);
	if (d->nr_bad < MAX_BAD_RANGES)
		d->bad[d->nr_bad++] = (struct bad_range){ op, start, start + sectors };
	else
		err = -ENOSPC;
	spin_unlock_irq(&d->lock);
	return err;
}

static int fail_reads(struct disk *d, const u64 *number)
{
	return add_bad_range(d, REQ_OP_READ, number[0], number[1]);
}

static int fail_writes(struct disk *d, const u64 *number)
{
	return add_bad_range(d, REQ_OP_WRITE, number[0], number[1]);
}

static int heal(struct disk *d, const u64 *number)
{
	spin_lock_irq(&d->lock);
	d->nr_bad = 0;
	spin_unlock_irq(&d->lock);
	return 0;
}

static int corrupt(struct disk *d, const u64 *number)
{
	if (!is_on_disk(d, number[0], number[1]))
		return -ERANGE;
	mutex_lock(&d->media_lock);
	for (u64 i = 0; i < number[1]; i++)
		media_corrupt(d, number[0] + i);
	mutex_unlock(&d->media_lock);
	return 0;
}

static int resize(struct disk *d, const u64 *number)
{
	if (d->wear)
		return -EOPNOTSUPP;
	if (!number[0] || number[0] > U32_MAX)
		return -ERANGE;
	set_capacity_and_notify(d->gendisk, number[0] * (SZ_1M >> SECTOR_SHIFT));
	return 0;
}

static const struct verb verbs[] = {
	{ "clear",	 false,	0, clear },
	{ "cut",	 false,	0, cut },
	{ "cut-after",	 false,	1, cut_after },		/* requests other than reads */
	{ "power-on",	 false,	2, restore_power },	/* percent to keep, seed */
	{ "kill",	 true,	0, kill_disk },
	{ "revive",	 true,	0, revive },
	{ "slow",	 true,	1, slow },		/* milliseconds */
	{ "fail-reads",	 true,	2, fail_reads },	/* first sector, sectors */
	{ "fail-writes", true,	2, fail_writes },	/* first sector, sectors */
	{ "heal",	 true,	0, heal },
	{ "corrupt",	 true,	2, corrupt },		/* first sector, sectors */
	{ "resize",	 true,	1, resize },		/* MiB */
};

static struct disk *find_disk(const char *path)
{
	for_each_test_disk(d)
		if (path && !strcmp(kbasename(path), d->gendisk->disk_name))
			return d;
	return NULL;
}

static int run_verb(const struct verb *verb, char *arguments)
{
	u64 number[MAX_NUMBERS] = {};
	struct disk *d = NULL;

	if (verb->names_disk) {
		d = find_disk(strsep(&arguments, " "));
		if (!d)
			return -ENODEV;
	}
	for (int i = 0; i < verb->nr_numbers; i++)
		if (!arguments || kstrtou64(strsep(&arguments, " "), 10, &number[i]))
			return -EINVAL;
	return arguments ? -EINVAL : verb->run(d, number);
}

static ssize_t write_command(struct file *file, const char __user *text, size_t len, loff_t *pos)
{
	char line[128] = "", *rest, *name;

	if (len >= sizeof(line))
		return -EINVAL;
	if (copy_from_user(line, text, len))
		return -EFAULT;
	rest = strim(line);
	name = strsep(&rest, " ");
	if (!strcmp(name, "cut-in"))
		return cut_in(rest) ?: len;
	for (int i = 0; i < ARRAY_SIZE(verbs); i++)
		if (!strcmp(name, verbs[i].name))
			return run_verb(&verbs[i], rest) ?: len;
	return -EINVAL;
}

static void show_disk(struct seq_file *m, struct disk *d)
{
	struct counters n;

	spin_lock_irq(&d->lock);
	n = d->count;
	n.asleep_ns += queue_asleep_ns(d, ktime_get_ns());
	spin_unlock_irq(&d->lock);

	seq_printf(m, "%s requests=%llu reads=%llu writes=%llu flushes=%llu discards=%llu",
		   d->gendisk->disk_name, n.reads + n.writes + n.flushes + n.discards,
		   n.reads, n.writes, n.flushes, n.discards);
	seq_printf(m, " read_sectors=%llu write_sectors=%llu discard_sectors=%llu",
		   n.read_sectors, n.write_sectors, n.discard_sectors);
	seq_printf(m, " backward_writes=%llu errors=%llu erases=%llu wakes=%llu asleep_s=%llu",
		   n.backward_writes, n.errors, READ_ONCE(d->erases), n.wakes,
		   n.asleep_ns / NSEC_PER_SEC);
	seq_printf(m, " power=%s\n", power_is_cut() ? "cut" : "on");
}

static int show(struct seq_file *m, void *unused)
{
	for_each_test_disk(d)
		show_disk(m, d);
	return 0;
}

static int open_control(struct inode *inode, struct file *file)
{
	return single_open(file, show, NULL);
}

static const struct proc_ops control_ops = {
	.proc_open = open_control,
	.proc_read = seq_read,
	.proc_lseek = seq_lseek,
	.proc_write = write_command,
	.proc_release = single_release,
};

int control_init(void)
{
	return proc_create("testdisk", 0644, NULL, &control_ops) ? 0 : -ENOMEM;
}

void control_exit(void)
{
	remove_proc_entry("testdisk", NULL);
}
