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

# meet starts the neighbor, which also stands in for servers on the Internet.
ORIGIN=http://localhost:8000
meet() {
	neighbor run --http 8000 &
	until curl -fs $ORIGIN/healthz; do sleep 0.02; done
}

# shard makes the two halves of a sweep, in one folder and in two.
shard() {
	for i in 1 2; do
		passby sim spread --nodes 2 --duration 2s --runs 2 --shard $i/2 --out part$i
		cp -a part$i/. city
	done
}

# briefly runs a command that stays until it has said that it is up, and then stops it.
# For a demo that is an interruption: tests/browser watches one to its end.
briefly() {
	: >.said
	"$@" >>.said 2>&1 &
	until grep -qE '^passby1|msg"?[=:]"?running|#token=' .said || ! kill -0 $!; do sleep 0.02; done
	kill $! || true
	wait $! || { [[ $2 == demo ]] && grep -qx 'passby: interrupted' .said; } || { cat .said; return 1; }
}

# furnish makes the files that are named, and a home that has heard of a neighbor's channels.
furnish() {
	mkdir photos maps readings
	for file in photos/a.jpg maps/north.png readings/today.csv ridge.mp3; do echo "$file" >"$file"; done
	printf '%s\n' '20 1 2' '40 2 1' '40 3 2' '100 1 2' '120 3 1' | gzip >conference.tij.gz
	printf '%s\n' '#node time(s) x y' '0 0 10 20' '1 0 100 20' '0 10 50 20' '1 10 55 20' >tour.dat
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

