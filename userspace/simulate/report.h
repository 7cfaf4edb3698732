/* SPDX-License-Identifier: GPL-2.0 */
/* The outcome of a simulation as a table, as JSON and as a plot. */
#ifndef HETERO_SIMULATE_REPORT_H
#define HETERO_SIMULATE_REPORT_H

#include <stdio.h>

#include "volume.h"

struct report {
	const struct trace_summary *trace;
	const struct settings *settings;
	const struct result *results;	/* all policies for the first size, then the next size */
	unsigned int nr_sizes, nr_policies;
};

/* A column of the table, and a panel of the plot. */
struct figure {
	const char *heading, *title;
	int decimals;
	bool needs_spin_down;
	double (*of)(const struct result *result);	/* NAN if there is none */
};

/* The report's figures in turn; NULL past the last. */
const struct figure *report_figure(const struct report *report, unsigned int number);

void print_table(const struct report *report);
void print_json(const struct report *report);
void write_plot(const struct report *report, FILE *svg);

#endif
