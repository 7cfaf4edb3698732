# SPDX-License-Identifier: GPL-2.0
# The front door; `make help` lists the targets. The kernel's own make reads Kbuild instead.

KDIR ?= /lib/modules/$(shell uname -r)/build
PREFIX ?= /usr/local
DESTDIR ?=

kbuild = $(MAKE) -C $(KDIR) M=$(CURDIR)
# A distribution's headers ask for modules to be signed, but come without the key.
unsigned = $(if $(wildcard $(KDIR)/certs/signing_key.pem),,CONFIG_MODULE_SIG_ALL=)
docdir = $(DESTDIR)$(PREFIX)/share/doc/dm-hetero

all: module userspace

module: headers
	+$(kbuild) modules

userspace:
	$(MAKE) -C userspace

headers:
	@test -e $(KDIR)/Makefile || { \
		echo "There are no kernel headers in $(KDIR)."; \
		echo "Install them (on Debian: apt-get install linux-headers-$$(uname -r)),"; \
		echo "or name another kernel's with KDIR=. 'make demo' and 'make test' need neither."; \
		exit 1; } >&2

# Debian's headers come without the System.map that the kernel's make wants before it runs depmod.
install: all
	+$(kbuild) INSTALL_MOD_PATH=$(abspath $(DESTDIR)) $(unsigned) modules_install
	$(if $(DESTDIR),,depmod $$(modinfo -F vermagic dm-hetero.ko | cut -d' ' -f1))
	$(MAKE) -C userspace PREFIX=$(PREFIX) DESTDIR=$(abspath $(DESTDIR)) install
	install -D -m644 -t $(docdir) README.md Documentation/*.md
	install -D -m644 -t $(docdir)/benchmarks Documentation/benchmarks/*

bfq: headers
	dm-hetero/bfq/build $(KDIR) dm-hetero/bfq $(KSRC)
	@echo 'dm-hetero/bfq/bfq.ko is ready. Documentation/bfq.md says how to use it.'

day deb demo lint sizes test test-install torture:
	@scripts/$@

bench:
	@scripts/bench $(ARGS)

clean:
	+$(if $(wildcard $(KDIR)/Makefile),$(kbuild) clean)
	$(MAKE) -C userspace clean
	$(MAKE) -C tests/tools clean

help:
	@echo 'make           build dm-hetero.ko for the running kernel, or for KDIR=<headers>'
	@echo 'make install   install it; honours PREFIX ($(PREFIX)) and DESTDIR'
	@echo 'make bfq       build a bfq.ko with the idling hook, for the same kernel'
	@echo 'make deb       build the Debian packages, into packages/'
	@echo 'make demo      compare a modelled disk with and without the cache, in a QEMU guest'
	@echo 'make day       compare sleep and energy over a modelled day, in a QEMU guest'
	@echo 'make bench     compare both targets with their peers; ARGS=--help lists the options'
	@echo 'make sizes     measure memory, start time and stalls at real sizes, in a QEMU guest'
	@echo 'make test      run all tests, in QEMU guests'
	@echo 'make test-install  install the packages in a Debian guest, and boot from a cache'
	@echo 'make torture   try hard to break both targets; honours SEED and TORTURE_SECONDS'
	@echo 'make lint      run checkpatch, sparse, W=1, clang-tidy, shellcheck, flake8 and mypy'
	@echo 'make clean     remove what was built in this folder'
	@echo
	@echo 'demo, test and lint install the Debian packages they lack, and keep guest kernels in'
	@echo '~/.cache/dm-hetero (or HETERO_CACHE). They load no module on this machine.'

.PHONY: all module userspace headers install bfq bench day deb demo lint sizes test test-install torture clean help
