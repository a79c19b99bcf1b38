package provenance

import (
	"fmt"
	"os"
	"time"
)

// WatchMemory returns a function that gives the process's peak resident bytes since this call,
// DuckDB's and SQLite's included. It must be called once.
//
// The system's high-water mark is exact, but tells of this period only if it rose in it.
// Otherwise the peak is sampled, or where there is no /proc, bounded by that mark.
func WatchMemory() (peak func() int64) {
	before := highWater()
	stop, sampled := make(chan struct{}), make(chan int64)
	go func() {
		most := resident()
		for {
			select {
			case <-stop:
				sampled <- max(most, resident())
				return
			case <-time.After(25 * time.Millisecond):
				most = max(most, resident())
			}
		}
	}()
	return func() int64 {
		close(stop)
		most, after := <-sampled, highWater()
		if after > before || most == 0 {
			return max(after, most)
		}
		return most
	}
}

func resident() int64 {
	text, _ := os.ReadFile("/proc/self/statm")
	var size, pages int64
	if _, err := fmt.Sscan(string(text), &size, &pages); err != nil {
		return 0
	}
	return pages * int64(os.Getpagesize())
}
