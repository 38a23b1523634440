# SPDX-License-Identifier: GPL-3.0-or-later
id: pmstsk_file_sender
label: PM-STSK File Sender
category: '[PM-STSK]/Frames'
flags: [python]

parameters:
- id: path
  label: File
  dtype: file_open
  default: message.txt
- {id: path_value, label: File, dtype: raw, hide: all}
- id: frame_bytes
  label: Payload (bytes)
  dtype: int
  default: '1500'
  hide: ${ 'part' if frame_bytes == 1500 else 'none' }
- id: repeat
  label: Passes
  dtype: int
  default: '1'

outputs:
- id: pdus
  domain: message

asserts:
- '${ len(path) > 0  # Choose a file }'
- '${ 51 <= frame_bytes <= 65535  # Payload must be from 51 to 65535 bytes }'
- '${ 1 <= repeat <= 10 ** 9  # Passes must be from 1 to 1e9 }'

templates:
  imports: "<%\ntry: from gnuradio.pmstsk import grc\nexcept ImportError: pass\nelse: grc.prepare(id)\n%>from gnuradio import pmstsk"
  make: pmstsk.file_sender((${path_value}), frame_bytes=(${frame_bytes}), repeat=(${repeat}))

documentation: |-
  Sends a file in numbered pieces with its SHA-256, for a PM-STSK File Receiver or the command "pmstsk receive". It reads only as fast as the Transmitter sends, and the Transmitter ends after the last piece.

  Out: the pieces, for the Transmitter.

  File: it is looked for beside the flowgraph first.

  Payload: the length of each packet, of which 50 bytes describe the file. Shorter packets lose less data to each error.

  Passes: how many times the file is sent. There is no return channel, so later passes are what fills a receiver's gaps.

  A Function Probe on status_line gives the progress. If the file changes while it is sent, the block stops with an error.

  Example: File Sender > Transmitter > WAV Sink, and then "pmstsk receive copy --from light.wav". send_file.grc has both ends.

  C++ output: not supported.

file_format: 1
