//go:build !unix

package provenance

func highWater() int64 { return 0 }
