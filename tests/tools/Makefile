# SPDX-License-Identifier: GPL-2.0
# Programs for guests. They are static because an emulated CPU starts those much sooner.
CFLAGS ?= -O2
override CFLAGS += -std=gnu11 -D_GNU_SOURCE -Wall -Wextra -Wno-unused-parameter -pthread
override LDFLAGS += -static -s -pthread

programs := churn light-use powercut quickdm sectors starve

all: $(programs)
churn: churn.o history.o power.o stamp.o
light-use: light-use.o device.o stamp.o
powercut: powercut.o history.o device.o power.o stamp.o
quickdm: quickdm.o
sectors: sectors.o device.o stamp.o
starve: starve.o
$(patsubst %.c,%.o,$(wildcard *.c)): $(wildcard *.h)

clean:
	$(RM) $(programs) *.o

.PHONY: all clean
