# Kernels reach NumPy's arrays by pointers. Typed memoryviews would make each module twice as slow to compile.

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer


cdef inline void* address(array, dtype) except? NULL:
    """Of the first entry of a contiguous array of this type, which the caller must keep alive."""
    cdef Py_buffer view
    if array.dtype != dtype:
        raise TypeError(f"an array of {dtype} is needed, not one of {array.dtype}")
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS)
    cdef void* first = view.buf
    PyBuffer_Release(&view)
    return first
