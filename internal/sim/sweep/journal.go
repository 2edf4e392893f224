package sweep

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/passby-net/passby/internal/base/durable"
	"github.com/passby-net/passby/internal/sim/spread"
)

// A sweep's folder keeps the latest plan, and every run ever made there, in one journal for each shard.
const (
	journalFolder = "journal"
	planFile      = "plan.json"
	planFormat    = 1
)

// An entry is one line of a journal.
type entry struct {
	runID
	Result json.RawMessage `json:"result"`
	CRC    uint32          `json:"crc"` // of Result
}

// A Journal keeps each run as it ends.
type Journal struct {
	plan *Plan
	file *os.File
}

// OpenJournal makes dir the folder of this plan.
func (p *Plan) OpenJournal(dir string, shard Shard) (*Journal, error) {
	dir = filepath.Join(dir, journalFolder)
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, fmt.Errorf("cannot make the folder for the results: %w", err)
	}
	plan, err := json.Marshal(p)
	if err == nil {
		err = durable.Write(filepath.Join(dir, planFile), plan, 0o666)
	}
	if err != nil {
		return nil, err
	}
	name := strings.Replace(shard.String(), "/", "-of-", 1) + ".jsonl"
	file, err := os.OpenFile(filepath.Join(dir, name), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o666)
	return &Journal{p, file}, err
}

// Add writes one run. It begins a line, so a write that was cut short spoils no other.
func (j *Journal) Add(results Results, run int) error {
	result, err := json.Marshal(results[run])
	if err != nil {
		return err
	}
	line, err := json.Marshal(entry{j.plan.id(run), result, crc32.ChecksumIEEE(result)})
	if err == nil {
		_, err = j.file.Write(slices.Concat([]byte("\n"), line))
	}
	if err != nil {
		return fmt.Errorf("cannot keep a run: %w; make room, and give the same command to go on", err)
	}
	return nil
}

// Close makes the journal durable.
func (j *Journal) Close() error { return cmp.Or(j.file.Sync(), j.file.Close()) }

// Recall fills in the runs that the journals in dirs hold, and counts the lines that are damaged.
func (p *Plan) Recall(results Results, dirs ...string) (damaged int, err error) {
	wanted := map[runID][]int{} // points that differ only in keys without effect share their runs
	for run := range results {
		wanted[p.id(run)] = append(wanted[p.id(run)], run)
	}
	take := func(line []byte) error {
		var e entry
		result := new(spread.Result)
		if json.Unmarshal(line, &e) != nil || crc32.ChecksumIEEE(e.Result) != e.CRC || json.Unmarshal(e.Result, result) != nil {
			damaged++
			return nil
		}
		for _, run := range wanted[e.runID] {
			if other := results[run]; other != nil && other.Hash != result.Hash {
				return fmt.Errorf("seed %d was run twice with different results, by different builds or kinds of machine; remove the journals of one", e.Seed)
			}
			results[run] = result
		}
		return nil
	}
	for _, dir := range dirs {
		files, err := os.ReadDir(filepath.Join(dir, journalFolder))
		if err != nil {
			return damaged, err
		}
		for _, file := range files {
			if path := filepath.Join(dir, journalFolder, file.Name()); strings.HasSuffix(path, ".jsonl") {
				if err := eachLine(path, take); err != nil {
					return damaged, fmt.Errorf("%s: %w", path, err)
				}
			}
		}
	}
	return damaged, nil
}

func eachLine(path string, do func([]byte) error) error {
	const maxLine = 256 << 20 // above the largest replay
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	defer func() { _ = f.Close() }() // it was only read
	lines := bufio.NewScanner(f)
	lines.Buffer(nil, maxLine)
	for err == nil && lines.Scan() {
		if line := bytes.TrimSpace(lines.Bytes()); len(line) > 0 {
			err = do(line)
		}
	}
	return cmp.Or(err, lines.Err())
}

// ReadPlan returns the plan that all of dirs have.
func ReadPlan(dirs ...string) (*Plan, error) {
	var first *Plan
	for _, dir := range dirs {
		path := filepath.Join(dir, journalFolder, planFile)
		raw, err := os.ReadFile(path)
		if errors.Is(err, fs.ErrNotExist) {
			return nil, fmt.Errorf("%s holds no sweep; name the folder that `passby sim spread --out` wrote", dir)
		}
		if err != nil {
			return nil, err
		}
		p := new(Plan)
		if err := json.Unmarshal(raw, p); err != nil || !p.valid() {
			return nil, fmt.Errorf("%s is damaged, or of another version of passby; run that shard again, which writes it anew", path)
		}
		if first = cmp.Or(first, p); p.Version != first.Version {
			return nil, fmt.Errorf("%s was run by passby %s, and %s by %s; run all shards with one build", dirs[0], first.Version, dir, p.Version)
		}
		if p.Seed != first.Seed || p.Runs != first.Runs || !slices.EqualFunc(p.Points, first.Points, func(a, b Point) bool { return a.Key == b.Key && a.Replay == b.Replay }) {
			return nil, fmt.Errorf("%s and %s hold different sweeps; give every shard the same scenario, trace and flags", dirs[0], dir)
		}
	}
	return first, nil
}

func (p *Plan) valid() bool {
	points := 1
	for _, a := range p.Axes {
		points = min(points*len(a.Values), maxRuns+1)
	}
	return p.Format == planFormat && p.Runs > 0 && points > 0 && points == len(p.Points) && p.Runs <= maxRuns/points &&
		!slices.ContainsFunc(p.Points, func(point Point) bool { return len(point.Values) != len(p.Axes) })
}

// Missing returns an error that says which shards to run, if any run is lacking.
func (r Results) Missing(dirs ...string) error {
	made, all := r.Count(Shard{})
	if made == all {
		return nil
	}
	widest := Shard{Of: 1}
	for _, dir := range dirs {
		files, _ := os.ReadDir(filepath.Join(dir, journalFolder)) // Recall has reported any error
		for _, file := range files {
			if s, err := ParseShard(strings.Replace(strings.TrimSuffix(file.Name(), ".jsonl"), "-of-", "/", 1)); err == nil && s.Of > widest.Of {
				widest = s
			}
		}
	}
	if widest.Of == 1 {
		return fmt.Errorf("%d of %d runs are missing; give the same `passby sim spread` command to go on", all-made, all)
	}
	var shards []string
	for run, result := range r {
		const named = 20
		if s := (Shard{run%widest.Of + 1, widest.Of}).String(); result == nil && len(shards) < named && !slices.Contains(shards, s) {
			shards = append(shards, s)
		}
	}
	return fmt.Errorf("%d of %d runs are missing; run --shard %s to the end, and name each folder", all-made, all, strings.Join(shards, ", "))
}
