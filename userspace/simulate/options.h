/* SPDX-License-Identifier: GPL-2.0 */
/* The command line of hetero simulate. */
#ifndef HETERO_SIMULATE_OPTIONS_H
#define HETERO_SIMULATE_OPTIONS_H

#include "volume.h"

#define MAX_SIZES	32
#define MAX_POLICIES	16

struct simulate_options {
	struct settings settings;
	const char *trace, *volume, *svg, *iolog;
	bool json, help;
	u64 sizes[MAX_SIZES];	/* of the SSD, in bytes */
	const struct hetero_policy *policies[MAX_POLICIES];
	unsigned int nr_sizes, nr_policies;
};

/* Dies of a mistake. */
void parse_simulate_options(struct simulate_options *options, int argc, char **argv);
void print_simulate_help(void);

#endif
