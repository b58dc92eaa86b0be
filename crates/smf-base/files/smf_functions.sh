# shellcheck shell=sh
# Functions for method scripts.

# True while svc-startd serves this root.
smf_present() {
	[ -S "${SUNDOG_ROOT-}/system/volatile/svc-startd.sock" ]
}

# Keeps a daemon's children from taking themselves for methods.
smf_clear_env() {
	unset SMF_FMRI SMF_METHOD SMF_RESTARTER SMF_ZONENAME
}

# Copies standard input to the log, and to the console if there is one.
smf_console() (
	console=${SMF_MSGLOG_REDIRECT:-/dev/console}
	if [ -n "${SMF_MSGLOG_REDIRECT-}" ] || [ -w "$console" ]; then
		tee -a "$console"
	else
		cat
	fi
)

smf_zonename() {
	printf '%s\n' "${SMF_ZONENAME:-$(zonename)}"
}

smf_is_globalzone() {
	[ "$(smf_zonename)" = global ]
}

smf_is_nonglobalzone() {
	! smf_is_globalzone
}

# True where this system may have a network stack of its own to set up.
smf_configure_ip() {
	smf_is_globalzone || [ "$(zonename -t)" = exclusive ]
}

smf_dont_configure_ip() {
	! smf_configure_ip
}

smf_dont_configure_vt() {
	smf_is_nonglobalzone
}

# Linux has no Trusted Extensions.
smf_is_system_labeled() {
	return 1
}

# The host brings up the network, so no method has to.
smf_netstrategy() {
	_INIT_NET_STRATEGY=none
	export _INIT_NET_STRATEGY
}

# Prints the process ids of contract $1; fails if no instance holds it.
_smf_contract_pids() {
	svcs -aHp -o ctid,fmri | awk -v id="$1" '
		$2 ~ /^svc:/ { inside = ($1 == id); found += inside; next }
		inside { print $2 }
		END { exit !found }'
}

# smf_kill_contract CONTRACT SIGNAL [WAIT [SECONDS]]
#
# Signals every process of a contract, such as %{restarter/contract}. If WAIT is 1, goes on until
# they are gone, signalling again every five seconds. Returns 1 if there is no such contract, and 2
# if SECONDS pass first.
smf_kill_contract() (
	pids=$(_smf_contract_pids "$1") || return 1
	fifths=0
	while [ -n "$pids" ]; do
		if [ $((fifths % 25)) -eq 0 ]; then
			# shellcheck disable=SC2086 # one word a process
			kill "-${2#SIG}" $pids 2>/dev/null
		fi
		[ "${3:-0}" -eq 1 ] || break
		[ "${4:-0}" -le 0 ] || [ "$fifths" -lt $(($4 * 5)) ] || return 2
		sleep 0.2
		fifths=$((fifths + 1))
		pids=$(_smf_contract_pids "$1") || break
	done
	return 0
)

# smf_method_exit STATUS REASON            (illumos)
# smf_method_exit STATUS TOKEN TEXT [DOMAIN]  (Solaris)
#
# Exits with STATUS. The restarter finds the reason in the log, and svcs -x shows it. That line is
# also how a child asks to be disabled, so standard error must still lead to the log.
smf_method_exit() {
	if [ "${1-}" = "$SMF_EXIT_TEMP_DISABLE" ] && [ -z "${3:-${2-}}" ]; then
		set -- "$1" 'no reason was given'
	fi
	if [ $# -gt 1 ]; then
		printf '%s %s\n' 'smf_method_exit:' "$(printf '%s' "${3:-$2}" | tr '\n' ' ')" >&2
	fi
	exit "$1"
}
