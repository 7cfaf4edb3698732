/* SPDX-License-Identifier: GPL-2.0 */
/*
 * err() and errx() for code that runs in threads.  Those print a message in pieces, so two can mix
 * into a line that says something else.  Here the first thread keeps stderr until the program ends.
 */
#ifndef FATAL_H
#define FATAL_H

#include <err.h>
#include <stdio.h>

#define fatal(...)	(flockfile(stderr), err(__VA_ARGS__))
#define fatalx(...)	(flockfile(stderr), errx(__VA_ARGS__))

#endif
