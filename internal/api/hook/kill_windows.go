package hook

import "os/exec"

// killWithChildren can do no more here than the default, which kills cmd alone.
func killWithChildren(*exec.Cmd) {}
