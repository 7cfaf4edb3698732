// SPDX-License-Identifier: GPL-2.0
/* The hetero tool: finds the subcommand and runs it. */
#include <locale.h>
#include <stdio.h>

#include "commands.h"
#include "util.h"

static const struct command {
	const char *name;
	int (*run)(int argc, char **argv);
	const char *summary;
} commands[] = {
	{ "create", create_command, "make a cache or an array, and record it" },
	{ "attach", attach_command, "put a cache under a volume that may be mounted" },
	{ "detach", detach_command, "drain a cache and take it out" },
	{ "start", start_command, "start recorded volumes" },
	{ "stop", stop_command, "stop a volume" },
	{ "list", list_command, "list the volumes" },
	{ "status", status_command, "show health and counters, also as JSON or for Prometheus" },
	{ "top", top_command, "watch a volume's rates and heat map" },
	{ "set", set_command, "change options, now and for later starts" },
	{ "drain", drain_command, "write all dirty data home" },
	{ "pin", pin_command, "keep files on the SSD" },
	{ "unpin", unpin_command, "let pinned files go" },
	{ "grow", grow_command, "extend a running volume" },
	{ "replace", replace_command, "change a cache's SSD or an array's member" },
	{ "scrub", scrub_command, "verify and repair a running array" },
	{ "check", check_command, "verify a stopped volume" },
	{ "dump", dump_command, "show a volume's metadata" },
	{ "rescue", rescue_command, "save a volume's data without the module" },
	{ "monitor", monitor_command, "log events and retire dead SSDs" },
	{ "hook", hook_command, "serve udev, systemd and the initramfs" },
	{ "simulate", simulate_command, "compare policies and cache sizes on a block trace" },
};

static int list_commands(FILE *to, int status)
{
	unsigned int i;

	fputs("Usage: hetero COMMAND [ARGUMENT]...\n\n", to);
	for (i = 0; i < ARRAY_SIZE(commands); i++)
		fprintf(to, "  %-10s %s\n", commands[i].name, commands[i].summary);
	fputs("\n'hetero COMMAND --help' describes one.\n", to);
	return status;
}

static int run(int argc, char **argv)
{
	unsigned int i;

	if (!argc)
		return list_commands(stderr, EXIT_USAGE);
	if (!strcmp(*argv, "--help") || !strcmp(*argv, "-h") || !strcmp(*argv, "help"))
		return list_commands(stdout, EXIT_SUCCESS);
	for (i = 0; i < ARRAY_SIZE(commands); i++)
		if (!strcmp(*argv, commands[i].name))
			return commands[i].run(argc, argv);
	die_usage("'%s' is not a command; 'hetero --help' lists them", *argv);
}

int main(int argc, char **argv)
{
	int status;

	setlocale(LC_CTYPE, "");
	status = run(argc - 1, argv + 1);
	if (fflush(stdout) || ferror(stdout))
		die("cannot write to standard output: %m");
	return status;
}
