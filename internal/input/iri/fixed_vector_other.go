//go:build !amd64

package iri

const hasSumRun = false

func sumRun([]byte, int, *tailPattern, *[256]uint32, *runSums) {}
