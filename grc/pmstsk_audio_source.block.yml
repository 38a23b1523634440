# SPDX-License-Identifier: GPL-3.0-or-later
id: pmstsk_audio_source
label: PM-STSK Sound Card Source
category: '[PM-STSK]/Front ends'
flags: [python, throttle]

parameters:
- id: device
  label: Device
  dtype: string
  default: 'plughw:1,0'
- id: photodiodes
  label: Photodiodes
  dtype: int
  default: '4'
- id: rate
  label: Sample rate (S/s)
  dtype: real
  default: '96000'
- id: connectors
  label: Connectors (from 1)
  dtype: int_vector
  default: '[]'
  category: Advanced
  hide: part

outputs:
- label: pd
  domain: stream
  dtype: float
  multiplicity: ${ int(photodiodes) }

asserts:
- '${ 1 <= photodiodes <= 32  # There must be 1 to 32 photodiodes }'
- '${ 1 <= rate <= 1e9  # Sample rate must be from 1 to 1e9 }'
- '${ len(device) > 0  # Device must name a card, as in plughw:1,0 }'
- '${ len(connectors) == 0 or len(connectors) == len(set(connectors)) == photodiodes and min(connectors) >= 1  # Connectors must be empty, or one different number from 1 for each photodiode }'

templates:
  imports: from gnuradio import pmstsk
  make: >-
    pmstsk.audio_source((${device}), photodiodes=(${photodiodes}), rate=(${rate}),
    connectors=(${connectors}))

documentation: |-
  Records each photodiode from one channel of a sound card.

  Device: plughw:CARD,DEVICE, with the numbers that arecord -l lists.

  Connectors: the card's channel for each photodiode. Empty means 1, 2, 3 and so on.

  This block has not been tried on a real device.

  Photodiodes: as many as the receiver has inputs. Enter book.leds to follow a codebook variable named book.

file_format: 1
