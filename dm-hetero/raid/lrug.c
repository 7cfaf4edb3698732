// SPDX-License-Identifier: GPL-2.0
/* The least-recently-used-group order of the pages in the SCM. */
#include "lrug.h"

void lrug_init(struct lrug *lrug, struct lrug_group *groups, unsigned int count)
{
	INIT_LIST_HEAD(&lrug->by_age);
	INIT_LIST_HEAD(&lrug->unused);
	lrug->growing = NULL;
	while (count--) {
		INIT_LIST_HEAD(&groups[count].pages);
		list_add(&groups[count].link, &lrug->unused);
	}
}

void lrug_begin_request(struct lrug *lrug)
{
	lrug->growing = NULL;
}

void lrug_add(struct lrug *lrug, struct lrug_page *page)
{
	if (!lrug->growing)
		lrug->growing = list_first_entry(&lrug->unused, struct lrug_group, link);
	page->group = lrug->growing;
	list_add_tail(&page->link, &page->group->pages);
	lrug_touch(lrug, page);
}

void lrug_touch(struct lrug *lrug, struct lrug_page *page)
{
	list_move_tail(&page->group->link, &lrug->by_age);
}

void lrug_remove(struct lrug *lrug, struct lrug_page *page)
{
	struct lrug_group *group = page->group;

	list_del(&page->link);
	page->group = NULL;
	if (!list_empty(&group->pages))
		return;
	list_move(&group->link, &lrug->unused);
	if (lrug->growing == group)
		lrug->growing = NULL;
}

struct lrug_page *lrug_oldest(struct lrug *lrug)
{
	struct lrug_group *group = list_first_entry_or_null(&lrug->by_age, struct lrug_group, link);

	return group ? list_first_entry(&group->pages, struct lrug_page, link) : NULL;
}
