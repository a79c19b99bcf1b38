package estimate

import (
	"fmt"
	"math"
	"strings"
	"sync"
	"testing"

	"golang.org/x/sync/semaphore"
)

const muchWork = 1 << 30

func TestSumsAgreeOnAnyCores(t *testing.T) {
	const items = 1001
	var want string
	for spare := range int64(4) {
		workers, total := 0, []float64{7}
		value := newSum(semaphore.NewWeighted(spare), items, muchWork, func() Summand[int] {
			workers++
			return func(i int, x, total []float64) float64 {
				total[0] += x[0] * float64(i)
				return math.Sin(float64(i))
			}
		})([]float64{2}, total)
		if spare == 0 {
			want = fmt.Sprint(value)
		}
		if fmt.Sprint(value) != want || total[0] != items*(items-1) || workers != 1+int(spare) {
			t.Errorf("with %d spare cores, %d workers sum to %v and %v; want %s", spare, workers, value, total, want)
		}
	}
}

func TestAHelpersPanicReachesTheCaller(t *testing.T) {
	spare := semaphore.NewWeighted(1)
	defer func() {
		if cause := fmt.Sprint(recover()); !strings.Contains(cause, "broken") || !spare.TryAcquire(1) {
			t.Errorf("recovered %q, want the panic and the core back", cause)
		}
	}()
	workers, began := 0, sync.WaitGroup{}
	began.Add(1)
	newSum(spare, 2, muchWork, func() Summand[int] {
		workers++
		helper := workers == 2
		return func(int, []float64, []float64) float64 {
			if helper {
				began.Done()
				panic("broken")
			}
			began.Wait()
			return 0
		}
	})(nil, nil)
}
