#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# The mutants take too long to run here, but they must keep up with the source.

@test "mutants: each flush and ordering step of the table is still in the source" {
	"$BATS_TEST_DIRNAME/../../scripts/mutants" --check
}
