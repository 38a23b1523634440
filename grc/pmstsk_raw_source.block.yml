# SPDX-License-Identifier: GPL-3.0-or-later
id: pmstsk_raw_source
label: PM-STSK Raw Capture Source
category: '[PM-STSK]/Front ends'
flags: [python]

parameters:
- id: paths
  label: Files
  dtype: raw
  default: "['capture.f32']"
- id: photodiodes
  label: Photodiodes
  dtype: int
  default: '4'
- id: sample_type
  label: Sample type
  dtype: enum
  default: "'float32'"
  options: ["'float32'", "'int16'"]
  option_labels: [Float or complex, Short]

outputs:
- label: pd
  domain: stream
  dtype: float
  multiplicity: ${ int(photodiodes) }

asserts:
- '${ 1 <= photodiodes <= 32  # There must be 1 to 32 photodiodes }'
- '${ isinstance(paths, str) or len(paths) > 0 and photodiodes % len(paths) == 0  # The files must share the photodiodes equally }'

templates:
  imports: from gnuradio import pmstsk
  make: >-
    pmstsk.raw_source((${paths}), photodiodes=(${photodiodes}), sample_type=${sample_type})

documentation: |-
  Reads photodiodes from the files of File Sink blocks. The files share the photodiodes equally and in order, so four can be one file of float vectors, two files of complex samples or four files of floats.

  Photodiodes: as many as the receiver has inputs. Enter book.leds to follow a codebook variable named book.

file_format: 1
