//go:build unix

package hook

import (
	"os/exec"
	"syscall"
)

// killWithChildren gives cmd a process group, since killing only a script would leave its work running.
func killWithChildren(cmd *exec.Cmd) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
}
