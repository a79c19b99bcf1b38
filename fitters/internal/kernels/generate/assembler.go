package main

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

// lanes is kernels.Lanes.
const lanes = 8

// An assembler collects the kernels of one instruction set. Operands are in Go's order: the
// destination comes last, and "VSUBPD y, x, d" is d = x − y.
type assembler struct {
	set   string
	width int // numbers in a vector

	text      strings.Builder
	kernels   []kernel
	constants []uint64
	offsets   map[string]int // of the current kernel's arguments
	labels    int
}

type kernel struct{ name, signature string }

func (a *assembler) wide() bool { return a.width == 8 }

// bytes is the size of a vector.
func (a *assembler) bytes() int { return 8 * a.width }

// vector names the i-th vector register.
func (a *assembler) vector(i int) string {
	if a.wide() {
		return fmt.Sprint("Z", i)
	}
	return fmt.Sprint("Y", i)
}

// vectors names n registers, from the first-th on.
func (a *assembler) vectors(first, n int) []string {
	names := make([]string, n)
	for i := range names {
		names[i] = a.vector(first + i)
	}
	return names
}

// low256 and low128 name the low parts of a vector register.
func low256(v string) string { return "Y" + v[1:] }
func low128(v string) string { return "X" + v[1:] }

func literal(n int) string { return fmt.Sprint("$", n) }

// at is the memory operand base + offset.
func at(base string, offset int) string { return fmt.Sprintf("%d(%s)", offset, base) }

// indexed is the memory operand base + index + offset.
func indexed(base, index string, offset int) string {
	return fmt.Sprintf("%s(%s*1)", at(base, offset), index)
}

func (a *assembler) op(name string, operands ...string) {
	fmt.Fprintln(&a.text, "\t"+strings.TrimSpace(name+" "+strings.Join(operands, ", ")))
}

// kernel emits a function with the given Go signature, whose only result can be a float64,
// which body leaves in X0.
func (a *assembler) kernel(name, signature string, body func()) {
	a.kernels = append(a.kernels, kernel{name, signature})
	a.offsets, a.labels = map[string]int{}, 0
	list, result, _ := strings.Cut(signature[1:], ")")
	size, pending := 0, []string(nil)
	for parameter := range strings.SplitSeq(list, ", ") {
		argument, kind, typed := strings.Cut(parameter, " ")
		if pending = append(pending, argument); !typed {
			continue
		}
		for _, argument := range pending {
			if strings.HasPrefix(kind, "[]") {
				a.offsets[argument+"_base"], a.offsets[argument+"_len"] = size, size+8
				size += 24
			} else {
				a.offsets[argument] = size
				size += 8
			}
		}
		pending = nil
	}
	if result != "" {
		a.offsets["ret"] = size
		size += 8
	}
	fmt.Fprintf(&a.text, "\n// func %s%s%s\nTEXT ·%[1]s%[2]s(SB), NOSPLIT, $0-%[4]d\n", name, a.set, signature, size)
	body()
	if result != "" {
		a.op("VMOVSD", "X0", a.argument("ret"))
	}
	a.op("VZEROUPPER")
	a.op("RET")
}

func (a *assembler) argument(name string) string {
	offset, declared := a.offsets[name]
	if !declared {
		panic("no argument " + name)
	}
	return fmt.Sprintf("%s+%d(FP)", name, offset)
}

// load takes pairs of an argument and the register to put it in.
func (a *assembler) load(pairs ...string) {
	for pair := range slices.Chunk(pairs, 2) {
		a.op("MOVQ", a.argument(pair[0]), pair[1])
	}
}

// loadBytes is load for counts of numbers, which it turns into counts of bytes.
func (a *assembler) loadBytes(pairs ...string) {
	for pair := range slices.Chunk(pairs, 2) {
		a.load(pair...)
		a.op("SHLQ", "$3", pair[1])
	}
}

func (a *assembler) label() string {
	a.labels++
	return fmt.Sprint("l", a.labels)
}

func (a *assembler) mark(label string) { fmt.Fprintf(&a.text, "%s:\n", label) }

// while repeats body as long as x compares to y as the jump (JLT, JGE, …) says.
func (a *assembler) while(x, jump, y string, body func()) {
	top, test := a.label(), a.label()
	a.op("JMP", test)
	a.mark(top)
	body()
	a.mark(test)
	a.op("CMPQ", x, y)
	a.op(jump, top)
}

func (a *assembler) unlessZero(x string, body func()) {
	end := a.label()
	a.op("CMPQ", x, "$0")
	a.op("JEQ", end)
	body()
	a.mark(end)
}

// each runs body with index going from 0 up to end by step.
func (a *assembler) each(index, end, step string, body func()) {
	a.op("XORQ", index, index)
	a.while(index, "JLT", end, func() {
		body()
		a.op("ADDQ", step, index)
	})
}

