# SPDX-License-Identifier: GPL-3.0-or-later
id: pmstsk_codebook
label: PM-STSK Codebook
category: '[PM-STSK]/Variables'
flags: [show_id, python, cpp, not_dsp, disable_bypass]

parameters:
- id: source
  label: Source
  dtype: enum
  default: preset
  options: [preset, file, words, matrices, design]
  option_labels: [Preset, File, List of words, Matrices, Design]
  hide: part
- id: preset
  label: Preset
  dtype: string
  default: mixed32
  options: [mixed32, coded32, cb1, cb2, double8, 'perm:4', 'perm:8', 'multi:4', 'multi:6', ook, manchester, sm, 'gsm:4:2', smp, rc]
  hide: ${ 'none' if source == 'preset' else 'all' }
- id: file
  label: File
  dtype: file_open
  hide: ${ 'none' if source == 'file' else 'all' }
- {id: file_value, label: File, dtype: raw, hide: all}
- id: words
  label: Words
  dtype: raw
  default: "['1234', '2143', '3412', '4321']"
  hide: ${ 'none' if source == 'words' else 'all' }
- id: matrices
  label: Matrices (Q, L, T)
  dtype: raw
  default: '[[[1, 0], [0, 0.5]], [[0, 0.5], [1, 0]]]'
  hide: ${ 'none' if source == 'matrices' else 'all' }
- id: weights
  label: Weights (LEDs lit at once)
  dtype: raw
  default: '[2]'
  hide: ${ 'none' if source == 'design' else 'all' }
- id: bits
  label: Bits per block
  dtype: int
  default: '4'
  hide: ${ 'none' if source == 'design' else 'all' }
- id: design_channel
  label: For the channel H
  dtype: string
  default: auto
  hide: ${ 'none' if source == 'design' else 'all' }
- {id: design_channel_value, label: For the channel H, dtype: raw, hide: all}
- id: levels
  label: PAM levels
  dtype: raw
  default: None
  options: [None, '1', '2', '4', '8', '16', '32', '64', '128', '256']
  option_labels: ["Least, or the file's", '1', '2', '4', '8', '16', '32', '64', '128', '256']
  hide: ${ 'part' if levels is None else 'none' }
# GRC's C++ generator takes every variable's type from a field of this id.
- {id: value, label: Value, dtype: string, hide: all}

value: ${ pmstsk.codebook(pmstsk.grc.designed(design_channel_value, bits, weights) if source == 'design' else dict(preset=preset, file=file_value, words=words, matrices=matrices)[source], levels) }

templates:
  imports: "<%\ntry: from gnuradio.pmstsk import grc\nexcept ImportError: pass\nelse: grc.prepare(id)\n%>from gnuradio import pmstsk"
  var_make: |-
    self.${id} = ${id} = pmstsk.codebook((${ dict(preset=preset, file=file_value, words=words, matrices=matrices, design='pmstsk.grc.designed((%s), (%s), (%s))' % (design_channel_value, bits, weights))[str(source)] }), (${ levels or None }))

cpp_templates:
  var_make: ${id}; // unused, since its value is written into each block

documentation: |-
  A variable that holds a codebook. Every block whose Codebook field is auto follows it, and so do the numbers of ports.

  It has no ports.

  Preset: mixed32 (5 bits per block), or coded32, its words labelled for a link with an error-correcting code; cb1, cb2 or double8 (3 bits); perm:L for L from 2 to 16; multi:L for L up to 10.
  Other schemes: ook, manchester, rc, sm and smp, with four LEDs or as in ook:2; gsm:L:A lights A of L LEDs. The Soft Decoder takes these, and matrices, only with the detectors ml, zf and mmse.
  File: a word on each line, as "pmstsk codebook design" writes; or a .npy or .mat file of matrices. It is looked for beside the flowgraph first.
  Words: a power of two of them. Position j of 2314 names the LED lit in slot j; 2314+3142 lights two at once.
  Matrices: a power of two of them, in label order, each with a row for each LED and a column for each slot. Intensities are 0 or more, and are scaled to a mean power of 1.
  Design: the words of the given weights that suit H best, for the ml detector and for frames. H is the Room's, if it is auto. Another H gives other words, so for two flowgraphs, write one file with "pmstsk codebook design --weights". Weights may be None, for any. More than 6 bits take seconds.

  To dim by weight, give one weight w of L LEDs, and give the Transmitter or the Intensity Modulator a Mean power of w and a Full scale of 1. Each LED is then fully on for w / L of the time.

  Each doubling of the PAM levels adds a bit per block; in smp, a bit for each LED. PM-STSK and frames take up to 16 levels, and the other schemes up to 128 or 256. In PM-STSK with one level, every LED gives the same light in every block, so the light is flicker-free.

  The variable has .leds, .slots, .size, .bits and .words. It cannot change while the flowgraph runs.

  Example: choose the preset perm:8, and the whole link has eight LEDs.

  C++ output: supported. The value is written into the program, and cannot change there.

file_format: 1
