# SPDX-License-Identifier: GPL-3.0-or-later
id: pmstsk_wav_source
label: PM-STSK WAV Source
category: '[PM-STSK]/Front ends'
flags: [python]

parameters:
- id: path
  label: File
  dtype: file_open
  default: light.wav
- id: photodiodes
  label: Photodiodes
  dtype: int
  default: '4'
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
- '${ 1 <= photodiodes <= 24  # There must be 1 to 24 photodiodes }'
- '${ len(path) > 0  # Choose a file }'
- '${ len(connectors) == 0 or len(connectors) == len(set(connectors)) == photodiodes and 1 <= min(connectors) and max(connectors) <= 24  # Connectors must be empty, or one different number from 1 to 24 for each photodiode }'

templates:
  imports: from gnuradio import pmstsk
  make: >-
    pmstsk.wav_source((${path}), photodiodes=(${photodiodes}), connectors=(${connectors}))

documentation: |-
  Reads photodiodes from a WAV file or another sound file, an oscilloscope's CSV, .npy, .mat or SigMF. A WAV file is read to its real end, whatever its header says.

  Connectors: the file's channel for each photodiode. Empty means 1, 2, 3 and so on.

  Photodiodes: as many as the receiver has inputs. Enter book.leds to follow a codebook variable named book.

file_format: 1
