# SPDX-License-Identifier: GPL-2.0

# $(call hetero-probe,HEADER,PATTERN,MACRO) defines MACRO if the kernel's header matches.
hetero-probe = $(shell grep -qs '$(2)' $(srctree)/include/linux/$(1) && echo -D$(3))

subdir-ccflags-y += -I$(src)/dm-hetero
subdir-ccflags-y += $(call hetero-probe,dm-io.h,ioprio,HAVE_DM_IO_PRIORITY)

hetero-objects := module.o
hetero-objects += $(addprefix common/,device.o options.o)
hetero-objects += $(addprefix format/,super.o)
hetero-objects += $(addprefix format/,cache.o journal.o)
hetero-objects += $(addprefix policy/,buffer.o flash.o index.o pins.o placement.o space.o tier.o)
hetero-objects += $(addprefix policy/,policy.o de.o lru.o)
hetero-objects += $(addprefix cache/,replay.o)

obj-m += dm-hetero.o
dm-hetero-y := $(addprefix dm-hetero/,$(hetero-objects))

ifdef HETERO_KUNIT
obj-m += tests/kunit/
endif
