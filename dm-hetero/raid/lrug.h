/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Least recently used group: which buffered pages go to flash next.  The pages
 * of one request form a group.  All groups age at the same rate, so their
 * order in a list stands for their ages.  The caller locks.
 */
#ifndef HETERO_RAID_LRUG_H
#define HETERO_RAID_LRUG_H

#include <linux/list.h>

struct lrug_group {
	struct list_head link;
	struct list_head pages;
};

struct lrug_page {
	struct list_head link;
	struct lrug_group *group;	/* NULL unless the page is in the order */
};

struct lrug {
	struct list_head by_age;	/* oldest first; none is empty */
	struct list_head unused;
	struct lrug_group *growing;	/* the current request's */
};

/* There must be as many groups as there can be pages. */
void lrug_init(struct lrug *lrug, struct lrug_group *groups, unsigned int count);

void lrug_begin_request(struct lrug *lrug);
void lrug_add(struct lrug *lrug, struct lrug_page *page);

/* Makes the group of a page that is being rewritten young again. */
void lrug_touch(struct lrug *lrug, struct lrug_page *page);
void lrug_remove(struct lrug *lrug, struct lrug_page *page);
struct lrug_page *lrug_oldest(struct lrug *lrug);

#endif
