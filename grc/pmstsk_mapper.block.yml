# SPDX-License-Identifier: GPL-3.0-or-later
id: pmstsk_mapper
label: PM-STSK Mapper
category: '[PM-STSK]/Link'
flags: [python, cpp]

parameters:
- id: book
  label: Codebook
  dtype: string
  default: auto
- {id: book_value, label: Codebook, dtype: raw, hide: all}

inputs:
- domain: stream
  dtype: byte

outputs:
- domain: stream
  dtype: byte
  vlen: ${ book_value.leds * book_value.slots }

templates:
  imports: "<%\ntry: from gnuradio.pmstsk import grc\nexcept ImportError: pass\nelse: grc.prepare(id)\n%>from gnuradio import pmstsk"
  make: pmstsk.mapper((${book_value}))

cpp_templates:
  includes: ["#pragma push_macro(\"slots\") // which Qt defines\n#undef slots\n#include <gnuradio/pmstsk/mapper.h>\n#pragma pop_macro(\"slots\")"]
  declarations: gr::pmstsk::mapper::sptr ${id};
  make: |-
    <% from gnuradio.pmstsk.grc.cpp import cpp %>\
    this->${id} = gr::pmstsk::mapper::make(${cpp(book_value)});
  packages: [gnuradio-pmstsk]
  link: ['gnuradio::gnuradio-pmstsk']

documentation: |-
  Chooses which LEDs light in which slots.

  In: packed bytes, most significant bit first.
  Out: for each block, a vector of L x T bytes with a row for each LED and a column for each slot. An entry is the PAM level, from 1, if the LED is lit, and otherwise 0. For a codebook of matrices, the first two bytes hold the label, high byte first.

  The last block of a finite stream is filled with zero bits. So is that of a packet with a length tag, if nothing follows it for 50 ms; the decoder then gives out the whole packet, without the padding.

  A tag moves to the block that holds its byte's first bit. The mapper adds tags that name its codebook, so that the decoder can check its own.

  Example: Random Source (bytes, Maximum 256) > Mapper > Intensity Modulator > MIMO VLC Channel > Soft Decoder.

  C++ output: supported.

file_format: 1
