/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The parsers written in Python. It embeds the interpreter, and tells libFuzzer which lines of the
 * package each input reaches. gnuradio.pmstsk and parsers.py must be on PYTHONPATH. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include <stdint.h>
#include <stdlib.h>

__attribute__((section("__libfuzzer_extra_counters"), used)) static uint8_t counters[1 << 16];
static PyObject *feed;

static int count_line(PyObject *context, PyFrameObject *frame, int event, PyObject *argument)
{
    (void)context;
    (void)argument;
    static size_t previous;
    if (event != PyTrace_LINE)
        return 0;
    PyCodeObject *code = PyFrame_GetCode(frame);
    if (strstr(PyUnicode_AsUTF8(code->co_filename), "/pmstsk/")) {
        size_t here = (size_t)PyObject_Hash(code->co_filename) +
                      (size_t)PyFrame_GetLineNumber(frame) * 0x9E3779B1u;
        counters[(here ^ previous >> 1) % sizeof counters] = 1;
        previous = here;
    }
    Py_DECREF(code);
    return 0;
}

static void require(const PyObject *result)
{
    if (!result) {
        PyErr_Print();
        abort();
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (!feed) {
        Py_InitializeEx(0);
        PyObject *module = PyImport_ImportModule("parsers");
        require(module);
        feed = PyObject_GetAttrString(module, "feed");
        PyEval_SetTrace(count_line, NULL);
    }
    PyObject *result = PyObject_CallFunction(feed, "y#", data, (Py_ssize_t)size);
    require(result);
    Py_DECREF(result);
    return 0;
}
