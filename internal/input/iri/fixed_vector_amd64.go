package iri

import "golang.org/x/sys/cpu"

var hasSumRun = cpu.X86.HasAVX2

// sumRun sums a block's first rows, for as long as they begin as the first does and are ordinary sales.
//
//go:noescape
func sumRun(block []byte, stride int, pattern *tailPattern, adverts *[256]uint32, sums *runSums)
