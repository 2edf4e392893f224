package fetch

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/internal/base/testsize"
	"github.com/passby-net/passby/internal/link/drivers/drivertest"
	"github.com/passby-net/passby/tests/internal/program"
	"github.com/passby-net/passby/tests/rig"
)

func TestMain(m *testing.M) {
	testsize.Parallel(8)
	m.Run()
}

// programPath is today's program, unless FETCH_TEST_PROGRAM names another to measure.
func programPath(t testing.TB) string {
	if path := os.Getenv("FETCH_TEST_PROGRAM"); path != "" {
		return path
	}
	return program.Current(t)
}

// A site is an nginx on loopback that serves one file.
type site struct {
	t       testing.TB
	folder  string
	address string
	files   []rig.File
	stop    func()
}

const nginxConfig = `daemon off; master_process off; pid nginx.pid; error_log error.log;
events {}
http {
	client_body_temp_path tmp; proxy_temp_path tmp; fastcgi_temp_path tmp; uwsgi_temp_path tmp; scgi_temp_path tmp;
	log_format sent '$bytes_sent';
	access_log sent.log sent;
	server { listen %s; root www; location /slow/ { alias www/; limit_rate 300k; } }
}`

func newSite(t testing.TB, size int64) *site {
	if testing.Short() {
		t.Skip("it runs real processes")
	}
	nginx, err := exec.LookPath("nginx")
	if err != nil {
		nginx, err = exec.LookPath("/usr/sbin/nginx")
	}
	if err != nil {
		t.Skip("there is no nginx: install nginx-light")
	}
	free, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	s := &site{t: t, folder: t.TempDir(), address: free.Addr().String()}
	must(t, free.Close())
	s.files, err = rig.MakeFiles(filepath.Join(s.folder, "www"), 1, size, 1)
	must(t, err)
	must(t, os.WriteFile(filepath.Join(s.folder, "nginx.conf"), fmt.Appendf(nil, nginxConfig, s.address), 0o600))
	cmd := exec.Command(nginx, "-p", s.folder+"/", "-c", "nginx.conf")
	cmd.Stderr, cmd.SysProcAttr = os.Stderr, &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	must(t, cmd.Start())
	s.stop = sync.OnceFunc(func() {
		_ = cmd.Process.Signal(syscall.SIGTERM)
		_ = cmd.Wait()
	})
	t.Cleanup(s.stop)
	drivertest.Await(t, "nginx listens", func() bool {
		c, err := net.Dial("tcp", s.address)
		return err == nil && c.Close() == nil
	})
	return s
}

// sent stops nginx, and returns all that it has sent, headers included, as a multiple of the file.
func (s *site) sent() float64 {
	s.stop()
	log, err := os.ReadFile(filepath.Join(s.folder, "sent.log"))
	must(s.t, err)
	total := 0
	for line := range strings.FieldsSeq(string(log)) {
		n, err := strconv.Atoi(line)
		must(s.t, err)
		total += n
	}
	return float64(total) / float64(s.files[0].Size)
}

// A member is a home, and the command that fetches the site's file into a folder beside it.
type member struct {
	*site
	home, out string
	command   []string
}

func (s *site) member(path string, flags ...string) *member {
	m := &member{site: s, home: s.t.TempDir(), out: s.t.TempDir()}
	name := s.files[0].Name
	m.command = append([]string{
		programPath(s.t), "--home", m.home, "--json", "fetch", "http://" + s.address + path + name, "--to", filepath.Join(m.out, name), "--group", "a test",
	}, flags...)
	return m
}

// check returns what a member printed, once its file is seen to be right.
func (m *member) check(out []byte, err error) (got actors.Fetched) {
	if err == nil {
		err = json.Unmarshal(out, &got)
	}
	if err != nil || rig.WholeBytes(m.files, m.out) != m.files[0].Size || got.RadioBytes+got.OriginBytes+got.ResumedBytes < got.Size {
		m.t.Errorf("no right file: %v, %+v", err, got)
	}
	return got
}

