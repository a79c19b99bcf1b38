//go:build !amd64

package iri

const hasSumRuns = false

func sumRuns([]byte, int, *tailPattern, *[256]uint32, *[vectorRows]runSums) int { return 0 }
