# SPDX-License-Identifier: GPL-3.0-or-later
id: pmstsk_file_receiver
label: PM-STSK File Receiver
category: '[PM-STSK]/Frames'
flags: [python]

parameters:
- id: path
  label: File
  dtype: file_save
  default: received

inputs:
- id: pdus
  domain: message

asserts:
- '${ len(path) > 0  # Choose a file }'

templates:
  imports: "<%\ntry: from gnuradio.pmstsk import grc\nexcept ImportError: pass\nelse: grc.prepare(id)\n%>from gnuradio import pmstsk"
  make: pmstsk.file_receiver((${path}))

documentation: |-
  Stores the file that a PM-STSK File Sender or the command "pmstsk send" sends, with or without --stream. Each run takes the first transfer that arrives.

  In: the packets, from the Receiver.

  The pieces are collected in FILE.partial, which replaces the file as soon as it is whole and has the sender's SHA-256. The console then says "intact". If the flowgraph stops before that, the console lists the missing bytes, and the next run resumes the file.

  A Function Probe on status_line gives the progress and the result.

  Example: "pmstsk send photo.jpg --to light.wav", and then WAV Source > Receiver > File Receiver. send_file.grc has both ends.

  C++ output: not supported.

file_format: 1
