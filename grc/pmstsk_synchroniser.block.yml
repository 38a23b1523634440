# SPDX-License-Identifier: GPL-3.0-or-later
id: pmstsk_synchroniser
label: PM-STSK Synchroniser
category: '[PM-STSK]'
flags: [python]

parameters:
- id: book
  label: Codebook
  dtype: raw
  default: pmstsk.codebook('mixed32')
- id: samples_per_slot
  label: Samples per slot
  dtype: real
  default: '4'
- id: photodiodes
  label: Photodiodes (0 = as LEDs)
  dtype: int
  default: '0'
  hide: ${ 'part' if photodiodes == 0 else 'none' }

inputs:
- label: pd
  domain: stream
  dtype: float
  multiplicity: ${ int(photodiodes) or getattr(book, 'leds', 4) }

outputs:
- label: slots
  domain: stream
  dtype: float
  multiplicity: ${ int(photodiodes) or getattr(book, 'leds', 4) }
- id: status
  domain: message
  optional: true

asserts:
- '${ isinstance(book, pmstsk.Codebook)  # Codebook must be the id of a PM-STSK Codebook block, or pmstsk.codebook(...) }'
- '${ book.bits > 0  # Codebook must carry at least one bit; give it more words }'
- '${ book.is_steady  # Codebook must be flicker-free, as PM-STSK and manchester are at one level; for others use the Transmitter and the Receiver }'
- '${ 2 <= samples_per_slot <= 32  # Samples per slot must be from 2 to 32, whole or not }'
- '${ 0 <= photodiodes <= 32  # Photodiodes must be from 1 to 32, or 0 for as many as there are LEDs }'

templates:
  imports: from gnuradio import pmstsk
  make: |-
    pmstsk.synchroniser((${book}), (${samples_per_slot}), (${photodiodes}) or None)

documentation: |-
  Goes between a front end and the Soft Decoder. It performs symbol timing recovery and block synchronisation without a preamble. The output has one sample per slot, and keeps the input's scale and offset.

  Samples per slot: the ADC's rate over the slot rate. It need not be whole.

  Acquisition takes 1,024 blocks, which are then output too. There is no output while it is unlocked. The first sample of each lock has the tag "lock". A lock need not begin on a byte boundary, so set the decoder's output to bits and follow it with a correlator.

  The data must vary: a run of one word does not show where a block starts.

  status: for a monitor, with the state (searching, ambiguous or locked) and the clock's offset.

file_format: 1
