# SPDX-License-Identifier: GPL-3.0-or-later
"""The network's released packets and reports are still read, and written the same.

No public name parses them without a TUN interface, so this file alone uses a private module.
network.json holds the bytes and their fields as plain data, for a parser in any language.
"""
import numpy as np
from gnuradio.pmstsk.net import formats

from records import assert_holds, each, json_of


@each("file", "stored/network.json")
def test_packets_keep_their_fields_and_their_bytes(file):
    for name, fields in json_of(file)["packets"].items():
        data = bytes.fromhex(fields.pop("bytes"))
        assert_holds(formats.parse_packet(data), fields, name)
        fields.update({key: bytes.fromhex(fields[key]) for key in ("token", "datagram", "report")})
        assert formats.Packet(**fields).pack() == data, name


@each("file", "stored/network.json")
def test_reports_keep_their_fields_and_their_bytes(file):
    for name, fields in json_of(file)["reports"].items():
        data = bytes.fromhex(fields.pop("bytes"))
        fields["held"] = sum(1 << bit for bit in fields["held"])
        assert_holds(formats.parse_report(data), fields, name)
        fields.update(token=bytes.fromhex(fields["token"]),
                      channel=fields["channel"] and np.array(fields["channel"]))
        assert formats.Report(**fields).pack() == data, name
