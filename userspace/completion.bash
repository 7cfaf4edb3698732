# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# Bash completion for hetero(8). Commands and flags come from the program's own help.

_hetero_volumes() {
	local file
	for file in "${HETERO_CONFIG_DIR:-/etc/hetero}"/*.conf; do
		file=${file##*/}
		[[ $file == '*.conf' || $file == *[^[:alnum:]_.-]* ]] || echo "${file%.conf}"
	done
}

# Prints the words that may come next. If none fits, bash offers files.
_hetero_words() {
	local program=$1 current=$2 previous=$3 command=${COMP_WORDS[1]}
	if ((COMP_CWORD == 1)); then
		"$program" --help | awk '/^  [a-z]/ {print $1}'
	elif [[ $current == -* ]]; then
		echo --help
		"$program" "$command" --help 2>/dev/null | grep -oE -- '--[a-z][a-z-]*' | sort -u
	elif [[ $previous == mode && $current == = || ${COMP_WORDS[COMP_CWORD - 2]} == mode ]]; then
		echo writeback writethrough writearound
	elif [[ $command == set ]] && ((COMP_CWORD > 2)); then
		echo mode= policy= ram_buffer= memory_limit= max_dirty_age= spin_down=
	elif [[ ! $command =~ ^(create|attach|simulate|list|monitor|hook)$ ]] && ((COMP_CWORD == 2)); then
		_hetero_volumes
	fi
}

_hetero() {
	local current=${COMP_WORDS[COMP_CWORD]} words
	words=$(_hetero_words "$1" "$current" "${COMP_WORDS[COMP_CWORD - 1]}")
	mapfile -t COMPREPLY < <(compgen -W "$words" -- "${current#=}")
	[[ ${COMPREPLY[0]:-} != *= ]] || compopt -o nospace 2>/dev/null || true
}

complete -o default -F _hetero hetero
