# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# Each flush and ordering step of the two targets, and how to take it out of a copy of the source.
#
#   mutant SCENARIO STEP FILE OLD NEW [FILE OLD NEW]...
#	With OLD replaced by NEW the module lacks STEP, and that scenario must fail.
#   spare WHY FILE OLD
#	A step whose loss alone no test can notice.
#
# Where two steps do the same work, one mutant lacks both. OLD is plain text that FILE, under
# dm-hetero/, must have exactly once.

# Both targets

mutant fua_write 'the FUA of a superblock' \
	common/device.c ' | REQ_FUA' ''
mutant worse_superblock_first 'writing the better superblock last' \
	common/device.c 'turn ^ !dev->block0_is_worse' 'turn ^ dev->block0_is_worse'
mutant cut_in_checkpoint 'the flush before a superblock' \
	common/device.c ' | REQ_PREFLUSH' ''

# hetero: flushes and FUA of the volume

mutant flushed_write 'emptying the RAM buffer for a flush' \
	cache/write.c 'hetero_buffer_flush(cache)' '0'
mutant flushed_write 'the commit for a flush' \
	cache/write.c '	seq = cache->journal.dirty_seq;' '	seq = 0;'
mutant flushed_write 'the FUA of journal blocks' \
	cache/journal.c ' | REQ_FUA' ''
mutant fua_write 'the commit for a FUA write' \
	cache/write.c 'fua ? cache->journal.dirty_seq : 0' '0'
mutant fua_write 'the FUA of cached data' \
	cache/store.c ' | (fua ? REQ_FUA : 0)' ''
mutant home_write "the HDD's flush for a flush" \
	cache/write.c 'hetero_hdd_flush_for_user(&cache->hdd)' '0'
mutant home_write "passing a write's FUA on to the HDD" \
	cache/home.c 'bio->bi_opf |= REQ_FUA;' 'bio->bi_opf &= ~REQ_FUA;'
mutant fua_over_dirty 'committing the drop of dirty data for a FUA write' \
	cache/home.c 'REQ_FUA && settle(' 'REQ_FUA && false && settle('
mutant flush_over_dirty 'committing the drop of dirty data for a flush' \
	cache/store.c $'\t\tcache->journal.dirty_seq = hetero_journal_end(&cache->journal);' $'\t\t(void)0;'

# hetero: the rules of cache.h

mutant commit_during_write 'rule 1, waiting for data before mapping it' \
	cache/write.c 'hetero_store_finish(transfer, hetero_batch_wait(&batch));' \
	'hetero_store_finish(transfer, 0); hetero_batch_wait(&batch);'
mutant flushed_write "rule 2, the SSD's flush before a commit" \
	cache/journal.c 'if (commit->flush[HETERO_MAIN_SSD])' 'if (false)'
mutant clean_ssd_fill "rule 2, the clean SSD's flush before a commit" \
	cache/journal.c 'commit->flush[HETERO_CLEAN_SSD] &&' 'false &&'
mutant written_through "rule 2, the HDD's flush before a commit" \
	cache/journal.c 'hetero_hdd_flush_to(&cache->hdd, commit->hdd_write)' 'false'
mutant eviction_before_commit 'rule 3, committing before a slot is reused' \
	cache/limbo.c 'cache->journal.durable_seq < readers->limbo_seq' 'false' \
	cache/limbo.c 'hetero_journal_commit_to(cache, seq)' 'hetero_journal_commit_to(cache, seq * 0)'
mutant write_over_clean 'rule 4, committing the drop of a clean copy before the HDD is written' \
	cache/home.c 'return settle(cache, start, end);' 'return 0;'
mutant write_after_drop 'rule 4, sending no write home at once past an uncommitted record' \
	cache/home.c 'hetero_journal_unsettled(cache, io->start, io->end))' 'false)'
mutant cleaning_unflushed 'rule 4, committing dirty data before it is cleaned' \
	cache/writeback.c 'commit_to(cache, pick(cache, lightest))' 'commit_to(cache, pick(cache, lightest) * 0)'
mutant drained "rule 5, the HDD's flush before data is called clean" \
	cache/writeback.c 'hetero_hdd_flush_since(&cache->hdd, failures)' '(failures, false)'
mutant write_over_dirty 'rule 5, the FUA of a write that replaces dirty data' \
	cache/home.c 'if (io->home.fua)' 'if (io->home.fua && !io->home.over_dirty)'
mutant zeroes_over_dirty "rule 5, the HDD's flush after zeroes replace dirty data" \
	cache/home.c '!home->fua &&' 'false &&'
mutant refused_by_ssd 'rule 5, the FUA of buffered data that goes home' \
	cache/home.c 'REQ_SYNC | REQ_FUA' 'REQ_SYNC'
mutant write_during_miss 'rule 6, spoiling a fill when a write begins' \
	cache/claims.c 'other->spoiled = true' '(void)0'
mutant miss_during_write 'rule 6, spoiling a fill that begins during a write' \
	cache/claims.c 'claim->spoiled = true' '(void)0'

# hetero: the cleaner, fingerprints, checkpoints, starts and stops

mutant write_during_cleaning "a write's wait for the cleaner" \
	cache/home.c 'hetero_wait_for_cleaner(cache, io->start, io->end);' ''
mutant write_before_cleaning "a write's cancelling of cleaning" \
	cache/home.c 'hetero_cleaner_cancel(cache, io->start, io->end);' ''
