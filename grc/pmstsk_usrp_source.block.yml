# SPDX-License-Identifier: GPL-3.0-or-later
id: pmstsk_usrp_source
label: PM-STSK USRP Source
category: '[PM-STSK]/Devices'
flags: [python, throttle]

parameters:
- id: address
  label: Address
  dtype: string
  default: addr=192.168.10.2
- id: photodiodes
  label: Photodiodes
  dtype: string
  default: auto
- {id: photodiodes_value, label: Photodiodes, dtype: int, hide: all}
- id: rate
  label: Sample rate (S/s)
  dtype: real
  default: '1e6'
- id: sync
  label: Two devices are joined by
  dtype: enum
  default: "'mimo'"
  options: ["'mimo'", "'external'"]
  option_labels: [MIMO cable, Shared 10 MHz and PPS]
  category: Advanced
  hide: part
- {id: vector, label: Ports, dtype: enum, options: ['False', 'True'], option_labels: [Separate streams, One vector], hide: part}

outputs:
- label: pd
  domain: stream
  dtype: float
  multiplicity: ${ 1 if vector == 'True' else int(photodiodes_value or 4) }
  vlen: ${ int(photodiodes_value or 4) if vector == 'True' else 1 }

asserts:
- '${ 1 <= photodiodes_value <= 32  # There must be 1 to 32 photodiodes }'
- '${ 1 <= rate <= 1e9  # Sample rate must be from 1 to 1e9 }'
- '${ "addr" in address or "resource" in address  # Address must name each device, as in addr=192.168.10.2 }'

templates:
  imports: "<%\ntry: from gnuradio.pmstsk import grc\nexcept ImportError: pass\nelse: grc.prepare(id)\n%>from gnuradio import pmstsk"
  make: >-
    pmstsk.usrp_source((${address}), photodiodes=(${photodiodes_value}), rate=(${rate}), sync=${sync}, vector=${vector})

documentation: |-
  Reads two photodiodes from each LFRX board: photodiode 1 from connector A and 2 from B of the first, and so on.

  Out: the samples of each photodiode. Ports chooses one vector for them all, or a stream each.

  Address: addr=192.168.40.2 for an X300 or X310 with two boards; addr0=192.168.10.2,addr1=192.168.10.3 for two N200s or N210s. It must name each device.

  Sample rate: the transmitter's.

  This block has not been tried on a real device.

  Example: this block > Receiver > Message Debug, with the Codebook perm:2 for one LFRX board.

  C++ output: not supported.

file_format: 1
