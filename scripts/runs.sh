# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154
# Runs commands that print TAP side by side, keeps their output in $logs, and counts the results.

guests=${HETERO_GUESTS:-$(($(nproc) < 4 ? $(nproc) : 4))}
names=()

# start NAME COMMAND...: runs a command that prints TAP, as soon as there is room for a guest.
start() {
	local name=$1
	shift
	while (($(jobs -rp | wc -l) >= guests)); do wait -n || true; done
	names+=("$name")
	set -m	# gives the job a process group of its own, for stop_all
	{
		status=0
		"$@" 2>&1 | tee "$logs/$name.tap" | sed -u "s/^/[$name] /" || status=$?
		echo "exit $status" >>"$logs/$name.tap"
	} </dev/null &
	set +m
}

stop_all() {
	local job
	for job in $(jobs -rp); do kill -- "-$job"; done
}

begin_runs() {
	lock "$logs"
	rm -rf "$logs"
	mkdir "$logs"
	trap stop_all EXIT
}

# A test that was planned and never reported has failed. So has a run that ends badly, or
# reports nothing, although none of its tests did.
# shellcheck disable=SC2016
tally='
	function fail(count, why) {
		failed += count; bad = 1
		name = FILENAME; sub(/.*\//, "", name)
		print "FAILED (" name "): " why
	}
	FNR == 1 { planned = seen = bad = 0 }
	/^1\.\.[0-9]+/ { planned = substr($1, 4) + 0 }
	/^ok [0-9]/ { seen++; if (tolower($0) ~ / # skip/) skipped++; else passed++ }
	/^not ok [0-9]/ { seen++; fail(1, $0) }
	/^exit [0-9]+$/ {
		if (seen < planned) fail(planned - seen, planned - seen " tests never reported")
		else if ($2 == 125) fail(1, "the kernel complained, or the guest did not finish")
		else if (!bad && ($2 || !seen)) fail(1, "exit status " $2 " after " seen " tests")
	}
	END {
		print passed + 0 " passed, " failed + 0 " failed" (skipped ? ", " skipped " skipped" : "")
		exit failed > 0
	}'

await_runs() {
	wait
	say "That took $SECONDS s. The logs are in $logs"
}

tally_runs() (
	cd "$logs" && awk "$tally" "${names[@]/%/.tap}"
)
