//go:build !purego

#include "textflag.h"

// func skipPlain(data []byte) (n int)
//
// A pair is 00 00 or 00 01 if it is zero without the lowest bit of its second byte. SSE2 is part of every amd64.
TEXT ·skipPlain(SB), NOSPLIT, $0-32
	MOVQ       data_base+0(FP), SI
	MOVQ       data_len+8(FP), CX
	ANDQ       $-64, CX
	XORQ       AX, AX
	MOVQ       $0xFEFFFEFFFEFFFEFF, DX
	MOVQ       DX, X4
	PUNPCKLQDQ X4, X4
	PXOR       X5, X5

#define PAIRS(at, X) MOVOU at(SI)(AX*1), X; PAND X4, X; PCMPEQW X5, X

block:
	CMPQ     AX, CX
	JEQ      done
	PAIRS(0, X0)
	PAIRS(16, X1)
	PAIRS(32, X2)
	PAIRS(48, X3)
	POR      X1, X0
	POR      X3, X2
	POR      X2, X0
	PMOVMSKB X0, DX
	TESTL    DX, DX
	JNE      done
	ADDQ     $64, AX
	JMP      block

done:
	MOVQ AX, n+24(FP)
	RET
