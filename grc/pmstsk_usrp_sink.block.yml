# SPDX-License-Identifier: GPL-3.0-or-later
id: pmstsk_usrp_sink
label: PM-STSK USRP Sink
category: '[PM-STSK]/Front ends'
flags: [python, throttle]

parameters:
- id: address
  label: Address
  dtype: string
  default: addr=192.168.10.2
- id: leds
  label: LEDs
  dtype: int
  default: '4'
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

inputs:
- label: led
  domain: stream
  dtype: float
  multiplicity: ${ int(leds) }

asserts:
- '${ 1 <= leds <= 16  # There must be 1 to 16 LEDs }'
- '${ 1 <= rate <= 1e9  # Sample rate must be from 1 to 1e9 }'
- '${ "addr" in address or "resource" in address  # Address must name each device, as in addr=192.168.10.2 }'
- '${ len(swing) == 2 and swing[0] != swing[1] and -0.999 <= min(swing) and max(swing) <= 0.999  # Output levels must be two different numbers from -0.999 to 0.999 }'

templates:
  imports: from gnuradio import pmstsk
  make: >-
    pmstsk.usrp_sink((${address}), leds=(${leds}), rate=(${rate}), swing=(${swing}), sync=${sync})

documentation: |-
  Drives two LEDs from each LFTX board: LED 1 from connector A and LED 2 from B of the first, and so on. Inputs are drives from 0 to 1. Each LED needs its own driver.

  Address: addr=192.168.40.2 for an X300 or X310 with two boards; addr0=192.168.10.2,addr1=192.168.10.3 for two N200s or N210s. It must name each device.

  Sample rate: 1e6, 2e6, 2.5e6, 5e6 and 10e6 suit every model.

  This block has not been tried on a real device.

  LEDs: enter book.leds to follow a codebook variable named book.

file_format: 1
