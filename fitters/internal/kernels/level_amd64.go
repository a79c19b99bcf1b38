package kernels

import "golang.org/x/sys/cpu"

func supported() []level {
	levels := []level{portable}
	if !cpu.X86.HasAVX2 || !cpu.X86.HasFMA {
		return levels
	}
	levels = append(levels, avx2)
	if cpu.X86.HasAVX512F && cpu.X86.HasAVX512VL && cpu.X86.HasAVX512DQ && cpu.X86.HasAVX512BW {
		levels = append(levels, avx512)
	}
	return levels
}
