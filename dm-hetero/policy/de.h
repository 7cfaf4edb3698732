/* SPDX-License-Identifier: GPL-2.0 */
/* A view into the DE policy's weights. */
#ifndef HETERO_POLICY_DE_H
#define HETERO_POLICY_DE_H

#include "placement.h"

/* The enforcement E, in the unit that hetero_de_retention() returns. */
#define HETERO_DE_E	65536U

/* The extent's retention R as of now. */
u64 hetero_de_retention(const struct hetero_placement *placement,
			const struct hetero_extent *extent);

#endif
