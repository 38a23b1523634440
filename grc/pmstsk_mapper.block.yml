# SPDX-License-Identifier: GPL-3.0-or-later
id: pmstsk_mapper
label: PM-STSK Mapper
category: '[PM-STSK]'
flags: [python]

parameters:
- id: book
  label: Codebook
  dtype: raw
  default: pmstsk.codebook('mixed32')

inputs:
- domain: stream
  dtype: byte

outputs:
- domain: stream
  dtype: byte
  vlen: ${ book.leds ** 2 }

asserts:
- '${ isinstance(book, pmstsk.Codebook)  # Codebook must be the id of a PM-STSK Codebook block, or pmstsk.codebook(...) }'
- '${ book.slots > 1  # Codebook must be a PM-STSK codebook; rc and sm are only for simulation }'

templates:
  imports: from gnuradio import pmstsk
  make: pmstsk.mapper(${book})

documentation: |-
  Chooses which LEDs light in which slots.

  In: packed bytes, most significant bit first.
  Out: for each block, a vector of L x L bytes with a row for each LED and a column for each slot. A lit cell holds the PAM level, from 1; the others hold 0.

  The last block of a finite stream is filled with zero bits. A tag moves to the block that holds its byte's first bit.

file_format: 1