// countDown runs body for as long as step can be taken from left.
func (a *assembler) countDown(left string, step int, body func()) {
	a.while(left, "JGE", literal(step), func() {
		body()
		a.op("SUBQ", literal(step), left)
	})
}

func (a *assembler) zero(registers ...string) {
	for _, v := range registers {
		a.op("VXORPD", v, v, v)
	}
}

// constant fills v with a number, and returns v.
func (a *assembler) constant(value float64, v string) string {
	return a.bits(math.Float64bits(value), v)
}

func (a *assembler) bits(value uint64, v string) string {
	a.op("VBROADCASTSD", a.place(value), v)
	return v
}

// place returns the memory operand of a constant. AVX2 has a whole vector of it there.
func (a *assembler) place(value uint64) string {
	if !slices.Contains(a.constants, value) {
		copies := a.width
		if a.wide() {
			copies = 1
		}
		a.constants = append(a.constants, slices.Repeat([]uint64{value}, copies)...)
	}
	return fmt.Sprintf("constants<>+%d(SB)", 8*slices.Index(a.constants, value))
}

// number returns a constant as an instruction's first operand. Only AVX-512 uses the spare register for it.
func (a *assembler) number(value float64, spare string) string {
	if a.wide() {
		return a.constant(value, spare)
	}
	return a.place(math.Float64bits(value))
}

// A strand is the registers of one exponential: its argument, and five spare ones. Under AVX2 the last is never used.
type strand struct {
	x     string
	spare []string
}

// strands returns n of them, from the first-th register on.
func (a *assembler) strands(first, n int) (all []strand) {
	size := 5
	if a.wide() {
		size++
	}
	for k := range n {
		all = append(all, strand{a.vector(first + k*size), a.vectors(first+k*size+1, 5)})
	}
	return all
}

// interleave emits n runs of straight code, an instruction of each in turn. An exponential is one long chain of
// dependent instructions, longer than a processor looks ahead, so it takes several side by side to keep it busy.
func (a *assembler) interleave(n int, body func(nth int)) {
	before, runs := a.text.String(), make([][]string, n)
	for nth := range runs {
		a.text.Reset()
		body(nth)
		runs[nth] = strings.SplitAfter(a.text.String(), "\n")
	}
	a.text.Reset()
	a.text.WriteString(before)
	for line := range runs[0] {
		for _, run := range runs {
			a.text.WriteString(run[line])
		}
	}
}

// data declares the constants, and the window of four set and four clear words that prefixMask slides along.
func (a *assembler) data() string {
	var b strings.Builder
	table := func(name string, words []uint64) {
		for i, word := range words {
			fmt.Fprintf(&b, "DATA %s<>+%d(SB)/8, $0x%016x\n", name, 8*i, word)
		}
		fmt.Fprintf(&b, "GLOBL %s<>(SB), RODATA|NOPTR, $%d\n", name, 8*len(words))
	}
	table("constants", a.constants)
	if !a.wide() {
		table("window", append(slices.Repeat([]uint64{math.MaxUint64}, 4), 0, 0, 0, 0))
	}
	return b.String()
}

// prefixMask makes maskedLoad and maskedStore touch only the first CX numbers, fewer than a vector's.
// It uses R13, and K1 or Y15.
func (a *assembler) prefixMask() {
	if a.wide() {
		a.op("MOVQ", "$1", "R13")
		a.op("SHLQ", "CX", "R13")
		a.op("DECQ", "R13")
		a.op("KMOVB", "R13", "K1")
		return
	}
	a.op("LEAQ", "window<>+32(SB)", "R13")
	a.op("NEGQ", "CX")
	a.op("VMOVUPD", "(R13)(CX*8)", "Y15")
	a.op("NEGQ", "CX")
}

// maskedLoad gives zero for the numbers that it does not touch.
func (a *assembler) maskedLoad(memory, v string) {
	if a.wide() {
		a.op("VMOVUPD.Z", memory, "K1", v)
	} else {
		a.op("VMASKMOVPD", memory, "Y15", v)
	}
}

func (a *assembler) maskedStore(v, memory string) {
	if a.wide() {
		a.op("VMOVUPD", v, "K1", memory)
	} else {
		a.op("VMASKMOVPD", v, "Y15", memory)
	}
}

// fold256 leaves the sum of v's 256-bit parts in the lowest.
func (a *assembler) fold256(v, spare string) {
	if a.wide() {
		a.op("VEXTRACTF64X4", "$1", v, low256(spare))
		a.op("VADDPD", low256(spare), low256(v), low256(v))
	}
}

// sum leaves the sum of v's numbers in the lowest. Both registers are among the first sixteen.
func (a *assembler) sum(v, spare string) {
	a.fold256(v, spare)
	x, y := low128(v), low128(spare)
	a.op("VEXTRACTF128", "$1", low256(v), y)
	a.op("VADDPD", y, x, x)
	a.op("VUNPCKHPD", x, x, y)
	a.op("VADDSD", y, x, x)
}
