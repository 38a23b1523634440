# SPDX-License-Identifier: GPL-3.0-or-later
id: pmstsk_ber_tester
label: PM-STSK BER Tester
category: '[PM-STSK]/Measurement'
flags: [python, need_qt_gui, throttle]

parameters:
- id: book
  label: Codebook
  dtype: string
  default: auto
- {id: book_value, label: Codebook, dtype: raw, hide: all}
- id: set_snr_db
  label: Channel block
  dtype: string
  default: auto
- {id: set_snr_db_value, label: Channel block, dtype: raw, hide: all}
- id: snr_db
  label: Transmit SNRs (dB)
  dtype: raw
  default: list(range(96, 120, 2))
- id: curves
  label: Curves
  dtype: int
  default: '1'
  hide: part
- id: labels
  label: Labels
  dtype: string
  default: auto
  hide: part
- {id: labels_value, label: Labels, dtype: raw, hide: all}
- id: min_errors
  label: Move on at bit errors
  dtype: real
  default: '200'
- id: max_bits
  label: Or at bits
  dtype: real
  default: 1e7
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- label: received
  domain: stream
  dtype: byte
  multiplicity: ${ min(curves, 16) }

outputs:
- label: sent
  domain: stream
  dtype: byte

asserts:
- '${ 1 <= curves <= 16  # There must be 1 to 16 curves }'
- '${ len(labels_value) == curves  # Give a label for each curve, or auto }'
- '${ pmstsk.ber_tester(book_value, print, snr_db, labels_value, min_errors, max_bits)  # The SNRs must be 1 to 1000 numbers, the labels text, and the limits whole numbers from 1 }'

templates:
  imports: "<%\ntry: from gnuradio.pmstsk import grc\nexcept ImportError: pass\nelse: grc.prepare(id)\n%>from gnuradio import pmstsk"
  make: |-
    pmstsk.ber_tester((${book_value}), (${set_snr_db_value}), (${snr_db}), (${labels_value}), (${min_errors}), (${max_bits}))
    ${ gui_hint() % ('self.%s.qwidget()' % id) }

documentation: |-
  Draws bit error rate curves while the flowgraph runs. It sends random data, steps the channel through the SNRs, and counts the errors on each input. The flowgraph then ends, and the curves stay on screen. It needs no Throttle.

  Out: packed bytes, for the Mapper or an encoder. In: the same bytes as each receiver decoded them, from the first one on.

  Channel block: auto is the flowgraph's MIMO VLC Channel. The tester overrides its SNR.

  Labels: auto names each curve after the detector, or else the block, that feeds it. The field also takes a list of names.

  It moves on when every curve has enough errors or enough bits, and ends early at an SNR with no errors. The counts differ a little from run to run. For exactly repeatable ones, use the Error Counter.

  Example: BER Tester > Mapper > Intensity Modulator > MIMO VLC Channel > Soft Decoder > BER Tester, as in ber_curves.grc.

  C++ output: not supported.

file_format: 1
