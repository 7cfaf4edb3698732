# SPDX-License-Identifier: GPL-2.0
# Installs what goes with the program: boot files, completion, and the manual, with a page for each command.

SBINDIR = $(PREFIX)/sbin
MANDIR = $(PREFIX)/share/man
UDEVDIR ?= $(PREFIX)/lib/udev/rules.d
UNITDIR ?= $(PREFIX)/lib/systemd/system
# initramfs-tools does not look under /usr/local.
INITRAMFSDIR ?= $(if $(filter /usr/local,$(PREFIX)),/etc,$(PREFIX)/share)/initramfs-tools

sleep-units := hibernate hybrid-sleep suspend-then-hibernate
described := $(shell sed -n 's/^\.SS \([a-z]*\).*/\1/p' man/hetero.8)

# $(call fill,MODE,FILE,DESTINATION) installs a file of boot/ with the paths filled in.
define fill
sed 's|@SBINDIR@|$(SBINDIR)|g; s|@UDEVDIR@|$(UDEVDIR)|g' boot/$(2) | \
	install -D -m$(1) /dev/stdin $(DESTDIR)$(3)

endef

install: install-boot install-help

install-boot:
	$(call fill,644,63-persistent-hetero.rules,$(UDEVDIR)/63-persistent-hetero.rules)
	$(foreach unit,hetero@ hetero-monitor, \
		$(call fill,644,$(unit).service,$(UNITDIR)/$(unit).service))
	$(foreach unit,$(sleep-units), \
		$(call fill,644,no-hibernation.conf,$(UNITDIR)/systemd-$(unit).service.d/hetero.conf))
	$(call fill,755,initramfs-hook,$(INITRAMFSDIR)/hooks/hetero)
	$(foreach stage,top block premount bottom, \
		$(call fill,755,initramfs-script,$(INITRAMFSDIR)/scripts/local-$(stage)/hetero))

install-help:
	install -D -m644 completion.bash $(DESTDIR)$(PREFIX)/share/bash-completion/completions/hetero
	install -D -m644 -t $(DESTDIR)$(MANDIR)/man5 man/*.5
	install -D -m644 -t $(DESTDIR)$(MANDIR)/man8 man/*.8
	for command in $(described); do \
		test -e man/hetero-$$command.8 || \
		awk -v command=$$command -f man/command.awk main.c man/hetero.8 | \
		install -m644 /dev/stdin $(DESTDIR)$(MANDIR)/man8/hetero-$$command.8 || exit; done

.PHONY: install-boot install-help
