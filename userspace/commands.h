/* SPDX-License-Identifier: GPL-2.0 */
/* The subcommands.  Each gets its own name as argv[0], and returns the exit status. */
#ifndef HETERO_COMMANDS_H
#define HETERO_COMMANDS_H

int create_command(int argc, char **argv);
int attach_command(int argc, char **argv);
int detach_command(int argc, char **argv);
int start_command(int argc, char **argv);
int stop_command(int argc, char **argv);
int list_command(int argc, char **argv);
int status_command(int argc, char **argv);
int top_command(int argc, char **argv);
int set_command(int argc, char **argv);
int drain_command(int argc, char **argv);
int pin_command(int argc, char **argv);
int unpin_command(int argc, char **argv);
int grow_command(int argc, char **argv);
int replace_command(int argc, char **argv);
int scrub_command(int argc, char **argv);
int check_command(int argc, char **argv);
int dump_command(int argc, char **argv);
int rescue_command(int argc, char **argv);
int monitor_command(int argc, char **argv);
int hook_command(int argc, char **argv);
int simulate_command(int argc, char **argv);

#endif
