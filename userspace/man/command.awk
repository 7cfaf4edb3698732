# SPDX-License-Identifier: GPL-2.0
# usage: awk -v command=NAME -f man/command.awk main.c man/hetero.8
# Prints hetero-NAME(8): the command's section of hetero(8), under its summary from main.c.

BEGIN { FS = "\"" }

FNR == NR {
	if ($2 == command && $3 ~ /_command/)
		printf ".TH HETERO\\-%s 8 \"\" dm-hetero \"System Manager's Manual\"\n" \
		       ".SH NAME\nhetero\\-%s \\- %s\n", toupper(command), command, $4
	next
}

/^\.S[SH] / { part = "" }
$0 == ".SS " command { part = "synopsis"; print ".SH SYNOPSIS"; next }
$0 == ".SH EXIT STATUS" { part = "status" }
part == "synopsis" && $0 == ".PP" { part = "description"; $0 = ".SH DESCRIPTION" }
part == "description" && $0 == ".TP" { part = "options"; print ".SH OPTIONS" }
part != "" && $0 == ".PP" { gap = ".PP\n"; next }
part != "" && sub(/^Example: /, "") { gap = ".SH EXAMPLE\n" }
part != "" { print gap $0; gap = "" }

END { print ".SH SEE ALSO\n.BR hetero (8),\n.BR hetero.conf (5)" }
