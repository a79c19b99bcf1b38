// Package provenance describes the program and the machine that produce a result.
package provenance

import (
	"debug/elf"
	"fmt"
	"os"
	"regexp"
	"runtime"
	"runtime/debug"
	"strings"
)

// release is set by the linker in the archives that `task dist` builds.
var release string

// Version names the build: its release, or the module version that Go derived from the commit.
func Version() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "devel"
}

// Binary returns a path from which the running program can be read, even after a rebuild has replaced its file.
func Binary() (string, error) {
	const self = "/proc/self/exe"
	if _, err := os.Stat(self); err == nil {
		return self, nil
	}
	return os.Executable()
}

// BuildID names a binary's content without reading it all, by its size and the hash of it that the go command leaves in a
// note. It returns "" for a file that is not ELF, or was linked with some other id.
func BuildID(binary string) string {
	file, err := elf.Open(binary)
	if err != nil {
		return ""
	}
	defer file.Close()
	note := file.Section(".note.go.buildid")
	info, err := os.Stat(binary)
	if note == nil || err != nil {
		return ""
	}
	data, _ := note.Data() // what cannot be read has no id
	id := regexp.MustCompile(`[\w-]{20}(/[\w-]{20}){3}`).Find(data)
	if id == nil {
		return ""
	}
	return fmt.Sprintf("%s %d", id, info.Size())
}

// Machine describes the processor and the platform.
func Machine() string {
	machine := fmt.Sprintf("%d cores, %s/%s, %s", runtime.NumCPU(), runtime.GOOS, runtime.GOARCH, runtime.Version())
	info, _ := os.ReadFile("/proc/cpuinfo") // only Linux has it
	if name := regexp.MustCompile(`model name\s*:(.*)`).FindSubmatch(info); name != nil {
		return strings.TrimSpace(string(name[1])) + ", " + machine
	}
	return machine
}
