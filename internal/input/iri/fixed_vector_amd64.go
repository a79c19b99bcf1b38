package iri

import "golang.org/x/sys/cpu"

var hasSumRuns = cpu.X86.HasAVX2

// sumRuns sums a block's first rows, for as long as they are ordinary sales, and returns how many runs they make.
// The block has from one to vectorRows rows.
//
//go:noescape
func sumRuns(block []byte, stride int, pattern *tailPattern, adverts *[256]uint32, runs *[vectorRows]runSums) int