mutant cleaning_during_write "the cleaner's passing over a write in flight" \
	cache/writeback.c 'hetero_is_claimed(cache, HETERO_CLAIM_HOME, start, end)' 'false'
mutant drained 'the commit before a drain is said to be over' \
	cache/writeback.c 'hetero_journal_commit(cache);' '(void)0;' \
	cache/cleaner.c 'if (hetero_journal_commit(cache))' 'if (false)'
mutant write_to_fingerprint 'forgetting a fingerprint before a write changes it' \
	cache/home.c 'hetero_fingerprint_touch(cache, start, end);' ''
mutant cleaning_unflushed 'forgetting a fingerprint before the cleaner changes it' \
	cache/writeback.c 'hetero_fingerprint_touch(cache, range->start, range->end);' ''
mutant fingerprint_retaken "the HDD's flush before a fingerprint is taken" \
	cache/fingerprint.c '!hetero_hdd_flush(&cache->hdd)' 'true'
mutant checkpointed 'writing the checksums before a checkpoint' \
	cache/sweep.c 'hetero_checksums_sync(&main->checksums)' '0'
mutant checkpointed "writing the clean SSD's checksums before a checkpoint" \
	cache/sweep.c 'hetero_checksums_sync(&cache->ssd[HETERO_CLEAN_SSD].checksums)' 'false'
mutant checkpoint_during_commit "waiting for a sweep's end before the tail moves" \
	cache/sweep.c 'journal->durable_seq >= journal->sweep_end_seq' 'true'
mutant torn_commit "a start's new generation" \
	cache/recovery.c 'replay->generation) + 1' 'replay->generation)'
mutant hdd_left_unflushed "the HDD's flush at a start" \
	cache/suspend.c 'hetero_hdd_wrote(&cache->hdd);' ''
mutant stopped 'emptying the RAM buffer at a stop' \
	cache/suspend.c 'hetero_buffer_flush(cache);' '(void)0;'
mutant stopped "the HDD's flush at a stop" \
	cache/suspend.c '!hetero_hdd_flush(&cache->hdd)' 'true'
mutant stopped 'the commit at a stop' \
	cache/suspend.c $'hetero_journal_commit(cache);\n\t\thetero_checkpoint' 'hetero_checkpoint'
mutant asleep "the HDD's flush before it sleeps" \
	cache/power.c 'hetero_hdd_flush(&cache->hdd) ||' 'false ||'
mutant pinned 'the commit of a pin' \
	cache/pin.c 'return hetero_journal_commit(cache);' 'return 0;'
spare 'the superblock is written next, and the SSD is flushed for that' \
	cache/recovery.c 'REQ_FUA'

# hetero-raid

mutant scm_write "a block SCM's flush" \
	raid/medium.c 'blkdev_issue_flush(hetero_bdev(m->dev))' 'false'
mutant scm_torn "persisting a page before its slot's entry" \
	raid/buffer.c 'b->medium->ops->persist(b->medium) ?: store_entries' 'store_entries'
mutant scm_rewritten 'erasing a slot before the one that replaced it' \
	raid/buffer.c 'return raid_buffer_settle(b, b->mark);' 'return 0;'
mutant slow_unit 'waiting for a unit before the flush' \
	raid/commit.c 'raid_io_settle(&unit->io)' '0'
mutant written_back "the SSDs' flush before the journal names a unit" \
	raid/commit.c 'raid_members_flush(&r->members)' '0'
mutant written_back 'the FUA of journal records' \
	raid/journal.c ' | REQ_FUA' ''
mutant cut_in_journal 'the journal before the erasure of slots' \
	raid/commit.c 'raid_journal_commit(r) ?: erase_slots(r, &round)' \
	'erase_slots(r, &round) ?: raid_journal_commit(r)'
mutant cut_in_discard 'the journal before the reuse of segments' \
	raid/commit.c 'raid_journal_commit(r) ?:' \
	'(raid_space_reap(&r->space), raid_discarder_work(r), 0) ?: raid_journal_commit(r) ?:'
mutant old_image 'the generation of labels that goes before a checkpoint' \
	raid/journal.c 'if (raid_members_write_labels(m))' 'if (false)'
mutant cut_in_checkpoint 'writing the table to the side that is not in use' \
	raid/journal.c '!m->label.table_side' 'm->label.table_side'
mutant cut_at_end_of_rebuild "the SSDs' flushes before a label tells of a rebuild's progress" \
	raid/patrol.c 'raid_members_flush(m)' '0' common/device.c ' | REQ_PREFLUSH' ''
mutant dead_ssd_returns 'marking a failed SSD before anything that it missed is committed' \
	raid/members.c 'if (READ_ONCE(m->recorded) != READ_ONCE(m->writable))' 'if (false)'
mutant record_in_one_copy "rewriting the journal's last round at a start" \
	raid/journal.c 'err = secure_tail(r)' 'err = 0 && secure_tail(r)'
mutant torn_round "a start's skipping of a lap of the journal" \
	raid/journal.c 'r->journal.next += r->g.journal_records;' ''
mutant cuts_in_labels 'bringing all labels to one generation at a start' \
	raid/start.c 'raid_members_align_labels(m)' '0'
mutant absent_from_start 'outranking an absent SSD at a start' \
	raid/start.c 'raid_members_write_labels(m) ?: raid_members_write_labels(m)' 'raid_members_write_labels(m)'
spare 'the records were just rewritten with FUA, and their units flushed before their first writing' \
	raid/journal.c 'return raid_members_flush(&r->members);'
