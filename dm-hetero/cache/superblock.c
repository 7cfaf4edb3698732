// SPDX-License-Identifier: GPL-2.0
/* Reads, plans and first writes the superblocks of a cache's one or two SSDs. */
#include <linux/random.h>
#include <linux/uuid.h>

#include "cache.h"

static enum hetero_kind kind_of(enum hetero_ssd ssd)
{
	return ssd == HETERO_MAIN_SSD ? HETERO_KIND_CACHE : HETERO_KIND_CLEAN_SSD;
}

/* Its superblock is only planned so far. */
bool hetero_is_new(const struct hetero_flash *ssd)
{
	return !ssd->super->revision;
}

static void plan(struct hetero_cache *cache, enum hetero_ssd ssd)
{
	struct hetero_flash *flash = &cache->ssd[ssd];
	u8 uuid[HETERO_UUID_SIZE];

	if (ssd == HETERO_MAIN_SSD)
		generate_random_uuid(uuid);
	else
		memcpy(uuid, cache->ssd[HETERO_MAIN_SSD].super->uuid, sizeof(uuid));
	hetero_super_init(flash->super, kind_of(ssd), uuid);
	hetero_layout_plan(&flash->layout, ssd, hetero_dev_blocks(&flash->dev),
			   hetero_has_ssd(cache, HETERO_CLEAN_SSD) ?
			   hetero_dev_blocks(&cache->ssd[HETERO_CLEAN_SSD].dev) : 0);
}

static const char *read_super(struct hetero_cache *cache, enum hetero_ssd ssd)
{
	struct hetero_flash *flash = &cache->ssd[ssd];
	enum hetero_super_state state;

	if (hetero_dev_blocks(&flash->dev) < HETERO_MIN_SSD_BLOCKS)
		return "The SSD is too small: it must have at least 32 MiB";

	state = hetero_dev_read_super(&flash->dev, kind_of(ssd), flash->super);
	flash->unreadable = ssd == HETERO_CLEAN_SSD && state == HETERO_SUPER_UNREADABLE;
	if (state == HETERO_SUPER_BLANK || flash->unreadable) {
		plan(cache, ssd);
		return NULL;
	}
	if (state != HETERO_SUPER_VALID)
		return hetero_super_problem(state);
	if (memcmp(flash->super->uuid, cache->ssd[HETERO_MAIN_SSD].super->uuid, HETERO_UUID_SIZE))
		return "clean_ssd belongs to another volume; zero its first 4 KiB to have it formatted";
	return hetero_layout_decode(&flash->layout, flash->super, hetero_dev_blocks(&flash->dev));
}

/* Writes nothing, so the constructor may use it to refuse early. */
int hetero_read_supers(struct hetero_cache *cache, char **error)
{
	enum hetero_ssd ssd;

	hetero_for_each_ssd(ssd, cache) {
		const char *problem = read_super(cache, ssd);

		if (problem) {
			hetero_announce(cache, "SSD %s is refused", cache->ssd[ssd].dev.dm->name);
			*error = (char *)problem;
			return -EINVAL;
		}
	}
	return 0;
}

/* Whether nobody else has used the SSD while the volume was suspended. */
bool hetero_super_is_unchanged(struct hetero_cache *cache)
{
	struct hetero_flash *main = &cache->ssd[HETERO_MAIN_SSD];
	struct hetero_super *super = kmalloc(sizeof(*super), GFP_NOIO | __GFP_NOFAIL);
	enum hetero_super_state state = hetero_dev_read_super(&main->dev, HETERO_KIND_CACHE, super);
	bool unchanged = state == HETERO_SUPER_VALID && !memcmp(super, main->super, sizeof(*super));

	kfree(super);
	if (state == HETERO_SUPER_UNREADABLE)
		hetero_ssd_fail(cache, HETERO_MAIN_SSD, "a read");
	return unchanged || state == HETERO_SUPER_UNREADABLE;
}

bool hetero_clean_ssd_is_paired(struct hetero_cache *cache)
{
	u64 token = cache->ssd[HETERO_MAIN_SSD].layout.clean_ssd_token;

	return token && hetero_has_ssd(cache, HETERO_CLEAN_SSD) &&
	       cache->ssd[HETERO_CLEAN_SSD].layout.clean_ssd_token == token;
}

/* A new token at each start shows up a clean SSD that has missed one, or an old copy of it. */
int hetero_write_supers(struct hetero_cache *cache)
{
	struct hetero_flash *main = &cache->ssd[HETERO_MAIN_SSD];
	struct hetero_flash *clean = &cache->ssd[HETERO_CLEAN_SSD];
	bool paired = hetero_has_ssd(cache, HETERO_CLEAN_SSD) && !clean->unreadable;
	int r;

	main->layout.hdd_sectors = cache->ti->len;
	main->layout.clean_ssd_token = paired ? get_random_u64() | 1 : 0;
	r = hetero_checkpoint(cache, 0);
	if (r || !paired)
		return r;

	clean->layout.clean_ssd_token = main->layout.clean_ssd_token;
	hetero_layout_encode(&clean->layout, clean->super);
	if (hetero_dev_write_super(&clean->dev, clean->super))
		hetero_ssd_fail(cache, HETERO_CLEAN_SSD, "a write of its superblock");
	return 0;
}
