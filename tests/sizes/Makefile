# SPDX-License-Identifier: GPL-2.0
# The program that lays a full cache on an SSD. It is built from the module's own codecs.
CFLAGS ?= -O2
override CFLAGS += -std=gnu11 -D_GNU_SOURCE -fno-strict-aliasing -Wall -I../../userspace -I../../dm-hetero
override LDFLAGS += -static -s

sources := full-cache.c ../../userspace/kernel-shim.c
sources += $(addprefix ../../dm-hetero/format/,cache.c checksum.c journal.c super.c)

full-cache: $(sources) $(wildcard ../../dm-hetero/format/*.h) ../../dm-hetero/cache/sweep.h
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $(sources)

clean:
	$(RM) full-cache

.PHONY: clean
