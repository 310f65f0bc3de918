"""Thumb loops that move and multiply cells. Where r0 is a frame, `thumb.py` shows its words."""

# The assembler reads instructions and registers as undefined names, and takes no annotations.
# ruff: noqa: F821
# mypy: ignore-errors

import micropython
from micropython import const

_ROWS = const(0)
_STRIDE = const(4)
_SIZE = const(8)


@micropython.asm_thumb
def clear(r0, r1, r2):  # cells, start, length
    add(r0, r0, r1)
    add(r2, r2, r0)
    mov(r1, 0)
    b(TEST)
    label(CELL)
    str(r1, [r0, 0])
    add(r0, 4)
    label(TEST)
    cmp(r0, r2)
    bcc(CELL)


@micropython.asm_thumb
def copy(r0, r1, r2, r3):  # target, source, start, length
    add(r1, r1, r2)
    add(r3, r3, r0)
    b(TEST)
    label(CELL)
    ldr(r2, [r1, 0])
    str(r2, [r0, 0])
    add(r0, 4)
    add(r1, 4)
    label(TEST)
    cmp(r0, r3)
    bcc(CELL)


@micropython.asm_thumb
def stash(r0, r1, r2, r3):  # cells, size, stride, and 0 to drop the copy, 1 to restore, 2 to keep
    mov(r4, r1)
    mul(r4, r2)
    add(r4, r4, r0)  # where the row at r0 is kept
    lsl(r1, r1, 2)  # its length
    b(ROW_TEST)
    label(ROW)
    push({r0, r1, r4})
    mov(r6, 0)
    label(CELL)
    cmp(r3, 1)
    bgt(KEEP)
    blt(DROP)
    ldr(r5, [r4, 0])
    str(r5, [r0, 0])
    b(DROP)
    label(KEEP)
    ldr(r6, [r0, 0])
    label(DROP)
    str(r6, [r4, 0])
    add(r0, 4)
    add(r4, 4)
    sub(r1, 4)
    bne(CELL)
    pop({r0, r1, r4})
    add(r0, r0, r2)
    add(r0, 4)
    sub(r4, r4, r2)
    sub(r1, 4)
    label(ROW_TEST)
    cmp(r1, 0)
    bne(ROW)


_TARGET_STRIDE = const(8)
_SOURCE_START = const(12)
_ROW_ABOVE = const(16)  # of column j, no more than j less this many rows are copied


@micropython.asm_thumb
def gather(r0, r1, r2, r3):  # frame, target, source, columns
    ldr(r4, [r0, _SOURCE_START])
    add(r2, r2, r4)
    label(COLUMN)
    ldrh(r4, [r3, 0])
    lsl(r4, r4, 16)
    asr(r4, r4, 14)  # the source column's offset, with its sign
    bmi(SPECIAL)
    ldr(r7, [r0, _ROW_ABOVE])
    asr(r6, r4, 2)
    sub(r6, r6, r7)  # the rows down to the diagonal
    add(r4, r4, r2)
    mov(r5, r1)
    ldr(r7, [r0, _ROWS])
    cmp(r6, r7)
    ble(TEST)
    mov(r6, r7)
    b(TEST)
    label(CELL)
    ldr(r7, [r4, 0])
    str(r7, [r5, 0])
    ldr(r7, [r0, _STRIDE])
    add(r4, r4, r7)
    ldr(r7, [r0, _TARGET_STRIDE])
    add(r5, r5, r7)
    label(TEST)
    sub(r6, 1)
    bpl(CELL)
    label(NEXT)
    add(r1, 4)
    add(r3, 2)
    b(COLUMN)
    label(SPECIAL)
    add(r4, 4)
    beq(NEXT)  # -1 leaves zeros, -2 ends the list


_FACTOR = const(8)


@micropython.asm_thumb
def add_column(r0, r1, r2, r3):  # frame, cells, target, source
    ldr(r4, [r0, _ROWS])
    ldr(r5, [r0, _STRIDE])
    vldr(s0, [r0, _FACTOR])
    add(r2, r2, r1)
    add(r3, r3, r1)
    b(TEST)
    label(CELL)
    vldr(s1, [r3, 0])
    vldr(s2, [r2, 0])
    vmul(s1, s0, s1)
    vadd(s2, s2, s1)
    vstr(s2, [r2, 0])
    add(r2, r2, r5)
    add(r3, r3, r5)
    label(TEST)
    sub(r4, 1)
    bpl(CELL)


@micropython.asm_thumb
def truncate(r0, r1, r2, r3):  # frame, cells, column, result
    ldr(r4, [r0, _ROWS])
    ldr(r5, [r0, _STRIDE])
    vldr(s0, [r0, _FACTOR])
    add(r2, r2, r1)
    b(TEST)
    label(CELL)
    vldr(s1, [r2, 0])
    vmul(s1, s1, s0)
    vcvt_s32_f32(s1, s1)
    vstr(s1, [r3, 0])
    add(r2, r2, r5)
    add(r3, 4)
    label(TEST)
    sub(r4, 1)
    bpl(CELL)


