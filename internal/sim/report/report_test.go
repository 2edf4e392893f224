package report

import (
	"encoding/base64"
	"encoding/csv"
	"encoding/xml"
	"errors"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/passby-net/passby/internal/sim/scenario"
	"github.com/passby-net/passby/internal/sim/sweep"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestNamesFromATraceStayText(t *testing.T) {
	const formula, markup = "=1+2;@A1", "</script><b>&"
	dir := t.TempDir()
	d := sweep.Design{Base: scenario.Default(), Axes: []sweep.Axis{{Key: "source", Values: []string{"*"}}}}
	d.Base.Trace, d.Base.Size, d.Base.Runs, d.Base.Replay = filepath.Join(dir, "t.csv"), 1e6, 2, 5
	must(t, os.WriteFile(d.Base.Trace, []byte("a,b,start,end\n"+formula+","+markup+",0,100\n"+markup+",z,100,200\n"), 0o600))
	plan, err := d.Plan("test")
	must(t, err)
	results := plan.NewResults()
	must(t, plan.Run(t.Context(), results, sweep.Shard{}, 1, func(int) error { return nil }))
	summary := plan.Summarize(results)
	must(t, Write(dir, summary))
	read := func(name string) string {
		raw, err := os.ReadFile(filepath.Join(dir, name))
		must(t, err)
		return string(raw)
	}
	table := func(name string) [][]string {
		rows, err := csv.NewReader(strings.NewReader(read(name))).ReadAll()
		must(t, err)
		return rows
	}

	rows := table("summary.csv")
	if delay, _ := strconv.ParseFloat(rows[2][3], 64); rows[0][3] != "delay_s" || delay != *summary.Points[1].Delay || rows[3][3] != "" {
		t.Errorf("summary.csv is %q", rows)
	}
	for name, count := range map[string]int{"summary.csv": 1, "runs.csv": 2, "curves.csv": 3 * 201} {
		if rows := table(name); len(rows) != 1+3*count || rows[1][0] != markup || rows[1+count][0] != "'=1+2;'@A1" {
			t.Errorf("%s has %d rows, of %q and %q", name, len(rows), rows[1][0], rows[1+count][0])
		}
	}
	if last := table("curves.csv")[3*3*201]; last[1] != "held" || last[3] != "0.5" {
		t.Errorf("z reaches one of two nodes, but its curve ends with %q", last)
	}

	page := read(Page)
	if strings.Contains(page, "<b>") || !strings.Contains(page, "&lt;/script&gt;&lt;b&gt;") || strings.Contains(page, "http:") || strings.Contains(page, "https:") {
		t.Error("the page has a name as markup, lacks it, or refers to another")
	}
	if !strings.Contains(page, "<script>"+replayScript+"</script>") {
		t.Error("the script is not as it was hashed, so no browser will run it")
	}
	charts := regexp.MustCompile(`base64,([^"]+)"`).FindAllStringSubmatch(strings.ReplaceAll(page, "&#43;", "+"), -1)
	if len(charts) != len(charted)+len(curveKinds) {
		t.Errorf("the page has %d charts", len(charts))
	}
	for _, chart := range charts {
		svg := xml.NewDecoder(base64.NewDecoder(base64.StdEncoding, strings.NewReader(chart[1])))
		for err = nil; err == nil; {
			_, err = svg.Token()
		}
		if !errors.Is(err, io.EOF) {
			t.Errorf("a chart is broken: %v", err)
		}
	}
}
