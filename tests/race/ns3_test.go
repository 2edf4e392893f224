package main

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/passby-net/passby/tests/rig"
)

// Two readings of the ledgers of two hosts and an access point.
const (
	statsBefore = `[{"unicasts":1,"broadcasts":2,"bytes":300,"airtime_s":0.5,"queue_drops":1,"expired":1,"retries":1,"abandoned":1,"heard_bytes":50,"lag_ms":400,"late_s":0.25},
		{"lag_ms":400,"late_s":0.25},{"lag_ms":400,"late_s":0.25}]`
	statsAfter = `[{"unicasts":11,"broadcasts":22,"bytes":12000300,"airtime_s":4.5,"queue_drops":4,"expired":6,"retries":8,"abandoned":10,"heard_bytes":150,"lag_ms":20,"late_s":0.75},
		{"unicasts":5,"bytes":700,"retries":2,"heard_bytes":11000000,"lag_ms":20,"late_s":0.75},
		{"unicasts":15,"bytes":12000000,"airtime_s":3,"lag_ms":20,"late_s":0.75}]`
)

func jsonLine(t *testing.T, res result, err error) string {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
	line, err := json.Marshal(res)
	if err != nil {
		t.Fatal(err)
	}
	return string(line)
}

func TestARunOnNS3IsScoredFromTheChannelsLedgers(t *testing.T) {
	before, errBefore := parseLedgers([]byte(statsBefore), 2)
	after, errAfter := parseLedgers([]byte(statsAfter), 2)
	if errBefore != nil || errAfter != nil {
		t.Fatal(errBefore, errAfter)
	}
	o := outcome{elapsed: 8 * time.Second, isFinished: true, wholeBytes: []int64{10 * mb}, finishTimes: []time.Duration{8 * time.Second}}
	o.ledgers, o.counts = splitLedgers(ledgersSince(before, after))
	y := yardstick{Unicast: blast{MBPerSec: 2}, Broadcast: blast{MBPerSec: 0.1}}
	res, err := score(named("ap-pair"), y, o)
	want := `"seconds":8,"mb":10,"mb_per_s":1.25,"of_blast":0.625,"kept_up":true,` +
		`"expired":5,"retries":9,"abandoned":9,"heard_bytes":11000100,"lag_ms":20,"late_s":0.5,` +
		`"unicasts":30,"broadcasts":20,"bytes":24000700,"airtime_s":7,"queue_drops":3,"receiver_bytes":700}`
	if got := jsonLine(t, res, err); !strings.HasSuffix(got, want) {
		t.Errorf("got %s", got)
	}

	o.counts.LagMillis, o.isFinished = maxLagMillis, false
	o.wholeBytes, o.finishTimes = []int64{2 * mb, 0, 2 * mb, 2 * mb}, []time.Duration{3 * time.Second, time.Second, 2 * time.Second}
	res, err = score(named("ap-few-1"), y, o)
	if got := jsonLine(t, res, err); !strings.Contains(got, `"seconds":null,"mb":0,"mb_per_s":0,"of_blast":0,"kept_up":false,"each_s":[1,2,3],`) {
		t.Errorf("lagged and unfinished: got %s", got)
	}
	if _, err := score(named("ap-pair"), yardstick{}, o); err == nil {
		t.Error("a run was scored without a yardstick")
	}
	for _, line := range []string{"", "ready", "[{}]"} {
		if _, err := parseLedgers([]byte(line), 2); err == nil {
			t.Errorf("%q was taken for the ledgers of two hosts", line)
		}
	}
}

func TestABlastCountsItsSlowestReceiver(t *testing.T) {
	heard := func(frames int64) ns3Ledger { return ns3Ledger{ns3Counts: ns3Counts{HeardBytes: frames * 1514}} }
	ledgers := []ns3Ledger{{Ledger: rig.Ledger{Broadcasts: 1000}}, heard(900), heard(750), heard(950), heard(1000)}
	y := yardstick{
		Unicast:   scoreBlast(named("ap-few-1"), false, 1, ledgers, 2*time.Second),
		Broadcast: scoreBlast(named("ap-few-1"), true, 1, ledgers, 2*time.Second),
	}
	if want := (yardstick{blast{MBPerSec: 0.552, Pace: 1800}, blast{MBPerSec: 0.552, Pace: 500}}); y != want || round(y.broadcastLoss(), 3) != 0.25 {
		t.Errorf("got %+v, with a loss of %v", y, y.broadcastLoss())
	}
}

