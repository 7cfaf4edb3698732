# SPDX-License-Identifier: GPL-2.0

# $(call hetero-probe,HEADER,PATTERN,MACRO) defines MACRO if the kernel's header matches.
hetero-probe = $(shell grep -qs '$(2)' $(srctree)/include/$(1) && echo -D$(3))

subdir-ccflags-y += -I$(src)/dm-hetero
subdir-ccflags-y += $(call hetero-probe,linux/dm-io.h,ioprio,HAVE_DM_IO_PRIORITY)
subdir-ccflags-y += $(call hetero-probe,linux/blkdev.h,bdev_file_open_by_dev,HAVE_BDEV_FILE)
subdir-ccflags-y += $(call hetero-probe,scsi/scsi_device.h,scsi_execute_cmd,HAVE_SCSI_EXECUTE_CMD)

# Debugging information is 15 times the rest of the module. It would be copied into each initramfs,
# and read into memory at each load.
ifndef HETERO_DEBUG_INFO
subdir-ccflags-y += -g0
endif

hetero-objects := module.o
hetero-objects += $(addprefix common/,device.o options.o)
hetero-objects += $(addprefix format/,checksum.o super.o)
hetero-objects += $(addprefix format/,cache.o journal.o)
hetero-objects += $(addprefix policy/,buffer.o flash.o index.o pins.o placement.o space.o tier.o)
hetero-objects += $(addprefix policy/,policy.o de.o lru.o)
hetero-objects += $(addprefix policy/,auto.o history.o odds.o window.o)
hetero-objects += $(addprefix policy/,famc.o heat.o hzt.o prize.o segments.o)
hetero-objects += $(addprefix cache/,target.o options.o control.o suspend.o trace.o)
hetero-objects += $(addprefix cache/,superblock.o recovery.o replay.o journal.o sweep.o checksums.o)
hetero-objects += $(addprefix cache/,read.o hit.o hot.o gather.o transfer.o)
hetero-objects += $(addprefix cache/,write.o home.o store.o buffer.o)
hetero-objects += $(addprefix cache/,claims.o limbo.o cleaner.o writeback.o pin.o)
hetero-objects += $(addprefix cache/,hdd.o fingerprint.o failure.o)
hetero-objects += $(addprefix cache/,power.o spindle.o idle_hint.o)
hetero-objects += $(addprefix format/,raid-codec.o raid-label.o raid-layout.o)
hetero-objects += $(addprefix raid/,array.o assemble.o buffer.o collect.o commit.o)
hetero-objects += $(addprefix raid/,deltas.o famt.o journal.o lrug.o mapstore.o medium.o members.o)
hetero-objects += $(addprefix raid/,mend.o parity.o patrol.o read.o repair.o space.o start.o status.o)
hetero-objects += $(addprefix raid/,survey.o target.o unit.o write.o writeback.o)

obj-m += dm-hetero.o
dm-hetero-y := $(addprefix dm-hetero/,$(hetero-objects))

ifdef HETERO_KUNIT
obj-m += tests/kunit/
endif
