# What the commands in the README and the docs take for granted. It starts each of their scripts.
set -euo pipefail
mount --bind ~ ~
mount -o remount,bind,ro /
cd ~
ip -batch - <<'END'
link set lo up
link add wlan0 type veth peer name eth0
address add 192.168.1.2/24 broadcast + dev wlan0
address add 192.168.2.2/24 broadcast + dev eth0
link set wlan0 up
link set eth0 up
END

neighbor() { passby --home ~/.neighbor "$@"; }
TICKET() { cat ~/.ticket; }
SENSOR_KEY() { neighbor key; }
AUTHORITY_KEY() { passby key; }

# briefly runs a command that stays until it has said that it is up, and then stops it.
briefly() {
	: >.said
	"$@" >>.said 2>&1 &
	until grep -qE '^passby1|msg"?[=:]"?running' .said || ! kill -0 $!; do sleep 0.02; done
	kill $! || true
	wait $! || { cat .said; return 1; }
}

# furnish makes the files that are named, and a home that has heard of a neighbor's channels.
furnish() {
	mkdir photos maps readings
	for file in photos/a.jpg maps/north.png readings/today.csv ridge.mp3; do echo "$file" >"$file"; done
	neighbor publish maps maps >.ticket
	neighbor publish talks ridge.mp3
	neighbor publish walks ridge.mp3
	neighbor key export backup.pem
	passby --home ~/.neighbor run &
	passby run &
	until [[ $(passby channels) == *maps*talks*walks* ]]; do sleep 0.05; done
	kill $(jobs -p)
	wait
}

