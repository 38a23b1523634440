# SPDX-License-Identifier: GPL-3.0-or-later
id: pmstsk_pluto_source
label: PM-STSK Pluto Source
category: '[PM-STSK]/Front ends'
flags: [python, throttle]

parameters:
- id: uri
  label: Address
  dtype: string
  default: 'ip:192.168.2.1'
- id: photodiodes
  label: Photodiodes
  dtype: int
  default: '4'
- id: rate
  label: Sample rate (S/s)
  dtype: real
  default: '400e3'
- id: frequency
  label: Centre (Hz)
  dtype: real
  default: '433.92e6'
- id: rf_channels
  label: RF channels
  dtype: int
  default: '1'
  options: ['1', '2']
  option_labels: ['1', '2 (2r2t)']
- id: gain
  label: Gain (dB)
  dtype: real
  default: '20'

outputs:
- label: pd
  domain: stream
  dtype: float
  multiplicity: ${ int(photodiodes) }

asserts:
- '${ 1 <= photodiodes <= 32  # There must be 1 to 32 photodiodes }'
- '${ 1 <= rate <= 1e9  # Sample rate must be from 1 to 1e9 }'
- '${ uri.startswith(("ip:", "usb:", "local:")) and uri not in ("ip:", "usb:")  # Address must name one device, as in ip:192.168.2.1 or usb:1.4.5 }'
- '${ 70e6 <= frequency <= 6e9  # Centre frequency must be 70 MHz to 6 GHz }'
- '${ -1 <= gain <= 73  # Gain must be -1 to 73 dB }'

templates:
  imports: from gnuradio import pmstsk
  make: >-
    pmstsk.pluto_source((${uri}), photodiodes=(${photodiodes}), rate=(${rate}),
    frequency=(${frequency}), rf_channels=(${rf_channels}), gain=(${gain}))

documentation: |-
  Takes each photodiode's signal from the envelope of its own subcarrier. Each photodiode needs an amplifier and a mixer, biased so that the carrier never vanishes. The oscillators need not be locked.

  Sample rate: that of each output, and also the spacing of the subcarriers. Four photodiodes on one RF channel sit at -1.5, -0.5, 0.5 and 1.5 times this rate from the centre frequency.

  RF channels: two need revision C or later in 2r2t mode. The first half of the photodiodes take RX1.

  This block has not been tried on a real device.

  Photodiodes: as many as the receiver has inputs. Enter book.leds to follow a codebook variable named book.

file_format: 1
