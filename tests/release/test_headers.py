# SPDX-License-Identifier: GPL-3.0-or-later
"""Each released C header still declares what it did, and the library still exports it.

The compiler compares today's declarations with renamed copies of the released ones, so the
layouts are checked on any processor without stored numbers.
"""
import ctypes
import os
import re
import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
LIBRARIES = Path(os.environ.get("PMSTSK_BUILD", ROOT / "build"), "lib")
FUNCTION = re.compile(r"^(PMSTSK_API|typedef) ([^;({]*?)\b(pmstsk_\w+)(\([^;]*\));", re.M)


def holds(condition, name):
    return f'_Static_assert({condition}, "{name} has changed");'


def same_type(old, new, name):
    return holds(f"__builtin_types_compatible_p(__typeof__({old}), __typeof__({new}))", name)


def struct_checks(name, body):
    yield f"typedef struct {{{body}}} old_{name};"
    yield holds(f"sizeof(old_{name}) == sizeof({name})", f"the size of {name}")
    fields = re.findall(r"(\w+)(\[[^]]*\])?[,;]", body)
    for field, _ in fields:
        yield holds(f"offsetof(old_{name}, {field}) == offsetof({name}, {field})", field)
        yield same_type(f"((old_{name} *)0)->{field}", f"(({name} *)0)->{field}", field)
    # Finds a new field in what was padding, which older programs leave unset.
    yield f"{name} all_of_{name} = {{{', '.join('{0}' if size else '0' for _, size in fields)}}};"


def checks(text):
    for name, value in re.findall(r"^#define (PMSTSK_\w+) +(\d.*)", text, re.M):
        yield holds(f"{name} == ({value})", name)
    for name in re.findall(r"^typedef struct \w+ (\w+);", text, re.M):
        yield same_type(f"struct {name} *", f"{name} *", name)
    for body, name in re.findall(r"typedef enum \{(.*?)\} (\w+);", text, re.S):
        yield f"typedef enum {{{body.replace('PMSTSK_', 'OLD_PMSTSK_')}}} old_{name};"
        yield holds(f"sizeof(old_{name}) == sizeof({name})", name)
        for value in re.findall(r"PMSTSK_\w+", body):
            yield holds(f"(int)OLD_{value} == (int){value}", value)
    for body, name in re.findall(r"typedef struct \{(.*?)\} (\w+);", text, re.S):
        yield from struct_checks(name, body)
    for _, result, name, arguments in FUNCTION.findall(text):
        yield f"typedef {result} old_{name}{arguments};"
        yield same_type(f"old_{name}", name, name)


def with_includes(folder, name):
    """A program may rely on a header for what that header included."""
    names = [name]
    for each in names:
        included = re.findall(r"#include <pmstsk/(.*)>", (folder / each).read_text())
        names += [other for other in included if other not in names]
    return "".join((folder / each).read_text() for each in names)


def test_each_header_keeps_its_declarations(release):
    folder = release / "include/pmstsk"
    sources = {Path(f"{header.stem}.c"): header.name for header in folder.glob("*.h")}
    for source, name in sources.items():
        source.write_text("\n".join([f"#include <pmstsk/{name}>", "#include <stddef.h>",
                                     *checks(with_includes(folder, name)), ""]))
    done = subprocess.run([os.environ.get("CC", "cc"), "-std=c11", "-fsyntax-only",
                           "-Werror=missing-field-initializers", f"-I{ROOT}/include", *sources],
                          capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_the_core_exports_each_function_under_the_same_soname(release):
    library = ctypes.CDLL(str(LIBRARIES / f"core/libpmstsk.so.{release.name.partition('.')[0]}"))
    text = "".join(header.read_text() for header in release.glob("include/pmstsk/*.h"))
    names = [name for kind, _, name, _ in FUNCTION.findall(text) if kind == "PMSTSK_API"]
    assert len(names) == len(re.findall("^PMSTSK_API", text, re.M)) > 0
    assert [name for name in names if not hasattr(library, name)] == []