@micropython.asm_thumb
def weigh(r0, r1, r2, r3):  # frame, block, state, weights
    mov(r4, 0)
    vmov(s7, r4)  # zero
    b(ROW_TEST)
    label(ROW)
    vldr(s0, [r3, 0])  # weight
    vadd(s1, s7, s7)  # total
    ldr(r6, [r0, _SIZE])
    add(r6, r6, r1)
    mov(r5, r1)
    b(TEST)
    label(CELL)
    ldr(r7, [r5, 0])
    lsl(r7, r7, 1)
    beq(NEXT)
    sub(r7, r5, r1)
    add(r7, r7, r2)
    vldr(s2, [r5, 0])
    vldr(s3, [r7, 0])
    vmul(s3, s2, s3)
    vadd(s1, s1, s3)
    vmul(s2, s2, s0)
    vadd(s2, s7, s2)
    vstr(s2, [r5, 0])
    label(NEXT)
    add(r5, 4)
    label(TEST)
    cmp(r5, r6)
    bcc(CELL)
    vldr(s2, [r6, 0])
    vsub(s2, s2, s1)
    vmul(s2, s2, s0)
    vadd(s2, s7, s2)
    vstr(s2, [r6, 0])
    vldr(s2, [r6, 4])
    vmul(s2, s2, s0)
    vadd(s2, s7, s2)
    vstr(s2, [r6, 4])
    ldr(r7, [r0, _STRIDE])
    add(r1, r1, r7)
    add(r3, 4)
    add(r4, 1)
    label(ROW_TEST)
    ldr(r7, [r0, _ROWS])
    cmp(r4, r7)
    blt(ROW)


_LEFT_START = const(12)
_RIGHT_START = const(16)


@micropython.asm_thumb
def dot_rows(r0, r1, r2):  # frame, block, result
    ldr(r3, [r0, _ROWS])
    b(ROW_TEST)
    label(ROW)
    mov(r4, 0)
    vmov(s0, r4)
    ldr(r4, [r0, _LEFT_START])
    ldr(r5, [r0, _RIGHT_START])
    ldr(r6, [r0, _SIZE])
    add(r4, r4, r1)
    add(r5, r5, r1)
    add(r6, r6, r4)
    b(TEST)
    label(CELL)
    vldr(s1, [r4, 0])
    vldr(s2, [r5, 0])
    vmul(s1, s1, s2)
    vadd(s0, s0, s1)
    add(r4, 4)
    add(r5, 4)
    label(TEST)
    cmp(r4, r6)
    bcc(CELL)
    vstr(s0, [r2, 0])
    add(r2, 4)
    ldr(r4, [r0, _STRIDE])
    add(r1, r1, r4)
    label(ROW_TEST)
    sub(r3, 1)
    bpl(ROW)


_INNER = const(12)
_LEFT_STRIDE = const(16)
_RIGHT_STRIDE = const(20)


@micropython.asm_thumb
def multiply(r0, r1, r2, r3):  # frame, target, left, right
    mov(r12, r3)
    b(ROW_TEST)
    label(ROW)
    str(r4, [r0, _ROWS])
    ldr(r7, [r0, _SIZE])
    add(r7, r7, r1)  # the end of the target row
    mov(r5, r1)
    mov(r4, 0)  # the offset in the left row
    b(CLEAR_TEST)
    label(CLEAR)
    str(r4, [r5, 0])
    add(r5, 4)
    label(CLEAR_TEST)
    cmp(r5, r7)
    bcc(CLEAR)
    mov(r3, r12)  # the right row
    b(INNER_TEST)
    label(INNER)
    add(r5, r2, r4)
    ldr(r6, [r5, 0])
    lsl(r6, r6, 1)
    beq(NEXT)
    vldr(s0, [r5, 0])
    mov(r5, r1)
    mov(r6, r3)
    b(TEST)
    label(CELL)
    vldr(s1, [r6, 0])
    vldr(s2, [r5, 0])
    vmul(s1, s0, s1)
    vadd(s2, s2, s1)
    vstr(s2, [r5, 0])
    add(r5, 4)
    add(r6, 4)
    label(TEST)
    cmp(r5, r7)
    bcc(CELL)
    label(NEXT)
    ldr(r5, [r0, _RIGHT_STRIDE])
    add(r3, r3, r5)
    add(r4, 4)
    label(INNER_TEST)
    ldr(r5, [r0, _INNER])
    cmp(r4, r5)
    blt(INNER)
    ldr(r5, [r0, _STRIDE])
    add(r1, r1, r5)
    ldr(r5, [r0, _LEFT_STRIDE])
    add(r2, r2, r5)
    label(ROW_TEST)
    ldr(r4, [r0, _ROWS])
    sub(r4, 1)
    bpl(ROW)
