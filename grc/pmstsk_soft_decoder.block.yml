# SPDX-License-Identifier: GPL-3.0-or-later
id: pmstsk_soft_decoder
label: PM-STSK Soft Decoder
category: '[PM-STSK]'
flags: [python]

parameters:
- id: book
  label: Codebook
  dtype: raw
  default: pmstsk.codebook('mixed32')
- id: detector
  label: Detector
  dtype: enum
  default: adaptive
  # Written by scripts/update-grc
  options: ["adaptive", "ml", "brute-force", "branch-and-bound", "iterative"]
  option_labels: ["adaptive (learns the channel)", "ml (is told the channel)", "brute-force (blind, tries every word)", "branch-and-bound (blind, walks a tree)", "iterative (blind, ranks assignments)"]
  option_attributes:
    needs: ["permutations", "channel", "permutations square", "permutations square weight-one", "permutations square listed-sums"]
    offers: ["llrs estimate", "llrs", "known-weight", "known-weight", "known-weight"]
  # End
- id: channel
  label: Channel H
  dtype: raw
  default: pmstsk.channel_matrix()
  hide: ${ 'none' if 'channel' in detector.needs else 'all' }
- id: output
  label: Output
  dtype: enum
  default: bytes
  options: [bytes, bits, llr]
  option_labels: [Packed bytes, Bits (a byte each), LLRs]
  option_attributes:
    dtype: [byte, byte, float]
- id: photodiodes
  label: Photodiodes (0 = as LEDs)
  category: Advanced
  dtype: int
  default: '0'
  hide: ${ 'all' if 'channel' in detector.needs or 'square' in detector.needs else 'none' if photodiodes else 'part' }
- id: noise_variance
  label: Noise variance (0 to estimate)
  category: Advanced
  dtype: real
  default: '0'
  hide: ${ 'part' if output == 'llr' else 'all' }
- id: mean_power
  label: Mean power I of the LEDs
  category: Advanced
  dtype: real
  default: '1.0'
  hide: ${ 'part' if 'channel' in detector.needs else 'all' }

inputs:
- label: pd
  domain: stream
  dtype: float
  multiplicity: ${ len(channel) if 'channel' in detector.needs and channel is not None else ('channel' not in detector.needs and 'square' not in detector.needs and int(photodiodes)) or getattr(book, 'leds', 4) }

outputs:
- domain: stream
  dtype: ${ output.dtype }
- id: status
  domain: message
  optional: true

asserts:
- '${ isinstance(book, pmstsk.Codebook)  # Codebook must be the id of a PM-STSK Codebook block, or pmstsk.codebook(...) }'
- '${ book.bits > 0  # Codebook must carry at least one bit; give it more words or PAM levels }'
- "${ 'channel' not in detector.needs or len(channel[0]) == book.leds and pmstsk.received_snr(channel, 0) < 1e3  # Channel H must be a finite matrix, with a column for each LED of the codebook }"
- "${ 'permutations' not in detector.needs or book.has_permutations  # This detector needs a codebook of permutations; choose ml }"
- "${ 'weight-one' not in detector.needs or not book.has_permutations or book.weights == (1,)  # This detector takes only words of weight 1, such as cb1 or perm:L }"
- "${ 'listed-sums' not in detector.needs or book.weights == (1,) or book.size <= 65536  # This detector takes multi:L only up to L = 5 }"
- "${ output != 'llr' or 'llrs' in detector.offers  # This detector gives no LLRs }"
- '${ 0 <= photodiodes <= 32  # Photodiodes must be from 1 to 32, or 0 for as many as there are LEDs }'
- '${ 0 <= noise_variance < float("inf")  # Noise variance must be finite, and not negative }'
- '${ 0 < mean_power <= 1e30  # Mean power must be positive, and at most 1e30 }'

templates:
  imports: from gnuradio import pmstsk
  make: |-
    pmstsk.soft_decoder((${book}), '${detector}', output='${output}'\
    % if 'channel' in detector.needs:
    , channel=(${channel}), mean_power=(${mean_power})\
    % elif 'square' not in detector.needs:
    , photodiodes=(${photodiodes}) or None\
    % endif
    % if output == 'llr':
    , noise_variance=(${noise_variance}) or None\
    % endif
    )
  callbacks:
  - ${ 'set_channel((%s))' % channel if 'channel' in detector.needs else '' }
  - set_mean_power((${mean_power}))
  - ${ 'set_noise_variance((%s))' % noise_variance if output == 'llr' else '' }

documentation: |-
  Decides which label each block carries. In: a stream for each photodiode, a sample a slot, starting on a block's first slot. A PM-STSK Synchroniser makes that of an ADC's samples.

  Adaptive learns H from the data, then decides as ML does. It holds the first 1,024 blocks back while it learns, and more if they are all alike.
  ML is told H. It alone takes codebooks that are not of permutations, such as ook, smp or your own matrices.
  Brute force, Branch and bound and Iterative are the paper's blind detectors. They need each photodiode to see its own LED best.

  Output: packed bytes; a byte of 0 or 1 for each bit, as GNU Radio's correlators expect; or a max-log LLR for each bit, positive for 1, as the FEC decoders expect. Their noise variance can change while running, also from 0 and to 0.

  The status port gives a dictionary with the state, the learnt H, the SNR and counters. Connect it to a link monitor or a Message Debug.

  With more than 8 bits a block, a finite stream may end in a few zero bytes of padding. A tag moves to the first item that begins in its block or later.

file_format: 1
