//go:build !unix

package external

import "os/exec"

func runWithChildren(command *exec.Cmd) error { return command.Run() }
