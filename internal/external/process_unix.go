//go:build unix

package external

import (
	"os/exec"
	"syscall"
)

// runWithChildren runs a command in a process group of its own, so that whatever it starts ends with it.
func runWithChildren(command *exec.Cmd) error {
	command.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	command.Cancel = func() error { return syscall.Kill(-command.Process.Pid, syscall.SIGTERM) }
	defer dieWithParent(command.SysProcAttr)()
	if err := command.Start(); err != nil {
		return err
	}
	err := command.Wait()
	_ = syscall.Kill(-command.Process.Pid, syscall.SIGKILL) // usually none is left
	return err
}
