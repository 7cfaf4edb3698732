// SPDX-License-Identifier: GPL-2.0
/* The module that holds all suites. */
#include <linux/module.h>

MODULE_DESCRIPTION("KUnit tests for dm-hetero");
MODULE_LICENSE("GPL");