func TestEveryRaceOnNS3HasAYardstick(t *testing.T) {
	recorded, err := recordedYardsticks()
	if err != nil || len(recorded) != len(ns3Races) {
		t.Fatalf("%d yardsticks for %d races: %v", len(recorded), len(ns3Races), err)
	}
	for _, r := range ns3Races {
		if y := recorded[r.name]; y.Unicast.Pace == 0 || y.bestMBPerSec() == 0 || (y.Broadcast.Pace == 0) != (len(r.scene.relays) > 0) {
			t.Errorf("%s: %+v", r.name, y)
		}
	}
}

func TestFairnessIsReadFromPingAndSS(t *testing.T) {
	const ping = `PING 10.77.0.3 (10.77.0.3) 56(84) bytes of data.
64 bytes from 10.77.0.3: icmp_seq=1 ttl=64 time=0.912 ms
64 bytes from 10.77.0.3: icmp_seq=2 ttl=64 time=870 ms
From 10.77.0.1 icmp_seq=3 Destination Host Unreachable
64 bytes from 10.77.0.3: icmp_seq=4 ttl=64 time=15.3 ms

4 packets transmitted, 3 received, 25% packet loss, time 3950ms
`
	const ss = `ESTAB 0 0 10.77.0.3:5201 10.77.0.1:40000
	 cubic rto:204 bytes_sent:4 bytes_acked:4 bytes_received:200 segs_out:7
ESTAB 0 0 10.77.0.3:5201 10.77.0.1:40002
	 cubic rto:204 bytes_received:1299800 segs_out:500
`
	got := jsonLine(t, result{fairness: scoreFairness([]byte(ping), tcpBytesReceived([]byte(ss)))}, nil)
	if !strings.HasSuffix(got, `"ping_ms":15.3,"ping_max_ms":870,"pings":3,"tcp_mb_per_s":1.3}`) {
		t.Errorf("got %s", got)
	}
	got = jsonLine(t, result{fairness: scoreFairness(nil, 0)}, nil)
	if !strings.HasSuffix(got, `"ping_ms":null,"ping_max_ms":null,"pings":0,"tcp_mb_per_s":0}`) {
		t.Errorf("without an answer, got %s", got)
	}
}

func TestTablesLeaveOutRunsThatLagged(t *testing.T) {
	run := func(tool string, score float64, keptUp bool, tcp float64, ping *float64) result {
		return result{Race: "fair-ap", Tool: tool, onNS3: &onNS3{OfBlast: score, KeptUp: keptUp}, fairness: &fairness{TCPMBPerSec: tcp, PingMillis: ping}}
	}
	results := []result{
		{Race: "fair-ap", Tool: blastName, MBPerSec: 1.5},
		run(nothingName, 0, true, 1, new(3.0)),
		run("passby", 0.6, true, 0.2, new(50.0)), run("passby", 0.8, true, 0.4, new(70.0)), run("passby", 0.1, false, 0, nil),
		run("rsync", 0.5, false, 0.1, nil),
	}
	chosen, tools := []race{named("pair"), named("fair-ap")}, []string{blastName, nothingName, "passby", "rsync"}
	want := `| race | blast | passby | rsync |
|---|---|---|---|
| pair | - | - | - |
| fair-ap | 1.50 MB/s | 0.70 (2 of 3 runs), lowest 0.60 | 0.50 (lagged) |
| bystanders' TCP; ping | nothing | passby | rsync |
|---|---|---|---|
| fair-ap | 1.00 MB/s; 3 ms | 0.30 MB/s; 60 ms (2 of 3 runs), worst 0.20 MB/s; 70 ms | 0.10 MB/s; no answer (lagged) |
`
	if got := newTable(chosen, tools, results).markdown() + newFairnessTable(chosen, tools, results).markdown(); got != want {
		t.Errorf("got\n%s", got)
	}
}

func TestRacesAreChosenByNameOrGroup(t *testing.T) {
	for wanted, want := range map[string][]string{
		"":                 raceNames(airRaces),
		"ns3":              raceNames(ns3Races),
		"ns3 air pair":     raceNames(races),
		"all slow-16 all ": {"slow-16", "all"}, // all is the race of each to all
	} {
		if got, err := chooseRaces(strings.Fields(wanted)); err != nil || !slices.Equal(raceNames(got), want) {
			t.Errorf("%q: got %v, %v", wanted, raceNames(got), err)
		}
	}
}
