"""The coordinates of an SVG file, which Python would take as long to write as to lay out."""

from libc.math cimport llrint
from libcpp.string cimport string


cdef inline void add_number(string& text, char before, double value) noexcept:
    cdef long long number = llrint(value)
    cdef unsigned long long rest = -number if number < 0 else number
    cdef char digits[24]
    cdef int first = 24
    while first == 24 or rest:
        first -= 1
        digits[first], rest = c"0" + rest % 10, rest // 10
    text.push_back(before)
    if number < 0:
        text.push_back(c"-")
    text.append(&digits[first], 24 - first)


def path_data(shapes, boxes, double units):
    """The `d` of a path through each shape's points and around each box, in whole units of so many to a point."""
    cdef string text
    cdef double x, y, right, bottom
    cdef char command
    for points in shapes:
        command = c"M"
        for x, y in points:
            add_number(text, command, units * x)
            add_number(text, c" ", units * y)
            command = c" "
    for x, y, right, bottom in boxes:
        add_number(text, c"M", units * x)
        add_number(text, c" ", units * y)
        add_number(text, c"H", units * right)
        add_number(text, c"V", units * bottom)
        add_number(text, c"H", units * x)
    return text.decode("ascii")
