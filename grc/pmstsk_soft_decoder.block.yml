# SPDX-License-Identifier: GPL-3.0-or-later
id: pmstsk_soft_decoder
label: PM-STSK Soft Decoder
category: '[PM-STSK]/Link'
flags: [python, cpp]

parameters:
- id: book
  label: Codebook
  dtype: string
  default: auto
- {id: book_value, label: Codebook, dtype: raw, hide: all}
- id: detector
  label: Detector
  dtype: string
  default: adaptive
  # Written by scripts/update-grc
  options: ["adaptive", "ml", "brute-force", "branch-and-bound", "iterative", "zf", "mmse", "differential"]
  option_labels: ["adaptive (estimates H)", "ml (perfect CSI)", "brute-force (blind, tries every word)", "branch-and-bound (blind, tree search)", "iterative (blind, ranks assignments)", "zf (zero forcing, with CSI)", "mmse (linear MMSE, with CSI)", "differential (no CSI, differential modulation)"]
  # End
- id: channel
  label: H for ml, zf, mmse (None = from tags)
  dtype: string
  default: None
  hide: ${ 'none' if detector in ('ml', 'zf', 'mmse') and channel_value is not None else 'part' }
- {id: channel_value, label: 'H for ml, zf, mmse', dtype: raw, hide: all}
- id: known_weight
  label: Known weight
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes, from the mapper']
  hide: ${ 'none' if known_weight else 'part' }
- id: output
  label: Output
  dtype: enum
  default: bytes
  options: [bytes, bits, llr]
  option_labels: [Packed bytes, Bits (a byte each), LLRs]
  option_attributes:
    dtype: [byte, byte, float]
- id: llr_scale
  label: FEC decoder that follows
  dtype: real
  default: '1'
  options: ['1', '0.25', '0.5']
  option_labels: [None or LDPC Decoder with no Sigma (true LLRs), CC Decoder (x 0.25), LDPC Decoder with Sigma 0.5 (x 0.5)]
  hide: ${ 'none' if output == 'llr' else 'all' }
- id: photodiodes
  label: Photodiodes
  category: Advanced
  dtype: string
  default: auto
  hide: part
- {id: photodiodes_value, label: Photodiodes, dtype: int, hide: all}
- id: noise_variance
  label: Noise variance (0 to estimate)
  category: Advanced
  dtype: real
  default: '0'
  hide: ${ 'part' if output == 'llr' or detector == 'mmse' else 'all' }
- id: mean_power
  label: Mean power for ml, zf, mmse (None = from tags)
  category: Advanced
  dtype: raw
  default: None
  hide: part
- {id: vector, label: Ports, dtype: enum, options: ['False', 'True'], option_labels: [Separate streams, One vector], hide: part}

inputs:
- label: pd
  domain: stream
  dtype: float
  multiplicity: ${ 1 if vector == 'True' else (len(getattr(channel_value, 'start', channel_value)) if detector in ('ml', 'zf', 'mmse') and channel_value is not None else (detector not in ('brute-force', 'branch-and-bound', 'iterative') and int(photodiodes_value or 0)) or getattr(book_value, 'leds', 4)) }
  vlen: ${ (len(getattr(channel_value, 'start', channel_value)) if detector in ('ml', 'zf', 'mmse') and channel_value is not None else (detector not in ('brute-force', 'branch-and-bound', 'iterative') and int(photodiodes_value or 0)) or getattr(book_value, 'leds', 4)) if vector == 'True' else 1 }
- label: weights
  domain: stream
  dtype: byte
  vlen: ${ getattr(book_value, 'leds', 4) * getattr(book_value, 'slots', 4) }
  hide: ${ not known_weight }

outputs:
- domain: stream
  dtype: ${ output.dtype }
- id: status
  domain: message
  optional: true

asserts:
- '${ detector in pmstsk.DETECTORS  # Detector must be one from the menu, or a parameter that holds its name }'
- "${ detector not in ('ml', 'zf', 'mmse') or channel_value is None or len(getattr(channel_value, 'start', channel_value)[0]) == book_value.leds and pmstsk.received_snr(channel_value, 0) < 1e3  # H must be None or a finite matrix, with a column for each LED of the codebook }"
- "${ detector in ('ml', 'zf', 'mmse') or book_value.has_permutations  # This detector needs a codebook of permutations; choose ml, zf or mmse }"
- "${ detector != 'differential' or book_value.has_permutations and book_value.weights == (1,) and book_value.levels == 1  # Differential detection needs words of weight 1 at one PAM level, such as perm:4 }"
- "${ detector != 'zf' or (photodiodes_value or book_value.leds if channel_value is None else len(getattr(channel_value, 'start', channel_value))) >= book_value.leds  # Zero forcing needs at least as many photodiodes as LEDs; choose mmse or ml }"
- "${ detector != 'branch-and-bound' or not book_value.has_permutations or book_value.weights == (1,)  # This detector takes only words of weight 1, such as cb1 or perm:L }"
- "${ detector != 'iterative' or not book_value.has_permutations or pmstsk.Detector(book_value, detector)  # This detector misreads some words of this codebook, as in multi:L; choose brute-force }"
- "${ output != 'llr' or detector in ('adaptive', 'ml', 'zf', 'mmse')  # This detector gives no LLRs }"
- '${ 0 <= photodiodes_value <= 32  # Photodiodes must be from 1 to 32, or 0 for as many as there are LEDs }'
- '${ 0 <= noise_variance < float("inf")  # Noise variance must be finite, and not negative }'
- '${ mean_power is None or 0 < mean_power <= 1e30  # Mean power must be None, or positive and at most 1e30 }'
- '${ 1e-6 <= llr_scale <= 1e6  # The scale for the FEC decoder must be from 1e-6 to 1e6 }'

