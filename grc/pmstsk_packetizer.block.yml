# SPDX-License-Identifier: GPL-3.0-or-later
id: pmstsk_packetizer
label: Packetizer
category: '[PM-STSK]'
flags: [python]

parameters:
- id: frame_bytes
  label: Payload (bytes)
  dtype: int
  default: '1500'

inputs:
- domain: stream
  dtype: byte

outputs:
- id: pdus
  domain: message

asserts:
- '${ 1 <= frame_bytes <= 65535  # Payload must be from 1 to 65535 bytes }'

templates:
  imports: from gnuradio import pmstsk
  make: |-
    pmstsk.packetizer((${frame_bytes}))

documentation: |-
  Cuts a stream of bytes into PDUs for the PM-STSK Transmitter. Connect the two directly: the packetizer then waits while the transmitter's queue is full, so nothing is dropped.

  The last PDU of a finite stream may be short, and the transmitter ends after it.

file_format: 1
