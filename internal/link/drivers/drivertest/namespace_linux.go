package drivertest

import (
	"errors"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
)

// Isolated runs the calling test again in a network namespace of its own, and
// reports true there, once loopback is up and IP has run setUp.
func Isolated(t *testing.T, setUp string) bool {
	t.Helper()
	const mark = "DRIVERTEST_IS_ISOLATED"
	if _, err := exec.LookPath("ip"); err != nil || os.Geteuid() != 0 {
		t.Skip("needs root and iproute2, to make a network namespace")
	}
	if os.Getenv(mark) == "" {
		t.Parallel()
		again := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$", "-test.timeout=2m")
		again.Env = append(os.Environ(), mark+"=1")
		again.SysProcAttr = &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWNET}
		if out, err := again.CombinedOutput(); errors.Is(err, os.ErrPermission) {
			t.Skip("may not make a network namespace")
		} else if err != nil {
			t.Fatalf("%v\n%s", err, out)
		}
		return false
	}
	// IPv6 addresses are then usable at once. A kernel without IPv6 has no such file.
	_ = os.WriteFile("/proc/sys/net/ipv6/conf/default/accept_dad", []byte("0"), 0)
	IP(t, "link set lo up\n"+setUp)
	return true
}

// IP runs commands of iproute2, one a line, and returns their output. Only an isolated test may call it.
func IP(t *testing.T, commands string) string {
	t.Helper()
	ip := exec.CommandContext(t.Context(), "ip", "-batch", "-")
	ip.Stdin = strings.NewReader(commands + "\n")
	out, err := ip.CombinedOutput()
	if err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	return string(out)
}
