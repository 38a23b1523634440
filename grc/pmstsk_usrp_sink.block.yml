# SPDX-License-Identifier: GPL-3.0-or-later
id: pmstsk_usrp_sink
label: PM-STSK USRP Sink
category: '[PM-STSK]/Devices'
flags: [python, throttle]

parameters:
- id: address
  label: Address
  dtype: string
  default: addr=192.168.10.2
- id: leds
  label: LEDs
  dtype: string
  default: auto
- {id: leds_value, label: LEDs, dtype: int, hide: all}
- id: rate
  label: Sample rate (S/s)
  dtype: real
  default: '1e6'
- id: swing
  label: Output at drive 0, 1 (full scale)
  dtype: real_vector
  default: '(0.0, 0.7)'
  category: Advanced
  hide: part
- id: sync
  label: Two devices are joined by
  dtype: enum
  default: "'mimo'"
  options: ["'mimo'", "'external'"]
  option_labels: [MIMO cable, Shared 10 MHz and PPS]
  category: Advanced
  hide: part
- id: latency
  label: Latency target (s)
  dtype: real
  default: '0.06'
  category: Advanced
  hide: part
- {id: vector, label: Ports, dtype: enum, options: ['False', 'True'], option_labels: [Separate streams, One vector], hide: part}

inputs:
- label: led
  domain: stream
  dtype: float
  multiplicity: ${ 1 if vector == 'True' else int(leds_value or 4) }
  vlen: ${ int(leds_value or 4) if vector == 'True' else 1 }

asserts:
- '${ 1 <= leds_value <= 16  # There must be 1 to 16 LEDs }'
- '${ 1 <= rate <= 1e9  # Sample rate must be from 1 to 1e9 }'
- '${ "addr" in address or "resource" in address  # Address must name each device, as in addr=192.168.10.2 }'
- '${ len(swing) == 2 and swing[0] != swing[1] and -0.999 <= min(swing) and max(swing) <= 0.999  # Output levels must be two different numbers from -0.999 to 0.999 }'
- '${ 0.01 <= latency <= 1 or latency == float("inf")  # Latency target must be from 0.01 to 1 s, or infinite }'

templates:
  imports: "<%\ntry: from gnuradio.pmstsk import grc\nexcept ImportError: pass\nelse: grc.prepare(id)\n%>from gnuradio import pmstsk"
  make: >-
    pmstsk.usrp_sink((${address}), leds=(${leds_value}), rate=(${rate}), swing=(${swing}), sync=${sync}, vector=${vector},
    latency=(${latency}))

documentation: |-
  Drives two LEDs from each LFTX board: LED 1 from connector A and LED 2 from B of the first, and so on. Inputs are drives from 0 to 1. Each LED needs its own driver.

  In: the drive of each LED. Ports chooses one vector for them all, or a stream each.

  Address: addr=192.168.40.2 for an X300 or X310 with two boards; addr0=192.168.10.2,addr1=192.168.10.3 for two N200s or N210s. It must name each device.

  Sample rate: 1e6, 2e6, 2.5e6, 5e6 and 10e6 suit every model.

  Latency target: the most idle light that waits before the LEDs. Raise it if the device underflows.

  This block has not been tried on a real device.

  Example: Packetizer > Transmitter > this block, with the Codebook perm:2 for one LFTX board.

  C++ output: not supported.

file_format: 1
