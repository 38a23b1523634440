# SPDX-License-Identifier: GPL-3.0-or-later
id: pmstsk_link_monitor
label: PM-STSK Link Monitor
category: '[PM-STSK]/Measurement'
flags: [python, need_qt_gui]

parameters:
- id: title
  label: Title
  dtype: string
  default: Link
- id: compare
  label: Count bit errors
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- label: sent
  domain: stream
  dtype: byte
  hide: ${ not compare }
- label: received
  domain: stream
  dtype: byte
  hide: ${ not compare }
- id: status
  domain: message

templates:
  imports: from gnuradio import pmstsk
  make: |-
    pmstsk.link_monitor((${title}), bool((${compare})))
    ${ gui_hint() % ('self.%s.qwidget()' % id) }

documentation: |-
  Shows a link's SNR margin and its last 30 s, the frames that were good and lost, and what limits the link. Aim the photodiodes for the greatest margin. The greatest SNR is often at a worse aim, since it ignores crosstalk.

  In: the status port of a Receiver, a Soft Decoder, a Synchroniser or a Network. Count bit errors adds two inputs of packed bytes, which must start together: what went into the Mapper, and what came out of the Soft Decoder.

  The margin is that of pmstsk inspect: how far the SNR could fall before the two nearest codewords are confused once in a million blocks. It is green from 3 dB, while no frames are lost. A Soft Decoder has one only with a detector that estimates H, such as adaptive.

  Below are the level of each input, the last received block and the estimated H. Readings that are out of date turn grey. Received SNR holds at any scale. Transmit SNR means something only if the samples are in the units of H, as in a simulation.

  Example: Receiver (status) > Link Monitor, with a slider on the Room's tilt.

  C++ output: not supported.

file_format: 1