// run runs a command outside any namespace, so it must name a radio on loopback.
func run(ctx context.Context, command ...string) ([]byte, error) {
	var complaints bytes.Buffer
	cmd := exec.CommandContext(ctx, command[0], command[1:]...)
	cmd.Stderr, cmd.SysProcAttr = &complaints, &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	out, err := cmd.Output()
	if err != nil {
		err = fmt.Errorf("%w: %s", err, &complaints)
	}
	return out, err
}

// A field is hosts on the flat air, each with an uplink to a site.
type field struct {
	*rig.Rig
	site    *site
	firstUp atomic.Int32 // one more than the host that first used its uplink
}

// newField caps each uplink at rate bytes a second, unless that is 0.
func newField(s *site, hosts int, loss float64, rate int) *field {
	if err := rig.Available(); err != nil {
		s.t.Skip(err)
	}
	r, err := rig.New(rig.Options{Hosts: hosts, Air: rig.Flat, Loss: loss, Seed: 1, Logs: s.t.TempDir()})
	must(s.t, err)
	s.t.Cleanup(func() { must(s.t, r.Close()) })
	f := &field{Rig: r, site: s}
	for host := range hosts {
		listener := f.listen(host)
		s.t.Cleanup(func() { _ = listener.Close() })
		go f.relay(host, listener, &throttle{rate: rate})
	}
	return f
}

// listen opens the site's address on a host's own loopback.
func (f *field) listen(host int) net.Listener {
	t := f.site.t
	holder, err := f.Spawn(host, "sleep", "60")
	must(t, err)
	defer holder.Kill()
	drivertest.Await(t, "sleep is in the namespace", func() bool {
		name, _ := os.ReadFile(fmt.Sprintf("/proc/%d/comm", holder.PID()))
		return string(name) == "sleep\n"
	})
	namespace, err := os.Open(fmt.Sprintf("/proc/%d/ns/net", holder.PID()))
	must(t, err)
	// The thread must come back: if it ended, so would the processes that it has started.
	runtime.LockOSThread()
	own, err := os.Open("/proc/thread-self/ns/net")
	must(t, err)
	must(t, unix.Setns(int(namespace.Fd()), unix.CLONE_NEWNET))
	listener, err := net.Listen("tcp", f.site.address)
	must(t, errors.Join(err, unix.Setns(int(own.Fd()), unix.CLONE_NEWNET), own.Close(), namespace.Close()))
	runtime.UnlockOSThread()
	return listener
}

func (f *field) relay(host int, listener net.Listener, limit *throttle) {
	for {
		inner, err := listener.Accept()
		if err != nil {
			return
		}
		f.firstUp.CompareAndSwap(0, int32(host)+1)
		outer, err := net.Dial("tcp", f.site.address)
		if err != nil {
			_ = inner.Close()
			continue
		}
		go func() { _, _ = io.Copy(outer, inner); _ = outer.Close() }()
		go func() { _, _ = io.Copy(inner, throttled{outer, limit}); _ = inner.Close() }()
	}
}

// A throttle is one uplink's rate. nginx's own lets each request begin with a second's worth at once.
type throttle struct {
	rate   int
	mu     sync.Mutex
	freeAt time.Time
}

type throttled struct {
	from io.Reader
	*throttle
}

func (t throttled) Read(p []byte) (int, error) {
	n, err := t.from.Read(p)
	if t.rate > 0 {
		t.mu.Lock()
		if late := time.Now().Add(-10 * time.Millisecond); t.freeAt.Before(late) {
			t.freeAt = late
		}
		t.freeAt = t.freeAt.Add(time.Duration(n) * time.Second / time.Duration(t.rate))
		wait := time.Until(t.freeAt)
		t.mu.Unlock()
		time.Sleep(wait)
	}
	return n, err
}
