package external

import (
	"runtime"
	"syscall"
)

// dieWithParent has a command killed if choicelab is. Linux watches the thread that started the command,
// so this goroutine keeps its thread until it calls release.
func dieWithParent(attributes *syscall.SysProcAttr) (release func()) {
	attributes.Pdeathsig = syscall.SIGKILL
	runtime.LockOSThread()
	return runtime.UnlockOSThread
}
