# SPDX-License-Identifier: GPL-3.0-or-later
id: pmstsk_transmitter
label: PM-STSK Transmitter
category: '[PM-STSK]/Frames'
flags: [python]

parameters:
- id: book
  label: Codebook
  dtype: string
  default: auto
- {id: book_value, label: Codebook, dtype: raw, hide: all}
- id: samples_per_slot
  label: Samples per slot
  dtype: int
  default: '4'
- id: cell
  label: Cell (0 to 7)
  dtype: int
  default: '0'
  hide: ${ 'part' if cell == 0 else 'none' }
# Older flowgraphs chose conv-1/2 with this switch, and hold the code "fec" to say so. It shows
# only where one has turned it on.
- id: fec
  label: FEC (if Code is none)
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [None, Rate 1/2]
  hide: ${ 'none' if fec else 'all' }
- id: code
  label: Code
  dtype: string
  default: none
  # Written by scripts/update-grc
  options: ["none", "conv-1/2", "ldpc-1/2", "ldpc-2/3", "ldpc-3/4", "ldpc-5/6"]
  # End
- id: body
  label: Body's codebook
  dtype: string
  default: None
  hide: ${ 'part' if body_value is None else 'none' }
- {id: body_value, label: Body's codebook, dtype: raw, hide: all}
- id: bundle
  label: Packets per frame (at most)
  dtype: int
  default: '1'
  hide: ${ 'part' if bundle == 1 else 'none' }
- id: mean_power
  label: Mean power I
  dtype: real
  default: '1.0'
- id: dimming
  label: Dimming (0 to 1)
  dtype: real
  default: '1.0'
  hide: ${ 'part' if dimming == 1 else 'none' }
- id: full_scale
  label: Full scale (DAC units)
  category: Advanced
  dtype: real
  default: float('inf')
  hide: part
- id: bias
  label: Bias (DAC units)
  category: Advanced
  dtype: real
  default: '0.0'
  hide: ${ 'part' if bias == 0 else 'none' }
- id: gains
  label: Gain of each LED
  category: Advanced
  dtype: raw
  default: '[]'
  hide: part
- id: predistortion
  label: Predistortion (DAC units)
  category: Advanced
  dtype: raw
  default: '[]'
  hide: part
- id: idle
  label: With no data
  category: Advanced
  dtype: bool
  default: 'True'
  options: ['False', 'True']
  option_labels: [Wait, Send idle light]
  hide: ${ 'part' if idle else 'none' }
- id: lead_slots
  label: Idle at the start (slots)
  category: Advanced
  dtype: int
  default: '256'
  hide: part
- id: tail_slots
  label: Idle at the end (slots)
  category: Advanced
  dtype: int
  default: '256'
  hide: part
- id: queue_frames
  label: Drop PDUs beyond (0 = never)
  category: Advanced
  dtype: int
  default: '0'
  hide: part
- id: bodies
  label: Later bodies
  category: Advanced
  dtype: string
  default: '[]'
  hide: part
- {id: bodies_value, label: Later bodies, dtype: raw, hide: all}
- id: sample_rate
  label: Sample rate (0 = unpaced)
  category: Advanced
  dtype: real
  default: '0'
  hide: ${ 'part' if sample_rate == 0 else 'none' }
- {id: vector, label: Ports, dtype: enum, options: ['False', 'True'], option_labels: [Separate streams, One vector], hide: part}

inputs:
- id: pdus
  domain: message
  optional: true

outputs:
- label: led
  domain: stream
  dtype: float
  multiplicity: ${ 1 if vector == 'True' else getattr(book_value, 'leds', 4) }
  vlen: ${ getattr(book_value, 'leds', 4) if vector == 'True' else 1 }

asserts:
- '${ 0 <= cell <= 7  # Cell must be from 0 to 7 }'
- '${ 2 <= samples_per_slot <= 32  # Samples per slot must be from 2 to 32 }'
- '${ code in (*pmstsk.FEC_CODES, "fec")  # Code must be one from the menu, or a variable that holds its name }'
- "${ not fec or code in ('none', 'fec', 'conv-1/2')  # FEC asks for conv-1/2, and Code for another; turn FEC off }"
- '${ body_value is None or body_value.leds == book_value.leds  # The body must be None, or a codebook with as many LEDs as Codebook }'
- '${ set(map(lambda each: each.leds, bodies_value)) <= {book_value.leds}  # Later bodies must be a list of codebooks with as many LEDs as Codebook }'
- '${ 1 <= bundle <= 32  # A frame holds from 1 to 32 packets }'
- '${ sample_rate == 0 or 1 <= sample_rate < 1e30  # Sample rate must be at least 1, or 0 }'
- '${ mean_power >= 0  # Mean power must not be negative }'
- '${ 0 <= dimming <= 1  # Dimming must be from 0 to 1 }'
- '${ 0 <= bias < full_scale  # Bias must be at least 0, and below Full scale }'
- '${ len(gains) in (0, book_value.leds) and min(gains, default=0) >= 0  # Gains must be empty, or one value of 0 or more for each LED }'
- '${ len(predistortion) == 0 or 2 <= len(predistortion) <= 1024 and 0 <= min(predistortion) and max(predistortion) <= full_scale < 1e30  # Predistortion needs a finite Full scale, and 2 to 1024 values from 0 to Full scale }'
- '${ 0 <= lead_slots < 2 ** 32 and 0 <= tail_slots < 2 ** 32  # Idle slots must not be negative, and must be below 2^32 }'
- '${ queue_frames == 0 or 2 <= queue_frames <= 2 ** 20  # Drop PDUs beyond must be from 2 to 1048576, or 0 to drop none }'
- '${ pmstsk.transmitter(book_value, 4, None, None if mean_power == 1 else mean_power, bias, dimming, gains, predistortion, full_scale, body=body_value, bodies=bodies_value)  # Levels must be finite and at most 1e30, gains at most 1e6, and lists must hold numbers. A Mean power other than 1 must fit its peak under Full scale }'

templates:
  imports: "<%\ntry: from gnuradio.pmstsk import grc\nexcept ImportError: pass\nelse: grc.prepare(id)\n%>from gnuradio import pmstsk"
  make: |-
    pmstsk.transmitter((${book_value}), (${samples_per_slot}), code=${ "'conv-1/2' if (%s) else 'none'" % fec if str(code) == "'fec'" or str(code) == "'none'" and str(fec) != 'False' else '(%s)' % code }, mean_power=(${ None if str(mean_power) in ('1', '1.0') else mean_power }), bias=(${bias}), dimming=(${dimming}), gains=(${gains}), predistortion=(${predistortion}), full_scale=(${full_scale}), idle=bool((${idle})), lead_slots=(${lead_slots}), tail_slots=(${tail_slots}), queue_frames=(${ None if str(queue_frames) == '256' else queue_frames }) or None, body=(${ body_value }), bundle=(${bundle}), bodies=(${bodies_value}), sample_rate=(${sample_rate}) or None, vector=${vector}, cell=(${cell}))
  callbacks:
  - set_code(${ "'conv-1/2' if (%s) else 'none'" % fec if str(code) == "'fec'" or str(code) == "'none'" and str(fec) != 'False' else '(%s)' % code })
  - set_body((${ body_value }))
  - set_bundle((${bundle}))
  - set_mean_power((${mean_power}))
  - set_dimming((${dimming}))
  - set_bias((${bias}))
  - set_gains((${gains}))
  - set_predistortion((${predistortion}))

documentation: |-
  Sends each PDU of 0 to 65535 bytes as a frame of light: preamble, header, scrambled payload and CRC-32. The mean light is the same in frames and between them.

  In: PDUs. Out: the light of each LED. Ports chooses one vector for them all, or a stream each.

  Code names the error-correcting code. Choose one, or type the id of a variable that holds its name; it can then change while running. The receiver reads the choice from each header.

  The header is sent in Codebook. The packets are sent in the body's codebook, if you give one. Queued packets can be aggregated into one frame. The body and the aggregation can change while running. With a finite Full scale, list every body that you will use in Later bodies, since a new body that would lower the mean light is refused. These options and the LDPC codes need a receiver of release 1.1 or later.

  Cell chooses the preamble and the scrambling. Give neighbouring luminaires different cells, and each Receiver the cell of its own.

  In a simulation, give a Sample rate in place of a Throttle: the buffers then stay empty, and packets arrive sooner.

  By default no PDU is dropped: the queue grows up to 256 MiB, and then the flowgraph stops with an error. Feed a file or a stream through the Packetizer, which waits for room. To drop PDUs instead, give the length of the queue in Drop PDUs beyond. A plain 256 there counts as 0; write (256) to mean the number. When the source of the PDUs ends, so does the light, after the last frame.

  An LED gets predistortion(bias + dimming * gain * intensity). No output leaves the range from 0 to Full scale: a Mean power whose peak would is refused. A plain 1 there means the most that fits, up to 1; write (1) to mean the number.

  To dim by weight, use a Codebook of one weight w, a Mean power of w and a Full scale of 1. Four LEDs then give 25, 50 or 75 % of their light.

  Predistortion lists the DAC values that give light evenly spaced from 0 to Full scale. Mean power, dimming, bias, gains and predistortion can change while running.

  Example: File Source > Packetizer > Transmitter > MIMO VLC Channel > Receiver.

  C++ output: not supported.

file_format: 1
