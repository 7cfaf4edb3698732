# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2034
# What all torture tests share: the guest tests' helpers, and choices that follow $RANDOM's seed.

BATS_TEST_DIRNAME=$TOP/tests/guest load raid

POLICIES=(auto de prize hzt famc lru)

# below LIMIT: sets $value.
below() { value=$(((RANDOM << 15 | RANDOM) % $1)); }

# one_of WORD...: sets $value.
one_of() {
	shift $((RANDOM % $#))
	value=$1
}
