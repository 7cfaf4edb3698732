/* SPDX-License-Identifier: GPL-2.0 */
/* The subcommands.  Each gets its own name as argv[0], and returns the exit status. */
#ifndef HETERO_COMMANDS_H
#define HETERO_COMMANDS_H

int simulate_command(int argc, char **argv);

#endif
