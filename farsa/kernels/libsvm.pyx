"""The parser of LIBSVM text: lines of a label and index:value pairs."""

from libc.float cimport LDBL_MANT_DIG
from libc.math cimport isfinite
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.stdio cimport snprintf
from libc.stdlib cimport strtod
from libc.string cimport memcmp

import numpy as np

ctypedef const unsigned char* Text


cdef enum:
    MOST_DIGITS = 800  # no double depends on more


cdef long double[28] powers_of_ten  # all exact in 64 bits
powers_of_ten[0] = 1
for _power in range(1, 28):
    powers_of_ten[_power] = 10 * powers_of_ten[_power - 1]


cdef struct Parser:
    Text at
    Text token  # the start of the field being read
    Py_ssize_t line, rows, entries
    int64_t first_index, most_columns
    double* labels
    int64_t* lines
    int64_t* starts
    int32_t* indices
    double* values


class Fault(Exception):
    """Its arguments: the kind of fault, the line (from 0) and the offset of the field."""


def parse(const unsigned char[::1] text, int64_t first_index, int64_t most_columns):
    """Parse whole lines. Returns labels, each row's line, CSR arrays, and the number of lines."""
    cdef Py_ssize_t size = text.shape[0], k, colons = 0, line_ends = 0
    if size == 0 or not ends_line(text[size - 1]):
        raise ValueError("the text must end with a line end")  # every loop below relies on it
    with nogil:
        for k in range(size):
            colons += text[k] == c":"
            line_ends += (text[k] == c"\n") | (text[k] == c"\r")
    cdef double[::1] labels = np.empty(line_ends), values = np.empty(colons + 1)
    cdef int64_t[::1] lines = np.empty(line_ends, np.int64)
    cdef int64_t[::1] starts = np.zeros(line_ends + 1, np.int64)
    cdef int32_t[::1] indices = np.empty(colons + 1, np.int32)
    cdef Parser parser = Parser(&text[0], NULL, 0, 0, 0, first_index, most_columns, &labels[0],
                                &lines[0], &starts[0], &indices[0], &values[0])
    cdef const char* fault = NULL
    with nogil:
        while not fault and parser.at < &text[0] + size:
            fault = read_line(&parser, &text[0] + size)
    if fault:
        raise Fault(fault.decode(), parser.line, parser.token - &text[0])
    return (labels.base[:parser.rows], lines.base[:parser.rows], starts.base[:parser.rows + 1],
            indices.base[:parser.entries], values.base[:parser.entries], parser.line)


cdef const char* read_line(Parser* parser, Text end) noexcept nogil:
    cdef const char* fault
    if next_field(parser):
        parser.at = read_number(parser.at, &parser.labels[parser.rows])
        if not parser.at:
            return "label"
        while next_field(parser):
            fault = read_pair(parser, end)
            if fault:
                return fault
        parser.lines[parser.rows] = parser.line
        parser.rows += 1
        parser.starts[parser.rows] = parser.entries
    while not ends_line(parser.at[0]):  # a comment
        parser.at += 1
    parser.at += 1 + (parser.at[0] == c"\r" and parser.at + 1 < end and parser.at[1] == c"\n")
    parser.line += 1
    return NULL


cdef inline const char* read_pair(Parser* parser, Text end) noexcept nogil:
    cdef Text at = parser.at
    cdef int64_t index = 0
    cdef double ignored
    while is_digit(at[0]):
        index = min(10 * index + (at[0] - c"0"), <int64_t>1 << 40)
        at += 1
    if at == parser.at and end - at > 4 and memcmp(at, b"qid:", 4) == 0:
        parser.at = read_number(at + 4, &ignored)
    elif at == parser.at or at[0] != c":":
        return "pair"
    elif index < parser.first_index:
        return "zero index"
    elif index - parser.first_index >= parser.most_columns:
        return "large index"
    else:
        parser.indices[parser.entries] = <int32_t>(index - parser.first_index)
        parser.at = read_number(at + 1, &parser.values[parser.entries])
        parser.entries += 1
    if not parser.at:
        return "value"
    return NULL


cdef inline bint next_field(Parser* parser) noexcept nogil:
    while parser.at[0] == c" " or parser.at[0] == c"\t":
        parser.at += 1
    parser.token = parser.at
    return not (ends_line(parser.at[0]) or parser.at[0] == c"#")


cdef inline bint ends_line(unsigned char c) noexcept nogil:
    return c == c"\n" or c == c"\r"


cdef inline bint is_digit(unsigned char c) noexcept nogil:
    return <unsigned char>(c - c"0") < 10


cdef inline Text read_number(Text at, double* number) noexcept nogil:
    """Read a finite decimal that fills its field, correctly rounded. Returns its end, or NULL."""
    cdef bint negative = at[0] == c"-"
    at += negative or at[0] == c"+"
    cdef Text start = at, point = NULL
    cdef uint64_t digits = 0
    cdef int64_t significant = 0, exponent = 0, written = 0
    while is_digit(at[0]) or (at[0] == c"." and not point):
        if at[0] == c".":
            point = at
        else:
            digits = 10 * digits + (at[0] - c"0")
            significant += significant > 0 or digits > 0
        at += 1
    if at - start == (point != NULL):
        return NULL
    cdef Text digits_end = at
    cdef bint tiny
    if at[0] == c"e" or at[0] == c"E":
        tiny = at[1] == c"-"
        at += 1 + (tiny or at[1] == c"+")
        if not is_digit(at[0]):
            return NULL
        while is_digit(at[0]):
            written = min(10 * written + (at[0] - c"0"), <int64_t>1 << 40)
            at += 1
        exponent = -written if tiny else written
    if not (at[0] == c" " or at[0] == c"\t" or at[0] == c"#" or ends_line(at[0])):
        return NULL
    if point:
        exponent -= digits_end - point - 1
    if significant > 19 or not scale_exactly(digits, exponent, number):
        number[0] = convert_slowly(start, digits_end, exponent)
    if negative:
        number[0] = -number[0]
    return at if isfinite(number[0]) else NULL


cdef inline bint scale_exactly(uint64_t digits, int64_t exponent, double* number) noexcept nogil:
    """digits * 10^exponent, where one rounded operation on exact operands settles it."""
    cdef double power
    cdef long double wide
    if digits < <uint64_t>1 << 53 and -22 <= exponent <= 22:
        power = <double>powers_of_ten[-exponent if exponent < 0 else exponent]
        number[0] = <double>digits / power if exponent < 0 else <double>digits * power
        return True
    if LDBL_MANT_DIG < 64 or not -27 <= exponent <= 0:
        return False
    wide = digits / powers_of_ten[-exponent]
    number[0] = <double>wide
    # Rounding twice is safe unless the first result lies next to a tie.
    return <double>(wide + wide * 2.2e-19) == <double>(wide - wide * 2.2e-19)


cdef double convert_slowly(Text at, Text end, int64_t exponent) noexcept nogil:
    """By strtod, on the digits without their point, since the point depends on the locale."""
    cdef char[MOST_DIGITS + 32] plain
    cdef Py_ssize_t size = 1
    plain[0] = c"0"
    while at < end:
        if at[0] != c"." and (size > 1 or at[0] != c"0"):
            if size < MOST_DIGITS:
                plain[size] = at[0]
                size += 1
            else:
                exponent += 1
                if at[0] != c"0":
                    plain[size - 1] = c"1"  # stands for all that is dropped, to break a tie
        at += 1
    snprintf(plain + size, 32, "e%lld", <long long>exponent)
    return strtod(plain, NULL)
