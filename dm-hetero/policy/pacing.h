/* SPDX-License-Identifier: GPL-2.0 */
/* When the cleaner works, and how it shares the HDD.  The simulator follows the same numbers. */
#ifndef HETERO_POLICY_PACING_H
#define HETERO_POLICY_PACING_H

/* Watermarks, in percent of the dirty data allowed. */
#define HETERO_FILLING		50	/* clean while the HDD is idle... */
#define HETERO_FILLING_LOW	25	/* ...down to this */
#define HETERO_CROWDED		85	/* take turns with the volume's users... */
#define HETERO_CROWDED_LOW	70	/* ...down to this */
#define HETERO_NEARLY_FULL	93	/* do not wait for a turn */

#define HETERO_IDLE_MS		100	/* before the HDD counts as idle */
#define HETERO_QUIET_MS		20	/* before its users count as gone */
#define HETERO_TURN_MS		150	/* of the cleaner, and then of the users */
#define HETERO_SHARED_DEPTH	16	/* writes queued in a turn */

#endif
