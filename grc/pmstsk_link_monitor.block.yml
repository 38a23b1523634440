# SPDX-License-Identifier: GPL-3.0-or-later
id: pmstsk_link_monitor
label: PM-STSK Link Monitor
category: '[PM-STSK]'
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
  Shows the state of a link. Connect it to the status port of a Soft Decoder, a Receiver or a Synchroniser.

  It draws the level of each input, the last received block and the estimated H, and gives the lock, the SNR and the counts of blocks or frames. While the link is down, readings that are out of date turn grey. A detector that does not estimate H shows neither H nor the SNR.

  Received SNR holds at any scale. Transmit SNR means something only if the samples are in the units of H, as in a simulation.

  Count bit errors adds two inputs of packed bytes, which must start together: what went into the Mapper, and what came out of the Soft Decoder.

file_format: 1
