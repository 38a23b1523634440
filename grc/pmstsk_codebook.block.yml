# SPDX-License-Identifier: GPL-3.0-or-later
id: pmstsk_codebook
label: PM-STSK Codebook
category: '[PM-STSK]'
flags: [show_id, python, not_dsp, disable_bypass]

parameters:
- id: source
  label: Source
  dtype: enum
  default: preset
  options: [preset, file, words]
  option_labels: [Preset, File, List of words]
  hide: part
- id: preset
  label: Preset
  dtype: string
  default: mixed32
  options: [mixed32, cb1, cb2, double8, 'perm:4', 'perm:8', 'multi:4', 'multi:6']
  hide: ${ 'none' if source == 'preset' else 'all' }
- id: file
  label: File
  dtype: file_open
  hide: ${ 'none' if source == 'file' else 'all' }
- id: words
  label: Words
  dtype: raw
  default: "['1234', '2143', '3412', '4321']"
  hide: ${ 'none' if source == 'words' else 'all' }
- id: levels
  label: PAM levels
  dtype: raw
  default: None
  options: [None, '1', '2', '4', '8', '16']
  option_labels: ["1, or the file's", '1', '2', '4', '8', '16']
  hide: ${ 'part' if levels is None else 'none' }

value: ${ pmstsk.codebook(dict(preset=preset, file=file, words=words)[source], levels) }

templates:
  imports: from gnuradio import pmstsk
  var_make: |-
    self.${id} = ${id} = pmstsk.codebook(${ dict(preset=preset, file=file, words='(%s)' % words)[str(source)] }, ${levels})

documentation: |-
  A variable that holds a codebook. Put its id in the Codebook field of the other blocks.

  Preset: mixed32 (5 bits a block), cb1, cb2 or double8 (3 bits); perm:L for L from 2 to 16; multi:L for L up to 10.
  File: a word on each line, as "pmstsk codebook design" writes.
  Words: a power of two of them. Position j of 2314 names the LED lit in slot j; 2314+3142 lights two at once.

  Each doubling of the PAM levels adds a bit a block. With one level, every LED gives the same light in every block.

  The variable has .leds, .size, .bits and .words. It cannot change while the flowgraph runs.

file_format: 1
