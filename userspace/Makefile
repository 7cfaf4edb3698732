# SPDX-License-Identifier: GPL-2.0
# The hetero tool. It compiles the module's format/ and policy/ against kernel-shim.h.

PREFIX ?= /usr/local
DESTDIR ?=
PKG_CONFIG ?= pkg-config
CFLAGS ?= -O2 -g

libraries := blkid devmapper json-c liblzma smartcols uuid zlib
override CPPFLAGS += -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -I. -I../dm-hetero
override CPPFLAGS += $(shell $(PKG_CONFIG) --silence-errors --cflags $(libraries))
override CFLAGS += -std=gnu11 -fno-strict-aliasing -Wall -Wextra -Wno-unused-parameter \
	-Wno-sign-compare -Wno-missing-field-initializers
override LDLIBS += $(shell $(PKG_CONFIG) --silence-errors --libs $(libraries)) -lm

own := $(wildcard *.c */*.c)
shared := $(wildcard ../dm-hetero/format/*.c ../dm-hetero/policy/*.c) ../dm-hetero/cache/replay.c
objects := $(own:%.c=build/%.o) $(shared:../%.c=build/%.o)

define compile
@mkdir -p $(@D)
$(CC) $(CPPFLAGS) $(CFLAGS) -MMD -MP -c -o $@ $<
endef

hetero: $(objects)
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(LDLIBS)

build/%.o: %.c | libraries
	$(compile)

build/dm-hetero/%.o: ../dm-hetero/%.c | libraries
	$(compile)

libraries:
	@$(PKG_CONFIG) --print-errors --short-errors --exists $(libraries) || { \
		echo "The hetero tool needs pkg-config and the headers of: $(libraries)."; \
		echo "On Debian, 'scripts/install-packages userspace' installs them."; \
		exit 1; } >&2

install: hetero
	install -D -m755 -t $(DESTDIR)$(PREFIX)/sbin hetero

include install.mk

clean:
	$(RM) -r build hetero

-include $(objects:.o=.d)

.PHONY: libraries install clean
