#!/bin/sh
# reboot, halt, poweroff, init and shutdown in a sparse zone. The restarter stops the services in
# order and exits, and zoneadmd then does what the file that is left here asks.
name=${0##*/}

usage() {
	case $name in
	init) echo "usage: init 0|5|6" ;;
	halt) echo "usage: halt [-p]" ;;
	shutdown) echo "usage: shutdown [-h|-P|-r] now, or shutdown -y -g0 -i0|-i5|-i6" ;;
	*) echo "usage: $name" ;;
	esac >&2
	exit 2
}

wish=
case "$name $*" in
"reboot " | "init 6" | "shutdown -r now") wish=reboot ;;
"halt " | "halt -p" | "poweroff " | "init "[05] | "shutdown now" | "shutdown -"[hP]" now") wish=halt ;;
"shutdown "*)
	grace=60
	while getopts :yg:i: option; do
		case $option${OPTARG-} in
		y*) ;;
		g*) grace=$OPTARG ;;
		i[05]) wish=halt ;;
		i6) wish=reboot ;;
		*) usage ;;
		esac
	done
	if [ "$grace" != 0 ] || [ "$OPTIND" -le $# ]; then usage; fi
	;;
esac
[ -n "$wish" ] || usage

if [ ! -w /system/volatile ]; then
	echo "$name: only root may $wish the zone" >&2
	exit 1
fi
rm -f /system/volatile/wants-reboot
: >"/system/volatile/wants-$wish" && kill -TERM 1