templates:
  imports: "<%\ntry: from gnuradio.pmstsk import grc\nexcept ImportError: pass\nelse: grc.prepare(id)\n%>from gnuradio import pmstsk"
  # A detector that is a parameter is known only when the script runs. Saved flowgraphs hold a mean
  # power of 1 where none was given.
  make: |-
    <%
        is_fixed, name = str(detector) == repr(detector()), detector()
        has_channel = str(channel_value) not in ('', 'None') and (name in ('ml', 'zf', 'mmse') or not is_fixed)
    %>\
    pmstsk.soft_decoder((${book_value}), (${detector}), output='${output}', vector=${vector}\
    % if has_channel:
    , channel=(${channel_value})${ '' if is_fixed else " if (%s) in ('ml', 'zf', 'mmse') else None" % detector }\
    % endif
    % if str(mean_power) not in ('', 'None', '1', '1.0'):
    , mean_power=(${mean_power})\
    % endif
    % if name in ('adaptive', 'differential') or name in ('ml', 'zf', 'mmse') and channel_value() is None:
    , photodiodes=(${photodiodes_value}) or None\
    % elif name in ('ml', 'zf', 'mmse') and not is_fixed:
    , photodiodes=${ len(getattr(channel_value(), 'start', channel_value())) }\
    % endif
    % if known_weight():
    , known_weight='auto'\
    % endif
    % if output == 'llr' or name == 'mmse':
    , noise_variance=(${noise_variance}) or None\
    % endif
    % if output == 'llr':
    , llr_scale=(${llr_scale})\
    % endif
    )
  callbacks:
  - ${ '' if str(channel_value) in ('', 'None') else "set_channel((%s) if (%s) in ('ml', 'zf', 'mmse') else None)" % (channel_value, detector) }
  - set_mean_power((${ mean_power or None }))
  - ${ 'set_noise_variance((%s))' % noise_variance if output == 'llr' or detector() == 'mmse' else '' }

cpp_templates:
  includes: ["#pragma push_macro(\"slots\") // which Qt defines\n#undef slots\n#include <gnuradio/pmstsk/soft_decoder.h>\n#pragma pop_macro(\"slots\")"]
  declarations: gr::pmstsk::soft_decoder::sptr ${id};
  make: |-
    <% from gnuradio.pmstsk.grc.cpp import cpp %>\
    <% has_channel = detector() in ('ml', 'zf', 'mmse') and channel_value() is not None %>\
    this->${id} = gr::pmstsk::soft_decoder::make(${cpp(book_value)}, ${cpp(detector)}, ${ cpp(channel_value) if has_channel else '{}' }, "${output}", ${cpp(noise_variance)}, ${ cpp(photodiodes_value) if detector() not in ('brute-force', 'branch-and-bound', 'iterative') and not has_channel else 0 }, ${cpp(mean_power, '', '1', '1.0')}, gr::pmstsk::soft_decoder::known_weight::${ 'automatic' if known_weight() else 'no' }, ${ cpp(llr_scale) if output == 'llr' else 1 }, ${str(vector).lower()});
  callbacks:
  - <% from gnuradio.pmstsk.grc.cpp import cpp %>set_mean_power(${cpp(mean_power, '')})
  - <% from gnuradio.pmstsk.grc.cpp import cpp %>set_noise_variance(${cpp(noise_variance)})
  packages: [gnuradio-pmstsk]
  link: ['gnuradio::gnuradio-pmstsk']

documentation: |-
  Decides which label each block carries. In: a stream for each photodiode, one sample per slot, starting on a block's first slot. A PM-STSK Synchroniser makes that from an ADC's samples.

  Out: the decided bytes, bits or LLRs, and status messages. Ports chooses one vector for them all, or a stream each.

  Detector: choose one, or type the id of a Parameter block that holds its name.
  adaptive estimates H blindly from the data, and then decides as ml does. It buffers the first 1,024 blocks for that estimate, and more if they are all alike.
  ml is maximum-likelihood detection with perfect channel state information (CSI). Leave H at None, and it follows the MIMO VLC Channel and the modulator sample by sample, from their stream tags.
  zf and mmse are the linear detectors, zero forcing and minimum mean square error. They get H as ml does. Only these three take codebooks that are not made of permutations, such as ook, smp or your own matrices.
  differential compares each block with the one before, so it needs no CSI and no acquisition. Turn Differential on in the modulator.
  brute-force, branch-and-bound and iterative are the paper's blind detectors. They need each photodiode to see its own LED best.

  Known weight: the paper assumes that its detectors know each block's weight. Connect the mapper's output to the "weights" input to do the same. The other detectors ignore that input.

  Output: packed bytes; a byte of 0 or 1 for each bit, as GNU Radio's correlators expect; or a max-log LLR for each bit, positive for 1. GNU Radio's FEC decoders each expect their own scale, so choose the FEC decoder that comes next, or type a factor. For the LDPC Decoder it is 2 Sigma^2, or 1 from GNU Radio 3.10.10, which has no Sigma.

  The decoder stops, and logs why, if the mapper has another codebook, if only one of the modulator and the detector is differential, or if the signal has several samples per slot. The status port gives a dictionary with the state, the estimated H, the SNR and counters. Connect it to a Link Monitor or a Message Debug.

  A tag returns on its own byte, or on that byte's first bit. With more than 8 bits per block, a finite stream may end in a few zero bytes of padding.

  Example: MIMO VLC Channel > Soft Decoder, with its status port wired to a Link Monitor.

  C++ output: supported.

file_format: 1
