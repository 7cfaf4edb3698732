# SPDX-License-Identifier: GPL-2.0
# A libFuzzer program for each fuzz-*.c, with ASan and UBSan. scripts/fuzz builds and runs them.

CC := clang
top := ../..
sanitizers := -fsanitize=address,undefined -fno-sanitize-recover=all
coverage := -fsanitize=fuzzer-no-link
libraries := blkid json-c liblzma smartcols uuid zlib
wrapped := aligned_alloc calloc disk_open fclose fopen free pread reallocarray vasprintf verrx

CPPFLAGS := -D_GNU_SOURCE -Ibuild -I$(top)/userspace -I$(top)/dm-hetero \
	$(shell pkg-config --cflags $(libraries))
CFLAGS := -std=gnu11 -O1 -gline-tables-only -fno-strict-aliasing -Wall
LDLIBS := $(shell pkg-config --libs $(libraries)) -lm

fuzzers := $(patsubst %.c,build/%,$(wildcard fuzz-*.c))
module_options := dm-hetero/common/options.c dm-hetero/cache/options.c
product := $(module_options) $(patsubst $(top)/%,%,$(wildcard $(addprefix $(top)/, \
	dm-hetero/format/*.c dm-hetero/policy/*.c dm-hetero/cache/replay.c userspace/offline/*.c \
	userspace/simulate/*.c userspace/system/cli.c userspace/system/disk.c \
	userspace/system/record*.c userspace/kernel-shim.c userspace/util.c)))
objects := $(product:%.c=build/%.o)
# kernel.h stands in for these.
kernel_headers := $(addprefix build/linux/,device-mapper.h mm.h slab.h string_helpers.h stringify.h)

all: $(fuzzers)

$(fuzzers): %: %.o build/harness.o build/disks.o build/product.a
	$(CC) $(sanitizers) -fsanitize=fuzzer $(wrapped:%=-Wl,--wrap=%) -o $@ $^ $(LDLIBS)

build/product.a: $(objects)
	$(RM) $@
	$(AR) qcs $@ $^

define compile
@mkdir -p $(@D)
$(CC) $(CPPFLAGS) $(CFLAGS) $(sanitizers) $(coverage) -MMD -MP -c -o $@ $<
endef

build/%.o: %.c | $(kernel_headers)
	$(compile)

build/%.o: $(top)/%.c | $(kernel_headers)
	$(compile)

$(module_options:%.c=build/%.o): CPPFLAGS += -include kernel.h
# Their branches lead nowhere, and most of the time would go to counting them.
build/harness.o build/disks.o build/userspace/kernel-shim.o: coverage :=

$(kernel_headers):
	@mkdir -p $(@D)
	touch $@

-include $(objects:.o=.d) $(wildcard build/*.d)

.PHONY: all
