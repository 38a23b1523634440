# SPDX-License-Identifier: GPL-3.0-or-later
# Shows Doxygen a header's plain comments as its own: the licence goes, the next comment is the
# file's, one after code is that code's, and any other belongs to what follows.
1s/.*//
2s|^/\*|/** @file\n *|
2!s|^( *)/\*|\1/**|
s|([^ ]) +/\* |\1 /**< |
# An indented name, two spaces and some text describe a parameter, and become an item of a list.
s|^ \*   ([a-z_0-9]+(, [a-z_0-9]+)*)  +| * - `\1`: |
