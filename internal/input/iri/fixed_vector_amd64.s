#include "go_asm.h"
#include "textflag.h"

// The bits of UNITS in a mask of the vector's bytes.
#define UNITS 0xf80

// func sumRuns(block []byte, stride int, pattern *tailPattern, adverts *[256]uint32, runs *[vectorRows]runSums) int
TEXT ·sumRuns(SB), NOSPLIT, $0-64
	MOVQ block_base+0(FP), SI
	MOVQ block_len+8(FP), DI
	LEAQ -(const_tailStart+32)(SI)(DI*1), DI // the last place at which a row's vector is in the block
	MOVQ stride+24(FP), R8
	MOVQ pattern+32(FP), R9
	MOVQ adverts+40(FP), R10
	MOVQ $0x30203020454e4f4e, R11            // "NONE 0 0"
	MOVQ runs+48(FP), R14
	MOVQ $-1, DX                             // the number of the run
	XORL R12, R12                            // its rows
	XORL R13, R13                            // its promoted rows

	VPCMPEQB     Y10, Y10, Y10
	VPXOR        (SI), Y10, Y10 // the start of the row before, which is unlike the first row's
	MOVL         $' ', AX
	VMOVD        AX, X11
	VPBROADCASTB X11, Y11
	MOVL         $'0', AX
	VMOVD        AX, X12
	VPBROADCASTB X12, Y12
	VPXOR        Y13, Y13, Y13
	VPXOR        Y14, Y14, Y14 // the run's sums

row:
	CMPQ SI, DI
	JHI  done

	// Every byte in its range, or padding?
	VMOVDQU   const_tailStart(SI), Y0
	VPSUBB    tailPattern_least(R9), Y0, Y1
	VPSUBUSB  tailPattern_span(R9), Y1, Y1
	VPCMPEQB  Y13, Y1, Y1
	VPCMPEQB  Y11, Y0, Y2
	VPAND     tailPattern_padded(R9), Y2, Y3
	VPOR      Y3, Y1, Y1
	VPMOVMSKB Y1, AX
	INCL      AX
	JNZ       done

	// Padding only after a space?
	VPMOVMSKB Y2, AX
	VPMOVMSKB Y3, BX
	ADDL      AX, AX
	NOTL      AX
	TESTL     AX, BX
	JNZ       done

	// Some units? A space becomes the figure 0.
	VPSUBUSB  Y12, Y0, Y0
	VPCMPGTB  Y13, Y0, Y1
	VPMOVMSKB Y1, AX
	TESTL     $UNITS, AX
	JZ        done

	// A known advert? This is advertSlot.
	MOVL   46(SI), AX
	IMUL3L $-0x61c8864f, AX, BX
	SHRL   $24, BX
	CMPL   AX, (R10)(BX*4)
	JNE    done

	// CX is all ones if the row has the store, week and vendor of the one before. Otherwise the next run starts from zero.
	VPCMPEQB     (SI), Y10, Y1
	VMOVDQU      (SI), Y10
	VPMOVMSKB    Y1, AX
	NOTL         AX
	ANDL         $((1<<const_tailStart)-1), AX
	CMPL         AX, $1
	SBBQ         CX, CX
	LEAQ         1(DX)(CX*1), DX
	ANDL         CX, R12
	ANDL         CX, R13
	VMOVD        CX, X1
	VPBROADCASTD X1, Y1
	VPAND        Y1, Y14, Y14

	XORL  AX, AX
	CMPQ  R11, 46(SI)
	SETNE AX
	ADDL  AX, R13
	INCL  R12

	VPMADDUBSW tailPattern_tens(R9), Y0, Y0
	VPMADDWD   tailPattern_hundreds(R9), Y0, Y0
	VPADDD     Y0, Y14, Y14

	IMUL3Q  $runSums__size, DX, AX
	VMOVDQU Y14, runSums_fours(R14)(AX*1)
	MOVL    R12, runSums_rows(R14)(AX*1)
	MOVL    R13, runSums_promoted(R14)(AX*1)

	ADDQ R8, SI
	JMP  row

done:
	INCQ DX
	MOVQ DX, ret+56(FP)
	VZEROUPPER
	RET
